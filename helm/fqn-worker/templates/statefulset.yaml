{{- $tls := .Values.kafka.tls }}
{{- $passwords := include "fqn-worker.passwords" . | fromYaml }}
{{- $hasCertificates := or $tls.ca.existingSecret $tls.client.existingSecret }}
{{- $selector := include "fqn-worker.selectorLabels" . | fromYaml -}}
# A StatefulSet for its stable pod names, which are the workers' identities in Kafka.
# It has no volume claims: the state is in a Kafka topic.
apiVersion: apps/v1
kind: StatefulSet
metadata:
  {{- include "fqn-worker.metadata" . | nindent 2 }}
spec:
  {{- if not .Values.keda.enabled }}
  replicas: {{ int .Values.replicaCount }}
  {{- end }}
  serviceName: {{ include "fqn-worker.fullname" . | quote }}
  podManagementPolicy: Parallel
  minReadySeconds: {{ int .Values.minReadySeconds }}
  updateStrategy:
    {{- toYaml .Values.updateStrategy | nindent 4 }}
  selector:
    matchLabels:
      {{- toYaml $selector | nindent 6 }}
  template:
    metadata:
      labels:
        {{- merge (include "fqn-worker.labels" . | fromYaml) .Values.podLabels | toYaml | nindent 8 }}
      annotations:
        checksum/config: {{ include "fqn-worker.config" . | sha256sum | quote }}
        {{- with .Values.podAnnotations }}
        {{- toYaml . | nindent 8 }}
        {{- end }}
    spec:
      serviceAccountName: {{ include "fqn-worker.serviceAccountName" . | quote }}
      automountServiceAccountToken: false
      # A Service named fqn-something would otherwise add variables among the worker's FQN_* ones.
      enableServiceLinks: false
      terminationGracePeriodSeconds: {{ include "fqn-worker.gracePeriod" . }}
      {{- with .Values.podSecurityContext }}
      securityContext:
        {{- toYaml . | nindent 8 }}
      {{- end }}
      {{- range $field := list "imagePullSecrets" "priorityClassName" "nodeSelector" "tolerations" "affinity" }}
      {{- with get $.Values $field }}
      {{- dict $field . | toYaml | nindent 6 }}
      {{- end }}
      {{- end }}
      {{- with .Values.topologySpreadConstraints }}
      topologySpreadConstraints:
        {{- range . }}
        {{- $ours := dict "labelSelector" (dict "matchLabels" $selector) }}
        {{- ternary . (merge $ours .) (hasKey . "labelSelector") | list | toYaml | nindent 8 }}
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
            {{- toYaml . | nindent 12 }}
            {{- end }}
          {{- with .Values.extraEnvFrom }}
          envFrom:
            {{- toYaml . | nindent 12 }}
          {{- end }}
          ports:
            - name: metrics
              containerPort: {{ int .Values.config.metrics_port }}
          terminationMessagePolicy: FallbackToLogsOnError
          {{- range $field := list "startupProbe" "livenessProbe" "readinessProbe" "resources" "securityContext" }}
          {{- with get $.Values $field }}
          {{- dict $field . | toYaml | nindent 10 }}
          {{- end }}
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
            {{- toYaml . | nindent 12 }}
            {{- end }}
      volumes:
        - name: config
          configMap:
            name: {{ include "fqn-worker.fullname" . | quote }}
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
        {{- toYaml . | nindent 8 }}
        {{- end }}
