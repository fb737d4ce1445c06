# The alerts of both the chart and the Compose stack. docs/runbook.md has an entry for each.
#
# The chart replaces the job selector with its release's, and lets values replace the number in a
# closing "> number". Keep both in that form.
groups:
  - name: fqn-worker
    rules:
      # No label names the pod, so a sensor that moves stays one alert. The range bridges the move:
      # a session of 45 s, a restore, and a scrape on either side.
      - alert: FqnSensorCritical
        expr: |
          max by (namespace, job, sensor, reason) (
            max_over_time(fqn_alert_score{job="fqn-worker", severity="critical"}[90s])
          ) > 0
        labels:
          severity: critical
        annotations:
          summary: A sensor has a critical alert.
          description: >-
            {{ $labels.sensor }}: {{ $labels.reason }}
            {{- range printf `max(last_over_time(fqn_alert_value{job=%q, namespace=%q, sensor=%q, reason=%q, severity="critical"}[90s]))` $labels.job $labels.namespace $labels.sensor $labels.reason | query -}}
            , value {{ printf "%.10g" .Value }}{{ end }}, score {{ printf "%.1f" $value }}.

      - alert: FqnWorkerDown
        expr: up{job="fqn-worker"} == 0
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: A worker cannot be scraped.
          description: "{{ $labels.instance }} does not answer on its metrics port."

      - alert: FqnAllWorkersDown
        expr: absent(fqn_build_info{job="fqn-worker"})
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: No worker is running.
          description: "No worker of {{ $labels.job }} reports metrics."

      # An upgrade changes no series: the ServiceMonitor labels each pod's with its pod_uid.
      - alert: FqnWorkerRestarting
        expr: |
          sum without (pod_uid) (changes(process_start_time_seconds{job="fqn-worker"}[30m])) > 3
        labels:
          severity: warning
        annotations:
          summary: A worker keeps restarting.
          description: "{{ $labels.instance }} restarted {{ $value }} times in 30 minutes."

      - alert: FqnWorkerStalled
        expr: time() - fqn_loop_timestamp_seconds{job="fqn-worker"} > 120
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: A worker's loop has stopped turning.
          description: "{{ $labels.instance }} has been stuck for {{ $value | humanizeDuration }}."

      - alert: FqnNoPartitions
        expr: sum by (namespace, job) (fqn_partitions{job="fqn-worker"}) == 0
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: The workers run, but none holds a partition.
          description: "{{ $labels.job }} cannot reach Kafka or join its group."

      - alert: FqnRestoreSlow
        expr: fqn_partitions{job="fqn-worker", state="restoring"} > 0
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: A restore does not end.
          description: "{{ $labels.instance }} is still restoring {{ $value }} partitions."

      # Transaction markers leave a lag of 1 for ever, so no rule here fires on any lag above 0.
      - alert: FqnPartitionStalled
        expr: |
          (
            fqn_lag_records{job="fqn-worker"}
            and changes(fqn_position_offset{job="fqn-worker"}[5m]) == 0
          ) > 100
        for: 10m
        labels:
          severity: critical
        annotations:
          summary: Input is waiting, and its partition does not move.
          description: >-
            {{ $labels.topic }} partition {{ $labels.partition }} waits on {{ $labels.instance }}.

      - alert: FqnNoInput
        expr: |
          sum by (namespace, job) (increase(fqn_records_total{job="fqn-worker"}[5m])) == 0
          and max by (namespace, job) (fqn_lag_records{job="fqn-worker"}) <= 100
        for: 25m
        labels:
          severity: warning
        annotations:
          summary: No records arrive.
          description: "{{ $labels.job }} holds its partitions, and they bring nothing new."

      - alert: FqnNoReadings
        expr: |
          (
            sum by (namespace, job) (increase(fqn_records_total{job="fqn-worker"}[10m]))
            and sum by (namespace, job) (increase(fqn_readings_total{job="fqn-worker"}[10m])) == 0
          ) > 5
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: Records arrive, and none gives a reading.
          description: >-
            {{ $labels.job }} judged nothing of {{ $value | humanize }} records in 10 minutes.

      - alert: FqnLagGrowing
        expr: |
          (
            sum by (namespace, job) (fqn_lag_records{job="fqn-worker"})
            and deriv(sum by (namespace, job) (fqn_lag_records{job="fqn-worker"})[10m:1m]) > 0
          ) > 10000
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: The workers are falling behind.
          description: "{{ $labels.job }} is {{ $value | humanize }} records behind, and rising."

      - alert: FqnCommitsFailing
        expr: |
          sum without (outcome) (rate(fqn_transactions_total{job="fqn-worker", outcome="aborted"}[5m]))
          /
          sum without (outcome) (rate(fqn_transactions_total{job="fqn-worker"}[5m])) > 0.05
        for: 10m
        labels:
          severity: critical
        annotations:
          summary: Transactions are being aborted.
          description: >-
            {{ $labels.instance }} aborts {{ $value | humanizePercentage }} of its transactions.

      # Most breaks are found just after a start, before the first scrape, where increase() is blind.
      - alert: FqnStateLost
        expr: |
          sum by (namespace, job, cause) (
            (
              fqn_state_breaks_total{job="fqn-worker"}
              and on (namespace, job, instance)
              time() - process_start_time_seconds{job="fqn-worker"} < 1800
            )
            or increase(fqn_state_breaks_total{job="fqn-worker"}[30m])
          ) > 0
        labels:
          severity: warning
        annotations:
          summary: A partition's history or saved state broke.
          description: "{{ $labels.job }} found {{ $labels.cause }} in the last 30 minutes."

      - alert: FqnDeadLetters
        expr: |
          sum by (namespace, job, cause) (increase(fqn_dead_letters_total{job="fqn-worker"}[10m])) > 0
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: Records keep going to the dead-letter topic.
          description: "{{ $labels.job }} keeps rejecting records as {{ $labels.cause }}."

      - alert: FqnKeylessRecords
        expr: |
          sum by (namespace, job) (increase(fqn_keyless_records_total{job="fqn-worker"}[10m])) > 0
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: Records without a key split sensors across partitions.
          description: "{{ $labels.job }} judges some sensors on a part of their readings."

      - alert: FqnOutlierFlood
        expr: |
          sum by (namespace, job) (increase(fqn_outliers_total{job="fqn-worker"}[10m]))
          /
          (sum by (namespace, job) (increase(fqn_readings_total{job="fqn-worker"}[10m])) >= 100) > 0.2
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: An unusual share of the readings are outliers.
          description: "{{ $labels.job }} flags {{ $value | humanizePercentage }} of its readings."

      - alert: FqnSensorLimitNear
        expr: fqn_sensors{job="fqn-worker"} / fqn_sensors_limit{job="fqn-worker"} > 0.9
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: A worker will soon refuse new sensors.
          description: "{{ $labels.instance }} is at {{ $value | humanizePercentage }} of max_sensors."

      - alert: FqnMemoryNearLimit
        expr: |
          max without (pod_uid) (process_resident_memory_bytes{job="fqn-worker"})
          / fqn_memory_limit_bytes{job="fqn-worker"} > 0.9
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: A worker will soon run out of memory.
          description: "{{ $labels.instance }} uses {{ $value | humanizePercentage }} of its limit."
