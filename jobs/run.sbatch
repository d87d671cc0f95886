#!/usr/bin/env bash
# One long run on 64 ranks. Near each time limit it writes a checkpoint and queues itself again.
#
#   sbatch jobs/run.sbatch my.toml
#   sbatch --ntasks=128 jobs/run.sbatch my.toml --set grid.cells=120 --out runs/fine
#
# Arguments after the case go to `landau-mpi run`.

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
# A site may keep the submitter's variables from the job. Its steps still need those set above.
export SLURM_EXPORT_ENV=ALL
case=${LANDAU_CASE:-}
if [[ $# -gt 0 && $1 != -* ]]; then case=$1 && shift; fi
if [[ -z $case ]]; then
    echo "No case was given. Name it after the script: sbatch jobs/run.sbatch CASE" >&2
    exit 2
fi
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
