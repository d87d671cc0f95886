#!/usr/bin/env bash
# The particle-in-cell example on 64 ranks, each with a slab of the cells. It prints its damping
# rates, and draws landau_damping.png.
#
#   sbatch jobs/landau_damping.sbatch
#   sbatch --ntasks=128 jobs/landau_damping.sbatch docs/examples/landau_damping.py 1000000
#
# The arguments are the script, the particles in a cell, and the runs to average.

# Edit the account, the partition and the modules.
#SBATCH --account=YOUR_ACCOUNT
#SBATCH --partition=YOUR_PARTITION
#SBATCH --job-name=landau-damping
#SBATCH --ntasks=64
#SBATCH --time=01:00:00
#SBATCH --output=%x-%j.log

# module load python openmpi
# source "$HOME/landau-venv/bin/activate"
# export SLURM_MPI_TYPE=pmix # pmix for Open MPI, pmi2 for MPICH, if not the site's default

set -euo pipefail
# A site may keep the submitter's variables from the job. Its steps still need those set above.
export SLURM_EXPORT_ENV=ALL
# Through mpi4py, an exception on one rank ends them all.
srun python -m mpi4py "${1:-docs/examples/landau_damping.py}" "${2:-200000}" "${3:-16}"
