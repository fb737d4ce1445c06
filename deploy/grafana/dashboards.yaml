apiVersion: 1
providers:
  - name: fqn-worker
    type: file
    options:
      path: /etc/grafana/dashboards
