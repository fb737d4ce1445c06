{{- if and .Values.keda.enabled (include "fqn-worker.kedaAuthentication" .) }}
apiVersion: keda.sh/v1alpha1
kind: TriggerAuthentication
metadata:
  {{- include "fqn-worker.metadata" . | nindent 2 }}
spec:
  {{- include "fqn-worker.kedaAuthentication" . | nindent 2 }}
{{- end }}
