{{- if .Values.keda.enabled }}
{{- $options := .Values.keda }}
{{- if gt (int $options.minReplicas) (int $options.maxReplicas) }}
  {{- fail "keda.minReplicas must not be above keda.maxReplicas" }}
{{- end }}
{{- if hasKey .Values.kafka.properties "security.protocol" }}
  {{- fail "KEDA cannot follow security.protocol in kafka.properties: use kafka.tls and kafka.sasl" }}
{{- end }}
{{- $mechanisms := dict "" "none" "PLAIN" "plaintext" "SCRAM-SHA-256" "scram_sha256" "SCRAM-SHA-512" "scram_sha512" }}
apiVersion: keda.sh/v1alpha1
kind: ScaledObject
metadata:
  {{- include "fqn-worker.metadata" . | nindent 2 }}
spec:
  scaleTargetRef:
    apiVersion: apps/v1
    kind: StatefulSet
    name: {{ include "fqn-worker.fullname" . | quote }}
  minReplicaCount: {{ int $options.minReplicas }}
  maxReplicaCount: {{ int $options.maxReplicas }}
  pollingInterval: {{ int $options.pollingInterval }}
  {{- with $options.behavior }}
  advanced:
    horizontalPodAutoscalerConfig:
      behavior:
        {{- toYaml . | nindent 8 }}
  {{- end }}
  triggers:
    - type: kafka
      # Or else the autoscaler has the brokers asked at its own pace, whatever pollingInterval says.
      useCachedMetrics: true
      metadata:
        bootstrapServers: {{ include "fqn-worker.brokers" . | quote }}
        consumerGroup: {{ include "fqn-worker.group" . | quote }}
        {{- /* With no topic, KEDA adds up all that the group reads: every input and the routed topic. */}}
        {{- if not .Values.config.repartition }}
        topic: {{ include "fqn-worker.input" . | quote }}
        {{- end }}
        lagThreshold: {{ int64 $options.lagThreshold | quote }}
        offsetResetPolicy: earliest
        # The oldest protocol that Kafka 4 accepts.
        version: 2.1.0
        {{- with .Values.config.msk_iam_region }}
        tls: enable
        sasl: oauthbearer
        saslTokenProvider: aws_msk_iam
        awsRegion: {{ quote . }}
        {{- else }}
        tls: {{ ternary "enable" "disable" .Values.kafka.tls.enabled }}
        sasl: {{ get $mechanisms .Values.kafka.sasl.mechanism }}
        {{- end }}
      {{- if include "fqn-worker.kedaAuthentication" . }}
      authenticationRef:
        name: {{ include "fqn-worker.fullname" . | quote }}
      {{- end }}
    {{- with include "fqn-worker.kedaMemory" . }}
    # Slow sensors leave no lag, but their windows must still fit the workers that remain.
    - type: memory
      metricType: AverageValue
      metadata:
        containerName: worker
        value: {{ quote . }}
    {{- end }}
{{- end }}
