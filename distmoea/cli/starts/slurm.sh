#!/usr/bin/env bash
# From the top folder, with distmoea's environment active and the folder shared by the nodes:
#     sbatch cluster/slurm.sh experiments/steady-state.toml
# If time runs out, the same command finishes the rest.
#SBATCH --job-name=distmoea
#SBATCH --nodes=4
#SBATCH --ntasks-per-node=1
#SBATCH --exclusive
#SBATCH --time=01:00:00
set -euo pipefail

RAY_AUTH_TOKEN=$(python -c 'import secrets; print(secrets.token_hex(32))')
export RAY_AUTH_TOKEN
head=$(hostname) # this script runs on the first node

NODE_CPUS=$((SLURM_CPUS_ON_NODE - 1)) cluster/start-node.sh head &
trap 'kill $(jobs -p)' EXIT
for _ in {1..60}; do
  (: <"/dev/tcp/127.0.0.1/8265") 2>/dev/null && break
  sleep 2
done

if ((SLURM_JOB_NUM_NODES > 1)); then # they get work as they join
  others=$((SLURM_JOB_NUM_NODES - 1))
  srun --nodes="$others" --ntasks="$others" --exclude="$SLURMD_NODENAME" --cpu-bind=none \
    cluster/start-node.sh worker "$head:6379" &
fi
distmoea run "$@" --address "$head:6379"
