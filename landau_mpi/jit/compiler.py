"""The one place with numba's flags."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

from landau_mpi.collector import collector_paused
from landau_mpi.errors import InputError
from landau_mpi.jit.cache import folder_for, turn_to_compile
from landau_mpi.jit.sparing import Pipeline, sparing_llvm

if numba.config.DISABLE_JIT:
    raise InputError(
        "NUMBA_DISABLE_JIT is set, but the kernels are vector instructions that cannot run as "
        "plain Python: unset it, or set it to 0"
    )

Function = TypeVar("Function", bound=Callable[..., Any])

# Not fastmath=True, which would also delete the checks for NaN and infinity.
_FLAGS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract", "reassoc", "nsz"}}
# The thread that keeps up the claim on a run's folder must go on during a long kernel.
_FLAGS["nogil"] = True
# Nothing is called from C, and that wrapper would be a second copy of each function to compile.
_FLAGS["no_cfunc_wrapper"] = True
_FLAGS["pipeline_class"] = Pipeline


def inlined(function: Function) -> Function:
    """A piece of a kernel. It is inlined, so branches on constant arguments cost nothing.

    Unlike `njit`, this compiles it once for all values of those arguments.
    """
    return cast(Function, register_jitable(forceinline=True, **_FLAGS)(function))


def kernel(function: Function) -> Function:
    """Compile a function on first use, on one process at a time, and cache it on disk.

    It may be a closure over numbers, which become compile-time constants. It may call
    `inlined` functions, but not other kernels.
    """
    folder = folder_for(function)
    if folder is None:
        return cast(Function, numba.njit(**_FLAGS)(function))
    # numba tells closures apart by a count, which two processes that fill the cache may both reach.
    function.__qualname__ = folder.name.replace("-", "_")
    # numba reads the folder when it decorates; a host program keeps its own.
    hosts_folder, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        dispatcher = numba.njit(cache=True, **_FLAGS)(function)
    finally:
        numba.config.CACHE_DIR = hosts_folder
    compile_or_load = dispatcher.compile

    def compile_in_turn(signature: Any) -> Any:
        with turn_to_compile(folder, signature), collector_paused(), sparing_llvm():
            return compile_or_load(signature)

    dispatcher.compile = compile_in_turn
    return cast(Function, dispatcher)
