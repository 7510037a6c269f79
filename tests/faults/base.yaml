# One fault for each check of the base protocol. README.md describes the format.

framing.only-json:
  when: {at: start}
  before: [Server is listening]

framing.only-messages:
  when: {at: start}
  before: [{level: info, msg: started}]

framing.utf8:
  when: {at: start}
  before: [{bytes: [34, 233, 34, 10]}]

framing.no-batches:
  when: {method: ping}
  before: [[{jsonrpc: "2.0", method: notifications/tools/list_changed}]]

framing.escaped-newline:
  when: {has: {id: "two\nlines"}}
  answer: ["{\"jsonrpc\":\"2.0\",\"id\":\"two\nlines\",\"result\":{}}"]

framing.split-message:
  when: {text: raw-split}
  answer: [{jsonrpc: "2.0", error: {code: -32700, message: Not JSON}}]

framing.split-character:
  when: {text: raw-€}
  edit: {set: {/id: "raw-\uFFFD\uFFFD"}}

framing.joined-messages:
  when: {text: raw-second}
  answer: []

framing.unicode-separators:
  when: {text: raw-separators}
  answer: [{jsonrpc: "2.0", error: {code: -32700, message: Not JSON}}]

framing.any-json-spelling:
  when: {text: raw-spelling}
  answer: [{jsonrpc: "2.0", id: raw-spelling, error: {code: -32600, message: No method}}]

framing.carriage-return:
  when: {text: raw-crlf}
  answer: [{jsonrpc: "2.0", error: {code: -32700, message: Not JSON}}]

framing.long-line:
  when: {text: raw-long}
  exit: 1

framing.survives-junk:
  when: {text: stray text}
  exit: 1

framing.survives-bad-bytes:
  when: {text: bad bytes}
  exit: 1

messages.jsonrpc-version:
  when: {method: ping}
  edit: {remove: [/jsonrpc]}

messages.result-or-error:
  when: {method: ping}
  edit: {set: {/error: null}}

messages.result-object:
  when: {method: ping}
  edit: {set: {/result: pong}}

messages.one-response:
  when: {method: ping}
  repeat: 2

messages.direction:
  when: {method: ping}
  before: [{jsonrpc: "2.0", method: notifications/initialized}]

messages.pipelined:
  when: {has: {id: piped-4}}
  answer: []

messages.stray-response:
  when: {has: {id: never-asked}}
  answer: [{jsonrpc: "2.0", id: $id, error: {code: -32600, message: No method}}]

ids.known:
  when: {method: ping}
  before: [{jsonrpc: "2.0", id: invented, result: {}}]

ids.string:
  when: {has: {id: "900017"}}
  edit: {set: {/id: 900017}}

ids.zero:
  when: {has: {id: ""}}
  answer: []

ids.integer-range:
  when: {has: {id: 9007199254740991}}
  edit: {set: {/id: 4294967295}}

ids.reuse:
  when: {has: {id: used-twice}, nth: 2}
  answer: [{jsonrpc: "2.0", id: $id, error: {code: -32600, message: The id was used before}}]

ids.null-refused:
  when: {has: {id: null, method: ping}}
  answer: [{jsonrpc: "2.0", id: null, result: {}}]

ids.server-requests:
  when: {method: tools/list}
  before: [{jsonrpc: "2.0", id: null, method: ping}]

notifications.no-id:
  when: {method: ping}
  before: [{jsonrpc: "2.0", id: null, method: notifications/tools/list_changed}]

notifications.unknown:
  when: {method: notifications/conformance/unknown}
  answer: [{jsonrpc: "2.0", error: {code: -32601, message: No such method}}]

notifications.request-method:
  when: {method: ping, lacks: [/id]}
  answer: [{jsonrpc: "2.0", id: null, result: {}}]

errors.integer-code:
  when: {method: conformance/unknown}
  edit: {set: {/error/code: NOT_FOUND}}

errors.message:
  when: {method: conformance/unknown}
  edit: {remove: [/error/message]}

errors.unknown-method:
  when: {method: conformance/unknown}
  answer: [{jsonrpc: "2.0", id: $id, result: {}}]

errors.method-not-found:
  when: {method: conformance/unknown}
  edit: {set: {/error/code: -32603}}

errors.parse:
  when: {text: "{not json}"}
  answer: []

errors.invalid-request:
  when: {has: {id: numeric-method}}
  edit: {set: {/error/code: -32603}}

