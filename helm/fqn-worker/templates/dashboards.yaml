{{- if .Values.dashboards.enabled }}
{{- $fullname := include "fqn-worker.fullname" . }}
{{- range $path, $_ := .Files.Glob "files/dashboards/*.json" }}
---
apiVersion: v1
kind: ConfigMap
metadata:
  name: {{ printf "%s-%s" $fullname (base $path | trimSuffix ".json") | quote }}
  namespace: {{ default (include "fqn-worker.namespace" $) $.Values.dashboards.namespace | quote }}
  labels:
    {{- include "fqn-worker.labels" $ | nindent 4 }}
    {{- with $.Values.dashboards.labels }}
    {{- toYaml . | nindent 4 }}
    {{- end }}
  {{- with $.Values.dashboards.annotations }}
  annotations:
    {{- toYaml . | nindent 4 }}
  {{- end }}
data:
  {{- /* The sidecar writes every chart's dashboards into one folder, so the name is ours alone. */}}
  fqn-worker-{{ base $path }}: |
    {{- $.Files.Get $path | trim | nindent 4 }}
{{- end }}
{{- end }}
