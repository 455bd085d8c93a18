groups:
  - name: gaslift
    rules:
      - alert: GasliftDown
        expr: up{job="gaslift"} == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: The advisor does not answer, and its advice will run out.
          action: Read the service's log and start it again. It resumes with all that it knew.

      - alert: GasliftAdviceStale
        expr: gaslift_plan_valid_until_timestamp_seconds < time() or (gaslift_degraded unless gaslift_plan_sequence)
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: There is no advice, or it has expired.
          action: Hold the wells where they are. The status page gives the reason, most often a failing solve.

      - alert: GasliftBrokerLost
        expr: gaslift_mqtt_connected == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: The advisor cannot reach its broker.
          action: Check the broker, the password and the certificates. The advisor reconnects by itself.

      - alert: GasliftSolvesFailing
        expr: gaslift_fault{part="solver"} == 1
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: Solves keep failing, so the advice is not renewed.
          action: The status page has the last error. Check memory, and raise solver.time_limit if solves time out.

      - alert: GasliftFault
        expr: gaslift_fault{part!~"solver|broker"} == 1
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: The advisor's {{ $labels.part }} is failing.
          action: The status page has the cause, such as a full disk, a refused subscription or a bad field file.

      - alert: GasliftTelemetryStale
        expr: gaslift_stale_sources > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: Telemetry has stopped from {{ $value }} of kind {{ $labels.kind }}.
          action: The status page names them. Check their RTUs; until they report, those wells are held.

      - alert: GasliftLimitExceeded
        expr: gaslift_limit_exceeded == 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: Measured use is over the {{ $labels.limit }} of {{ $labels.unit }}.
          action: Look for a well above its setpoint, and check the meter. The advice is lowered by itself.

      - alert: GasliftWellsNotFollowing
        expr: gaslift_wells_not_following > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: Some wells do not do as advised.
          action: The status page names them and says how. Send an override for a well that is meant to be out.

      - alert: GasliftReadingsNotBelieved
        expr: gaslift_readings_not_believed > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: Some readings are not believed.
          action: The status page gives each cause. Check the instrument, its unit and its clock.

      - alert: GasliftGapWide
        expr: (gaslift_solution_gap_ratio > 0.005 unless gaslift_plan_held_back == 1) or (gaslift_plan_value unless gaslift_solution_gap_ratio)
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: The plan is feasible, but may be over 0.5% from the best.
          action: Raise solver.time_limit or solver.workers. A tight moves.max_moves also widens the gap.

      - alert: GasliftWellNeedsTest
        expr: time() - gaslift_well_last_test_timestamp_seconds > 45 * 86400 and gaslift_well_on == 1
        for: 1h
        labels: {severity: info}
        annotations:
          summary: Well {{ $labels.well }} has had no accepted test for 45 days.
          action: Test it. The status page says which wells are worth testing most, and at what rate.

      - alert: GasliftWellWithoutCurve
        expr: gaslift_wells_without_curve > 0
        for: 1h
        labels: {severity: info}
        annotations:
          summary: Some wells have no curve, so they are held.
          action: Send a test for each. The status page names them.
