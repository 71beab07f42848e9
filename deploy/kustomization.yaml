# `kubectl apply -k deploy`, once the namespace and the two secrets in docs/deploy.md exist.
# This file is here, not in kubernetes/, because Kustomize reads nothing above its own folder.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
# The server names in kubernetes/haproxy.yaml include it.
namespace: houseroom
resources:
  - kubernetes/servers.yaml
  - kubernetes/haproxy.yaml
configMapGenerator:
  - name: haproxy
    files: [haproxy.cfg]
images:
  # Name the image that you built and pushed.
  - name: houseroom
    newName: registry.example/houseroom
    newTag: 0.1.0
