# The handshake, the choice of a version, and the end of input.

- id: initialize.result
  revisions: legacy
  level: must
  clause: basic/lifecycle#initialization
  says: The answer to `initialize` has the server's capabilities, name and version.
  steps:
    - value: ${hello}
      at: {/capabilities: {type: object}, /serverInfo/name: {type: string}, /serverInfo/version: {type: string}}

- id: initialize.unknown-version
  revisions: legacy
  level: must
  clause: basic/lifecycle#version-negotiation
  says: The server does not agree to a version that does not exist.
  session: bare
  steps:
    - request: initialize
      params: {protocolVersion: "1999-01-01", capabilities: {}, clientInfo: "${initialize/clientInfo}"}
      expect: {properties: {result: {properties: {protocolVersion: {not: {const: "1999-01-01"}}}}}}

# The clause says MUST, but the same page shows an error for this case.
- id: initialize.counter-offer
  revisions: legacy
  level: should
  clause: basic/lifecycle#version-negotiation
  says: Asked for a version that it lacks, the server offers another instead of an error.
  session: bare
  steps:
    - request: initialize
      params: {protocolVersion: "2999-01-01", capabilities: {}, clientInfo: "${initialize/clientInfo}"}
      at: {/result/protocolVersion: {type: string}}

- id: initialize.offers-latest
  revisions: 2025-03-26..2025-11-25
  level: should
  clause: basic/lifecycle#version-negotiation
  says: The version that the server offers is no older than another that it speaks.
  session: bare
  steps:
    - request: initialize
      params: {protocolVersion: "2999-01-01", capabilities: {}, clientInfo: "${initialize/clientInfo}"}
      save: {offer: /result/protocolVersion}
    - {revisions: 2025-03-26.., value: "${offer}", expect: {not: {const: "2024-11-05"}}}
    - {revisions: 2025-06-18.., value: "${offer}", expect: {not: {const: "2025-03-26"}}}
    - {revisions: 2025-11-25.., value: "${offer}", expect: {not: {const: "2025-06-18"}}}

- id: initialize.open-capabilities
  revisions: legacy
  level: should
  clause: basic/lifecycle#capability-negotiation
  says: Client capabilities that the server does not know leave the handshake as it was.
  session: bare
  steps:
    - request: initialize
      params:
        protocolVersion: ${revision}
        capabilities: {experimental: {com.example/feature: {}}, exampleFeature: {}}
        clientInfo: ${initialize/clientInfo}
      at: {/result/protocolVersion: {const: "${revision}"}}

- id: initialize.no-early-requests
  revisions: legacy
  level: should
  clause: basic/lifecycle#initialization
  says: Until `notifications/initialized`, the server makes no request but `ping`.
  session: bare
  steps:
    - request: initialize
      params: {protocolVersion: "${revision}", capabilities: {roots: {}, sampling: {}}, clientInfo: "${initialize/clientInfo}"}
    - collect: all
      on_silence: skip
      expect: {items: {if: {required: [id, method]}, then: {properties: {method: {const: ping}}}}}

- id: initialize.initialized-unanswered
  revisions: legacy
  level: must
  clause: https://www.jsonrpc.org/specification#notification
  says: "`notifications/initialized` gets no reply."
  session: bare
  steps:
    - {request: initialize, params: "${initialize}"}
    - notify: notifications/initialized
    - {collect: replies, expect: {maxItems: 0}}

- id: lifecycle.negotiated-only
  revisions: ..2025-03-26
  level: should
  clause: basic/lifecycle#operation
  says: A client that declared no capability is not asked for roots or sampling.
  session: fresh
  handshake: {capabilities: {}}
  steps:
    - request: ping
    - collect: all
      expect: {not: {contains: {type: object, required: [method], properties: {method: {enum: [roots/list, sampling/createMessage]}}}}}

- id: lifecycle.negotiated-only
  revisions: 2025-06-18..2025-11-25
  level: must
  clause: basic/lifecycle#operation
  says: A client that declared no capability is not asked for roots, sampling or elicitation.
  session: fresh
  handshake: {capabilities: {}}
  steps:
    - request: ping
    - collect: all
      expect: {not: {contains: {type: object, required: [method], properties: {method: {enum: [roots/list, sampling/createMessage, elicitation/create]}}}}}

- id: lifecycle.exit
  revisions: all
  level: should
  clause: {legacy: basic/lifecycle#stdio, modern: basic/transports/stdio#shutdown}
  says: The server exits when its input ends, so that the client need not kill it.
  session: fresh
  steps:
    - {close: true, at: {/exited: {const: true}}}
