{{- if and .Values.keda.enabled (include "fqn-worker.kedaSecrets" .) }}
apiVersion: keda.sh/v1alpha1
kind: TriggerAuthentication
metadata:
  {{- include "fqn-worker.metadata" . | nindent 2 }}
spec:
  secretTargetRef:
    {{- include "fqn-worker.kedaSecrets" . | nindent 4 }}
{{- end }}
