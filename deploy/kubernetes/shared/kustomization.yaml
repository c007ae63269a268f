# Replicas behind one Service, which share answers and purges through Redis. Make the Secret first:
#
#   kubectl create secret generic reprise --from-literal=REPRISE_REDIS=redis://redis:6379 \
#     --from-literal=REPRISE_ADMIN_TOKEN="$(openssl rand -hex 16)" \
#     --from-literal=REPRISE_SCOPE_KEY="$(openssl rand -hex 32)"
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization

resources: [deployment.yaml, service.yaml, disruption-budget.yaml]

labels:
  - pairs: {app.kubernetes.io/name: reprise}
    includeSelectors: true

# Any setting can go here, as its variable. Override them with `behavior: merge`.
configMapGenerator:
  - name: reprise
    literals:
      - REPRISE_UPSTREAM=https://api.openai.com/v1
      - REPRISE_MAX_MEMORY=512MiB
