format: 1
field: field.yaml
settings: {drift: {settle: 2}, following: {patience: 900}, ready_plans: [{network: plant, share: 0.5}]}
start: "2026-03-01T00:00:00Z"
duration: 20m
plant: {seed: 1, interval: 30s, settling: 2m, test_interval: null, gauged: 0.5, oil_meters: true, test_bias: 0.05}
events:
  - {at: 5m, kind: derate, network: N, share: 0.25}
  - {at: 15m, kind: publish, topic: override/gridded, payload: {mode: shut, reason: wireline}}
expect:
  - {kind: plans, trigger: infeasible, start: warm, after: 5m, before: 7m}
  - {kind: setpoint, well: gridded, on: false, after: 16m}
  - {kind: rejected, at_most: 0}
