"""Arrays that stay in their file until they are sliced."""

import os
from typing import Any, Protocol

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.errors import InputError
from landau_mpi.parallel import Ranks

# The share of f on a grid that must be written. Its zeros need not be.
SPARSEST = 1e-3
# Reading a particle takes more than this.
_LEAST_BYTES = 64


class StoredArray(Protocol):
    """An array that can be sliced along its first axis."""

    @property
    def shape(self) -> tuple[int, ...]: ...

    @property
    def dtype(self) -> np.dtype[Any]: ...

    def __getitem__(self, rows: slice, /) -> Any: ...


def require_real(array: StoredArray, where: str, least_written: float = 1.0) -> None:
    if array.dtype.kind not in "fiu":
        raise InputError(f"{where} must hold real numbers, not values of type {array.dtype}")
    require_written(array, where, least_written)


def require_written(array: StoredArray, where: str, least: float = 1.0) -> None:
    if (written := getattr(array, "written", 1.0)) < least:
        raise InputError(
            f"{where} claims the shape {array.shape}, but {100 * written:.3g}% of it was written"
        )


def own_rows(ranks: Ranks, count: int, where: str) -> range:
    """This rank's share of the particles that a file claims, if it can hold them."""
    rows = ranks.share(count)
    if len(rows) * _LEAST_BYTES > os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"):
        raise InputError(
            f"{where} claims {count:,} particles, which do not fit in memory; "
            "save a random part of them, or use more nodes"
        )
    return rows


def read_rows(array: StoredArray, rows: range) -> Floats:
    with np.errstate(over="ignore", invalid="ignore"):
        return np.array(array[rows.start : rows.stop], np.float64, order="C")
