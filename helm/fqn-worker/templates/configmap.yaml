apiVersion: v1
kind: ConfigMap
metadata:
  {{- include "fqn-worker.metadata" . | nindent 2 }}
data:
  config.yaml: |
    {{- include "fqn-worker.config" . | nindent 4 }}
