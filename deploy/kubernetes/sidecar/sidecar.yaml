# A native sidecar (Kubernetes 1.29 or later): it is ready before the application starts, and stops
# after it. The kind and name below are ignored; kustomization.yaml selects the targets.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: any
spec:
  template:
    spec:
      initContainers:
        - name: reprise
          image: reprise:0.1.0
          restartPolicy: Always
          # The pod shares its ports, so these avoid the usual ones. Probes and Prometheus dial the
          # pod's address; without a token, that is all that the admin port serves.
          args:
            - serve
            - --http=127.0.0.1:18080
            - --grpc=127.0.0.1:15051
            - --admin=0.0.0.0:19090
            - --data-dir=/data/reprise
          envFrom:
            - configMapRef: {name: reprise-sidecar}
          ports:
            - {name: reprise-admin, containerPort: 19090}
          startupProbe:
            httpGet: {path: /readyz, port: reprise-admin}
            periodSeconds: 1
            failureThreshold: 120
          readinessProbe:
            httpGet: {path: /readyz, port: reprise-admin}
            periodSeconds: 2
            timeoutSeconds: 2
          livenessProbe:
            httpGet: {path: /healthz, port: reprise-admin}
            timeoutSeconds: 5
          resources:
            requests: {cpu: 250m, memory: 768Mi}
            limits: {cpu: "2", memory: 768Mi}
          securityContext:
            runAsNonRoot: true
            runAsUser: 10001
            runAsGroup: 10001
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
            seccompProfile: {type: RuntimeDefault}
          volumeMounts:
            - {name: reprise-data, mountPath: /data}
      volumes:
        # It outlives a restart of the container, and not the pod.
        - name: reprise-data
          emptyDir: {sizeLimit: 1Gi}
