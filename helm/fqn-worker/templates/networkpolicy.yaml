{{- if .Values.networkPolicy.enabled }}
{{- $options := .Values.networkPolicy }}
{{- $bootstrapPorts := list }}
{{- range include "fqn-worker.brokers" . | splitList "," | compact }}
  {{- $bootstrapPorts = regexFind ":[0-9]+$" . | trimPrefix ":" | default "9092" | append $bootstrapPorts }}
{{- end }}
{{- $credentials := or (include "fqn-worker.awsRole" .) (not .Values.serviceAccount.create) .Values.extraEnv .Values.extraEnvFrom }}
{{- if and .Values.config.msk_iam_region (not $credentials) (not $options.extraEgress) }}
  {{- fail "the network policy would keep the workers from their AWS credentials: set eks.amazonaws.com/role-arn in serviceAccount.annotations, or allow their source in networkPolicy.extraEgress" }}
{{- end }}
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  {{- include "fqn-worker.metadata" . | nindent 2 }}
spec:
  podSelector:
    matchLabels:
      app.kubernetes.io/instance: {{ .Release.Name | quote }}
    matchExpressions:
      - key: app.kubernetes.io/name
        operator: In
        values: {{ list (include "fqn-worker.name" .) (include "fqn-worker.checkName" .) | toJson }}
  policyTypes: [Ingress, Egress]
  ingress:
    - ports:
        - port: {{ int .Values.config.metrics_port }}
          protocol: TCP
      {{- with $options.metricsFrom }}
      from:
        {{- toYaml . | nindent 8 }}
      {{- end }}
  egress:
    - ports:
        {{- /* A policy sees the port of the DNS pods, which on OpenShift is 5353. */}}
        {{- range list 53 5353 }}
        - port: {{ . }}
          protocol: UDP
        - port: {{ . }}
          protocol: TCP
        {{- end }}
    - ports:
        {{- range default $bootstrapPorts $options.brokerPorts | uniq }}
        - port: {{ int . }}
          protocol: TCP
        {{- end }}
      {{- with $options.brokersTo }}
      to:
        {{- toYaml . | nindent 8 }}
      {{- end }}
    {{- if .Values.config.msk_iam_region }}
    # AWS STS, which turns the service account's token into credentials.
    - ports:
        - port: 443
          protocol: TCP
      {{- with $options.stsTo }}
      to:
        {{- toYaml . | nindent 8 }}
      {{- end }}
    {{- end }}
    {{- with $options.extraEgress }}
    {{- toYaml . | nindent 4 }}
    {{- end }}
{{- end }}
