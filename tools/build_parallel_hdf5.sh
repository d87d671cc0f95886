#!/usr/bin/env bash
# Build a virtual environment with this project, its test tools and an h5py that has the mpio driver.
#
#   tools/build_parallel_hdf5.sh VENV_DIR
#
# By default it uses Debian's Open MPI and HDF5, and installs them if they are missing. For a
# site's own libraries, load their modules and set:
#
#   HDF5_DIR             the prefix of a parallel HDF5, or
#   HDF5_PKGCONFIG_NAME  its name for pkg-config
#   MPICC                the compiler wrapper of the MPI that it was built with (mpicc)
#   PYTHON               Python 3.11 or later, with its headers (python3)
set -euo pipefail

if [[ $# -ne 1 || $1 == -* ]]; then
    echo "usage: $0 VENV_DIR" >&2
    exit 2
fi
tools=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)
venv=$(realpath -m "$1")

mpiexec=
if [[ -z ${HDF5_DIR:-}${HDF5_PKGCONFIG_NAME:-} ]]; then
    "$tools/install_debian_packages.sh" gcc libhdf5-openmpi-dev libopenmpi-dev openmpi-bin pkg-config
    export HDF5_PKGCONFIG_NAME=hdf5-openmpi
    mpicc=${MPICC:-mpicc.openmpi}
    mpiexec=/usr/bin/mpiexec.openmpi
    mpi4py_source=()
else
    mpicc=${MPICC:-mpicc}
    # Compiled here, mpi4py is sure to load the same MPI as HDF5 does.
    mpi4py_source=(--no-binary=mpi4py --no-cache-dir --force-reinstall)
fi
if ! command -v "$mpicc" >/dev/null; then
    echo "$mpicc not found: load the MPI module, or name its compiler wrapper in MPICC" >&2
    exit 1
fi

"${PYTHON:-python3}" -m venv "$venv"
pip=("$venv/bin/python" -m pip)
if "${pip[@]}" show --quiet mpich 2>/dev/null; then
    echo "$venv has the mpich wheel, which would shadow the MPI of HDF5: use a new folder" >&2
    exit 1
fi
"${pip[@]}" install --upgrade pip setuptools wheel packaging cython pkgconfig
CFLAGS='-O1 -g0' MPICC=$mpicc "${pip[@]}" install "${mpi4py_source[@]}" mpi4py
"${pip[@]}" install --editable "$tools/..[test]"

# Build isolation would compile mpi4py again, and optimising a thin wrapper gains nothing.
CC=$mpicc CFLAGS='-O0 -g0' HDF5_MPI=ON H5PY_SETUP_REQUIRES=0 "${pip[@]}" install \
    --no-build-isolation --no-deps --no-binary=h5py --no-cache-dir --force-reinstall h5py

if ! "$venv/bin/python" -c \
    'from landau_mpi.io.store.route import parallel_hdf5; raise SystemExit(not parallel_hdf5())'; then
    echo "h5py was built, but is serial or uses another MPI than mpi4py" >&2
    exit 1
fi
if [[ -n $mpiexec ]]; then
    # The environment then brings the right launcher, whichever other MPI is on the PATH.
    ln -sf "$mpiexec" "$venv/bin/mpiexec"
fi
echo "Parallel HDF5 is ready: source $venv/bin/activate"
