#!/usr/bin/env bash
# Strong and weak scaling: a short run on 1, 2, 4, ... ranks, up to the size of the job. The strong
# series keeps the cells; the weak one adds cells to keep the particles per rank. The seconds per
# evaluation of the right-hand side go into scaling.csv.
#
#   sbatch jobs/scaling.sbatch rosenbluth
#   sbatch --ntasks=128 jobs/scaling.sbatch rosenbluth --cells 80 --ranks "8 32 128"
#
# --out names the folder. Other arguments after the case go to `landau-mpi run`. The runs end at
# t = 2: --set time.end=TIME so that each has a few steps, two at least.

# Edit the account, the partition and the modules.
#SBATCH --account=YOUR_ACCOUNT
#SBATCH --partition=YOUR_PARTITION
#SBATCH --job-name=landau-scaling
#SBATCH --ntasks=64
#SBATCH --exclusive
#SBATCH --time=02:00:00
#SBATCH --output=%x-%j.log

# module load python openmpi hdf5
# source "$HOME/landau-venv/bin/activate"
# export SLURM_MPI_TYPE=pmix # pmix for Open MPI, pmi2 for MPICH, if not the site's default

set -euo pipefail
export LC_NUMERIC=C
# A site may keep the submitter's variables from the job. Its steps still need those set above.
export SLURM_EXPORT_ENV=ALL
case=${LANDAU_CASE:-}
if [[ $# -gt 0 && $1 != -* ]]; then case=$1 && shift; fi
if [[ -z $case ]]; then
    echo "No case was given. Name it after the script: sbatch jobs/scaling.sbatch CASE" >&2
    exit 2
fi
out=${LANDAU_OUT:-runs/$(basename "$case" .toml)-scaling-$SLURM_JOB_ID}
cells=${LANDAU_CELLS:-50}
read -ra settings <<<"${LANDAU_SET-time.end=2}"
options=(--set output.snapshot_interval=1e30 --set output.diagnostics_every=1
    "${settings[@]/#/--set=}")
all_ranks=${LANDAU_RANKS:-}
while [[ $# -gt 0 ]]; do
    case $1 in
    --out) out=${2?--out needs a value} && shift ;;
    --out=*) out=${1#*=} ;;
    --cells) cells=${2?--cells needs a value} && shift ;;
    --cells=*) cells=${1#*=} ;;
    --ranks) all_ranks=${2?--ranks needs a value} && shift ;;
    --ranks=*) all_ranks=${1#*=} ;;
    *) options+=("$1") ;;
    esac
    shift
done
read -ra counts <<<"$all_ranks"
if [[ ${#counts[@]} -eq 0 ]]; then
    for ((ranks = 1; ranks < SLURM_NTASKS; ranks *= 2)); do counts+=("$ranks"); done
    counts+=("$SLURM_NTASKS")
fi

measure() {
    local series=$1 ranks=$2 cells=$3
    local folder=$out/$series-$ranks
    local nodes=$(((ranks * SLURM_JOB_NUM_NODES + SLURM_NTASKS - 1) / SLURM_NTASKS))
    srun --nodes="$nodes" --ntasks="$ranks" python -m landau_mpi run "$case" --out "$folder" \
        --overwrite "${options[@]}" --set "grid.cells=$cells"
    # The clock starts after step 1, which may include compiling.
    awk -F, -v label="$series,$ranks,$cells" '
        NR == 1 { for (i = 1; i <= NF; i++) column[$i] = i; next }
        { seconds = $column["wall_time"]; calls = $column["evaluations"] }
        { particles = $column["particles"] }
        NR == 3 { first_seconds = seconds; first_calls = calls }
        END {
            if (NR < 4) { print "Too few steps to time: raise time.end" > "/dev/stderr"; exit 2 }
            print label "," particles "," (seconds - first_seconds) / (calls - first_calls)
        }' "$folder/diagnostics.csv" >>"$out/scaling.csv"
}

mkdir -p "$out"
echo series,ranks,cells,particles,seconds_per_evaluation >"$out/scaling.csv"
for ranks in "${counts[@]}"; do
    measure strong "$ranks" "$cells"
done
dimension=$(awk '$1 == "dimension" { print $3 }' "$out/strong-${counts[0]}/case.toml")
for ranks in "${counts[@]}"; do
    measure weak "$ranks" \
        "$(awk "BEGIN { print int($cells * ($ranks / ${counts[0]}) ^ (1 / $dimension) + 0.5) }")"
done
cat "$out/scaling.csv"
