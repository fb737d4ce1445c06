apiVersion: v1
kind: Service
metadata:
  {{- include "fqn-worker.metadata" . | nindent 2 }}
  {{- with .Values.service.annotations }}
  annotations:
    {{- toYaml . | nindent 4 }}
  {{- end }}
spec:
  clusterIP: None
  # A worker that is not ready is the one whose metrics are wanted most.
  publishNotReadyAddresses: true
  selector:
    {{- include "fqn-worker.selectorLabels" . | nindent 4 }}
  ports:
    - name: metrics
      port: {{ int .Values.config.metrics_port }}
      targetPort: metrics
