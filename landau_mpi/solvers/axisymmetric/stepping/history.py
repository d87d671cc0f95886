"""The last few states, and the backward differentiation formulas that go on from them."""

import math
from dataclasses import dataclass

import numpy as np

from landau_mpi.arrays import Floats

HIGHEST_ORDER = 4  # the fifth is hardly stable where drag outweighs diffusion
# A step that a stop cuts to this share of the usual replaces the last state, for an even spacing.
_CROWDED = 0.2


@dataclass(frozen=True)
class History:
    """The newest state is first. `ages` says how long before it each one was."""

    states: Floats
    ages: list[float]

    @classmethod
    def of(cls, state: Floats) -> "History":
        return cls(state[np.newaxis], [0.0])

    def prediction(self, step: float, order: int) -> Floats:
        """By the polynomial of this degree."""
        return self._sum(self._weights(step, order + 1))

    def formula(self, step: float, order: int) -> tuple[Floats, float]:
        """The base and γ in: the next state = base + γ × its rate."""
        distances = [step + age for age in self.ages[:order]]
        gamma = 1 / sum(1 / distance for distance in distances)
        pairs = zip(self._weights(step, order), distances, strict=True)
        return self._sum([gamma * weight / distance for weight, distance in pairs]), gamma

    def after(self, step: float, state: Floats, wished: float = 0.0) -> "History":
        first = int(len(self.ages) > 2 and step < _CROWDED * min(self.ages[1], wished))
        kept = slice(first, first + HIGHEST_ORDER + 1)
        ages = [0.0, *(age + step for age in self.ages[kept])]
        return History(np.concatenate([state[np.newaxis], self.states[kept]]), ages)

    def _weights(self, step: float, count: int) -> list[float]:
        ages = self.ages[:count]
        return [math.prod((step + b) / (b - a) for b in ages if b != a) for a in ages]

    def _sum(self, weights: list[float]) -> Floats:
        """The weights add up to 1. Taking differences keeps the invariants to round-off."""
        newest = self.states[0]
        return np.asarray(newest + np.dot(weights[1:], self.states[1 : len(weights)] - newest))
