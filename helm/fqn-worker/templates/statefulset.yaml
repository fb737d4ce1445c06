{{- $replicas := int .Values.replicaCount | toString }}
{{- if .Values.keda.enabled }}
  {{- $replicas = include "fqn-worker.replicasLeftToKeda" . }}
{{- end -}}
# A StatefulSet for its stable pod names, which are the workers' identities in Kafka.
# It has no volume claims: the state is in a Kafka topic.
apiVersion: apps/v1
kind: StatefulSet
metadata:
  {{- include "fqn-worker.metadata" . | nindent 2 }}
  {{- if and .Values.keda.enabled $replicas }}
  annotations:
    fqn-worker/left-to-keda: "true"
  {{- end }}
spec:
  {{- with $replicas }}
  replicas: {{ . }}
  {{- end }}
  serviceName: {{ include "fqn-worker.fullname" . | quote }}
  podManagementPolicy: Parallel
  minReadySeconds: {{ int .Values.minReadySeconds }}
  updateStrategy:
    {{- toYaml .Values.updateStrategy | nindent 4 }}
  selector:
    matchLabels:
      {{- include "fqn-worker.selectorLabels" . | nindent 6 }}
  template:
    metadata:
      labels:
        {{- include "fqn-worker.podLabels" . | nindent 8 }}
      annotations:
        {{- include "fqn-worker.podAnnotations" . | nindent 8 }}
    spec:
      {{- include "fqn-worker.podSpec" . | nindent 6 }}
