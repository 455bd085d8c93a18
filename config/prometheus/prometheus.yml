global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files: [alerts.yml]

scrape_configs:
  - job_name: gaslift
    static_configs:
      # The daemon's name in the Compose file. On one machine this is 127.0.0.1:9464.
      - targets: ["gaslift:9464"]
