- id: research
  title: Research
  phase: prepare
  description: Collect notes on a topic.
  inputs:
    - {name: depth, type: integer, description: How many sources}
    - {name: topic, type: string, description: What to look into, required: true}
  artifacts: [notes]
- id: draft
  title: Draft
  phase: write
  description: Turn the notes into an article.
  dependsOn: [research]
  inputs:
    - {name: tone, type: string, description: How it should sound, enum: [formal, friendly, plain]}
  outputs:
    - {name: words, type: integer}
  artifacts: [article]
- id: publish
  title: Publish
  phase: ship
  description: Put the article online.
  dependsOn: [draft]
