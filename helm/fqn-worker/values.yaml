# README.md has a table of these values. Only kafka.brokers is required.

kafka:
  # HOST:PORT, as a list or comma-separated.
  brokers: ""
  # librdkafka properties. They show in the pods' manifests, so secret ones are refused: use extraEnv.
  properties: {}
  tls:
    enabled: false
    # The authority that signed the brokers' certificates. Without it, the image's are trusted.
    ca:
      existingSecret: ""
      certificateKey: ca.crt
    # The worker's own certificate and private key in PEM, for mutual TLS.
    client:
      existingSecret: ""
      certificateKey: tls.crt
      privateKeyKey: tls.key
      # Set this when the private key is encrypted.
      passwordKey: ""
  sasl:
    # PLAIN, SCRAM-SHA-256 or SCRAM-SHA-512. Empty turns SASL off.
    mechanism: ""
    existingSecret: ""
    # Without a name here, it is read from the Secret's usernameKey.
    username: ""
    usernameKey: username
    passwordKey: password

# The worker's settings, named as in its YAML file. A change rolls the pods.
config:
  # With repartition, also a list or a pattern: [readings, "plant-*"].
  input_topic: readings
  output_topic: outliers
  # Empty is the release's full name, so that two releases never share a group by accident.
  group: ""
  # Empty is NAMESPACE/FULLNAME. To succeed a release of this name in another namespace, give its.
  deployment: ""
  # Wait for the broker for ever, so that an outage is not a restart loop.
  connect_timeout: 0
  shutdown_timeout: 25
  metrics_port: 9464
  top_sensors: 10
  log_format: json
  # alerts: true
  # watch: ["boiler-1/*"]
  # msk_iam_region: eu-west-1
  # rules:
  #   - match: "boiler-*"
  #     threshold: 5

# Run `fqn-worker check` with the new values first, and upgrade nothing if it fails.
checkBeforeUpgrade: false

# One worker uses one core. Workers beyond the number of partitions stand idle. A pod on a lost node
# is not replaced, so run two or more where detection must go on.
replicaCount: 1

# No image is published: build deploy/Dockerfile and push it where the cluster can pull it.
image:
  repository: fqn-worker
  # Empty is the chart's appVersion.
  tag: ""
  digest: ""
  pullPolicy: IfNotPresent
imagePullSecrets: []

nameOverride: ""
fullnameOverride: ""
namespaceOverride: ""
commonLabels: {}
podAnnotations: {}
podLabels: {}

# The limit has room for the default max_sensors, 250,000, at the default half_window.
resources:
  requests:
    cpu: 250m
    memory: 512Mi
  limits:
    memory: 2560Mi

serviceAccount:
  create: true
  name: ""
  annotations: {}

service:
  annotations: {}

# Leave the user and group ids of podSecurityContext to OpenShift.
openShift: false
podSecurityContext:
  runAsNonRoot: true
  runAsUser: 10001
  runAsGroup: 10001
  fsGroup: 10001
  seccompProfile:
    type: RuntimeDefault
securityContext:
  allowPrivilegeEscalation: false
  readOnlyRootFilesystem: true
  capabilities:
    drop:
      - ALL

# /healthz follows the worker's loop, not the broker. /readyz waits for neither partitions nor
# their restore.
startupProbe:
  httpGet:
    path: /healthz
    port: metrics
  periodSeconds: 2
  timeoutSeconds: 2
  failureThreshold: 60
livenessProbe:
  httpGet:
    path: /healthz
    port: metrics
  periodSeconds: 10
  timeoutSeconds: 5
  failureThreshold: 6
readinessProbe:
  httpGet:
    path: /readyz
    port: metrics
  periodSeconds: 5
  timeoutSeconds: 5
  failureThreshold: 3

# Null is config.shutdown_timeout plus 10 seconds.
terminationGracePeriodSeconds: null
# How long a new pod must pass its readiness probe before the next is rolled.
minReadySeconds: 10
updateStrategy:
  type: RollingUpdate

priorityClassName: ""
nodeSelector: {}
tolerations: []
affinity: {}
# A constraint without a labelSelector gets that of the workers.
topologySpreadConstraints: []

extraEnv: []
extraEnvFrom: []
extraVolumes: []
extraVolumeMounts: []

# Needs the Prometheus Operator.
serviceMonitor:
  enabled: false
  additionalLabels: {}
  interval: 15s
  scrapeTimeout: 10s
  relabelings: []
  metricRelabelings: []

# The alerts of files/alerts.yaml. Needs the Prometheus Operator.
prometheusRule:
  enabled: false
  additionalLabels: {}
  # Labels for every alert, such as the team to route it to.
  alertLabels: {}
  # Where your copy of docs/runbook.md is served.
  runbookUrl: ""
  # Changes to single alerts: enabled, for, severity, threshold.
  alerts: {}
  #   FqnOutlierFlood:
  #     threshold: 0.4
  extraRules: []

# ConfigMaps for Grafana's dashboard sidecar. One release's dashboards show every release.
dashboards:
  enabled: false
  namespace: ""
  labels:
    grafana_dashboard: "1"
  annotations: {}

podDisruptionBudget:
  enabled: false
  maxUnavailable: 1

# Allows the metrics port in, and DNS and the brokers out.
networkPolicy:
  enabled: false
  # Who may reach the metrics port. Empty is anyone.
  metricsFrom: []
  # Where the brokers are. Empty is anywhere.
  brokersTo: []
  # Empty is the ports in kafka.brokers. Set it when the brokers advertise others.
  brokerPorts: []
  # Where AWS STS is, with config.msk_iam_region. Empty is anywhere, on port 443.
  stsTo: []
  # More egress rules, such as one for a schema registry.
  extraEgress: []

# Scales on the group's lag and the workers' memory, in place of replicaCount. Needs KEDA.
keda:
  enabled: false
  minReplicas: 1
  maxReplicas: 8
  # The lag, in records, that one worker should hold. Keep it above a second's input.
  lagThreshold: 100000
  # Keep enough workers that on average they use this much of their memory limit. 0 is lag alone.
  memoryPercent: 50
  pollingInterval: 30
  # With config.msk_iam_region, whose role KEDA takes: the workers' (workload) or its own (keda).
  awsIdentityOwner: workload
  # Each step moves partitions and restores their windows, so steps are few.
  behavior:
    scaleUp:
      stabilizationWindowSeconds: 120
    scaleDown:
      stabilizationWindowSeconds: 900
      policies:
        - type: Pods
          value: 1
          periodSeconds: 300
