#!/usr/bin/env bash
# Runs an experiment on the nodes of a SLURM job. With distmoea's environment active, from a folder that they share:
#     sbatch --nodes=4 --exclusive --time=12:00:00 slurm.sh study.toml
# It uses the CPUs that the job is granted, so give --exclusive or --cpus-per-task. Flags of `distmoea run` may follow
# the file. Shortly before the time limit it stores what is done and leaves; the same command does the rest.
#SBATCH --job-name=distmoea
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=1
#SBATCH --time=01:00:00
#SBATCH --signal=B:USR1@15
exec distmoea run "$@" --address slurm
