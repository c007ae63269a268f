# Adds the proxy to every Deployment, StatefulSet and Job with the label reprise-sidecar=enabled.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component

patches:
  - path: sidecar.yaml
    target:
      kind: Deployment|StatefulSet|Job
      labelSelector: reprise-sidecar=enabled

# Any setting can go here, as its variable. Override them with `behavior: merge`.
configMapGenerator:
  - name: reprise-sidecar
    literals:
      - REPRISE_UPSTREAM=https://api.openai.com/v1
      - REPRISE_MAX_MEMORY=256MiB