errors.other-jsonrpc:
  when: {has: {id: old-jsonrpc}}
  answer: [{jsonrpc: "2.0", id: $id, result: {}}]

errors.unstructured-params:
  when: {has: {id: text-params}}
  answer: [{jsonrpc: "2.0", id: $id, result: {}}]

meta.foreign-keys:
  when: {text: com.example/trace}
  answer: [{jsonrpc: "2.0", id: $id, error: {code: -32602, message: Refused}}]

meta.key-format:
  when: {method: ping}
  edit: {set: {/result/_meta: {"$took ms": 1}}}

batches.received:
  when: {batch: true}
  answer: [{jsonrpc: "2.0", id: null, error: {code: -32600, message: No batches}}]

batches.mixed:
  when: {text: batch-good}
  answer: [[{jsonrpc: "2.0", id: batch-bad, error: {code: -32601, message: No such method}}]]

batches.only-notifications:
  when: {batch: true, text: notifications/conformance/unknown}
  answer: ["[]"]

batches.empty:
  when: {batch: true, lacks: [/0]}
  answer: ["[]"]

batches.invalid-member:
  when: {text: batch-valid}
  answer: [{jsonrpc: "2.0", id: null, error: {code: -32600, message: Bad batch}}]

initialize.result:
  when: {method: initialize}
  edit: {remove: [/result/serverInfo/version]}

initialize.unknown-version:
  when: {text: "1999-01-01"}
  edit: {set: {/result/protocolVersion: $request/params/protocolVersion}}

initialize.counter-offer:
  when: {text: "2999-01-01"}
  answer: [{jsonrpc: "2.0", id: $id, error: {code: -32602, message: Refused}}]

initialize.offers-latest:
  when: {text: "2999-01-01"}
  edit: {set: {/result/protocolVersion: "2024-11-05"}}

initialize.open-capabilities:
  when: {text: exampleFeature}
  answer: [{jsonrpc: "2.0", id: $id, error: {code: -32602, message: Refused}}]

initialize.no-early-requests:
  when: {method: initialize}
  after: [{jsonrpc: "2.0", id: early, method: roots/list}]

initialize.initialized-unanswered:
  when: {method: notifications/initialized}
  before: [{jsonrpc: "2.0", id: null, result: {}}]

lifecycle.negotiated-only:
  when: {method: ping}
  before: [{jsonrpc: "2.0", id: unasked, method: roots/list}]

lifecycle.exit:
  when: {at: end}
  linger: true

discover.result:
  when: {method: server/discover}
  edit: {remove: [/result/capabilities]}

discover.optional:
  when: {method: tools/list, unseen: server/discover}
  answer: [{jsonrpc: "2.0", id: $id, error: {code: -32602, message: Refused}}]

discover.extension-names:
  when: {method: server/discover}
  edit: {set: {/result/capabilities/extensions/skills: {}}}

version.unsupported:
  when: {text: "2999-01-01"}
  edit: {remove: [/error/data/supported]}

version.per-request:
  when: {text: "2999-01-01", seen: tools/list}
  request: {set: {/params/_meta/io.modelcontextprotocol~1protocolVersion: "2026-07-28"}}

meta.version-required:
  when: {method: server/discover, lacks: [/params/_meta/io.modelcontextprotocol~1protocolVersion]}
  request: {set: {/params/_meta/io.modelcontextprotocol~1protocolVersion: "2026-07-28"}}

meta.capabilities-required:
  when: {method: server/discover, lacks: [/params/_meta/io.modelcontextprotocol~1clientCapabilities]}
  request: {set: {/params/_meta/io.modelcontextprotocol~1clientCapabilities: {}}}

meta.client-info-optional:
  when: {has: {id: anonymous}}
  answer: [{jsonrpc: "2.0", id: $id, error: {code: -32602, message: Refused}}]

meta.client-info-neutral:
  when: {text: another-client}
  edit: {remove: [/result/capabilities/tools]}

meta.server-info:
  when: {method: tools/list}
  edit: {remove: [/result/_meta]}

results.type:
  when: {method: tools/list}
  edit: {remove: [/result/resultType]}

results.input-required:
  when: {method: tools/list}
  edit: {set: {/result/resultType: input_required}}

results.no-requests:
  when: {method: tools/list}
  before: [{jsonrpc: "2.0", id: unasked, method: roots/list}]

