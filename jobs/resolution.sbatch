#!/usr/bin/env bash
# A resolution study: task i of the array runs the case with the i-th number of cells, from 0, into
# a folder of its own. A task that nears its time limit queues itself again.
#
#   sbatch jobs/resolution.sbatch bkw3d
#   sbatch --array=0-2 jobs/resolution.sbatch bkw2d --cells "60 80 100"
#   landau-mpi plot runs/bkw2d-resolution/cells-*
#
# --out names the study's folder. Other arguments after the case go to `landau-mpi run`.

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
# A site may keep the submitter's variables from the job. Its steps still need those set above.
export SLURM_EXPORT_ENV=ALL
case=${LANDAU_CASE:-}
if [[ $# -gt 0 && $1 != -* ]]; then case=$1 && shift; fi
if [[ -z $case ]]; then
    echo "No case was given. Name it after the script: sbatch jobs/resolution.sbatch CASE" >&2
    exit 2
fi
out=${LANDAU_OUT:-runs/$(basename "$case" .toml)-resolution}
read -ra settings <<<"${LANDAU_SET:-}"
options=("${settings[@]/#/--set=}")
all_cells=${LANDAU_CELLS:-20 30 40 50 60}
while [[ $# -gt 0 ]]; do
    case $1 in
    --out) out=${2?--out needs a value} && shift ;;
    --out=*) out=${1#*=} ;;
    --cells) all_cells=${2?--cells needs a value} && shift ;;
    --cells=*) all_cells=${1#*=} ;;
    *) options+=("$1") ;;
    esac
    shift
done
read -ra resolutions <<<"$all_cells"

if [[ $SLURM_ARRAY_TASK_ID -ge ${#resolutions[@]} ]]; then
    echo "No cells for this task: submit with --array=0-$((${#resolutions[@]} - 1))" >&2
    exit 2
fi
cells=${resolutions[SLURM_ARRAY_TASK_ID]}

# Status 75 is a planned stop, so srun must not kill the other ranks when the first one gives it.
status=0
srun --kill-on-bad-exit=0 --wait=30 python -m landau_mpi run "$case" --out "$out/cells-$cells" \
    --resume "${options[@]}" --set "grid.cells=$cells" || status=$?

if [[ $status -eq 75 ]]; then
    # Not SLURM_JOB_ID: for one of the tasks, that names the whole array.
    scontrol requeue "${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID"
fi
exit "$status"
