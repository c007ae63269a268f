apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization

resources: [application.yaml]
components: [../sidecar]

# Any setting can go here, as its variable.
configMapGenerator:
  - name: reprise-sidecar
    literals:
      - REPRISE_UPSTREAM=https://api.openai.com/v1
      - REPRISE_MAX_MEMORY=256MiB # Raise the memory limit with it.
