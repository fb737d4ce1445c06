# The alerts show on Alertmanager's page, and go nowhere else. docs/paging.md adds a receiver.
route:
  receiver: nobody
  group_by: [alertname]

receivers:
  - name: nobody
