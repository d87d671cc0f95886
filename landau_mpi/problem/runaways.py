"""Runaways: the electrons that are fast enough for the electric field to outweigh their drag."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from landau_mpi.arrays import Floats


class Runaways(NamedTuple):
    """Of one species: their density, their least proper speed, and the field's push on them."""

    density: float
    speed: float
    push: Floats


def critical_speed(
    push: Floats, strengths: Floats, densities: Sequence[float], masses: Floats, light: float
) -> float:
    """Above it, the drag of partners that are far slower is less than the push.

    `strengths` are the species' own with each partner, over its mass. It is infinite in a field
    under Connor and Hastie's critical one.
    """
    if not (drag := 2 * float(np.dot(strengths / masses, densities))):
        return 0.0 if push.any() else math.inf
    excess = math.hypot(*push) / drag - 1 / light**2
    return excess**-0.5 if excess > 0 else math.inf
