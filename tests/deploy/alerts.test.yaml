# For `promtool test rules`. Samples are a minute apart, and time() is the time of evaluation.
# Each alert has a case where it fires and one, as close as can be, where it must not.
rule_files:
  - ../../helm/fqn-worker/files/alerts.yaml
evaluation_interval: 1m

tests:
  - name: a critical alert whose sensor moves to another pod, a warning, and an awkward name
    interval: 15s
    input_series:
      - series: fqn_alert_score{job="fqn-worker", namespace="a", instance="w0", sensor="pump", reason="high", severity="critical"}
        values: 12.5x3 stale
      - series: fqn_alert_value{job="fqn-worker", namespace="a", instance="w0", sensor="pump", reason="high", severity="critical"}
        values: 1234567.25x3 stale
      - series: fqn_alert_score{job="fqn-worker", namespace="a", instance="w1", sensor="pump", reason="high", severity="critical"}
        values: _x9 12.5x6 stale
      - series: fqn_alert_value{job="fqn-worker", namespace="a", instance="w1", sensor="pump", reason="high", severity="critical"}
        values: _x9 1234567.25x6 stale
      - series: fqn_alert_value{job="fqn-worker", namespace="b", instance="w0", sensor="pump", reason="high", severity="critical"}
        values: 9e9x30
      - series: fqn_alert_score{job="fqn-worker", namespace="a", instance="w0", sensor="fan", reason="noisy", severity="warning"}
        values: 1x30
      - series: fqn_alert_score{job="fqn-worker", instance="w0", sensor="\"B\" \\ {{ x }} <b>é", reason="low", severity="critical"}
        values: _x24 3x4
      - series: fqn_alert_value{job="fqn-worker", instance="w0", sensor="\"B\" \\ {{ x }} <b>é", reason="low", severity="critical"}
        values: _x24 0x4
    alert_rule_test:
      - &pump
        alertname: FqnSensorCritical
        eval_time: 0m
        exp_alerts:
          - exp_labels: {severity: critical, job: fqn-worker, namespace: a, sensor: pump, reason: high}
            exp_annotations:
              summary: A sensor has a critical alert.
              description: "pump: high, value 1234567.25, score 12.5."
      - {<<: *pump, eval_time: 2m} # 75 s after the last scrape of w0, and before the first of w1
      - {<<: *pump, eval_time: 3m}
      - alertname: FqnSensorCritical
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: critical, job: fqn-worker, sensor: '"B" \ {{ x }} <b>é', reason: low}
            exp_annotations:
              summary: A sensor has a critical alert.
              description: '"B" \ {{ x }} <b>é: low, value 0, score 3.0.'

  - name: a worker that stays down, and one that only restarts
    interval: 1m
    input_series:
      - series: up{job="fqn-worker", instance="w0"}
        values: 1 0x10
      - series: up{job="fqn-worker", instance="w1"}
        values: 1 1 1 1 0 0 0 1x4
      - series: up{job="another", instance="x"}
        values: 0x11
    alert_rule_test:
      - {alertname: FqnWorkerDown, eval_time: 5m}
      - alertname: FqnWorkerDown
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: warning, job: fqn-worker, instance: w0}
            exp_annotations:
              summary: A worker cannot be scraped.
              description: w0 does not answer on its metrics port.

  - name: the last worker goes
    interval: 1m
    input_series:
      - series: fqn_build_info{job="fqn-worker", instance="w0"}
        values: 1 stale
      - series: fqn_build_info{job="fqn-worker", instance="w1"}
        values: 1x9 stale
    alert_rule_test:
      - {alertname: FqnAllWorkersDown, eval_time: 14m}
      - alertname: FqnAllWorkersDown
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: critical, job: fqn-worker}
            exp_annotations:
              summary: No worker is running.
              description: No worker of fqn-worker reports metrics.

  - name: a crash loop, and four upgrades
    interval: 1m
    input_series:
      - series: process_start_time_seconds{job="fqn-worker", instance="w0", pod_uid="a"}
        values: 0 0 100 100 220 220 340 340 460 460
      - series: process_start_time_seconds{job="fqn-worker", instance="w1", pod_uid="b"}
        values: 0 0 stale
      - series: process_start_time_seconds{job="fqn-worker", instance="w1", pod_uid="c"}
        values: _x2 100 100 stale
      - series: process_start_time_seconds{job="fqn-worker", instance="w1", pod_uid="d"}
        values: _x4 220 220 stale
      - series: process_start_time_seconds{job="fqn-worker", instance="w1", pod_uid="e"}
        values: _x6 340 340 stale
      - series: process_start_time_seconds{job="fqn-worker", instance="w1", pod_uid="f"}
        values: _x8 460 460
    alert_rule_test:
      - alertname: FqnWorkerRestarting
        eval_time: 9m
        exp_alerts:
          - exp_labels: {severity: warning, job: fqn-worker, instance: w0}
            exp_annotations:
              summary: A worker keeps restarting.
              description: w0 restarted 4 times in 30 minutes.

  - name: a loop that stops, and one that turns
    interval: 1m
    input_series:
      - series: fqn_loop_timestamp_seconds{job="fqn-worker", instance="w0"}
        values: 0 60x9
      - series: fqn_loop_timestamp_seconds{job="fqn-worker", instance="w1"}
        values: 0+60x10
    alert_rule_test:
      - {alertname: FqnWorkerStalled, eval_time: 5m}
      - alertname: FqnWorkerStalled
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: critical, job: fqn-worker, instance: w0}
            exp_annotations:
              summary: A worker's loop has stopped turning.
              description: w0 has been stuck for 5m 0s.

  - name: a spare worker is fine, until the other loses its partitions too
    interval: 1m
    input_series:
      - series: fqn_partitions{job="fqn-worker", instance="w0", state="running"}
        values: 0x30
      - series: fqn_partitions{job="fqn-worker", instance="w1", state="restoring"}
        values: 4x9 0x20
    alert_rule_test:
      - {alertname: FqnNoPartitions, eval_time: 14m}
      - alertname: FqnNoPartitions
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: critical, job: fqn-worker}
            exp_annotations:
              summary: The workers run, but none holds a partition.
              description: fqn-worker cannot reach Kafka or join its group.

  - name: a restore that does not end, and a long one that does
    interval: 1m
    input_series:
      - series: fqn_partitions{job="fqn-worker", instance="w0", state="restoring"}
        values: 2x20
      - series: fqn_partitions{job="fqn-worker", instance="w1", state="restoring"}
        values: 2x12 0x7
      - series: fqn_partitions{job="fqn-worker", instance="w1", state="running"}
        values: 1x12 3x7
    alert_rule_test:
      - alertname: FqnRestoreSlow
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: warning, job: fqn-worker, instance: w0, state: restoring}
            exp_annotations:
              summary: A restore does not end.
              description: w0 is still restoring 2 partitions.

  - name: one worker with a stuck partition, an idle one behind a marker, and a busy one
    interval: 1m
    input_series:
      - series: fqn_records_total{job="fqn-worker", instance="w0"}
        values: 0+1000x20
      - series: fqn_lag_records{job="fqn-worker", instance="w0", topic="in", partition="0"}
        values: 500x20
      - series: fqn_position_offset{job="fqn-worker", instance="w0", topic="in", partition="0"}
        values: 7x20
      - series: fqn_lag_records{job="fqn-worker", instance="w0", topic="in", partition="1"}
        values: 1x20
      - series: fqn_position_offset{job="fqn-worker", instance="w0", topic="in", partition="1"}
        values: 7x20
      - series: fqn_lag_records{job="fqn-worker", instance="w0", topic="in", partition="2"}
        values: 500x20
      - series: fqn_position_offset{job="fqn-worker", instance="w0", topic="in", partition="2"}
        values: 0+1000x20
    alert_rule_test:
      - {alertname: FqnPartitionStalled, eval_time: 9m}
      - alertname: FqnPartitionStalled
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: critical, job: fqn-worker, instance: w0, topic: in, partition: "0"}
            exp_annotations:
              summary: Input is waiting, and its partition does not move.
              description: in partition 0 waits on w0.

  - name: input that stops, input every 15 minutes, an idle worker beside a busy one, and a stall
    interval: 1m
    input_series:
      - series: fqn_records_total{job="fqn-worker", namespace="stopped"}
        values: 0+100x4 400x40
      - series: fqn_lag_records{job="fqn-worker", namespace="stopped"}
        values: 1x45
      - series: fqn_records_total{job="fqn-worker", namespace="slow"}
        values: 0x14 1x14 2x15
      - series: fqn_lag_records{job="fqn-worker", namespace="slow"}
        values: 0x45
      - series: fqn_records_total{job="fqn-worker", namespace="uneven", instance="w0"}
        values: 0x45
      - series: fqn_records_total{job="fqn-worker", namespace="uneven", instance="w1"}
        values: 0+100x45
      - series: fqn_lag_records{job="fqn-worker", namespace="uneven", instance="w0"}
        values: 0x45
      - series: fqn_records_total{job="fqn-worker", namespace="stalled"}
        values: 400x45
      - series: fqn_lag_records{job="fqn-worker", namespace="stalled"}
        values: 500x45
    alert_rule_test:
      - {alertname: FqnNoInput, eval_time: 32m}
      - alertname: FqnNoInput
        eval_time: 35m
        exp_alerts:
          - exp_labels: {severity: warning, job: fqn-worker, namespace: stopped}
            exp_annotations:
              summary: No records arrive.
              description: fqn-worker holds its partitions, and they bring nothing new.

  - name: a wrong value path, a worker that only routes, one stray record, and no input
    interval: 1m
    input_series:
      - series: fqn_records_total{job="fqn-worker", namespace="typo"}
        values: 0+100x30
      - series: fqn_readings_total{job="fqn-worker", namespace="typo"}
        values: 0+100x4 0x25
      - series: fqn_records_total{job="fqn-worker", namespace="routing", instance="w0"}
        values: 0+100x30
      - series: fqn_readings_total{job="fqn-worker", namespace="routing", instance="w0"}
        values: 0x30
      - series: fqn_readings_total{job="fqn-worker", namespace="routing", instance="w1"}
        values: 0+1x30
      - series: fqn_records_total{job="fqn-worker", namespace="stray"}
        values: 0x12 1x17
      - series: fqn_readings_total{job="fqn-worker", namespace="stray"}
        values: 0x30
      - series: fqn_records_total{job="fqn-worker", namespace="idle"}
        values: 9x30
      - series: fqn_readings_total{job="fqn-worker", namespace="idle"}
        values: 9x30
    alert_rule_test:
      - {alertname: FqnNoReadings, eval_time: 17m}
      - alertname: FqnNoReadings
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: critical, job: fqn-worker, namespace: typo}
            exp_annotations:
              summary: Records arrive, and none gives a reading.
              description: fqn-worker judged nothing of 1k records in 10 minutes.

  - name: lag that grows, a backlog that drains, and a small lag that grows
    interval: 1m
    input_series:
      - series: fqn_lag_records{job="fqn-worker", namespace="growing", partition="0"}
        values: 0+2000x30
      - series: fqn_lag_records{job="fqn-worker", namespace="growing", partition="1"}
        values: 0+2000x30
      - series: fqn_lag_records{job="fqn-worker", namespace="draining", partition="0"}
        values: 9000000-100000x30
      - series: fqn_lag_records{job="fqn-worker", namespace="small", partition="0"}
        values: 1+10x30
    alert_rule_test:
      - {alertname: FqnLagGrowing, eval_time: 17m}
      - alertname: FqnLagGrowing
        eval_time: 25m
        exp_alerts:
          - exp_labels: {severity: warning, job: fqn-worker, namespace: growing}
            exp_annotations:
              summary: The workers are falling behind.
              description: fqn-worker is 100k records behind, and rising.

  - name: half of the commits fail, one fails in a rebalance, and none is tried
    interval: 1m
    input_series:
      - series: fqn_transactions_total{job="fqn-worker", instance="w0", outcome="aborted"}
        values: 0+10x20
      - series: fqn_transactions_total{job="fqn-worker", instance="w0", outcome="committed"}
        values: 0+10x20
      - series: fqn_transactions_total{job="fqn-worker", instance="w1", outcome="aborted"}
        values: 0x11 1x8
      - series: fqn_transactions_total{job="fqn-worker", instance="w1", outcome="committed"}
        values: 0+1x20
      - series: fqn_transactions_total{job="fqn-worker", instance="w2", outcome="aborted"}
        values: 0x20
      - series: fqn_transactions_total{job="fqn-worker", instance="w2", outcome="committed"}
        values: 0x20
    alert_rule_test:
      - alertname: FqnCommitsFailing
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: critical, job: fqn-worker, instance: w0}
            exp_annotations:
              summary: Transactions are being aborted.
              description: w0 aborts 50% of its transactions.

  - name: a break before the first scrape, and one an hour later
    interval: 1m
    input_series:
      - series: process_start_time_seconds{job="fqn-worker", instance="w0"}
        values: 0x100
      - series: fqn_state_breaks_total{job="fqn-worker", instance="w0", cause="state_missing"}
        values: 1x100
      - series: fqn_state_breaks_total{job="fqn-worker", instance="w0", cause="input_expired"}
        values: 0x59 1x40
    alert_rule_test:
      - alertname: FqnStateLost
        eval_time: 1m
        exp_alerts:
          - exp_labels: {severity: warning, job: fqn-worker, cause: state_missing}
            exp_annotations:
              summary: A partition's history or saved state broke.
              description: fqn-worker found state_missing in the last 30 minutes.
      - {alertname: FqnStateLost, eval_time: 45m}
      - alertname: FqnStateLost
        eval_time: 61m
        exp_alerts:
          - exp_labels: {severity: warning, job: fqn-worker, cause: input_expired}
            exp_annotations:
              summary: A partition's history or saved state broke.
              description: fqn-worker found input_expired in the last 30 minutes.
      - {alertname: FqnStateLost, eval_time: 95m}

  - name: steady dead letters, and a single burst
    interval: 1m
    input_series:
      - series: fqn_dead_letters_total{job="fqn-worker", cause="bad_time"}
        values: 0+1x20
      - series: fqn_dead_letters_total{job="fqn-worker", cause="malformed"}
        values: 0 500x19
    alert_rule_test:
      - alertname: FqnDeadLetters
        eval_time: 16m
        exp_alerts:
          - exp_labels: {severity: warning, job: fqn-worker, cause: bad_time}
            exp_annotations:
              summary: Records keep going to the dead-letter topic.
              description: fqn-worker keeps rejecting records as bad_time.

  - name: steady keyless records, and a single burst
    interval: 1m
    input_series:
      - series: fqn_keyless_records_total{job="fqn-worker", namespace="steady"}
        values: 0+50x20
      - series: fqn_keyless_records_total{job="fqn-worker", namespace="once"}
        values: 0 50x19
    alert_rule_test:
      - alertname: FqnKeylessRecords
        eval_time: 16m
        exp_alerts:
          - exp_labels: {severity: warning, job: fqn-worker, namespace: steady}
            exp_annotations:
              summary: Records without a key split sensors across partitions.
              description: fqn-worker judges some sensors on a part of their readings.

  - name: a flood, a noisy fleet, and too few readings to tell
    interval: 1m
    input_series:
      - series: fqn_outliers_total{job="fqn-worker", namespace="flood"}
        values: 0+500x20
      - series: fqn_readings_total{job="fqn-worker", namespace="flood"}
        values: 0+1000x20
      - series: fqn_outliers_total{job="fqn-worker", namespace="noisy"}
        values: 0+140x20
      - series: fqn_readings_total{job="fqn-worker", namespace="noisy"}
        values: 0+1000x20
      - series: fqn_outliers_total{job="fqn-worker", namespace="quiet"}
        values: 0+1x20
      - series: fqn_readings_total{job="fqn-worker", namespace="quiet"}
        values: 0+2x20
    alert_rule_test:
      - alertname: FqnOutlierFlood
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: warning, job: fqn-worker, namespace: flood}
            exp_annotations:
              summary: An unusual share of the readings are outliers.
              description: fqn-worker flags 50% of its readings.

  - name: a worker near its limit, and one with room
    interval: 1m
    input_series:
      - series: fqn_sensors{job="fqn-worker", instance="w0"}
        values: 950x12
      - series: fqn_sensors_limit{job="fqn-worker", instance="w0"}
        values: 1000x12
      - series: fqn_sensors{job="fqn-worker", instance="w1"}
        values: 900x12
      - series: fqn_sensors_limit{job="fqn-worker", instance="w1"}
        values: 1000x12
    alert_rule_test:
      - alertname: FqnSensorLimitNear
        eval_time: 12m
        exp_alerts:
          - exp_labels: {severity: warning, job: fqn-worker, instance: w0}
            exp_annotations:
              summary: A worker will soon refuse new sensors.
              description: w0 is at 95% of max_sensors.

  - name: memory near its limit, memory with room, and a brief peak
    interval: 1m
    input_series:
      - series: process_resident_memory_bytes{job="fqn-worker", instance="w0", pod_uid="a"}
        values: 950x8
      - series: fqn_memory_limit_bytes{job="fqn-worker", instance="w0"}
        values: 1000x8
      - series: process_resident_memory_bytes{job="fqn-worker", instance="w1", pod_uid="b"}
        values: 900x8
      - series: fqn_memory_limit_bytes{job="fqn-worker", instance="w1"}
        values: 1000x8
      - series: process_resident_memory_bytes{job="fqn-worker", instance="w2", pod_uid="c"}
        values: 500x4 990x3
      - series: fqn_memory_limit_bytes{job="fqn-worker", instance="w2"}
        values: 1000x8
    alert_rule_test:
      - alertname: FqnMemoryNearLimit
        eval_time: 8m
        exp_alerts:
          - exp_labels: {severity: warning, job: fqn-worker, instance: w0}
            exp_annotations:
              summary: A worker will soon run out of memory.
              description: w0 uses 95% of its limit.
