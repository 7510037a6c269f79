# A fault for each check of server features. The format is in README.md.

tools.capability.declared:
  when: {method: initialize}
  edit: {remove: [/result/capabilities/tools]}

tools.list.answered:
  revision: "2026-07-28"
  when: {method: tools/list}
  answer: [{jsonrpc: "2.0", id: $id, error: {code: -32601, message: Refused}}]

tools.list.same-order:
  rules:
    - when: {method: tools/list}
      edit: {set: {/result/tools: [&a {name: a, inputSchema: {type: object}}, &b {name: b, inputSchema: {type: object}}]}}
    - when: {method: tools/list, nth: 2}
      edit: {set: {/result/tools: [*b, *a]}}

tools.definition:
  when: {method: tools/list}
  edit: {remove: [/result/tools/0/inputSchema]}

tools.name.length:
  when: {method: tools/list}
  edit: {set: {/result/tools/0/name: ""}}

tools.name.characters:
  when: {method: tools/list}
  edit: {set: {/result/tools/0/name: next step}}

tools.name.unique:
  when: {method: tools/list}
  edit: {append: {/result/tools: $output/result/tools/0}}

tools.input-schema.valid:
  when: {method: tools/list}
  edit: {set: {/result/tools/0/inputSchema/properties/limit/type: int}}

tools.output-schema.valid:
  when: {method: tools/list}
  edit: {set: {/result/tools/0/outputSchema/properties/done/required: true}}

tools.output-schema.object:
  when: {method: tools/list}
  edit: {set: {/result/tools/0/outputSchema: {type: array}}}

tools.annotations.hints:
  when: {method: tools/list}
  edit: {set: {/result/tools/0/annotations/readOnlyHint: "true"}}

tools.execution.task-support:
  when: {method: tools/list}
  edit: {set: {/result/tools/0/execution/taskSupport: always}}

tools.header.name:
  when: {method: tools/list}
  edit: {set: {/result/tools/0/inputSchema/properties/limit/x-mcp-header: Row Limit}}

tools.header.unique:
  when: {method: tools/list}
  edit: {set: {/result/tools/0/inputSchema/properties: {a: {type: string, x-mcp-header: Zone}, b: {type: string, x-mcp-header: Zone}}}}

tools.header.primitive:
  when: {method: tools/list}
  edit: {set: {/result/tools/0/inputSchema/properties/ratio: {type: number, x-mcp-header: Ratio}}}

tools.header.reachable:
  when: {method: tools/list}
  edit: {set: {/result/tools/0/inputSchema/properties/zones: {type: array, items: {type: string, x-mcp-header: Zone}}}}

tools.call.unknown:
  when: {method: tools/call}
  answer: [{jsonrpc: "2.0", id: $id, result: {content: [{type: text, text: No such tool}], isError: true}}]

tools.call.malformed:
  when: {method: tools/call, lacks: [/params/name]}
  answer: [{jsonrpc: "2.0", id: $id, result: {content: []}}]

tools.call.result:
  options: [--call, suggest_next_calls]
  when: {method: tools/call}
  edit: {set: {/result/content: Done}}

tools.call.media:
  options: [--call, suggest_next_calls]
  when: {method: tools/call}
  edit: {append: {/result/content: {type: image, mimeType: image/png, data: "data:image/png;base64,AAAA"}}}

tools.call.embedded-resources:
  options: [--call, suggest_next_calls]
  rules:
    - when: {method: initialize}
      edit: {remove: [/result/capabilities/resources]}
    - when: {method: tools/call}
      edit: {append: {/result/content: {type: resource, resource: {uri: "note:///a", text: A}}}}

tools.call.fits-output-schema:
  options: [--call, suggest_next_calls]
  when: {method: tools/call}
  edit: {set: {/result/structuredContent/done: perhaps}}

tools.call.structured-as-text:
  options: [--call, suggest_next_calls]
  when: {method: tools/call}
  edit: {set: {/result/content: []}}

