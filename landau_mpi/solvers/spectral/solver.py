"""The spectral reference solver from step to step. Rank 0 holds f and does all the work."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from landau_mpi.arrays import Floats, even_slices
from landau_mpi.errors import RunError
from landau_mpi.parallel import Ranks
from landau_mpi.physics.box import Box
from landau_mpi.physics.moments import Moments, higher_moments, moments_of
from landau_mpi.physics.pair_integral import Quadrature
from landau_mpi.problem.solver import Measurement, Points, Stored
from landau_mpi.problem.timeline import fixed_step
from landau_mpi.solvers.job import Job
from landau_mpi.solvers.memory import about_memory
from landau_mpi.solvers.spectral.interpolation import interpolate
from landau_mpi.solvers.spectral.operator import SpectralOperator

_STEPS_BETWEEN_STABILITY_CHECKS = 10
BYTES_PER_MODE = 3000


class SpectralSolver:
    """A `Solver` that takes Heun's steps, each cut into as many parts as stability needs."""

    def __init__(
        self, job: Job, box: Box, values: Floats, memory: Mapping[str, Any] | None = None
    ) -> None:
        """`values` is this rank's share of f at the nodes of the box."""
        ranks, problem = job.ranks, job.problem
        self._ranks, self._step, self._stopwatch = ranks, job.case.time.step, job.stopwatch
        self._box = box
        self._memory = dict(memory or {"evaluations": 1, "steps": 0, "stable_step": math.inf})
        pieces = ranks.exchange([values if rank == 0 else values[:0] for rank in range(ranks.size)])
        if ranks.is_root:
            strength = problem.strengths[0, 0] / problem.species[0].mass ** 2
            self._operator = SpectralOperator(box, problem.gamma, strength)
            self._f = np.concatenate(pieces).reshape([box.cells] * box.dimension)
            self._rate = self._operator.rate(self._f)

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

    def moments(self) -> list[Moments]:
        return self.measure().moments

    def measure(self) -> Measurement:
        return self._ranks.on_root(self._measure)

    def box(self, index: int) -> Box:
        return self._box

    def doubts(self) -> Iterator[tuple[str, str]]:
        return iter(())

    def density(self, index: int, box: Box) -> Floats:
        ranks = self._ranks
        f = np.empty((0, *[box.cells] * (box.dimension - 1)))
        if ranks.is_root:
            f = self._f if box == self._box else interpolate(self._f, self._box, box.axes())
        return ranks.exchange([f[planes] for planes in even_slices(box.cells, ranks.size)])[0]

    def points(self, index: int) -> Points:
        return Points.none(self._box.dimension)

    def quadrature(self, index: int) -> Quadrature:
        f = self._f.ravel() if self._ranks.is_root else np.empty(0)
        return Quadrature(self._box.nodes(np.arange(f.size)), f * self._box.cell_volume)

    def spectrum(self, index: int) -> Floats:
        return np.empty((2, 0))

    def table(self, index: int) -> None:
        return None

    def attributes(self, index: int) -> dict[str, Any]:
        return {}

    def describe(self, index: int) -> str:
        return f"{self._box.cells} cells an axis, h = {self._box.spacing:.4g}"

    def methods(self) -> list[str]:
        idle = f"; it runs on one rank, and the other {self._ranks.size - 1} wait"
        modes = f"{self._box.cells}^{self._box.dimension} modes"
        return [f"spectral solver: {modes}{idle * (self._ranks.size > 1)}", "integrator: heun"]

    def costs(self) -> Iterator[str]:
        yield about_memory(BYTES_PER_MODE * self._box.cells**self._box.dimension)

    def stored(self) -> Stored:
        return Stored(self._memory, {"f": self._f.ravel() if self._ranks.is_root else np.empty(0)})

    def _advance(self, limit: float) -> tuple[float, dict[str, float]]:
        memory, f, rate = dict(self._memory), self._f, self._rate
        if memory["steps"] % _STEPS_BETWEEN_STABILITY_CHECKS == 0:
            memory["stable_step"] = 0.95 * self._operator.stable_step(f)
        longest = min(memory["stable_step"], limit)
        dt = fixed_step(self._step, limit) if self._step else limit / math.ceil(limit / longest)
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
        box, f = self._box, self._f.ravel()
        nodes = box.nodes(np.arange(f.size)), f * box.cell_volume
        moments = moments_of(Ranks(), *nodes)
        # The tails ring a little about zero; below that level log f means nothing.
        logs = np.log(np.maximum(f, max(-f.min(), 1e-300)))
        entropy = box.cell_volume * (f * logs).sum()
        dissipation = -box.cell_volume * (self._rate.ravel() * logs).sum()
        volume = (2 * math.pi * math.e * moments.variance) ** (box.dimension / 2)
        equilibrium = moments.density * math.log(moments.density / volume) if volume else 0.0
        relative, higher = entropy - equilibrium, {0: higher_moments(*nodes, moments.drift)}
        return Measurement(
            [moments], entropy, relative, dissipation, np.zeros((1, 1)), higher=higher
        )
