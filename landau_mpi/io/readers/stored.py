"""Arrays that stay in their file until they are sliced."""

from typing import Any, Protocol

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.errors import InputError


class StoredArray(Protocol):
    """An array that can be sliced along its first axis."""

    @property
    def shape(self) -> tuple[int, ...]: ...

    @property
    def dtype(self) -> np.dtype[Any]: ...

    def __getitem__(self, rows: slice, /) -> Any: ...


def require_real(array: StoredArray, where: str) -> None:
    if array.dtype.kind not in "fiu":
        raise InputError(f"{where} must hold real numbers, not values of type {array.dtype}")


def read_rows(array: StoredArray, rows: range) -> Floats:
    with np.errstate(over="ignore", invalid="ignore"):
        return np.array(array[rows.start : rows.stop], np.float64, order="C")
