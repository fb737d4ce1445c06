global:
  scrape_interval: 5s
  evaluation_interval: 15s

rule_files:
  - /etc/prometheus/alerts.yaml

alerting:
  alertmanagers:
    - static_configs:
        - targets: ["alertmanager:9093"]

scrape_configs:
  - job_name: fqn-worker
    # Compose gives the service's name one address for each of its containers.
    dns_sd_configs:
      - names: [worker]
        type: A
        port: 9464
        refresh_interval: 5s
    # Kubernetes would give this label, and the dashboards offer it.
    relabel_configs:
      - target_label: namespace
        replacement: compose
