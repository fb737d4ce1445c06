{{- if .Values.serviceAccount.create }}
apiVersion: v1
kind: ServiceAccount
metadata:
  name: {{ include "fqn-worker.serviceAccountName" . | quote }}
  namespace: {{ include "fqn-worker.namespace" . | quote }}
  labels:
    {{- include "fqn-worker.labels" . | nindent 4 }}
  {{- with .Values.serviceAccount.annotations }}
  annotations:
    {{- toYaml . | nindent 4 }}
  {{- end }}
automountServiceAccountToken: false
{{- end }}
