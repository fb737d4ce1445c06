{{- if .Values.dashboards.enabled }}
{{- $fullname := include "fqn-worker.fullname" . }}
{{- range $path, $_ := .Files.Glob "files/dashboards/*.json" }}
---
apiVersion: v1
kind: ConfigMap
metadata:
  {{- $name := printf "%s-%s" $fullname (base $path | trimSuffix ".json") }}
  {{- include "fqn-worker.metadata" (merge (dict "name" $name) (pick $.Values.dashboards "namespace" "labels") $) | nindent 2 }}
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
