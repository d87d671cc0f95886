"""The fine structure that narrow partners will give a species at low speeds, foreseen from moments.

Near a narrow partner's drift, that partner does most of the diffusing in speed, and f takes on its
temperature there. That is the thermal core of a fast species, and the spike or hollow that heavy
ions make in a light species.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.physics.averaged_kernel import averaged_kernel
from landau_mpi.physics.moments import Moments

# In thermal speeds of the species: partners count as narrow under the first, and a lattice at the
# default resolution misses what lies within the second.
_NARROW, _UNSEEN = 0.6, 0.5
# A partner this many times hotter digs a hollow, even if it is only so narrow.
_HOTTER, _NARROW_IF_HOTTER = 2.0, 0.85
# A core with a large effect counts as no wider than this over the effect's root. Hot tungsten among
# cold protons was 4% off without that.
_WIDEST = 0.16
_SPEEDS = np.geomspace(1e-3, 4, 96)
_STEPS = np.gradient(_SPEEDS)


@dataclass(frozen=True)
class Core:
    """`effect` is about the share by which the exchange of energy is off if the core is unseen."""

    center: Floats
    width: float
    effect: float


def core_of(
    index: int, gamma: float, masses: Sequence[float], moments: Sequence[Moments], strengths: Floats
) -> Core | None:
    """The core of one species, given its row of the matrix B; None without a narrow partner."""
    own, mass = moments[index], masses[index]
    d = len(own.drift)
    partners = [b for b, other in enumerate(moments) if strengths[b] * other.density > 0]
    variances_about = [own.variance + own.drift_variance(other) for other in moments]

    def is_narrow(b: int) -> bool:
        is_hotter = masses[b] * moments[b].variance > _HOTTER * mass * variances_about[b]
        widest = _NARROW_IF_HOTTER if is_hotter else _NARROW
        return 0 < moments[b].variance < widest**2 * variances_about[b]

    narrow = list(filter(is_narrow, partners))
    if not narrow:
        return None
    strongest = max(narrow, key=lambda b: strengths[b] * moments[b].density / masses[b])
    variance = variances_about[strongest]
    diffusion, drag = np.zeros((2, len(moments), len(_SPEEDS)))
    for b in partners:
        spread = variance if b == index else max(moments[b].variance, 1e-8 * variance)
        p = averaged_kernel(d, gamma, variance * _SPEEDS**2, spread)[0]
        diffusion[b] = strengths[b] * moments[b].density * spread * p
        # A wide partner heats or cools all of f alike, so it holds f to the species' own shape.
        drag[b] = diffusion[b] * (mass * variance / (masses[b] * spread) if b in narrow else 1.0)

    # The species' temperature over that to which the partners bring f, at each speed.
    by_all, by_narrow = (drag[k].sum(axis=0) / diffusion[k].sum(axis=0) for k in (partners, narrow))
    share = diffusion[narrow].sum(axis=0) / diffusion.sum(axis=0)
    # What the narrow partners do to log f, and how much of their exchange they take back thereby.
    change = np.cumsum(((by_all - 1) * _SPEEDS * _STEPS * (_SPEEDS < 1))[::-1])[::-1]
    taken_back = share * np.abs(by_narrow - 1) / np.maximum(by_narrow, 1)
    exchange = _SPEEDS ** max(d + gamma + 1, 0.0) * np.exp(-(_SPEEDS**2) / 2) * _STEPS
    missed = np.minimum(taken_back + np.abs(change), 1.0)
    effect = (exchange * missed)[_SPEEDS < _UNSEEN].sum() / exchange.sum()
    dominated = np.append(_SPEEDS[share < share[0] / 2], math.inf)[0]
    width = math.sqrt(variance) * min(
        by_all[0] ** -0.5, dominated, _WIDEST / math.sqrt(effect or 1e-9)
    )
    return Core(moments[strongest].drift, float(width), float(effect))
