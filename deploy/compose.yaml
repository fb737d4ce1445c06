# Kafka, a worker, a simulated fleet, Prometheus, Alertmanager and Grafana, on one machine:
#   docker compose -f deploy/compose.yaml up --build
# Nothing here has a password, so every port is published on loopback only.
name: fqn-worker

x-fqn-worker: &fqn-worker
  build:
    context: ..
    dockerfile: deploy/Dockerfile
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

services:
  kafka:
    image: apache/kafka:4.2.1
    ports: ["127.0.0.1:9092:9092"]
    environment:
      KAFKA_NODE_ID: 1
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_LISTENERS: HOST://:9092,STACK://:19092,CONTROLLER://:19093
      KAFKA_ADVERTISED_LISTENERS: HOST://127.0.0.1:9092,STACK://kafka:19092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: HOST:PLAINTEXT,STACK:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_INTER_BROKER_LISTENER_NAME: STACK
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@kafka:19093
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: 1
      KAFKA_OFFSETS_TOPIC_NUM_PARTITIONS: 4
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: 1
      KAFKA_TRANSACTION_STATE_LOG_NUM_PARTITIONS: 4
      KAFKA_GROUP_INITIAL_REBALANCE_DELAY_MS: 0
      # The fleet never stops, so its readings must not fill the disk.
      KAFKA_LOG_RETENTION_HOURS: 2
      KAFKA_LOG_SEGMENT_BYTES: 67108864
    healthcheck:
      test: [CMD, /opt/kafka/bin/kafka-topics.sh, --bootstrap-server, "kafka:19092", --list]
      interval: 10s
      timeout: 20s
      retries: 12

  # The worker never creates its input topic. A second of readings does.
  first-readings:
    <<: *fqn-worker
    command: [simulate, --brokers, "kafka:19092", --topic, readings, --seconds, "1"]
    depends_on:
      kafka: {condition: service_healthy}

  fleet:
    <<: *fqn-worker
    command: [simulate, --brokers, "kafka:19092", --topic, readings, --seconds, "0"]
    restart: unless-stopped
    depends_on:
      first-readings: {condition: service_completed_successfully}

  worker:
    <<: *fqn-worker
    command: [run]
    environment:
      FQN_BROKERS: kafka:19092
      FQN_INPUT_TOPIC: readings
      FQN_OUTPUT_TOPIC: outliers
      FQN_ALERTS: "true"
      FQN_WATCH: "*-01/*"
      FQN_CONNECT_TIMEOUT: 0
      FQN_TOP_SENSORS: 10
    restart: unless-stopped
    stop_grace_period: 35s
    depends_on:
      first-readings: {condition: service_completed_successfully}

  prometheus:
    image: prom/prometheus:v3.5.0
    command: [--config.file=/etc/prometheus/prometheus.yaml, --storage.tsdb.retention.time=1d]
    ports: ["127.0.0.1:9090:9090"]
    volumes:
      - ./prometheus/prometheus.yaml:/etc/prometheus/prometheus.yaml:ro
      - ../helm/fqn-worker/files/alerts.yaml:/etc/prometheus/alerts.yaml:ro

  alertmanager:
    image: prom/alertmanager:v0.28.1
    command: [--config.file=/etc/alertmanager/alertmanager.yaml, --cluster.listen-address=]
    ports: ["127.0.0.1:9093:9093"]
    volumes:
      - ./prometheus/alertmanager.yaml:/etc/alertmanager/alertmanager.yaml:ro

  grafana:
    image: grafana/grafana:12.3.1
    ports: ["127.0.0.1:3000:3000"]
    environment:
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_AUTH_ANONYMOUS_ORG_ROLE: Viewer
      GF_AUTH_DISABLE_LOGIN_FORM: "true"
      GF_SECURITY_DISABLE_INITIAL_ADMIN_CREATION: "true"
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/detection.json
    volumes:
      - ./grafana/datasource.yaml:/etc/grafana/provisioning/datasources/prometheus.yaml:ro
      - ./grafana/dashboards.yaml:/etc/grafana/provisioning/dashboards/fqn-worker.yaml:ro
      - ../helm/fqn-worker/files/dashboards:/etc/grafana/dashboards:ro
    depends_on: [prometheus]
