#!/usr/bin/env bash
# Install the lowest version of each dependency that pyproject.toml allows, and use the product.
#
#   tools/check_lowest_versions.sh NEW_DIR
set -euo pipefail

if [[ $# -ne 1 || $1 == -* ]]; then
    echo "usage: $0 NEW_DIR" >&2
    exit 2
fi
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
mkdir "$1"
cd "$1"

python3 - "$root/pyproject.toml" >lowest.txt <<'PYTHON'
import re, sys, tomllib

with open(sys.argv[1], "rb") as file:
    project = tomllib.load(file)["project"]
for requirement in project["dependencies"] + project["optional-dependencies"]["mpich"]:
    bound = re.match(r"([\w.-]+)>=([\d.]+)", requirement)
    if not bound:
        sys.exit(f"{requirement} has no lower bound")
    print(f"{bound[1]}=={bound[2]}")
PYTHON
python3 -m venv venv
export PATH=$PWD/venv/bin:$PATH PYTHONPATH=$root
pip install --quiet --only-binary=:all: --requirement lowest.txt
xargs <lowest.txt

# The mesh sum brings in ducc0, and the case's 8-bit comment charset-normalizer.
landau=(python -m landau_mpi)
{ printf '# Temp\xe9rature\n' && "${landau[@]}" cases coulomb2d | tr -cd '\n -~'; } >case.toml
small=(--set grid.cells=16 --set method.pair_sum=mesh)
"${landau[@]}" run case.toml "${small[@]}" --set time.end=0.4 --out whole
mpiexec -n 2 "${landau[@]}" run case.toml "${small[@]}" --set time.end=0.2 --out parts </dev/null
# On a terminal, for rich's bar.
python -c 'import pty, sys; sys.exit(pty.spawn(sys.argv[1:]) != 0)' \
    "${landau[@]}" resume parts --set time.end=0.4 </dev/null
"${landau[@]}" plot parts
test -s parts/plots/maps.png
# The axisymmetric solver leans on scipy's splines and sparse solvers, and a scan's plot on xarray.
"${landau[@]}" scan spitzer --vary method.solver=axisymmetric --vary field.electric.2=0.1,0.2 \
    --out splines
"${landau[@]}" plot splines/case-0-0
"${landau[@]}" plot splines

python - <<'PYTHON'
import numpy as np

whole, parts = (
    np.genfromtxt(f"{name}/diagnostics.csv", delimiter=",", names=True)
    for name in ("whole", "parts")
)
for column in ("time", "entropy", "plasma_temperature_x"):
    np.testing.assert_allclose(parts[column], whole[column], rtol=1e-10)
print("The resumed run equals the whole one.")
PYTHON
