{{- if .Values.prometheusRule.enabled }}
{{- $options := .Values.prometheusRule }}
{{- $selector := printf "job=%q, namespace=%q" (include "fqn-worker.fullname" .) (include "fqn-worker.namespace" .) }}
{{- $group := .Files.Get "files/alerts.yaml" | fromYaml | dig "groups" list | first }}
{{- $names := list }}
{{- $rules := list }}
{{- range $rule := $group.rules }}
  {{- $names = append $names $rule.alert }}
  {{- $changes := get $options.alerts $rule.alert | default dict }}
  {{- $expr := $rule.expr | trim | replace `job="fqn-worker"` $selector }}
  {{- if hasKey $changes "threshold" }}
    {{- if not (regexMatch `> [0-9.]+$` $expr) }}
      {{- fail (printf "prometheusRule.alerts: %s has no threshold to change" $rule.alert) }}
    {{- end }}
    {{- $expr = regexReplaceAllLiteral `> [0-9.]+$` $expr (printf "> %v" $changes.threshold) }}
  {{- end }}
  {{- $_ := mergeOverwrite $rule (dict "expr" $expr) (pick $changes "for") }}
  {{- $_ := mergeOverwrite $rule.labels $options.alertLabels (pick $changes "severity") }}
  {{- with $options.runbookUrl }}
    {{- $_ := set $rule.annotations "runbook_url" (printf "%s#%s" . (lower $rule.alert)) }}
  {{- end }}
  {{- if dig "enabled" true $changes }}
    {{- $rules = append $rules $rule }}
  {{- end }}
{{- end }}
{{- range keys $options.alerts }}
  {{- if not (has . $names) }}
    {{- fail (printf "prometheusRule.alerts: there is no alert %s; the alerts are %s" . (join ", " $names)) }}
  {{- end }}
{{- end }}
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  {{- include "fqn-worker.metadata" (merge (dict "labels" $options.additionalLabels) $) | nindent 2 }}
spec:
  groups:
    - name: {{ $group.name }}
      rules:
        {{- concat $rules $options.extraRules | toYaml | nindent 8 }}
{{- end }}