tools.call.validates-input:
  options: [--call, suggest_next_calls]
  when: {method: tools/list}
  edit: &requires-a-limit
    set:
      /result/tools:
        - {name: suggest_next_calls, annotations: {readOnlyHint: true}, inputSchema: {type: object, required: [limit]}}

tools.call.input-error-in-result:
  options: [--call, suggest_next_calls]
  rules:
    - when: {method: tools/list}
      edit: *requires-a-limit
    - when: {method: tools/call}
      answer: [{jsonrpc: "2.0", id: $id, error: {code: -32602, message: Refused}}]

prompts.capability.declared:
  when: {method: initialize}
  edit: {remove: [/result/capabilities/prompts]}

prompts.list.answered:
  revision: "2026-07-28"
  when: {method: prompts/list}
  answer: [{jsonrpc: "2.0", id: $id, error: {code: -32601, message: Refused}}]

prompts.definition:
  when: {method: prompts/list}
  edit: {set: {/result/prompts/0/arguments: [topic]}}

prompts.name.unique:
  when: {method: prompts/list}
  edit: {append: {/result/prompts: $output/result/prompts/0}}

prompts.get.listed:
  when: {method: prompts/get}
  answer: [{jsonrpc: "2.0", id: $id, error: {code: -32603, message: Refused}}]

prompts.get.messages:
  when: {method: prompts/get}
  edit: {set: {/result/messages/0/role: system}}

prompts.content.of-revision:
  revision: "2024-11-05"
  when: {method: prompts/get}
  edit: {set: {/result/messages/0/content: {type: audio, data: AAAA, mimeType: audio/wav}}}

prompts.content.media:
  when: {method: prompts/get}
  edit: {set: {/result/messages/0/content: {type: image, data: AAAA, mimeType: png}}}

prompts.content.embedded-resource:
  when: {method: prompts/get}
  edit: {set: {/result/messages/0/content: {type: resource, resource: {uri: "note:///a", text: A}}}}

prompts.get.unknown:
  when: {method: prompts/get}
  edit: {set: {/error/code: -32603}}

prompts.get.missing-argument:
  rules:
    - when: {method: prompts/list}
      edit: {set: {/result/prompts/0/arguments: [{name: topic, required: true}]}}
    - when: {method: prompts/get}
      answer: [{jsonrpc: "2.0", id: $id, result: {messages: []}}]

prompts.get.validates-arguments:
  when: {method: prompts/get}
  request: {remove: [/params/arguments]}

completion.capability.declared:
  rules:
    - when: {method: initialize}
      edit: {remove: [/result/capabilities/completions]}
    - when: {method: completion/complete}
      answer: [{jsonrpc: "2.0", id: $id, result: {completion: {values: [rust]}}}]

completion.unsupported:
  when: {method: initialize}
  edit: {remove: [/result/capabilities/completions]}

completion.prompt:
  when: {method: completion/complete}
  answer: [{jsonrpc: "2.0", id: $id, error: {code: -32601, message: Refused}}]

completion.values:
  when: {method: completion/complete}
  edit: {set: {/result/completion/values: {$repeat: [rust], times: 101}}}

completion.total:
  when: {method: completion/complete}
  answer: [{jsonrpc: "2.0", id: $id, result: {completion: {values: [go, rust], total: 1}}}]

completion.context:
  when: {method: completion/complete, has: {params: {context: $any}}}
  answer: [{jsonrpc: "2.0", id: $id, error: {code: -32602, message: Refused}}]

completion.unknown-prompt:
  when: {method: completion/complete}
  answer: [{jsonrpc: "2.0", id: $id, result: {completion: {values: []}}}]

completion.missing-argument:
  when: {method: completion/complete, lacks: [/params/argument]}
  answer: [{jsonrpc: "2.0", id: $id, error: {code: -32603, message: Refused}}]

