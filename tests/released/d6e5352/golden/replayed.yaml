format: 1
field: config.yaml
recording: recording.jsonl.gz
expect:
  - {kind: verdict, well: A, what: accepted, at_least: 4, at_most: 4}
  - {kind: setpoint, well: resting, on: false, after: 30s}
  - {kind: rejected, at_most: 0}
