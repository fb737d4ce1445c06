{{- if .Values.networkPolicy.enabled }}
{{- $options := .Values.networkPolicy }}
{{- $bootstrapPorts := list }}
{{- range include "fqn-worker.brokers" . | splitList "," | compact }}
  {{- $bootstrapPorts = regexFind ":[0-9]+$" . | trimPrefix ":" | default "9092" | append $bootstrapPorts }}
{{- end }}
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  {{- include "fqn-worker.metadata" . | nindent 2 }}
spec:
  podSelector:
    matchLabels:
      {{- include "fqn-worker.selectorLabels" . | nindent 6 }}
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
        - port: 53
          protocol: UDP
        - port: 53
          protocol: TCP
    - ports:
        {{- range default $bootstrapPorts $options.brokerPorts | uniq }}
        - port: {{ int . }}
          protocol: TCP
        {{- end }}
      {{- with $options.brokersTo }}
      to:
        {{- toYaml . | nindent 8 }}
      {{- end }}
    {{- with $options.extraEgress }}
    {{- toYaml . | nindent 4 }}
    {{- end }}
{{- end }}
