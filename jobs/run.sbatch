#!/usr/bin/env bash
# One long run on 64 ranks. Near each time limit it writes a checkpoint and queues itself again.
#
#   sbatch jobs/run.sbatch
#   LANDAU_CASE=my.toml LANDAU_SET="grid.cells=120" sbatch --ntasks=128 jobs/run.sbatch
#
# Arguments after the script's name go to `landau-mpi run`.

# Edit the account, the partition and the modules.
#SBATCH --account=YOUR_ACCOUNT
#SBATCH --partition=YOUR_PARTITION
#SBATCH --job-name=landau
#SBATCH --ntasks=64
#SBATCH --time=12:00:00
#SBATCH --signal=USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append
#SBATCH --output=%x-%j.log

# module load python openmpi hdf5
# source "$HOME/landau-venv/bin/activate"
# export SLURM_MPI_TYPE=pmix # pmix for Open MPI, pmi2 for MPICH, if not the site's default

set -euo pipefail
case=${LANDAU_CASE:-rosenbluth}
out=${LANDAU_OUT:-runs/$(basename "$case" .toml)}
read -ra settings <<<"${LANDAU_SET:-}"

# Status 75 is a planned stop, so srun must not kill the other ranks when the first one gives it.
status=0
srun --kill-on-bad-exit=0 --wait=30 python -m landau_mpi run "$case" --out "$out" --resume \
    "${settings[@]/#/--set=}" "$@" || status=$?

if [[ $status -eq 75 ]]; then
    scontrol requeue "$SLURM_JOB_ID"
fi
exit "$status"
