format: 1
field: field.yaml
settings: {drift: {settle: 2}}
start: "2026-03-01T00:00:00Z"
duration: 20m
plant: {seed: 1, interval: 30s, settling: 2m, test_interval: null}
events:
  - {at: 5m, kind: derate, network: pad, share: 0.25}
  - {at: 15m, kind: publish, topic: override/shut, payload: {mode: shut, reason: wireline}}
expect:
  - {kind: plans, trigger: infeasible, start: warm, after: 5m, before: 7m}
  - {kind: setpoint, well: shut, on: false, after: 16m}
  - {kind: rejected, at_most: 0}
