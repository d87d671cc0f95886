"""The one place with numba's flags, and a cache that is safe to share between ranks."""

import fcntl
import hashlib
import os
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import llvmlite.binding
import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# Not fastmath=True, which would also delete the checks for NaN and infinity.
_FLAGS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract", "reassoc", "nsz"}}


@dataclass
class Compilation:
    """The time spent compiling or loading kernels, and whom to tell when the cache is cold."""

    seconds: float = 0.0
    announce: Callable[[], None] = lambda: None


compilation = Compilation()


def inlined(function: Function) -> Function:
    """A piece of a kernel. It is inlined, so branches on constant arguments cost nothing."""
    return cast(Function, numba.njit(forceinline=True, **_FLAGS)(function))


def kernel(function: Function) -> Function:
    """Compile a function on first use, on one process at a time, and cache it on disk.

    It may be a closure over numbers, which become compile-time constants. It may call
    `inlined` functions, but not other kernels.
    """
    root = cache_root()
    if root is None:
        return cast(Function, numba.njit(**_FLAGS)(function))
    folder = root / f"{function.__name__}-{_fingerprint(function)}"
    # numba reads the folder when it decorates; a host program keeps its own.
    hosts_folder, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        dispatcher = numba.njit(cache=True, **_FLAGS)(function)
    finally:
        numba.config.CACHE_DIR = hosts_folder
    compile_or_load = dispatcher.compile

    def compile_in_turn(signature: Any) -> Any:
        started = time.perf_counter()
        with _turn_to_compile(folder / f"{_digest(signature)}.ready"):
            compiled = compile_or_load(signature)
        compilation.seconds += time.perf_counter() - started
        return compiled

    dispatcher.compile = compile_in_turn
    return cast(Function, dispatcher)


@cache
def cpu_features() -> str:
    """The instruction sets that numba compiles for, in LLVM's notation."""
    chosen = numba.config.CPU_FEATURES
    return str(llvmlite.binding.get_host_cpu_features().flatten() if chosen is None else chosen)


@contextmanager
def _turn_to_compile(marker: Path) -> Iterator[None]:
    """Let one process compile while the others sleep, then load its result."""
    if marker.exists():
        yield
        return
    compilation.announce()
    with ExitStack() as stack:
        # On a file system without locks, each process compiles for itself.
        with suppress(OSError):
            fcntl.flock(stack.enter_context((marker.parent / "lock").open("w")), fcntl.LOCK_EX)
        yield
        with suppress(OSError):
            marker.touch()


@cache
def cache_root() -> Path | None:
    """The first writable place for the cache. The install folder may be read-only."""
    candidates = [
        os.environ.get("NUMBA_CACHE_DIR"),
        os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"),  # noqa: PTH111
        tempfile.gettempdir(),
    ]
    for candidate in filter(None, candidates):
        root = Path(candidate, f"landau_mpi-{os.getuid()}")
        with suppress(OSError):
            root.mkdir(mode=0o700, parents=True, exist_ok=True)
            # Cached kernels are code: load none from a folder of someone else's.
            if root.stat().st_uid == os.getuid() and os.access(root, os.W_OK):
                return root
    return None


def _fingerprint(function: Callable[..., Any]) -> str:
    """Changes with anything that changes the machine code; numba misses edits to callees."""
    modules = _modules_called_from(function.__module__, set())
    files = {Path(str(sys.modules[name].__file__)) for name in modules}
    files |= set(Path(__file__).parent.glob("*.py"))
    stamps = [(str(file), file.stat().st_mtime_ns) for file in sorted(files)]
    constants = [cell.cell_contents for cell in function.__closure__ or ()]
    versions = (sys.version, numba.__version__, numba.config.BOUNDSCHECK)
    return _digest((stamps, constants, versions, cpu_features()))


def _modules_called_from(module: str, found: set[str]) -> set[str]:
    """This module and, in turn, those of ours whose functions it has imported."""
    found.add(module)
    for value in list(vars(sys.modules[module]).values()):
        home = getattr(value, "__module__", None) or ""
        is_function = callable(value) and not isinstance(value, type)
        if is_function and home.startswith("landau_mpi.") and home not in found:
            _modules_called_from(home, found)
    return found


def _digest(value: object) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:16]
