{{- $pod := include "fqn-worker.podSpec" . | fromYaml }}
{{- $worker := first $pod.containers }}
{{- $check := omit $worker "ports" "startupProbe" "livenessProbe" "readinessProbe" }}
{{- $_ := set $check "name" "check" }}
{{- $_ := set $check "args" (concat (list "check" "--as-worker") (rest $worker.args)) }}
{{- /* It may run on the workers' nodes, but need not keep its distance from them. */}}
{{- $spec := omit $pod "affinity" "topologySpreadConstraints" }}
{{- with dig "affinity" "nodeAffinity" dict $pod }}
  {{- $_ := set $spec "affinity" (dict "nodeAffinity" .) }}
{{- end }}
{{- $_ := mergeOverwrite $spec (dict "containers" (list $check) "restartPolicy" "Never" "activeDeadlineSeconds" 280) }}
{{- $labels := merge (dict "app.kubernetes.io/name" (include "fqn-worker.checkName" .)) (include "fqn-worker.podLabels" . | fromYaml) }}
{{- $hook := dict
  "helm.sh/hook" (ternary "test" "test,pre-upgrade" (not .Values.checkBeforeUpgrade))
  "helm.sh/hook-delete-policy" "before-hook-creation"
  "helm.sh/hook-output-log-policy" "hook-failed" -}}
# Asks Kafka whether the workers' settings, credentials and ACLs would work. It writes nothing.
apiVersion: v1
kind: Pod
metadata:
  {{- $name := printf "%s-check" (include "fqn-worker.fullname" .) }}
  {{- include "fqn-worker.metadata" (merge (dict "name" $name "labels" $labels) $) | nindent 2 }}
  annotations:
    {{- merge $hook (include "fqn-worker.podAnnotations" . | fromYaml) | toYaml | nindent 4 }}
spec:
  {{- toYaml $spec | nindent 2 }}
