{{- /*
The pods of chart 0.1.0 mount this ConfigMap. It stays as the cluster has it until a rollout has
replaced them all, and the next upgrade then deletes it. A new release never has one.
*/}}
{{- $namespace := include "fqn-worker.namespace" . }}
{{- $name := include "fqn-worker.fullname" . }}
{{- $workers := lookup "apps/v1" "StatefulSet" $namespace $name }}
{{- $earlier := lookup "v1" "ConfigMap" $namespace $name }}
{{- if and $workers (eq .Release.Name (dig "metadata" "annotations" "meta.helm.sh/release-name" "" $earlier)) }}
{{- $mounted := not (dig "spec" "template" "metadata" "annotations" "fqn-worker/config" "" $workers) }}
{{- $rolling := ne (dig "status" "currentRevision" "" $workers) (dig "status" "updateRevision" "" $workers) }}
{{- if or $mounted $rolling }}
apiVersion: v1
kind: ConfigMap
metadata:
  {{- include "fqn-worker.metadata" . | nindent 2 }}
data:
  {{- toYaml $earlier.data | nindent 2 }}
{{- end }}
{{- end }}
