{{/* How values become the worker's settings. */}}

{{- define "fqn-worker.brokers" -}}
{{- $brokers := .Values.kafka.brokers | default list | join "," | nospace -}}
{{- required "kafka.brokers is required: add --set kafka.brokers=HOST:PORT" $brokers -}}
{{- end }}

{{- define "fqn-worker.group" -}}
{{- default (include "fqn-worker.fullname" .) .Values.config.group -}}
{{- end }}

{{/* The input topics and patterns, with commas between them. */}}
{{- define "fqn-worker.input" -}}
{{- $input := .Values.config.input_topic | join "," | nospace -}}
{{- if and (regexMatch `[,*]` $input) (not .Values.config.repartition) -}}
  {{- fail (printf "config.input_topic %q can be several topics: set config.repartition=true" $input) -}}
{{- end -}}
{{- required "config.input_topic is required" $input -}}
{{- end }}

{{/* The worker's YAML file. */}}
{{- define "fqn-worker.config" -}}
{{- include "fqn-worker.refuseSecrets" . -}}
{{- range $name, $source := dict "brokers" "kafka.brokers" "kafka" "kafka.properties" "instance_id" "the pod's name" -}}
  {{- if hasKey $.Values.config $name -}}
    {{- fail (printf "remove config.%s: it comes from %s" $name $source) -}}
  {{- end -}}
{{- end -}}
{{- $properties := include "fqn-worker.securityProperties" . | fromYaml -}}
{{- range $name, $value := .Values.kafka.properties -}}
  {{- if hasKey $properties $name -}}
    {{- fail (printf "kafka.properties: %s is already set by kafka.tls or kafka.sasl" $name) -}}
  {{- end -}}
  {{- $_ := set $properties $name $value -}}
{{- end -}}
{{- $config := deepCopy .Values.config -}}
{{- $_ := set $config "brokers" (include "fqn-worker.brokers" .) -}}
{{- $_ := set $config "input_topic" (include "fqn-worker.input" .) -}}
{{- $_ := set $config "group" (include "fqn-worker.group" .) -}}
{{- $deployment := printf "%s/%s" (include "fqn-worker.namespace" .) (include "fqn-worker.fullname" .) -}}
{{- $_ := set $config "deployment" (default $deployment $config.deployment) -}}
{{- $_ := set $config "kafka" $properties -}}
{{- toYaml $config -}}
{{- end }}

{{- define "fqn-worker.refuseSecrets" -}}
{{- $remedy := "could be read in the pods' manifests: give it from a Secret, with extraEnv" -}}
{{- range $name, $_ := .Values.kafka.properties -}}
  {{- if and (regexMatch `password|passphrase|secret|\.pem$|jaas|oauthbearer\.config` $name) (not (hasSuffix ".file" $name)) -}}
    {{- $variable := $name | replace "_" "__" | replace "." "_" | upper -}}
    {{- fail (printf "kafka.properties: %s %s as FQN_KAFKA_%s" $name $remedy $variable) -}}
  {{- end -}}
{{- end -}}
{{- range $name, $value := .Values.config -}}
  {{- if and $value (regexMatch `_(password|token)$` $name) -}}
    {{- fail (printf "config.%s %s as FQN_%s" $name $remedy (upper $name)) -}}
  {{- end -}}
  {{- if and (hasSuffix "_url" $name) (contains "@" (toString $value)) -}}
    {{- fail (printf "config.%s holds credentials, which %s" $name $remedy) -}}
  {{- end -}}
{{- end -}}
{{- end }}

{{/* The librdkafka properties that kafka.tls and kafka.sasl stand for, less the secret ones. */}}
{{- define "fqn-worker.securityProperties" -}}
{{- $tls := .Values.kafka.tls -}}
{{- $sasl := .Values.kafka.sasl -}}
{{- if and (not $tls.enabled) (or $tls.ca.existingSecret $tls.client.existingSecret) -}}
  {{- fail "kafka.tls names a Secret but is off: set kafka.tls.enabled=true" -}}
{{- end -}}
{{- if ne (empty $sasl.mechanism) (empty $sasl.existingSecret) -}}
  {{- fail "SASL needs both kafka.sasl.mechanism and kafka.sasl.existingSecret" -}}
{{- end -}}
{{- if .Values.config.msk_iam_region }}
  {{- if or $sasl.mechanism $tls.client.existingSecret -}}
    {{- fail "config.msk_iam_region logs in with IAM: remove kafka.sasl and kafka.tls.client" -}}
  {{- end }}
{{- else if $sasl.mechanism }}
security.protocol: {{ ternary "sasl_ssl" "sasl_plaintext" $tls.enabled }}
sasl.mechanism: {{ $sasl.mechanism }}
{{- with $sasl.username }}
sasl.username: {{ quote . }}
{{- end }}
{{- else if $tls.enabled }}
security.protocol: ssl
{{- end }}
{{- if $tls.ca.existingSecret }}
ssl.ca.location: /etc/fqn-worker/tls/ca.crt
{{- end }}
{{- if $tls.client.existingSecret }}
ssl.certificate.location: /etc/fqn-worker/tls/client.crt
ssl.key.location: /etc/fqn-worker/tls/client.key
{{- end }}
{{- end }}

{{/* The Secret and key of each secret property. They are mounted: a variable is never renewed. */}}
{{- define "fqn-worker.passwords" -}}
{{- $client := .Values.kafka.tls.client -}}
{{- $sasl := .Values.kafka.sasl -}}
{{- $found := dict -}}
{{- if $sasl.mechanism -}}
  {{- $_ := set $found "sasl.password" (dict "secret" $sasl.existingSecret "key" $sasl.passwordKey) -}}
  {{- if not $sasl.username -}}
    {{- $_ := set $found "sasl.username" (dict "secret" $sasl.existingSecret "key" $sasl.usernameKey) -}}
  {{- end -}}
{{- end -}}
{{- if and $client.existingSecret $client.passwordKey -}}
  {{- $_ := set $found "ssl.key.password" (dict "secret" $client.existingSecret "key" $client.passwordKey) -}}
{{- end -}}
{{- toYaml $found -}}
{{- end }}

{{/* Always longer than the worker's own deadline, which may be written as 90 or as 1.5m. */}}
{{- define "fqn-worker.gracePeriod" -}}
{{- $text := required "config.shutdown_timeout is required" .Values.config.shutdown_timeout | toString | nospace -}}
{{- $unit := get (dict "" 1 "ms" 0.001 "s" 1 "m" 60 "h" 3600 "d" 86400) (regexFind "[a-z]*$" $text) -}}
{{- $deadline := mulf (regexFind "^[0-9.]+" $text) $unit | ceil | int -}}
{{- if le $deadline 0 -}}
  {{- fail (printf "config.shutdown_timeout must be a duration such as 25s or 2m, not %q" $text) -}}
{{- end -}}
{{- $given := .Values.terminationGracePeriodSeconds -}}
{{- $grace := ternary (add $deadline 10) $given (kindIs "invalid" $given) | int -}}
{{- if le $grace $deadline -}}
  {{- fail (printf "terminationGracePeriodSeconds (%d) must be above config.shutdown_timeout (%d s)" $grace $deadline) -}}
{{- end -}}
{{- $grace -}}
{{- end }}
