{{- define "fqn-worker.name" -}}
{{- default .Chart.Name .Values.nameOverride | trunc 63 | trimSuffix "-" -}}
{{- end }}

{{/* At most 52 characters: a StatefulSet adds 11 to make the revision label of its pods. */}}
{{- define "fqn-worker.fullname" -}}
{{- $name := include "fqn-worker.name" . -}}
{{- $joined := ternary .Release.Name (printf "%s-%s" .Release.Name $name) (contains $name .Release.Name) -}}
{{- default $joined .Values.fullnameOverride | trunc 52 | trimSuffix "-" -}}
{{- end }}

{{- define "fqn-worker.namespace" -}}
{{- default .Release.Namespace .Values.namespaceOverride -}}
{{- end }}

{{- define "fqn-worker.selectorLabels" -}}
app.kubernetes.io/name: {{ include "fqn-worker.name" . | quote }}
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end }}

{{- define "fqn-worker.labels" -}}
{{ include "fqn-worker.selectorLabels" . }}
app.kubernetes.io/version: {{ .Chart.AppVersion | quote }}
app.kubernetes.io/managed-by: {{ .Release.Service }}
helm.sh/chart: {{ printf "%s-%s" .Chart.Name .Chart.Version | replace "+" "_" }}
{{- with .Values.commonLabels }}
{{ toYaml . }}
{{- end }}
{{- end }}

{{/* The name, namespace and labels that most resources share. The labels come last. */}}
{{- define "fqn-worker.metadata" -}}
name: {{ include "fqn-worker.fullname" . | quote }}
namespace: {{ include "fqn-worker.namespace" . | quote }}
labels:
  {{- include "fqn-worker.labels" . | nindent 2 }}
{{- end }}

{{- define "fqn-worker.serviceAccountName" -}}
{{- $fallback := ternary (include "fqn-worker.fullname" .) "default" .Values.serviceAccount.create -}}
{{- default $fallback .Values.serviceAccount.name -}}
{{- end }}

{{- define "fqn-worker.image" -}}
{{- with .Values.image -}}
{{ .repository }}:{{ default $.Chart.AppVersion .tag }}{{ with .digest }}@{{ . }}{{ end }}
{{- end -}}
{{- end }}
