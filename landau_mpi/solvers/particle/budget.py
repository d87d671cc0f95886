"""The momentum and energy that a state should have, and the way back to them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from landau_mpi.physics.moments import Moments, mixture
from landau_mpi.solvers.particle.model import Model
from landau_mpi.solvers.particle.state import BACKGROUNDS, CORRECTION, Parts, State

# A variance under these shares of the squared drift, or of the energies in a driven budget, is
# lost in their round-off.
_COLD, _DRAINED = 1e-20, 1e-12

# A step's error in energy may lie in a total as well as in the particles. Each total takes up to
# this share of its own change. Losses take all, since a fast loss rate spoils only their total.
# A field's share shrinks with the drifts, on which its error depends. Sources and waves take none,
# since their power is given, or changes slowly.
_LOSSES_SHARE, _USUAL_SHARE = 1.0, 1e-2


@dataclass(frozen=True)
class Budget:
    """The drift, variance and amount of all the mass that evolves, when drives had given `given`.

    Drift and variance are kept apart, since a cold, fast beam would lose its heat in their sum.
    """

    drift: list[float]
    variance: float
    mass: float
    given: float

    @classmethod
    def of(cls, model: Model, state: State, moments: Sequence[Moments]) -> Self:
        whole = evolving_mass(model, moments)
        return cls(whole.drift.tolist(), whole.variance, whole.density, state.energy_given)

    def excess(self, model: Model, state: State, moments: Sequence[Moments]) -> float:
        """The energy that a state has too much, as a share of the thermal energy it should have."""
        now, drift, d = evolving_mass(model, moments), np.array(self.drift), len(self.drift)
        wanted, least = self.variance, _COLD * (drift @ drift)
        if model.is_driven and now.density > 0:
            twice_first = self.mass * (drift @ drift + d * self.variance)
            twice_energy = twice_first + 2 * (state.energy_given - self.given)
            wanted = (twice_energy / now.density - now.drift @ now.drift) / d
            gross = twice_first + 2 * np.abs(state.totals[:CORRECTION]).sum()
            least = _DRAINED * gross / now.density
        if not now.variance > least:
            return 0.0
        return float(1 - wanted / now.variance)

    def restore(
        self, model: Model, start: State, end: State, moments: Sequence[Moments], parts: Parts
    ) -> None:
        """Scale the end's vector about the common drift. Without drives, restore that too."""
        excess, now = self.excess(model, end, moments), evolving_mass(model, moments)
        parts.totals[CORRECTION] += abs(excess)
        thermal = now.density * now.variances.sum() / 2
        for total, share in _shares_of_error(model, moments).items():
            if excess and (most := share * abs(end.totals[total] - start.totals[total]) / thermal):
                booked = min(max(excess, -most), most)
                parts.totals[total] += booked * thermal
                excess -= booked
        stretch = math.sqrt(max(1 - excess, 0.0)) - 1
        shift = 0 * now.drift if model.is_driven or not now.density else self.drift - now.drift
        for index, velocities in enumerate(parts.velocities):
            velocities += stretch * (velocities - now.drift[:, np.newaxis]) + shift[:, np.newaxis]
            if model.species[index].kind == "maxwellian":
                parts.drifts[index] += stretch * (parts.drifts[index] - now.drift) + shift
                parts.variances[index] *= (1 + stretch) ** 2


def _shares_of_error(model: Model, moments: Sequence[Moments]) -> dict[int, float]:
    """By the place of the total, in the order in which they take it."""
    shares = dict.fromkeys(model.totals_of("decay"), _LOSSES_SHARE)
    shares[BACKGROUNDS] = _USUAL_SHARE
    for place in model.totals_of("velocities"):
        shares.setdefault(place, max(map(_share_in_drift, moments)))
    return shares


def _share_in_drift(moments: Moments) -> float:
    square = float(moments.drift @ moments.drift)
    return square / (square + moments.variance or 1.0)


def evolving_mass(model: Model, moments: Sequence[Moments]) -> Moments:
    """The moments of all mass but the backgrounds': its drift is the momentum's."""
    whole = mixture(moments, [s.mass * (s.kind != "background") for s in model.species])
    is_empty = all(
        s.kind == "background" or not m.density for s, m in zip(model.species, moments, strict=True)
    )
    return Moments(0.0, 0 * whole.drift, 0 * whole.variances) if is_empty else whole
