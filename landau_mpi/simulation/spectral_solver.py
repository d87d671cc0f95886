"""The spectral reference solver from step to step. Rank 0 holds f and does all the work."""

import math
from collections.abc import Mapping
from typing import Any, Self

import numpy as np

from landau_mpi.arrays import Array, Floats, even_slices
from landau_mpi.case.initial import InitialData
from landau_mpi.case.seeding import share_of_values
from landau_mpi.case.setup import Model
from landau_mpi.errors import RunError
from landau_mpi.parallel import Ranks
from landau_mpi.particles import Lattice
from landau_mpi.physics.moments import moments_of
from landau_mpi.simulation.solver import Measurement
from landau_mpi.simulation.stopwatch import Stopwatch
from landau_mpi.spectral import SpectralOperator, interpolate
from landau_mpi.stepping.flow import fixed_step

_STEPS_BETWEEN_STABILITY_CHECKS = 10


class SpectralSolver:
    """A `Solver` that takes Heun's steps, each cut into as many parts as stability needs."""

    def __init__(self, ranks: Ranks, model: Model, stopwatch: Stopwatch, values: Floats) -> None:
        self._ranks, self._stopwatch = ranks, stopwatch
        self.species = model.empty_species()
        self._lattice, step = self.species[0].lattice, model.case.time.step
        self._step = step and step / model.units.time
        self._memory = {"evaluations": 1, "steps": 0, "stable_step": math.inf}
        pieces = ranks.exchange([values if rank == 0 else values[:0] for rank in range(ranks.size)])
        if ranks.is_root:
            strength = model.strengths[0, 0] / self.species[0].mass ** 2
            self._operator = SpectralOperator(self._lattice, model.case.collisions.gamma, strength)
            self._f = np.concatenate(pieces).reshape([self._lattice.cells] * model.case.dimension)
            self._rate = self._operator.rate(self._f)

    @classmethod
    def start(
        cls, ranks: Ranks, model: Model, stopwatch: Stopwatch, data: Mapping[str, InitialData]
    ) -> Self:
        (name,), d = data, model.case.dimension
        values = share_of_values(ranks, name, data[name], model.lattice(name))
        return cls(ranks, model, stopwatch, values / model.units.phase_density(d))

    @classmethod
    def restore(
        cls,
        ranks: Ranks,
        model: Model,
        stopwatch: Stopwatch,
        state: dict[str, Any],
        arrays: Mapping[str, Array],
    ) -> Self:
        solver = cls(ranks, model, stopwatch, arrays["f"])
        solver._memory = state
        return solver

    def state(self) -> tuple[dict[str, Any], dict[str, Array]]:
        return self._memory, {"f": self._f.ravel() if self._ranks.is_root else np.empty(0)}

    @property
    def adapts(self) -> bool:
        return self._step is None

    @property
    def evaluations(self) -> int:
        return int(self._memory["evaluations"])

    def advance(self, room: float) -> float:
        with self._stopwatch("spectral operator"):
            dt, self._memory = self._ranks.on_root(lambda: self._advance(room))
        return dt

    def measure(self) -> Measurement:
        return self._ranks.on_root(self._measure)

    def density(self, index: int, lattice: Lattice | None = None) -> Floats:
        ranks, target = self._ranks, lattice or self._lattice
        f = np.empty((0, *[target.cells] * (target.dimension - 1)))
        if ranks.is_root:
            f = interpolate(self._f, self._lattice, lattice.axes()) if lattice else self._f
        return ranks.exchange([f[planes] for planes in even_slices(target.cells, ranks.size)])[0]

    def methods(self) -> list[str]:
        idle = f"; it runs on one rank, and the other {self._ranks.size - 1} wait"
        modes = f"{self._lattice.cells}^{self._lattice.dimension} modes"
        return [f"spectral solver: {modes}{idle * (self._ranks.size > 1)}", "integrator: heun"]

    def _advance(self, room: float) -> tuple[float, dict[str, float]]:
        memory, f, rate = dict(self._memory), self._f, self._rate
        if memory["steps"] % _STEPS_BETWEEN_STABILITY_CHECKS == 0:
            memory["stable_step"] = 0.95 * self._operator.stable_step(f)
        longest = min(memory["stable_step"], room)
        dt = fixed_step(self._step, room) if self._step else room / math.ceil(room / longest)
        parts = max(1, math.ceil(dt / memory["stable_step"]))
        for _ in range(parts):
            f = f + dt / parts / 2 * (rate + self._operator.rate(f + dt / parts * rate))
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
