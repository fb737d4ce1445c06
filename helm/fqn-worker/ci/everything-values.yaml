# Every option on at once.
kafka:
  brokers: [kafka-0.kafka.svc:9093, kafka-1.kafka.svc:9094]
  properties:
    fetch.max.bytes: 52428800
    socket.keepalive.enable: true
  tls:
    enabled: true
    ca:
      existingSecret: kafka-ca
    client:
      existingSecret: worker-certificate
      passwordKey: key-password
  sasl:
    mechanism: SCRAM-SHA-512
    existingSecret: worker-credentials
    username: detector
config:
  input_topic: plant.readings
  group: plant
  half_window: 50
  min_scale: 1.0e-7
  max_sensors: 2000000
  shutdown_timeout: 1.5m
  metrics_port: 9000
  value: [temperature, humidity]
  rules:
    - match: "*-spare"
      ignore: true
    - match: boiler-[0-9]*
      threshold: 5
      mode: trailing
checkBeforeUpgrade: true
image:
  repository: registry.example.com/fqn-worker
  tag: "1.0"
  digest: sha256:0000000000000000000000000000000000000000000000000000000000000000
imagePullSecrets: [{name: registry}]
namespaceOverride: plant
commonLabels: {team: sensors}
podLabels: {tier: stream}
podAnnotations: {example.com/owner: sensors}
serviceAccount:
  annotations: {example.com/role: reader}
service:
  annotations: {prometheus.io/scrape: "true"}
priorityClassName: streaming
nodeSelector: {kubernetes.io/arch: amd64}
tolerations: [{key: dedicated, operator: Exists}]
affinity:
  nodeAffinity:
    requiredDuringSchedulingIgnoredDuringExecution:
      nodeSelectorTerms:
        - matchExpressions: [{key: pool, operator: In, values: [compute]}]
topologySpreadConstraints:
  - {maxSkew: 1, topologyKey: topology.kubernetes.io/zone, whenUnsatisfiable: ScheduleAnyway}
extraEnv: [{name: FQN_LOG_LEVEL, value: debug}]
extraEnvFrom: [{secretRef: {name: more-settings}}]
extraVolumes: [{name: scratch, emptyDir: {}}]
extraVolumeMounts: [{name: scratch, mountPath: /scratch}]
serviceMonitor:
  enabled: true
  additionalLabels: {release: monitoring}
  relabelings: [{action: replace, targetLabel: site, replacement: north}]
  metricRelabelings: [{action: drop, sourceLabels: [__name__], regex: process_open_fds}]
prometheusRule:
  enabled: true
  additionalLabels: {release: monitoring}
  alertLabels: {team: sensors}
  runbookUrl: https://docs.example.com/runbook
  alerts:
    FqnOutlierFlood: {threshold: 0.4, for: 1h, severity: info}
    FqnLagGrowing: {threshold: 5000000}
    FqnKeylessRecords: {enabled: false}
  extraRules:
    - {record: "job:fqn_events:rate5m", expr: "sum by (job) (rate(fqn_events_total[5m]))"}
dashboards:
  enabled: true
  namespace: monitoring
  annotations: {grafana_folder: Sensors}
podDisruptionBudget:
  enabled: true
  maxUnavailable: 25%
networkPolicy:
  enabled: true
  metricsFrom: [{namespaceSelector: {matchLabels: {kubernetes.io/metadata.name: monitoring}}}]
  brokersTo: [{namespaceSelector: {matchLabels: {kubernetes.io/metadata.name: kafka}}}]
  extraEgress: [{ports: [{port: 8081, protocol: TCP}]}]
keda:
  enabled: true
  lagThreshold: 2000000
