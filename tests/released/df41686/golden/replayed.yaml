format: 1
field: config.yaml
recording: recording.jsonl.gz
expect:
  - {kind: verdict, well: tested, what: accepted, at_least: 4, at_most: 4}
  - {kind: setpoint, well: fixed, on: true, min: 21999, max: 22001, after: 30s}
  - {kind: status, what: online}
