#!/usr/bin/env bash
# Start one node of a Ray cluster, and stay in the foreground.
#
#     start-node.sh head
#     start-node.sh worker HEAD:6379
#
# RAY_AUTH_TOKEN       required; the same on every node
# NODE_CPUS            CPUs to offer (default: none on the head, which has the driver; all on a worker)
# NODE_IP              this node's address (default: Ray finds it)
# DASHBOARD_HOST       where the head's job server listens (default: 127.0.0.1)
# OBJECT_STORE_BYTES   default: 512 MiB; keep it below the size of /dev/shm
set -euo pipefail

fail() {
  echo "start-node.sh: $1" >&2
  exit 2
}

[[ -n ${RAY_AUTH_TOKEN:-} ]] || fail "set RAY_AUTH_TOKEN, for example to the output of: openssl rand -hex 32"
export RAY_AUTH_MODE=token

# No usage reports. Without this file the head would also ask cloud metadata addresses where it is.
export RAY_USAGE_STATS_ENABLED=0 RAY_USAGE_STATS_REPORT_URL=http://127.0.0.1:9/
[[ -e ~/ray_bootstrap_config.yaml ]] || echo '{}' >~/ray_bootstrap_config.yaml

# Give up on a silent node after about half a minute, so that its batches go to the others.
export RAY_health_check_timeout_ms=${RAY_health_check_timeout_ms:-5000}
export RAY_health_check_period_ms=${RAY_health_check_period_ms:-1000}

options=(--block --disable-usage-stats --object-store-memory "${OBJECT_STORE_BYTES:-536870912}")
[[ -z ${NODE_IP:-} ]] || options+=(--node-ip-address "$NODE_IP")

case "${1:-} $#" in
"head 1")
  exec ray start --head --port 6379 --dashboard-host "${DASHBOARD_HOST:-127.0.0.1}" \
    --num-cpus "${NODE_CPUS:-0}" "${options[@]}"
  ;;
"worker 2")
  [[ -z ${NODE_CPUS:-} ]] || options+=(--num-cpus "$NODE_CPUS")
  exec ray start --address "$2" "${options[@]}"
  ;;
*) fail "expected 'head' or 'worker HEAD:6379'" ;;
esac
