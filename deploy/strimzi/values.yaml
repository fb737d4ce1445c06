# For a Strimzi cluster named my-cluster in the namespace kafka, with a listener on port 9093 that
# has `tls: true` and `authentication: {type: tls}`. Install the release in that namespace, where
# Strimzi keeps both Secrets, with your build of deploy/Dockerfile:
#   kubectl apply -f deploy/strimzi/user.yaml
#   helm install fqn-worker helm/fqn-worker --namespace kafka -f deploy/strimzi/values.yaml \
#     --set image.repository=registry.example.com/fqn-worker
kafka:
  brokers: my-cluster-kafka-bootstrap.kafka.svc:9093
  tls:
    enabled: true
    ca:
      existingSecret: my-cluster-cluster-ca-cert
    client:
      existingSecret: fqn-worker
      certificateKey: user.crt
      privateKeyKey: user.key
config:
  group: fqn-worker
  input_topic: readings
  output_topic: outliers
  alerts: true
