"""The folder of compiled kernels, which many ranks and kinds of processor may share."""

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
from typing import Any

import numba
from numba.core.codegen import get_host_cpu_features


@dataclass
class Compilation:
    """The time spent compiling or loading kernels, and whom to tell when the cache is cold."""

    seconds: float = 0.0
    announce: Callable[[], None] = lambda: None


compilation = Compilation()


def folder_for(function: Callable[..., Any]) -> Path | None:
    root = cache_root()
    return root and root / f"{function.__name__}-{_fingerprint(function)}"


@cache
def cpu_features() -> str:
    """The instruction sets that numba compiles for, in LLVM's notation."""
    chosen = numba.config.CPU_FEATURES
    # Not the host's own list: numba drops AVX when it is told to, and on some processors.
    return str(get_host_cpu_features() if chosen is None else chosen)


@contextmanager
def turn_to_compile(folder: Path, signature: Any) -> Iterator[None]:
    """Let one process compile while the others sleep, then load its result."""
    started, marker = time.perf_counter(), folder / f"{_digest(signature)}.ready"
    with ExitStack() as stack:
        if is_cold := not marker.exists():
            compilation.announce()
            # On a file system without locks, each process compiles for itself.
            with suppress(OSError):
                fcntl.flock(stack.enter_context((folder / "lock").open("w")), fcntl.LOCK_EX)
        yield
        if is_cold:
            with suppress(OSError):
                marker.touch()
    compilation.seconds += time.perf_counter() - started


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
    files = {str(sys.modules[name].__file__) for name in modules} | _shared_files()
    stamps = [(file, _last_changed(file)) for file in sorted(files)]
    constants = [cell.cell_contents for cell in function.__closure__ or ()]
    versions = (sys.version, numba.__version__, numba.config.BOUNDSCHECK, numba.config.CPU_NAME)
    return _digest((stamps, constants, versions, cpu_features()))


@cache
def _shared_files() -> frozenset[str]:
    return frozenset(map(str, Path(__file__).parent.glob("*.py")))


@cache
def _last_changed(file: str) -> int:
    """Asked once: many ranks share one file system, and a process keeps the code that it loaded."""
    return Path(file).stat().st_mtime_ns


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
