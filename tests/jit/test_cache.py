import os
import shutil
import subprocess
import sys
from pathlib import Path

import landau_mpi

FOLDER_OF_A_KERNEL = """
from landau_mpi.jit.cache import folder_for
from landau_mpi.solvers.particle.pairs.mesh.gathering import gather_kernel
print(folder_for(gather_kernel(3, 4).py_func))
"""


def test_a_kernel_is_compiled_again_only_if_code_that_it_calls_has_changed(tmp_path):
    copy = shutil.copytree(Path(landau_mpi.__file__).parent, tmp_path / "landau_mpi")
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}

    def folder_after_changing(file):
        os.utime(copy / file, (1e9, 1e9))
        command = [sys.executable, "-c", FOLDER_OF_A_KERNEL]
        return subprocess.check_output(command, cwd=tmp_path, env=environment)

    first = folder_after_changing("version.py")
    assert folder_after_changing("solvers/particle/score/gaps.py") == first
    assert folder_after_changing("solvers/particle/pairs/mesh/places.py") != first
