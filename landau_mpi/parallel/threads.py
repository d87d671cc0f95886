"""One thread a rank, and memory that is not handed back after every array."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController


@cache
def _libraries() -> Any:
    return ThreadpoolController().lib_controllers


@cache
def _keep_freed_memory() -> None:
    """glibc keeps freed blocks up to the largest size that it has seen freed, if under 32 MiB.

    Otherwise most scratch arrays are fresh pages, and faulting those in can take a third of a run.
    """
    np.empty(30 << 20, np.uint8)


@contextmanager
def single_threaded() -> Iterator[None]:
    """BLAS threads would fight the other ranks for cores, and make sums depend on their number."""
    _keep_freed_memory()
    # The controller's own `limit` describes each library first, which every step would pay for.
    counts = [(library, library.get_num_threads()) for library in _libraries()]
    threaded = [(library, count) for library, count in counts if count and count > 1]
    for library, _ in threaded:
        library.set_num_threads(1)
    try:
        yield
    finally:
        for library, count in threaded:
            library.set_num_threads(count)
