{{/*
The running count, for a StatefulSet whose replicas Helm has ever set: to drop the field would reset
it to 1. Empty for one that has been KEDA's from its start, and where Helm cannot ask the cluster.
*/}}
{{- define "fqn-worker.replicasLeftToKeda" -}}
{{- $namespace := include "fqn-worker.namespace" . -}}
{{- $name := include "fqn-worker.fullname" . -}}
{{- with lookup "apps/v1" "StatefulSet" $namespace $name -}}
  {{- $marked := dig "metadata" "annotations" "fqn-worker/left-to-keda" "" . -}}
  {{- if or $marked (not (lookup "keda.sh/v1alpha1" "ScaledObject" $namespace $name)) -}}
    {{- int .spec.replicas -}}
  {{- end -}}
{{- end -}}
{{- end }}

{{/* keda.memoryPercent of the memory limit, in the limit's own unit. Empty without either. */}}
{{- define "fqn-worker.kedaMemory" -}}
{{- $limit := dig "limits" "memory" "" (.Values.resources | default dict) -}}
{{- if and $limit .Values.keda.memoryPercent -}}
  {{- $unit := regexFind "[A-Za-z]*$" (toString $limit) -}}
  {{- $amount := divf (mulf (toString $limit | trimSuffix $unit) .Values.keda.memoryPercent) 100 -}}
  {{- regexReplaceAll `\.?0*$` (printf "%.3f" $amount) "" }}{{ $unit -}}
{{- end -}}
{{- end }}

{{/* The TriggerAuthentication that lets KEDA connect as the worker does. Empty when it needs none. */}}
{{- define "fqn-worker.kedaAuthentication" -}}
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
{{- $spec := dict -}}
{{- with $references }}{{ $_ := set $spec "secretTargetRef" . }}{{ end -}}
{{- if .Values.config.msk_iam_region -}}
  {{- $owner := .Values.keda.awsIdentityOwner | default "workload" -}}
  {{- if and (eq $owner "workload") .Values.serviceAccount.create (not (include "fqn-worker.awsRole" .)) -}}
    {{- fail "KEDA needs a role for MSK: set eks.amazonaws.com/role-arn in serviceAccount.annotations, or keda.awsIdentityOwner=keda for its own" -}}
  {{- end -}}
  {{- $_ := set $spec "podIdentity" (dict "provider" "aws" "identityOwner" $owner) -}}
{{- end -}}
{{- with $spec }}{{ toYaml . }}{{ end -}}
{{- end }}
