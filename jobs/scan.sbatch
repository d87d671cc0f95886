#!/usr/bin/env bash
# A scan on 64 ranks, each of which takes the next case as it comes free. Near each time limit the
# running cases write checkpoints, and the job queues itself again.
#
#   sbatch jobs/scan.sbatch my.toml --vary species.beam.source.energy=4e4,8e4,1.6e5
#   sbatch --ntasks=8 jobs/scan.sbatch spitzer --vary field.electric.2=0.1,0.2 --out runs/fields
#
# Arguments after the case go to `landau-mpi scan`. Ranks beyond the number of cases stay idle.

# Edit the account, the partition and the modules.
#SBATCH --account=YOUR_ACCOUNT
#SBATCH --partition=YOUR_PARTITION
#SBATCH --job-name=landau-scan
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
    echo "No case was given. Name it after the script: sbatch jobs/scan.sbatch CASE --vary ..." >&2
    exit 2
fi
for argument in "$@"; do
    if [[ $argument == --ov* ]]; then
        echo "With --overwrite, a requeued job would erase its own results: choose a new --out." >&2
        exit 2
    fi
done
out=${LANDAU_OUT:-runs/$(basename "$case" .toml)-scan}
read -ra settings <<<"${LANDAU_SET:-}"

# Status 75 is a planned stop, so srun must not kill the other ranks when the first one gives it.
status=0
srun --kill-on-bad-exit=0 --wait=30 python -m landau_mpi scan "$case" --out "$out" \
    "${settings[@]/#/--set=}" "$@" || status=$?

if [[ $status -eq 75 ]]; then
    scontrol requeue "$SLURM_JOB_ID"
fi
exit "$status"
