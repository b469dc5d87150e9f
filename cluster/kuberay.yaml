# An autoscaling cluster for KubeRay 1.6 or later. Push the image, put its name in twice, then:
#     kubectl apply -f cluster/kuberay.yaml
#     kubectl port-forward service/distmoea-head-svc 8265
#     export RAY_AUTH_TOKEN=$(kubectl get secret distmoea -o jsonpath='{.data.auth_token}' | base64 -d)
apiVersion: ray.io/v1
kind: RayCluster
metadata:
  name: distmoea
spec:
  rayVersion: "2.61.0"
  enableInTreeAutoscaling: true
  authOptions: { mode: token }
  headGroupSpec:
    rayStartParams: { num-cpus: "0", disable-usage-stats: "true" }
    template:
      spec:
        containers:
          - name: head
            image: distmoea
            resources: { limits: { cpu: "2", memory: 4Gi } }
  workerGroupSpecs:
    - groupName: workers
      minReplicas: 0
      maxReplicas: 16
      rayStartParams: {}
      template:
        spec:
          containers:
            - name: worker
              image: distmoea
              resources: { limits: { cpu: "4", memory: 4Gi } }
