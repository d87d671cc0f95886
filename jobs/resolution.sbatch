#!/usr/bin/env bash
# A resolution study: task i of the array runs the case with the i-th number of cells, from 0, into
# a folder of its own. A task that nears its time limit queues itself again.
#
#   sbatch jobs/resolution.sbatch
#   LANDAU_CASE=bkw2d LANDAU_CELLS="60 80 100" sbatch --array=0-2 jobs/resolution.sbatch
#   landau-mpi plot runs/bkw2d-resolution/cells-*
#
# LANDAU_SET holds KEY=VALUE settings. Arguments after the script's name go to `landau-mpi run`.

# Edit the account, the partition and the modules.
#SBATCH --account=YOUR_ACCOUNT
#SBATCH --partition=YOUR_PARTITION
#SBATCH --job-name=landau-resolution
#SBATCH --array=0-4
#SBATCH --ntasks=16
#SBATCH --time=04:00:00
#SBATCH --signal=USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append
#SBATCH --output=%x-%A_%a.log

# module load python openmpi hdf5
# source "$HOME/landau-venv/bin/activate"
# export SLURM_MPI_TYPE=pmix # pmix for Open MPI, pmi2 for MPICH, if not the site's default

set -euo pipefail
case=${LANDAU_CASE:-bkw3d}
out=${LANDAU_OUT:-runs/$(basename "$case" .toml)-resolution}
read -ra settings <<<"${LANDAU_SET:-}"
read -ra resolutions <<<"${LANDAU_CELLS:-20 30 40 50 60}"

if [[ $SLURM_ARRAY_TASK_ID -ge ${#resolutions[@]} ]]; then
    echo "No cells for this task: submit with --array=0-$((${#resolutions[@]} - 1))" >&2
    exit 2
fi
cells=${resolutions[SLURM_ARRAY_TASK_ID]}

# Status 75 is a planned stop, so srun must not kill the other ranks when the first one gives it.
status=0
srun --kill-on-bad-exit=0 --wait=30 python -m landau_mpi run "$case" --out "$out/cells-$cells" \
    --resume "${settings[@]/#/--set=}" --set "grid.cells=$cells" "$@" || status=$?

if [[ $status -eq 75 ]]; then
    # Not SLURM_JOB_ID: for one of the tasks, that names the whole array.
    scontrol requeue "${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID"
fi
exit "$status"
