# Each alert is quiet at the first time and fires at the second: promtool test rules alerts_test.yml
rule_files: [alerts.yml]
evaluation_interval: 1m
tests:
- interval: 1m
  input_series:
  - {series: 'up{job="gaslift"}', values: 1x9 0x20}
  alert_rule_test:
  - eval_time: 5m
    alertname: GasliftDown
    exp_alerts: []
  - eval_time: 15m
    alertname: GasliftDown
    exp_alerts:
    - exp_labels: {severity: critical, job: gaslift}
      exp_annotations: {summary: 'The advisor does not answer, and its advice will run out.', action: Read the service's log
          and start it again. It resumes with all that it knew.}
- interval: 1m
  input_series:
  - {series: gaslift_plan_valid_until_timestamp_seconds, values: 900x30}
  alert_rule_test:
  - eval_time: 14m
    alertname: GasliftAdviceStale
    exp_alerts: []
  - eval_time: 20m
    alertname: GasliftAdviceStale
    exp_alerts:
    - exp_labels: {severity: critical}
      exp_annotations: {summary: 'There is no advice, or it has expired.', action: 'Hold the wells where they are. The status
          page gives the reason, most often a failing solve.'}
- interval: 1m
  input_series:
  - {series: gaslift_degraded, values: 1x30}
  alert_rule_test:
  - eval_time: 1m
    alertname: GasliftAdviceStale
    exp_alerts: []
  - eval_time: 5m
    alertname: GasliftAdviceStale
    exp_alerts:
    - exp_labels: {severity: critical}
      exp_annotations: {summary: 'There is no advice, or it has expired.', action: 'Hold the wells where they are. The status
          page gives the reason, most often a failing solve.'}
- interval: 1m
  input_series:
  - {series: gaslift_mqtt_connected, values: 1x9 0x20}
  alert_rule_test:
  - eval_time: 11m
    alertname: GasliftBrokerLost
    exp_alerts: []
  - eval_time: 15m
    alertname: GasliftBrokerLost
    exp_alerts:
    - exp_labels: {severity: critical}
      exp_annotations: {summary: The advisor cannot reach its broker., action: 'Check the broker, the password and the certificates.
          The advisor reconnects by itself.'}
- interval: 1m
  input_series:
  - {series: 'gaslift_fault{part="solver"}', values: 1 1 0x7 1x20}
  alert_rule_test:
  - eval_time: 9m
    alertname: GasliftSolvesFailing
    exp_alerts: []
  - eval_time: 20m
    alertname: GasliftSolvesFailing
    exp_alerts:
    - exp_labels: {severity: critical, part: solver}
      exp_annotations: {summary: 'Solves keep failing, so the advice is not renewed.', action: 'The status page has the last
          error. Check memory, and raise solver.time_limit if solves time out.'}
- interval: 1m
  input_series:
  - {series: 'gaslift_fault{part="store"}', values: 0x9 1x20}
  - {series: 'gaslift_fault{part="broker"}', values: 1x30}
  alert_rule_test:
  - eval_time: 9m
    alertname: GasliftFault
    exp_alerts: []
  - eval_time: 15m
    alertname: GasliftFault
    exp_alerts:
    - exp_labels: {severity: warning, part: store}
      exp_annotations: {summary: The advisor's store is failing., action: 'The status page has the cause, such as a full disk,
          a refused subscription or a bad field file.'}
- interval: 1m
  input_series:
  - {series: 'gaslift_stale_sources{kind="well"}', values: 0x9 3x20}
  alert_rule_test:
  - eval_time: 12m
    alertname: GasliftTelemetryStale
    exp_alerts: []
  - eval_time: 20m
    alertname: GasliftTelemetryStale
    exp_alerts:
    - exp_labels: {severity: warning, kind: well}
      exp_annotations: {summary: Telemetry has stopped from 3 of kind well., action: 'The status page names them. Check their
          RTUs; until they report, those wells are held.'}
- interval: 1m
  input_series:
  - {series: gaslift_solution_gap_ratio, values: 0.0001x39 0.02x60}
  - {series: gaslift_plan_value, values: 5x100}
  alert_rule_test:
  - eval_time: 60m
    alertname: GasliftGapWide
    exp_alerts: []
  - eval_time: 80m
    alertname: GasliftGapWide
    exp_alerts:
    - exp_labels: {severity: warning}
      exp_annotations: {summary: 'The plan is feasible, but may be over 0.5% from the best.', action: Raise solver.time_limit
          or solver.workers. A tight moves.max_moves also widens the gap.}
- interval: 1m
  input_series:
  - {series: gaslift_plan_value, values: 5x100}
  alert_rule_test:
  - eval_time: 20m
    alertname: GasliftGapWide
    exp_alerts: []
  - eval_time: 40m
    alertname: GasliftGapWide
    exp_alerts:
    - exp_labels: {severity: warning}
      exp_annotations: {summary: 'The plan is feasible, but may be over 0.5% from the best.', action: Raise solver.time_limit
          or solver.workers. A tight moves.max_moves also widens the gap.}
- interval: 1m
  input_series:
  - {series: 'gaslift_well_last_test_timestamp_seconds{well="A"}', values: -3884400x200}
  - {series: 'gaslift_well_on{well="A"}', values: 1x200}
  - {series: 'gaslift_well_last_test_timestamp_seconds{well="off"}', values: -9000000x200}
  - {series: 'gaslift_well_on{well="off"}', values: '0x200'}
  alert_rule_test:
  - eval_time: 90m
    alertname: GasliftWellNeedsTest
    exp_alerts: []
  - eval_time: 150m
    alertname: GasliftWellNeedsTest
    exp_alerts:
    - exp_labels: {severity: info, well: A}
      exp_annotations: {summary: Well A has had no accepted test for 45 days., action: 'Test it. The status page says which
          wells are worth testing most, and at what rate.'}
- interval: 1m
  input_series:
  - {series: gaslift_wells_without_curve, values: 2x100}
  alert_rule_test:
  - eval_time: 30m
    alertname: GasliftWellWithoutCurve
    exp_alerts: []
  - eval_time: 90m
    alertname: GasliftWellWithoutCurve
    exp_alerts:
    - exp_labels: {severity: info}
      exp_annotations: {summary: 'Some wells have no curve, so they are held.', action: Send a test for each. The status page
          names them.}
- interval: 1m
  input_series:
  - {series: 'gaslift_limit_exceeded{network="N",unit="S",limit="liquid_capacity"}', values: 0x9 1x20}
  alert_rule_test:
  - eval_time: 9m
    alertname: GasliftLimitExceeded
    exp_alerts: []
  - eval_time: 25m
    alertname: GasliftLimitExceeded
    exp_alerts:
    - exp_labels: {severity: critical, network: N, unit: S, limit: liquid_capacity}
      exp_annotations:
        summary: Measured use is over the liquid_capacity of S.
        action: Look for a well above its setpoint, and check the meter. The advice is lowered by itself.
- interval: 1m
  input_series:
  - {series: 'gaslift_wells_not_following', values: 0x9 1x20}
  alert_rule_test:
  - eval_time: 9m
    alertname: GasliftWellsNotFollowing
    exp_alerts: []
  - eval_time: 25m
    alertname: GasliftWellsNotFollowing
    exp_alerts:
    - exp_labels: {severity: warning}
      exp_annotations:
        summary: Some wells do not do as advised.
        action: The status page names them and says how. Send an override for a well that is meant to be out.
- interval: 1m
  input_series:
  - {series: 'gaslift_readings_not_believed', values: 0x9 1x20}
  alert_rule_test:
  - eval_time: 9m
    alertname: GasliftReadingsNotBelieved
    exp_alerts: []
  - eval_time: 25m
    alertname: GasliftReadingsNotBelieved
    exp_alerts:
    - exp_labels: {severity: warning}
      exp_annotations:
        summary: Some readings are not believed.
        action: The status page gives each cause. Check the instrument, its unit and its clock.
