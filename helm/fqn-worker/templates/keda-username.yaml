{{- if and .Values.keda.enabled .Values.kafka.sasl.mechanism .Values.kafka.sasl.username }}
# KEDA takes a user name only by reference, and Strimzi's Secret for a user does not hold one.
apiVersion: v1
kind: Secret
metadata:
  {{- $name := printf "%s-keda" (include "fqn-worker.fullname" .) }}
  {{- include "fqn-worker.metadata" (merge (dict "name" $name) $) | nindent 2 }}
data:
  {{ .Values.kafka.sasl.usernameKey | quote }}: {{ .Values.kafka.sasl.username | b64enc | quote }}
{{- end }}
