# Every key, away from its default. It is read, and never run.
format: 1
field: field.yaml
state: other.db
prefix: site/lift
mqtt:
  host: localhost
  port: 8883
  protocol: "5"
  client_id: lift-1
  keepalive: 45
  username: lift
  password_env: LIFT_PASSWORD
  tls: {ca_file: ca.crt, cert_file: lift.crt, key_file: lift.key}
http: {host: localhost, port: 9500, well_metrics: false}
log: {format: json, level: warning}
retention: {audit_days: 30, test_days: 900}
sparkplug: {group: Site, node: lift}
solver: {method: bundle, gap: 0.001, time_limit: 12, workers: 2, cluster: local}
drift: {threshold: 0.03, settle: 4}
moves: {max_step: 9000, deadband: 800, start_cost: 500, stop_cost: 300, min_on_time: 3600, min_off_time: 1800,
        max_moves: 5, interval: 700}
freshness: {stale_after: 600, advice_valid_for: 1200, future_tolerance: 60}
tags:
  - {topic: plc/PT-1, path: "data.values[0].v", time_path: data.t, id: tested, signal: outlet_pressure, unit: barg}
  - {sparkplug: Site/edge/rtu, metric: Compressor/Suction, kind: network, id: plant, signal: suction_pressure}
