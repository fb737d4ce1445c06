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

{{/* The name label of the pod that runs `check`, which the workers' selector must not match. */}}
{{- define "fqn-worker.checkName" -}}
{{- include "fqn-worker.name" . | trunc 57 }}-check
{{- end }}

{{/* Of two labels with one key, the selector's wins, and then the user's. */}}
{{- define "fqn-worker.labels" -}}
{{- $standard := dict
  "app.kubernetes.io/version" .Chart.AppVersion
  "app.kubernetes.io/managed-by" .Release.Service
  "helm.sh/chart" (printf "%s-%s" .Chart.Name .Chart.Version | replace "+" "_") -}}
{{- merge (include "fqn-worker.selectorLabels" . | fromYaml) (.Values.commonLabels | default dict) $standard | toYaml -}}
{{- end }}

{{/*
A resource's name, namespace and labels. To change them, add name, namespace or labels to the
context, as in: merge (dict "labels" $more) $
*/}}
{{- define "fqn-worker.metadata" -}}
name: {{ .name | default (include "fqn-worker.fullname" .) | quote }}
namespace: {{ .namespace | default (include "fqn-worker.namespace" .) | quote }}
labels:
  {{- merge dict (.labels | default dict) (include "fqn-worker.labels" . | fromYaml) | toYaml | nindent 2 }}
{{- end }}

{{- define "fqn-worker.serviceAccountName" -}}
{{- $fallback := ternary (include "fqn-worker.fullname" .) "default" .Values.serviceAccount.create -}}
{{- default $fallback .Values.serviceAccount.name -}}
{{- end }}

{{/* The role that EKS gives the pods through their service account, if the chart makes that. */}}
{{- define "fqn-worker.awsRole" -}}
{{- get (.Values.serviceAccount.annotations | default dict) "eks.amazonaws.com/role-arn" -}}
{{- end }}

{{- define "fqn-worker.image" -}}
{{- with .Values.image -}}
{{- $isText := or (kindIs "string" .tag) (kindIs "invalid" .tag) -}}
{{- $tag := ternary .tag (int64 .tag | toString) $isText -}}
{{ .repository }}:{{ default $.Chart.AppVersion $tag }}{{ with .digest }}@{{ . }}{{ end }}
{{- end -}}
{{- end }}
