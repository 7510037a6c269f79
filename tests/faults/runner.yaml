# One fault for each check that is part of the runner itself. README.md describes the format.

shapes.every-message:
  when: {method: tools/list}
  edit: {set: {/result/tools/0/description: 7}}

session.opens:
  when: {at: start}
  exit: 1

session.lasts:
  options: [--only, prompts.]
  when: {seen: notifications/initialized}
  replace: [{jsonrpc: "2.0", method: notifications/tools/list_changed}]
  repeat: 10000
