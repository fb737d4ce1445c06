{{/* A worker's pod. That of `helm test` is derived from it. */}}

{{/*
The settings are an annotation, which the pod reads as a file. So they are part of its revision, and
no later upgrade can change what it reads when it restarts.
*/}}
{{- define "fqn-worker.podAnnotations" -}}
{{- $config := include "fqn-worker.config" . -}}
{{- if gt (len $config) 250000 -}}
  {{- fail (printf "config is %d bytes, and a pod holds 250000: let fewer rules match more sensors" (len $config)) -}}
{{- end -}}
{{- merge (dict "fqn-worker/config" $config) (.Values.podAnnotations | default dict) | toYaml -}}
{{- end }}

{{- define "fqn-worker.podLabels" -}}
{{- $selector := include "fqn-worker.selectorLabels" . | fromYaml -}}
{{- merge $selector (.Values.podLabels | default dict) (include "fqn-worker.labels" . | fromYaml) | toYaml -}}
{{- end }}

{{/*
Many versions of Kubernetes ignore minReadySeconds when pods are managed in parallel. So the probe
itself must pass for that long, and a pod that joins and then fails does not let a rollout go on.
*/}}
{{- define "fqn-worker.readinessProbe" -}}
{{- $probe := .Values.readinessProbe -}}
{{- $periods := divf (int .Values.minReadySeconds) ($probe.periodSeconds | default 10) | ceil -}}
{{- merge (deepCopy $probe) (dict "successThreshold" (add1 $periods)) | toYaml -}}
{{- end }}

{{- define "fqn-worker.podSpec" -}}
{{- $tls := .Values.kafka.tls }}
{{- $passwords := include "fqn-worker.passwords" . | fromYaml }}
{{- $hasCertificates := or $tls.ca.existingSecret $tls.client.existingSecret }}
{{- $selector := include "fqn-worker.selectorLabels" . | fromYaml -}}
serviceAccountName: {{ include "fqn-worker.serviceAccountName" . | quote }}
automountServiceAccountToken: false
# A Service named fqn-something would otherwise add variables among the worker's FQN_* ones.
enableServiceLinks: false
terminationGracePeriodSeconds: {{ include "fqn-worker.gracePeriod" . }}
{{- with .Values.podSecurityContext }}
securityContext:
  {{- ternary . (omit . "runAsUser" "runAsGroup" "fsGroup") (not $.Values.openShift) | toYaml | nindent 2 }}
{{- end }}
{{- range $field := list "imagePullSecrets" "priorityClassName" "nodeSelector" "tolerations" "affinity" }}
{{- with get $.Values $field }}
{{- dict $field . | toYaml | nindent 0 }}
{{- end }}
{{- end }}
{{- with .Values.topologySpreadConstraints }}
topologySpreadConstraints:
  {{- range . }}
  {{- $ours := dict "labelSelector" (dict "matchLabels" $selector) }}
  {{- ternary . (merge $ours .) (hasKey . "labelSelector") | list | toYaml | nindent 2 }}
  {{- end }}
{{- end }}
containers:
  - name: worker
    image: {{ include "fqn-worker.image" . | quote }}
    imagePullPolicy: {{ .Values.image.pullPolicy }}
    args:
      - run
      - --config=/etc/fqn-worker/config/config.yaml
    env:
      - name: FQN_INSTANCE_ID
        valueFrom:
          fieldRef:
            fieldPath: metadata.name
      {{- range $property, $_ := $passwords }}
      - name: FQN_KAFKA_{{ $property | replace "." "_" | upper }}_FILE
        value: /etc/fqn-worker/passwords/{{ $property }}
      {{- end }}
      {{- with .Values.extraEnv }}
      {{- toYaml . | nindent 6 }}
      {{- end }}
    {{- with .Values.extraEnvFrom }}
    envFrom:
      {{- toYaml . | nindent 6 }}
    {{- end }}
    ports:
      - name: metrics
        containerPort: {{ int .Values.config.metrics_port }}
    terminationMessagePolicy: FallbackToLogsOnError
    {{- range $field := list "startupProbe" "livenessProbe" "resources" "securityContext" }}
    {{- with get $.Values $field }}
    {{- dict $field . | toYaml | nindent 4 }}
    {{- end }}
    {{- end }}
    {{- if .Values.readinessProbe }}
    readinessProbe:
      {{- include "fqn-worker.readinessProbe" . | nindent 6 }}
    {{- end }}
    volumeMounts:
      - name: config
        mountPath: /etc/fqn-worker/config
        readOnly: true
      {{- if $hasCertificates }}
      - name: tls
        mountPath: /etc/fqn-worker/tls
        readOnly: true
      {{- end }}
      {{- if $passwords }}
      - name: fqn-passwords
        mountPath: /etc/fqn-worker/passwords
        readOnly: true
      {{- end }}
      {{- with .Values.extraVolumeMounts }}
      {{- toYaml . | nindent 6 }}
      {{- end }}
volumes:
  - name: config
    downwardAPI:
      items:
        - path: config.yaml
          fieldRef:
            fieldPath: metadata.annotations['fqn-worker/config']
  {{- if $hasCertificates }}
  - name: tls
    projected:
      defaultMode: 288 # 0440: the pod's fsGroup may read
      sources:
        {{- with $tls.ca.existingSecret }}
        - secret:
            name: {{ quote . }}
            items:
              - key: {{ quote $tls.ca.certificateKey }}
                path: ca.crt
        {{- end }}
        {{- with $tls.client.existingSecret }}
        - secret:
            name: {{ quote . }}
            items:
              - key: {{ quote $tls.client.certificateKey }}
                path: client.crt
              - key: {{ quote $tls.client.privateKeyKey }}
                path: client.key
        {{- end }}
  {{- end }}
  {{- with $passwords }}
  - name: fqn-passwords
    projected:
      sources:
        {{- range $property, $source := . }}
        - secret:
            name: {{ quote $source.secret }}
            items:
              - key: {{ quote $source.key }}
                path: {{ $property }}
        {{- end }}
  {{- end }}
  {{- with .Values.extraVolumes }}
  {{- toYaml . | nindent 2 }}
  {{- end }}
{{- end }}
