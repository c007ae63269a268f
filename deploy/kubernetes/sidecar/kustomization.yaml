# Adds the proxy to every Deployment, StatefulSet and Job with the label reprise-sidecar=enabled.
# Its settings come from your ConfigMap named reprise-sidecar: see ../sidecar-example.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component

patches:
  - path: sidecar.yaml
    target:
      kind: Deployment|StatefulSet|Job
      labelSelector: reprise-sidecar=enabled
