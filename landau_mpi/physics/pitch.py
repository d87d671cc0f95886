"""f against speed and the pitch v_z/v."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.physics.distributions import Tabulated

_ANGLES, _AZIMUTHS, _MOST_SPEEDS = 180, 48, 250


class AxialTable(NamedTuple):
    """The `values` of a symmetric f, [speed, pitch], about an `axis` and a velocity `origin`."""

    axis: Floats
    origin: Floats
    speeds: Floats
    pitches: Floats
    values: Floats


def pitches_of_table(table: AxialTable, spectrum: Floats) -> tuple[Floats, Floats, Floats]:
    """Speeds, pitches, and the density per unit of both."""
    from scipy.interpolate import RegularGridInterpolator

    between = RegularGridInterpolator(
        (table.speeds, table.pitches), table.values, bounds_error=False, fill_value=0.0
    )

    def f(v: Floats) -> Floats:
        offsets = v - table.origin[:, np.newaxis]
        speeds = np.linalg.norm(offsets, axis=0)
        pitches = np.clip(table.axis @ offsets / np.maximum(speeds, 1e-300), -1, 1)
        return np.asarray(between((speeds, pitches)))

    x, y, z = table.axis
    own = np.sign(z) * table.pitches if not (x or y) else np.empty(0)
    azimuths = (math.atan2(y, x), math.pi) if x or y else (0.0, 0.0)
    return _shared_out(spectrum, f, own, *azimuths)


def pitches_of_box(
    axes: Sequence[Floats], values: Floats, spectrum: Floats
) -> tuple[Floats, Floats, Floats]:
    """The same for f at the nodes of a box."""
    profile = Tabulated(values, axes)
    (x, y), radius = (axis.mean() for axis in axes[:2]), np.ptp(axes[0]) / math.sqrt(2)
    # A box far from the z axis is seen under a small angle.
    half = math.asin(radius / math.hypot(x, y)) if radius < math.hypot(x, y) else math.pi
    first = math.atan2(y, x) - half
    return _shared_out(spectrum, lambda v: profile.at(list(v)), np.empty(0), first, 2 * half)


def _shared_out(
    spectrum: Floats, f: Callable[[Floats], Floats], pitches: Floats, first: float, span: float
) -> tuple[Floats, Floats, Floats]:
    """The spectrum, shared among the pitches as f is between two azimuths."""
    speeds, per_speed = spectrum[:, :: 1 + (spectrum.shape[1] // _MOST_SPEEDS if span else 0)]
    pitches = np.union1d(np.cos(np.linspace(0, math.pi, _ANGLES + 1)).round(15), pitches)
    places, weights = np.polynomial.legendre.leggauss(_AZIMUTHS if span else 1)
    azimuths, sines = first + span * (places + 1) / 2, np.sqrt(1 - pitches**2)
    across = [np.outer(sines, turn(azimuths)).ravel() for turn in (np.cos, np.sin)]
    directions = np.array([*across, pitches.repeat(len(azimuths))])
    means = np.zeros((len(speeds), len(pitches)))
    for row, speed in zip(means, speeds, strict=True):
        row[:] = f(speed * directions).reshape(len(pitches), -1) @ weights
    means[~means.any(axis=1)] = 1.0
    return speeds, pitches, means * (per_speed / np.trapezoid(means, pitches))[:, np.newaxis]
