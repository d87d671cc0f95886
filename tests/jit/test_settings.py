"""numba's settings in the user's environment."""

import pytest
from launch import landau, python

INVERSE_ROOTS = """
import numpy as np
from landau_mpi.jit import kernel
from landau_mpi.jit.functions import inverse_sqrt
from landau_mpi.jit.lanes import load, store

@kernel
def invert(x):
    store(x, 0, inverse_sqrt(load(x, 0)))

x = np.arange(1.0, 9) ** 2
invert(x)
np.testing.assert_allclose(x, 1 / np.arange(1, 9), rtol=1e-14)
"""


@pytest.mark.parametrize(
    "setting",
    [
        {"NUMBA_ENABLE_AVX": "0"},
        {"NUMBA_CPU_NAME": "generic"},
        {"LLVMLITE_ENABLE_IR_LAYER_TYPED_POINTERS": "0"},
    ],
    ids=str,
)
def test_kernels_are_right_whatever_numba_compiles_for(setting, tmp_path):
    (tmp_path / "roots.py").write_text(INVERSE_ROOTS)
    done = python(tmp_path / "roots.py", env=setting | {"NUMBA_CACHE_DIR": str(tmp_path)})
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("ranks", [1, 2])
def test_a_run_without_compilation_is_refused_once(ranks, tmp_path):
    done = landau("run", "bkw2d", env={"NUMBA_DISABLE_JIT": "1"}, ranks=ranks, cwd=tmp_path)
    assert done.returncode == 2
    assert done.stderr.count("NUMBA_DISABLE_JIT is set") == 1 and "Traceback" not in done.stderr


@pytest.mark.parametrize(
    ("before", "cause"),
    [
        ("import os; os.environ['NUMBA_DISABLE_JIT'] = '1'", "NUMBA_DISABLE_JIT is set"),
        ("import numba; del numba.njit", "njit"),
    ],
)
def test_an_import_that_fails_names_the_true_cause(before, cause):
    done = python("-c", f"{before}\nfrom landau_mpi import Simulation")
    assert cause in done.stderr.splitlines()[-1]


def test_a_host_program_keeps_numba_as_it_is(tmp_path):
    """Our kernels spare the compiler some passes, such as those that closures need."""
    host = """
import numba
from landau_mpi.jit.sparing import cpu_target

assert cpu_target.target_context.codegen()._library_class.__module__.startswith("numba")
assert numba.njit(lambda x: (lambda y: x + y)(1))(2) == 3
"""
    (tmp_path / "host.py").write_text(INVERSE_ROOTS + host)
    done = python(tmp_path / "host.py", env={"NUMBA_CACHE_DIR": str(tmp_path)})
    assert done.returncode == 0, done.stderr
