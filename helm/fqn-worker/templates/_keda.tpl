{{/* The Secret keys that let KEDA connect as the worker does. Empty when it needs none. */}}
{{- define "fqn-worker.kedaSecrets" -}}
{{- $tls := .Values.kafka.tls -}}
{{- $sasl := .Values.kafka.sasl -}}
{{- $references := list -}}
{{- with $tls.ca.existingSecret -}}
  {{- $references = append $references (dict "parameter" "ca" "name" . "key" $tls.ca.certificateKey) -}}
{{- end -}}
{{- with $tls.client.existingSecret -}}
  {{- $references = append $references (dict "parameter" "cert" "name" . "key" $tls.client.certificateKey) -}}
  {{- $references = append $references (dict "parameter" "key" "name" . "key" $tls.client.privateKeyKey) -}}
  {{- if $tls.client.passwordKey -}}
    {{- $references = append $references (dict "parameter" "keyPassword" "name" . "key" $tls.client.passwordKey) -}}
  {{- end -}}
{{- end -}}
{{- with $sasl.existingSecret -}}
  {{- $holder := ternary . (printf "%s-keda" (include "fqn-worker.fullname" $)) (empty $sasl.username) -}}
  {{- $references = append $references (dict "parameter" "username" "name" $holder "key" $sasl.usernameKey) -}}
  {{- $references = append $references (dict "parameter" "password" "name" . "key" $sasl.passwordKey) -}}
{{- end -}}
{{- with $references }}{{ toYaml . }}{{ end -}}
{{- end }}
