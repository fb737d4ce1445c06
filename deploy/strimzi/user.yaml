# A user with just the ACLs that values.yaml needs. Strimzi puts its certificate and key in a Secret
# of the same name. The cluster must have `authorization: {type: simple}` and the User Operator.
# This version of the API needs Strimzi 0.49 or later.
apiVersion: kafka.strimzi.io/v1
kind: KafkaUser
metadata:
  name: fqn-worker
  namespace: kafka
  labels:
    strimzi.io/cluster: my-cluster
spec:
  authentication:
    type: tls
  authorization:
    type: simple
    acls:
      - resource: {type: topic, name: readings, patternType: literal}
        operations: [Read]
      - resource: {type: topic, name: outliers, patternType: literal}
        operations: [Write, DescribeConfigs, Create]
      - resource: {type: topic, name: outliers-alerts, patternType: literal}
        operations: [Write, DescribeConfigs, Create]
      - resource: {type: topic, name: outliers-dead-letters, patternType: literal}
        operations: [Write, DescribeConfigs, Create]
      - resource: {type: topic, name: fqn-worker-readings-state, patternType: literal}
        operations: [Read, Write, DescribeConfigs, Create, Alter]
      - resource: {type: group, name: fqn-worker, patternType: literal}
        operations: [Read]
      - resource: {type: transactionalId, name: "fqn-worker:", patternType: prefix}
        operations: [Write]
