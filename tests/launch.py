"""Starting the product as users do."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parent.parent

# Passed to children explicitly: a copy from before MPI starts in this process and adds to it.
ENVIRONMENT = {
    **os.environ,
    "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
    # There are often more ranks than cores, so a rank that waits should not spin.
    "MPIR_CVAR_ENABLE_HEAVY_YIELD": "1",
    "OMPI_MCA_mpi_yield_when_idle": "1",
}


def python_command(*arguments, ranks=1):
    mpiexec = shutil.which("mpiexec", path=ENVIRONMENT["PATH"])
    launcher = [mpiexec, "-n", str(ranks)] if ranks > 1 else []
    return [*launcher, sys.executable, *map(str, arguments)]


def python(*arguments, ranks=1, env=None, timeout=500, **options):
    return subprocess.run(
        python_command(*arguments, ranks=ranks),
        env=ENVIRONMENT | (env or {}),
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=timeout,
        **options,
    )


def landau(*arguments, **options):
    """Run `python -m landau_mpi` to its end."""
    return python("-m", "landau_mpi", *arguments, **options)
