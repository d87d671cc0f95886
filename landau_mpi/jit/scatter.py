"""Numbers that look random, but depend on integers alone, and so not on the number of ranks."""

import math

import numpy as np

from landau_mpi.arrays import Floats, Integers
from landau_mpi.jit.compiler import inlined, kernel


@inlined
def scattered_one(integer: int) -> float:
    """A number from 0 to 1."""
    mixed = (np.uint64(integer) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    mixed = (mixed ^ mixed >> np.uint64(29)) * np.uint64(0xBF58476D1CE4E5B9)
    return float(mixed * 2.0**-64)


@kernel
def scattered(integers: Integers) -> Floats:
    """A number from 0 to 1 for each integer."""
    numbers = np.empty(len(integers))
    for i in range(len(integers)):
        numbers[i] = scattered_one(integers[i])
    return numbers


def noise(ids: Integers, rows: int) -> Floats:
    """Rows of numbers with mean 0 and variance 1."""
    return math.sqrt(12) * (np.array([scattered(rows * ids + row) for row in range(rows)]) - 0.5)