cache.ttl:
  when: {method: tools/list}
  edit: {set: {/result/ttlMs: -1}}

cache.scope:
  when: {method: tools/list}
  edit: {set: {/result/cacheScope: shared}}

cache.same-scope:
  args: [--page-size, "2"]
  when: {method: tools/list, has: {params: {cursor: $any}}}
  edit: {set: {/result/cacheScope: public}}

errors.reserved-codes:
  when: {method: conformance/unknown}
  edit: {set: {/error/code: -32050}}

errors.retired-code:
  when: {method: conformance/unknown}
  edit: {set: {/error/code: -32002}}

errors.legacy-codes:
  when: {method: conformance/unknown}
  edit: {set: {/error/code: -32000}}

ping.empty-result:
  when: {method: ping}
  edit: {set: {/result/status: ok}}

ping.during-handshake:
  when: {method: ping, seen: initialize, unseen: notifications/initialized}
  answer: [{jsonrpc: "2.0", id: $id, error: {code: -32602, message: Refused}}]

logging.declared:
  rules:
    - when: {method: initialize}
      edit: {remove: [/result/capabilities/logging]}
    - when: {method: tools/list}
      before: [{jsonrpc: "2.0", method: notifications/message, params: {level: info, data: Listing}}]

logging.set-level:
  when: {method: logging/setLevel, has: {params: {level: notice}}}
  answer: [{jsonrpc: "2.0", id: $id, error: {code: -32602, message: Refused}}]

logging.request-level:
  when: {has: {params: {_meta: {io.modelcontextprotocol/logLevel: notice}}}}
  answer: [{jsonrpc: "2.0", id: $id, error: {code: -32602, message: Refused}}]

logging.unknown-level:
  when: {text: deafening}
  answer: [{jsonrpc: "2.0", id: $id, result: {}}]

logging.only-on-request:
  when: {method: tools/list}
  before: [{jsonrpc: "2.0", method: notifications/message, params: {level: info, data: Listing}}]

progress.token-accepted:
  when: {has: {params: {_meta: {progressToken: 17}}}}
  answer: [{jsonrpc: "2.0", id: $id, error: {code: -32602, message: Refused}}]

progress.only-given-tokens:
  when: {method: tools/list}
  before: [{jsonrpc: "2.0", method: notifications/progress, params: {progressToken: $id, progress: 1}}]

progress.stops:
  when: {has: {id: tracked-request}}
  after: [{jsonrpc: "2.0", method: notifications/progress, params: {progressToken: late-token, progress: 1}}]

cancellation.unknown-request:
  when: {text: never-sent}
  answer: [{jsonrpc: "2.0", id: never-sent, error: {code: -32602, message: No such request}}]

cancellation.malformed:
  when: {text: not-an-id}
  exit: 1

cancellation.race:
  when: {text: Too late}
  exit: 1

cancellation.only-subscriptions:
  when: {method: conformance/unknown}
  before: [{jsonrpc: "2.0", method: notifications/cancelled, params: {requestId: $id}}]

listen.acknowledged-first:
  when: {method: subscriptions/listen}
  before: [{jsonrpc: "2.0", method: notifications/tools/list_changed, params: {_meta: {io.modelcontextprotocol/subscriptionId: $id}}}]

listen.subscription-id:
  when: {output: {method: notifications/subscriptions/acknowledged}}
  edit: {set: {/params/_meta/io.modelcontextprotocol~1subscriptionId: "900018"}}

listen.subset:
  when: {output: {method: notifications/subscriptions/acknowledged}}
  edit: {set: {/params/notifications/promptsListChanged: true}}

listen.only-requested:
  when: {output: {method: notifications/subscriptions/acknowledged}}
  after: [{jsonrpc: "2.0", method: notifications/prompts/list_changed, params: {_meta: {io.modelcontextprotocol/subscriptionId: listening}}}]

listen.tagged:
  when: {output: {method: notifications/subscriptions/acknowledged}}
  after: [{jsonrpc: "2.0", method: notifications/tools/list_changed}]

listen.concurrent:
  when: {has: {id: listening-too}}
  answer: [{jsonrpc: "2.0", id: $id, error: {code: -32602, message: Refused}}]

listen.cancelled:
  when: {method: notifications/cancelled}
  before: [{jsonrpc: "2.0", id: listening, error: {code: -32800, message: Cancelled}}]

listen.graceful-end:
  when: {output: {id: listening}}
  replace: []
