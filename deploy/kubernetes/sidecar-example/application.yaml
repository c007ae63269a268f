# An application needs two lines: the label, and the base URL.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: my-app
  labels:
    reprise-sidecar: enabled
spec:
  selector:
    matchLabels: {app: my-app}
  template:
    metadata:
      labels: {app: my-app}
    spec:
      containers:
        - name: my-app
          image: my-app:1.0
          env:
            - {name: OPENAI_BASE_URL, value: "http://127.0.0.1:18080/v1"}
