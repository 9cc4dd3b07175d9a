apiVersion: apps/v1
kind: Deployment
metadata:
  name: gpeval-coordinator
spec:
  # Two at once would split the workers between them. Clients and workers ride out a restart.
  replicas: 1
  strategy: {type: Recreate}
  selector:
    matchLabels: {gpeval/role: coordinator}
  template:
    metadata:
      labels: {gpeval/role: coordinator}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      terminationGracePeriodSeconds: 15
      containers:
        - name: coordinator
          image: gpeval
          args: [serve, --workers, "0", --metrics-listen, "0.0.0.0:9411", --log-format, json]
          env:
            - name: GPEVAL_CLIENT_TOKEN
              valueFrom:
                secretKeyRef: {name: gpeval-tokens, key: client}
            - name: GPEVAL_WORKER_TOKEN
              valueFrom:
                secretKeyRef: {name: gpeval-tokens, key: worker}
          ports:
            - {name: grpc, containerPort: 7411}
            - {name: metrics, containerPort: 9411}
          readinessProbe:
            grpc: {port: 7411}
            periodSeconds: 2
          livenessProbe:
            grpc: {port: 7411}
            timeoutSeconds: 5
          resources:
            requests: {cpu: "1", memory: 256Mi}
            limits: {memory: 1Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
---
apiVersion: v1
kind: Service
metadata:
  name: gpeval-coordinator
spec:
  selector: {gpeval/role: coordinator}
  ports:
    - {name: grpc, port: 7411, targetPort: grpc}
    - {name: metrics, port: 9411, targetPort: metrics}
