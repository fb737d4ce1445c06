{{- if .Values.serviceMonitor.enabled }}
apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata:
  {{- include "fqn-worker.metadata" (merge (dict "labels" .Values.serviceMonitor.additionalLabels) $) | nindent 2 }}
spec:
  selector:
    matchLabels:
      {{- include "fqn-worker.selectorLabels" . | nindent 6 }}
  endpoints:
    - port: metrics
      path: /metrics
      interval: {{ .Values.serviceMonitor.interval | quote }}
      scrapeTimeout: {{ .Values.serviceMonitor.scrapeTimeout | quote }}
      relabelings:
        # The pod's name outlives its address, so a worker keeps its series across restarts.
        - action: replace
          sourceLabels: [__meta_kubernetes_pod_name]
          targetLabel: instance
        # A crash keeps the pod and an upgrade replaces it. FqnWorkerRestarting tells them by this.
        - action: replace
          sourceLabels: [__meta_kubernetes_pod_uid]
          targetLabel: pod_uid
        {{- with .Values.serviceMonitor.relabelings }}
        {{- toYaml . | nindent 8 }}
        {{- end }}
      metricRelabelings:
        # The worker's own series do without it: the replacement is empty.
        - action: replace
          sourceLabels: [__name__]
          regex: fqn_.*()
          targetLabel: pod_uid
        {{- with .Values.serviceMonitor.metricRelabelings }}
        {{- toYaml . | nindent 8 }}
        {{- end }}
{{- end }}
