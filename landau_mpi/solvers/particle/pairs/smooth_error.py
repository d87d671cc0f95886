"""How much it matters that two meshes give a species different rates."""

import math
from collections.abc import Sequence

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.parallel import Ranks
from landau_mpi.physics.moments import moments_of
from landau_mpi.solvers.particle.lattice.frames import dots, squared_lengths
from landau_mpi.solvers.particle.pairs.group import Group

# Near equilibrium, errors are relative to these shares of the drag, which the diffusion cancels:
# for the moments, and for single particles.
_SMALLEST, _SMALLEST_DRIVEN = (0.3, 1.0), (1e-6, 1.0)
# Less, if a species' own collisions are within this factor of all that moves it.
_ALONE, _SMALLEST_ALONE = 0.4, 0.15
# Where they only balance other terms, their error changes just the small distortion of f that this
# takes. Then it may be this many times larger: under hot ions, 5% moved temperatures by 0.06%.
_BALANCED = 150.0
# Errors of single particles that no moment shows count for this much. Between two species they do
# not count, since near a narrow partner no mesh is right particle by particle.
_GRAIN = 0.1


class RateErrorGauge:
    """For the first of one or two groups. `rates` are its own from them, and from all terms.

    With `weak_drive`, even a faint departure from equilibrium is the answer that is wanted.
    """

    def __init__(
        self,
        ranks: Ranks,
        groups: Sequence[Group],
        gamma: float,
        partner_mass: float,
        rates: tuple[Floats, Floats],
        weak_drive: bool,
    ) -> None:
        a, b = (moments_of(ranks, g.velocities, g.weights) for g in (groups[0], groups[-1]))
        self._ranks, self._speed = ranks, math.sqrt(a.variance) or 1.0
        self._weights = groups[0].weights / (a.density or 1.0)
        self._y = (groups[0].velocities - a.drift[:, np.newaxis]) / self._speed
        distance2 = (a.variances + b.variances + (a.drift - b.drift) ** 2).sum() or 1.0
        drag = len(a.drift) * b.density * distance2 ** (gamma / 2) / partner_mass

        is_own, (own, whole) = len(groups) == 1, map(self._sizes, rates)
        # No error in a species' own collisions can shift or heat it, so only its shape tells
        # whether they act alone or balance other terms.
        shape = self._sizes(self._without_shift_and_growth(rates[1]))
        is_alone = is_own & ((whole == 0) | ((_ALONE * shape < own) & (_ALONE * own < shape)))
        least = np.array([*(_SMALLEST_DRIVEN if weak_drive else _SMALLEST), _SMALLEST[0]])
        least[:2] *= np.where(is_alone[:2], _SMALLEST_ALONE, 1.0)
        balanced = _BALANCED * (own - shape) * ~is_alone * (is_own and not weak_drive)
        scales = np.max([own, whole, drag * least, balanced], axis=0)
        self._factors = np.array([1.0, _GRAIN * is_own, 1.0]) / np.where(scales > 0, scales, 1.0)

    def errors(self, difference: Floats) -> Floats:
        """The relative error that chooses a mesh, and that of the drift and the temperatures."""
        moments, particles, temperatures = self._sizes(difference) * self._factors
        return np.array([max(moments, particles), temperatures])

    def _without_shift_and_growth(self, rates: Floats) -> Floats:
        w, y = self._weights, self._y
        *shift, growth = self._ranks.sum([*rates @ w, w @ dots(y, rates) / len(y)])
        return rates - np.array(shift)[:, np.newaxis] - growth * y  # type: ignore[no-any-return]

    def _sizes(self, rates: Floats) -> Floats:
        """Of the change of moments up to ⟨|c|⁴⟩, of single particles, and of u and Σ alone."""
        w, y, d = self._weights, self._y, len(self._y)
        squares, outwards = squared_lengths(y), w * dots(y, rates)
        lowest = [*rates @ w, *(rates * w @ y.T).flat]
        heat_flux = (rates @ (w * squares) + 2 * y @ outwards) / (d + 2)
        shape = outwards @ (1 / np.sqrt(squares + 1)), outwards @ squares / (d + 2)
        mine = [*lowest, *heat_flux, *shape, w @ squared_lengths(rates)]
        *moments, mean_square = self._ranks.sum(mine)
        sizes = [math.hypot(*moments), math.sqrt(mean_square), math.hypot(*moments[: len(lowest)])]
        return np.array([size / self._speed for size in sizes])
