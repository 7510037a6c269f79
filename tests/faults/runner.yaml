# One fault for each check that is part of the runner itself. README.md describes the format.

shapes.every-message:
  when: {method: tools/list}
  edit: {set: {/result/tools/0/description: 7}}

session.opens:
  when: {at: start}
  exit: 1

session.lasts:
  options: [--only, ""]
  when: {seen: notifications/initialized}
  exit: 1
