# For compose.yaml. Add an `alerting` section to have the alerts sent somewhere.
global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files:
  - alerts.yml

scrape_configs:
  - job_name: houseroom
    static_configs:
      - targets: ["server-1:9464", "server-2:9464", "server-3:9464"]
