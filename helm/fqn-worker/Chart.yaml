apiVersion: v2
name: fqn-worker
description: A Kafka worker that finds outliers and alerts in sensor streams
type: application
version: 0.2.0
appVersion: "0.2.0"
kubeVersion: ">=1.27.0-0"
keywords:
  - kafka
  - outlier-detection
  - sensors
annotations:
  artifacthub.io/license: Apache-2.0
