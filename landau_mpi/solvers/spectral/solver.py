"""The spectral reference solver from step to step. Rank 0 holds f and does all the work."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from landau_mpi.arrays import Array, Floats, even_slices
from landau_mpi.errors import RunError
from landau_mpi.parallel import Ranks
from landau_mpi.physics.moments import moments_of
from landau_mpi.problem.solver import Measurement
from landau_mpi.solvers.particle.lattice.particles import Lattice
from landau_mpi.solvers.particle.model import Model
from landau_mpi.solvers.particle.state import State
from landau_mpi.solvers.particle.stepping.explicit import heun_step
from landau_mpi.solvers.particle.stepping.protocols import Point, fixed_step
from landau_mpi.solvers.spectral import SpectralOperator, interpolate
from landau_mpi.stopwatch import Stopwatch

_STEPS_BETWEEN_STABILITY_CHECKS = 10


class SpectralSolver:
    """A `Solver` that takes Heun's steps, each cut into as many parts as stability needs."""

    def __init__(
        self,
        ranks: Ranks,
        model: Model,
        step: float | None,
        stopwatch: Stopwatch,
        state: State,
        values: Floats,
    ) -> None:
        """`values` is this rank's share of f at the nodes of the state's one lattice."""
        self._ranks, self._step, self._stopwatch, self.state = ranks, step, stopwatch, state
        self._lattice = lattice = state.particles[0].lattice
        self._memory = {"evaluations": 1, "steps": 0, "stable_step": math.inf}
        pieces = ranks.exchange([values if rank == 0 else values[:0] for rank in range(ranks.size)])
        if ranks.is_root:
            strength = model.strengths[0, 0] / model.species[0].mass ** 2
            self._operator = SpectralOperator(lattice, model.scheme.pairs.gamma, strength)
            self._f = np.concatenate(pieces).reshape([lattice.cells] * lattice.dimension)
            self._rate = self._operator.rate(self._f)

    def memory(self) -> dict[str, Any]:
        return self._memory

    def recall(self, memory: Mapping[str, Any]) -> None:
        self._memory = dict(memory)

    def arrays(self) -> dict[str, Array]:
        return {"f": self._f.ravel() if self._ranks.is_root else np.empty(0)}

    @property
    def adapts(self) -> bool:
        return self._step is None

    @property
    def evaluations(self) -> int:
        return int(self._memory["evaluations"])

    def advance(self, limit: float) -> float:
        with self._stopwatch("spectral operator"):
            dt, self._memory = self._ranks.on_root(lambda: self._advance(limit))
        return dt

    def measure(self) -> Measurement:
        return self._ranks.on_root(self._measure)

    def box(self, index: int) -> Lattice:
        return self._lattice

    def doubts(self) -> Iterator[tuple[str, str]]:
        return iter(())

    def density(self, index: int, box: Lattice) -> Floats:
        ranks = self._ranks
        f = np.empty((0, *[box.cells] * (box.dimension - 1)))
        if ranks.is_root:
            f = self._f if box == self._lattice else interpolate(self._f, self._lattice, box.axes())
        return ranks.exchange([f[planes] for planes in even_slices(box.cells, ranks.size)])[0]

    def methods(self) -> list[str]:
        idle = f"; it runs on one rank, and the other {self._ranks.size - 1} wait"
        modes = f"{self._lattice.cells}^{self._lattice.dimension} modes"
        return [f"spectral solver: {modes}{idle * (self._ranks.size > 1)}"]

    def _advance(self, limit: float) -> tuple[float, dict[str, float]]:
        memory, f, rate = dict(self._memory), self._f, self._rate
        if memory["steps"] % _STEPS_BETWEEN_STABILITY_CHECKS == 0:
            memory["stable_step"] = 0.95 * self._operator.stable_step(f)
        longest = min(memory["stable_step"], limit)
        dt = fixed_step(self._step, limit) if self._step else limit / math.ceil(limit / longest)
        parts = max(1, math.ceil(dt / memory["stable_step"]))
        for _ in range(parts):
            f = heun_step(lambda _, at: self._operator.rate(at), Point(0.0, f, rate), dt / parts)
            if not f.min() >= -0.5 * f.max():
                raise RunError(
                    "the spectral solution has turned negative: raise grid.cells or "
                    "grid.half_width, or lower time.step"
                )
            rate = self._operator.rate(f)
        self._f, self._rate = f, rate
        memory["steps"] += 1
        memory["evaluations"] += 2 * parts
        return dt, memory

    def _measure(self) -> Measurement:
        lattice, f = self._lattice, self._f.ravel()
        moments = moments_of(Ranks(), lattice.nodes(np.arange(f.size)), f * lattice.cell_volume)
        # The tails ring a little about zero; below that level log f means nothing.
        logs = np.log(np.maximum(f, max(-f.min(), 1e-300)))
        entropy = lattice.cell_volume * (f * logs).sum()
        dissipation = -lattice.cell_volume * (self._rate.ravel() * logs).sum()
        volume = (2 * math.pi * math.e * moments.variance) ** (lattice.dimension / 2)
        equilibrium = moments.density * math.log(moments.density / volume) if volume else 0.0
        return Measurement([moments], 0, entropy, entropy - equilibrium, dissipation)
