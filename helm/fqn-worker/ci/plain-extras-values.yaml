# The opt-in resources with their defaults, on a cluster without TLS or SASL.
kafka:
  brokers: kafka-0:9092, kafka-1
config:
  repartition: true
serviceAccount: {create: false}
serviceMonitor: {enabled: true}
prometheusRule: {enabled: true}
dashboards: {enabled: true}
podDisruptionBudget: {enabled: true}
networkPolicy: {enabled: true}
keda: {enabled: true}
