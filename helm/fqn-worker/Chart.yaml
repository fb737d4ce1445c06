apiVersion: v2
name: fqn-worker
description: A Kafka worker that finds outliers in sensor streams with the robust Qn scale
type: application
version: 0.1.0
appVersion: "0.1.0"
kubeVersion: ">=1.27.0-0"
keywords:
  - kafka
  - outlier-detection
  - sensors
annotations:
  artifacthub.io/license: Apache-2.0