completion.unknown-reference:
  when: {method: completion/complete, text: ref/conformance}
  answer: [{jsonrpc: "2.0", id: $id, result: {completion: {values: []}}}]

resources.capability.declared:
  when: {method: initialize}
  edit: {remove: [/result/capabilities/resources]}

resources.list.answered:
  revision: "2026-07-28"
  when: {method: resources/list}
  answer: [{jsonrpc: "2.0", id: $id, error: {code: -32601, message: Refused}}]

resources.definition:
  when: {method: resources/list}
  edit: {remove: [/result/resources/0/name]}

resources.uri.valid:
  when: {method: resources/list}
  edit: {set: {/result/resources/0/uri: "file:///my notes.md"}}

resources.uri.unique:
  when: {method: resources/list}
  edit: {append: {/result/resources: $output/result/resources/0}}

resources.mime-type:
  when: {method: resources/list}
  edit: {set: {/result/resources/0/mimeType: markdown}}

resources.annotations.values:
  when: {method: resources/list}
  edit: {set: {/result/resources/0/annotations/priority: 5}}

resources.annotations.last-modified:
  when: {method: resources/list}
  edit: {set: {/result/resources/0/annotations/lastModified: 12 January 2025}}

resources.read.listed:
  when: {method: resources/read}
  answer: [{jsonrpc: "2.0", id: $id, error: {code: -32002, message: Refused}}]

resources.read.contents:
  when: {method: resources/read}
  edit: {remove: [/result/contents/0/text]}

resources.read.blob:
  when: {method: resources/read}
  edit: {set: {/result/contents: [{uri: $request/params/uri, blob: "raw bytes!"}]}}

resources.read.not-found:
  revision: "2026-07-28"
  when: {method: resources/read}
  edit: {set: {/error/code: -32002}}

resources.read.validates-uri:
  when: {method: resources/read}
  answer: [{jsonrpc: "2.0", id: $id, result: {contents: []}}]

resources.templates.answered:
  when: {method: resources/templates/list}
  answer: [{jsonrpc: "2.0", id: $id, error: {code: -32601, message: Refused}}]

resources.templates.definition:
  when: {method: resources/templates/list}
  edit: {remove: [/result/resourceTemplates/0/uriTemplate]}

resources.templates.syntax:
  when: {method: resources/templates/list}
  edit: {set: {/result/resourceTemplates/0/uriTemplate: "prompt:///{{id}}"}}

resources.subscribe.accepted:
  when: {method: resources/subscribe}
  answer: [{jsonrpc: "2.0", id: $id, error: {code: -32601, message: Refused}}]

resources.unsubscribe.accepted:
  when: {method: resources/unsubscribe}
  answer: [{jsonrpc: "2.0", id: $id, error: {code: -32601, message: Refused}}]

resources.updated.only-subscribed:
  when: {method: resources/list}
  before: [{jsonrpc: "2.0", method: notifications/resources/updated, params: {uri: "note:///a"}}]

pagination.invalid-cursor:
  when: {method: prompts/list}
  request: {remove: [/params/cursor]}

pagination.reaches-the-end:
  args: [--page-size, "2"]
  when: {method: prompts/list, has: {params: {cursor: $any}}}
  answer: [{jsonrpc: "2.0", id: $id, error: {code: -32602, message: Refused}}]

pagination.stable-cursor:
  args: [--page-size, "2"]
  when: {method: prompts/list, has: {params: {cursor: $any}}, nth: 2}
  edit: {set: {/result/prompts: []}}

lists.no-side-effects:
  when: {method: tools/list, nth: 2}
  edit: {append: {/result/tools: {name: unlocked, inputSchema: {type: object}}}}

lists.changed.declared:
  rules:
    - when: {method: initialize}
      edit: {remove: [/result/capabilities/tools/listChanged]}
    - when: {method: notifications/initialized}
      before: [{jsonrpc: "2.0", method: notifications/tools/list_changed}]

