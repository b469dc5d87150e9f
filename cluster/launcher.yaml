# An autoscaling cluster on AWS, with stock Ray: `distmoea submit` brings the rest.
#     ray up cluster/launcher.yaml
#     ray dashboard cluster/launcher.yaml    # forwards 127.0.0.1:8265 over SSH
cluster_name: distmoea
auth_mode: token
max_workers: 16
idle_timeout_minutes: 5

provider:
  type: aws
  region: us-west-2

docker:
  image: rayproject/ray:2.61.0-py311-cpu # the same Ray as on the machine that submits
  container_name: ray

head_node_type: head
available_node_types:
  head:
    resources: { CPU: 0 }
    node_config: { InstanceType: m6i.large }
  worker:
    min_workers: 0
    max_workers: 16
    resources: {}
    node_config: { InstanceType: c6i.4xlarge }

head_start_ray_commands:
  - ray stop
  - ray start --head --port=6379 --disable-usage-stats --autoscaling-config=~/ray_bootstrap_config.yaml
worker_start_ray_commands:
  - ray stop
  - ray start --address=$RAY_HEAD_IP:6379
