apiVersion: 1
providers:
  - name: gaslift
    folder: Gas lift
    type: file
    options:
      path: /etc/grafana/dashboards
