# The daemon's config: `gaslift run config.yaml`. Paths are relative to this file.
format: 1
field: field.yaml
state: gaslift.db         # tests, fits, overrides, limits, the last plan and the audit trail

mqtt:
  embedded: true          # a broker inside the daemon, for trials. For your own, remove this and set host.
  host: 127.0.0.1
  port: 1883
  # username: gaslift
  # password_env: GASLIFT_MQTT_PASSWORD
  # tls: {ca_file: ca.crt}

http:                     # the status page, /metrics, /healthz, /readyz and /api/plan
  host: 127.0.0.1
  port: 9464

# No move limit applies unless it is set. Times are in seconds. These rates suit Sm3/d; in Mscf/d, try 300 and 30.
# moves:
#   max_step: 10000
#   deadband: 1000
#   start_cost: 500
#   min_on_time: 21600
#   max_moves: 5

# Topics that the plant already has can stand in for ours.
# tags:
#   - {topic: plc/PT-101, id: W1, signal: outlet_pressure, unit: barg}
#   - {topic: wells/+/lift-gas, signal: injection}    # + is the well's name
# Try them with `gaslift check config.yaml --live`.
