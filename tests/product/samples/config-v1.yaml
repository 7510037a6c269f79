# Every section of the settings.
tools: none
pageSize: 500
budgetBytes: 8192
llm: {url: "http://127.0.0.1:11434/v1", heavy: large, fast: small, keyEnv: MODEL_KEY}
egress: {capacity: 5, refillPerSec: 0.5}
oauth: {issuer: "http://127.0.0.1:9000", audience: "http://127.0.0.1:8080/mcp"}
grants:
  - {project: site, target: "site/wiki:wiki://pages/*"}
projects:
  site:
    root: site
    gated: false
    tools: all
    prompts: [team]
    llmProvider: none
    servers:
      wiki: {command: [wiki-mcp, --stdio], expose: false}
  notes:
    root: ~/notes
    gated: false
