# What replaces the handshake from 2026-07-28: discovery, `_meta`, result types and cache hints.

- id: discover.result
  revisions: modern
  level: must
  clause: server/discover#discoverresult
  says: Discovery gives the server's capabilities and its versions, among them the one that it just served.
  steps:
    - request: server/discover
      at: {/result/capabilities: {type: object}, /result/supportedVersions: {type: array, contains: {const: "${revision}"}}}

- id: discover.optional
  revisions: modern
  level: must
  clause: basic#statelessness
  says: A request is served without discovery before it.
  needs: [tools]
  session: bare
  steps:
    - {request: tools/list, at: {/result: true}}

- id: discover.extension-names
  revisions: modern
  level: must
  clause: basic/versioning#extension-negotiation
  says: The name of an extension has a prefix, as in `com.example/name`.
  steps:
    - value: ${hello}
      at:
        /capabilities:
          properties:
            extensions:
              propertyNames:
                pattern: '^[A-Za-z]([A-Za-z0-9-]*[A-Za-z0-9])?(\.[A-Za-z]([A-Za-z0-9-]*[A-Za-z0-9])?)*/([A-Za-z0-9]([A-Za-z0-9._-]*[A-Za-z0-9])?)?$'

- id: version.unsupported
  revisions: modern
  level: must
  clause: basic/versioning#protocol-version-negotiation
  says: A request in a version that the server lacks gets -32022, with that version and the supported ones.
  session: bare
  steps:
    - request: server/discover
      params: {_meta: {io.modelcontextprotocol/protocolVersion: "2999-01-01"}}
      at:
        /error/code: {const: -32022}
        /error/data/requested: {const: "2999-01-01"}
        /error/data/supported: {type: array, contains: {const: "${revision}"}}

- id: version.per-request
  revisions: modern
  level: must
  clause: basic#statelessness
  says: Each request's version is judged anew, whatever earlier requests named.
  needs: [tools]
  session: fresh
  steps:
    - request: tools/list
    - {request: tools/list, params: {_meta: {io.modelcontextprotocol/protocolVersion: "2999-01-01"}}, at: {/error/code: {const: -32022}}}
    - {request: tools/list, at: {/result: true}}

- id: meta.version-required
  revisions: modern
  level: must
  clause: basic#meta
  says: A request whose `_meta` has capabilities but no version gets -32602.
  session: fresh
  steps:
    - request: server/discover
      meta: false
      params: {_meta: {io.modelcontextprotocol/clientCapabilities: {}}}
      at: {/error/code: {const: -32602}}

- id: meta.capabilities-required
  revisions: modern
  level: must
  clause: basic#meta
  says: A request whose `_meta` has a version but no capabilities gets -32602.
  session: fresh
  steps:
    - request: server/discover
      meta: false
      params: {_meta: {io.modelcontextprotocol/protocolVersion: "${revision}"}}
      at: {/error/code: {const: -32602}}

- id: meta.client-info-optional
  revisions: modern
  level: must
  clause: basic#meta
  says: A request that does not name its client is served.
  steps:
    - request: server/discover
      id: anonymous
      meta: false
      params: {_meta: {io.modelcontextprotocol/protocolVersion: "${revision}", io.modelcontextprotocol/clientCapabilities: {}}}
      at: {/result: true}

- id: meta.client-info-neutral
  revisions: modern
  level: should
  clause: basic#meta
  says: The client's name does not change what the server offers.
  steps:
    - request: server/discover
      params: {_meta: {io.modelcontextprotocol/clientInfo: {name: another-client, version: "0"}}}
      at: {/result/capabilities: {const: "${hello/capabilities}"}}

- id: meta.server-info
  revisions: modern
  level: should
  clause: basic#meta
  says: Every result names the server and its version in `_meta`.
  every: response
  skip_unless: {properties: {request: {type: object, properties: {method: {not: {const: initialize}}}}, response: {required: [result]}}}
  at: {/response/result/_meta/io.modelcontextprotocol~1serverInfo: {type: object, required: [name, version]}}

- id: results.type
  revisions: modern
  level: must
  clause: basic#result-responses
  says: Every result has a `resultType`.
  every: response
  skip_unless: {properties: {request: {type: object, properties: {method: {not: {const: initialize}}}}, response: {required: [result]}}}
  at: {/response/result/resultType: {type: string}}

- id: results.input-required
  revisions: modern
  level: must
  clause: basic/patterns/mrtr#supported-requests
  says: Only a tool call, a prompt or a read of a resource may ask for more input.
  every: response
  skip_unless: {properties: {request: {type: object, properties: {method: {not: {const: initialize}}}}, response: {required: [result]}}}
  skip_if: {properties: {request: {properties: {method: {enum: [tools/call, prompts/get, resources/read]}}}}}
  at: {/response/result: {properties: {resultType: {not: {const: input_required}}}}}

- id: results.no-requests
  revisions: modern
  level: must
  clause: basic/transports/stdio#receiving-messages
  says: The server makes no requests; it asks for input in a result.
  every: message
  expect: {not: {type: object, required: [id, method]}}

- id: cache.ttl
  revisions: modern
  level: must
  clause: server/utilities/caching#cacheable-results
  says: A complete discovery, list or read has a `ttlMs` of 0 or more.
  every: response
  skip_unless:
    properties:
      request:
        type: object
        properties: {method: {enum: [server/discover, tools/list, prompts/list, resources/list, resources/templates/list, resources/read]}}
      response: {required: [result], properties: {result: {properties: {resultType: {const: complete}}}}}
  at: {/response/result/ttlMs: {type: number, minimum: 0}}

- id: cache.scope
  revisions: modern
  level: must
  clause: server/utilities/caching#cache-scope-field
  says: A complete discovery, list or read has a `cacheScope` of `public` or `private`.
  every: response
  skip_unless:
    properties:
      request:
        type: object
        properties: {method: {enum: [server/discover, tools/list, prompts/list, resources/list, resources/templates/list, resources/read]}}
      response: {required: [result], properties: {result: {properties: {resultType: {const: complete}}}}}
  at: {/response/result/cacheScope: {enum: [public, private]}}

- id: cache.same-scope
  revisions: modern
  level: must
  clause: server/utilities/caching#interaction-with-pagination
  says: All pages of a list have the same `cacheScope`.
  steps:
    - each: [tools/list, prompts/list, resources/list, resources/templates/list]
      steps:
        - {request: "${item}", pages: true, save: {scopes: /*/result/cacheScope}}
        - {value: "${scopes}", expect: {items: {const: "${scopes/0}"}}}

- id: errors.reserved-codes
  revisions: modern
  level: must
  clause: basic#error-codes
  says: Of the codes from -32099 to -32020, only those that MCP defines are used.
  every: message
  skip_unless: {required: [error], properties: {error: {required: [code], properties: {code: {type: integer}}}}}
  at: {/error/code: {not: {minimum: -32099, maximum: -32023}}}

- id: errors.retired-code
  revisions: modern
  level: must
  clause: basic#error-codes
  says: The code -32002 of earlier revisions is not used.
  every: message
  skip_unless: {required: [error], properties: {error: {required: [code], properties: {code: {type: integer}}}}}
  at: {/error/code: {not: {const: -32002}}}

- id: errors.legacy-codes
  revisions: modern
  level: should
  clause: basic#error-codes
  says: The codes from -32019 to -32000, which have no agreed meaning, are not used.
  every: message
  skip_unless: {required: [error], properties: {error: {required: [code], properties: {code: {type: integer}}}}}
  at: {/error/code: {not: {minimum: -32019, maximum: -32000, not: {const: -32002}}}}
