# Only workers and pods labelled gpeval/role=client reach the coordinator, and only a namespace called monitoring
# reaches its metrics.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: gpeval-coordinator
spec:
  podSelector:
    matchLabels: {gpeval/role: coordinator}
  policyTypes: [Ingress, Egress]
  ingress:
    - from:
        - podSelector:
            matchExpressions:
              - {key: gpeval/role, operator: In, values: [worker, client]}
      ports: [{port: 7411}]
    - from:
        - namespaceSelector:
            matchLabels: {kubernetes.io/metadata.name: monitoring}
      ports: [{port: 9411}]
---
# Workers accept nothing, and reach only DNS and the coordinator.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: gpeval-worker
spec:
  podSelector:
    matchLabels: {gpeval/role: worker}
  policyTypes: [Ingress, Egress]
  egress:
    - to:
        - podSelector:
            matchLabels: {gpeval/role: coordinator}
      ports: [{port: 7411}]
    - ports: [{port: 53, protocol: UDP}, {port: 53, protocol: TCP}]
