# Amazon MSK with IAM, through a role for the service account.
kafka:
  brokers: b-1.msk.example.com:9098,b-2.msk.example.com:9098
config:
  msk_iam_region: eu-west-1
serviceAccount:
  annotations:
    eks.amazonaws.com/role-arn: arn:aws:iam::111122223333:role/fqn-worker
networkPolicy: {enabled: true}
keda: {enabled: true}