lists.icons.source:
  when: {method: prompts/list}
  edit: {set: {/result/prompts/0/icons: [{src: "file:///icon.png"}]}}

client.probe-then-initialize:
  when: {method: initialize, seen: server/discover}
  answer: [{jsonrpc: "2.0", id: $id, error: {code: -32600, message: Refused}}]

client.byte-order-mark:
  when: {text: "\uFEFF"}
  answer: []

client.line-separators:
  when: {method: initialize}
  edit: {set: {/result/instructions: "One\u2028two"}}

client.lists.undeclared:
  rules:
    - when: {method: initialize}
      edit: {remove: [/result/capabilities/resources]}
    - when: {method: resources/list}
      answer: [{jsonrpc: "2.0", id: $id, error: {code: -32601, message: Refused}}]

client.lists.one-page:
  when: {method: tools/list, lacks: [/params/cursor]}
  edit: {set: {/result/nextCursor: "tools:1"}}

client.lists.null-cursor:
  when: {method: tools/list}
  edit: {set: {/result/nextCursor: null}}

client.instructions.length:
  when: {method: initialize}
  edit: {set: {/result/instructions: {$repeat: x, times: 2049}}}

client.tools.description-length:
  when: {method: tools/list}
  edit: {set: {/result/tools/0/description: {$repeat: x, times: 2049}}}

client.tools.count:
  when: {method: tools/list}
  edit: {set: {/result/tools: {$repeat: [$output/result/tools/0], times: 81}}}

client.tools.name-characters:
  when: {method: tools/list}
  edit: {set: {/result/tools/0/name: steps.next}}

client.tools.name-length:
  when: {method: tools/list}
  edit: {set: {/result/tools/0/name: suggest_the_next_calls_of_the_workflow}}

client.tools.annotations:
  when: {method: tools/list}
  edit: {remove: [/result/tools/0/annotations]}

client.schema.property-names:
  when: {method: tools/list}
  edit: {set: {/result/tools/0/inputSchema/properties: {target file: {type: string}}}}

client.schema.plain-root:
  when: {method: tools/list}
  edit: {set: {/result/tools/0/inputSchema/anyOf: [{required: [limit]}, {required: [explain]}]}}

client.schema.output-dialect:
  when: {method: tools/list}
  edit: {set: {/result/tools/0/outputSchema/$schema: "http://json-schema.org/draft-07/schema#"}}

client.schema.single-type:
  when: {method: tools/list}
  edit: {set: {/result/tools/0/inputSchema/properties/limit/type: [integer, "null"]}}

client.schema.no-references:
  when: {method: tools/list}
  edit: {set: {/result/tools/0/inputSchema/properties/other: {$ref: "#/properties/limit"}}}

client.schema.formats:
  when: {method: tools/list}
  edit: {set: {/result/tools/0/inputSchema/properties/links: {type: array, items: {type: string, format: uri}}}}

client.schema.array-items:
  when: {method: tools/list}
  edit: {set: {/result/tools/0/inputSchema/properties/tags: {type: array}}}

client.schema.object-properties:
  when: {method: tools/list}
  edit: {set: {/result/tools/0/inputSchema/properties/options: {type: object}}}

client.call.error-as-text:
  options: [--call, suggest_next_calls]
  when: {method: tools/call}
  answer: [{jsonrpc: "2.0", id: $id, result: {content: [], isError: true, structuredContent: {reason: failed}}}]

client.call.result-size:
  options: [--call, suggest_next_calls]
  when: {method: tools/call}
  edit: {set: {/result/content/0/text: {$repeat: x, times: 100001}}}

client.prompts.one-message:
  when: {method: prompts/get}
  edit: {append: {/result/messages: {role: assistant, content: {type: text, text: Ready}}}}

client.prompts.required-first:
  when: {method: prompts/list}
  edit: {set: {/result/prompts/0/arguments: [{name: tone}, {name: topic, required: true}]}}
