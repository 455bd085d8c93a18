# The keys that df41686's lacks, away from their defaults. It is read, and never run.
format: 1
field: field.yaml
mqtt: {host: localhost, port: 8443, websocket: /mqtt, username: lift, password_file: lift.password}
solver: {prove: true}
moves: {confidence: 0.6}
following: {patience: 1200, kickoff_time: 2400}
probing: {step: 0.2, hold: 28800}
ready_plans: [{network: plant, share: 0.25}]
signals:
  - {kind: separator, id: S, signal: pressure, min: 5, max: 30, stale_after: 7200}
opcua:
  url: opc.tcp://localhost:4841/plant
  interval: 2.5
  username: reader
  password_env: DCS_PASSWORD
  tls: {ca_file: dcs.crt, cert_file: lift.crt, key_file: lift.key}
opcua_server:
  host: localhost
  port: 4842
  username: dcs
  password_env: LIFT_PASSWORD
  tls: {ca_file: dcs.crt, cert_file: lift.crt, key_file: lift.key}
tag_list: tags.csv
tags:
  - {node: "nsu=urn:plant;s=Pad.{id}.WHP", signal: outlet_pressure, unit: barg, good: [UncertainSensorNotAccurate]}
  - {topic: wells/+/lift-gas, signal: injection, unit: kSm3/d}
  - {topic: gateway, path: "values[id=PT-7].v", time_path: .t, quality_path: .q, good: [1], kind: flowline, id: L, signal: pressure}
