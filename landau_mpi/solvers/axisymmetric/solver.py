"""The axisymmetric solver from step to step. Rank 0 holds f and does all the work."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from landau_mpi.arrays import Floats, even_slices
from landau_mpi.physics.box import Box
from landau_mpi.physics.distributions import Maxwellian
from landau_mpi.physics.moments import Moments
from landau_mpi.physics.pair_integral import Quadrature
from landau_mpi.physics.pitch import AxialTable
from landau_mpi.physics.relativistic_starts import Juttner
from landau_mpi.problem.solver import Measurement, Points, Stored
from landau_mpi.solvers.axisymmetric.cells.choice import describe
from landau_mpi.solvers.axisymmetric.measures import measure, moments_of
from landau_mpi.solvers.axisymmetric.shapes import Shape
from landau_mpi.solvers.axisymmetric.stepping.steady import settle
from landau_mpi.solvers.axisymmetric.stepping.stepper import Stepper
from landau_mpi.solvers.axisymmetric.storage import stored
from landau_mpi.solvers.job import Job
from landau_mpi.solvers.memory import about_memory

_BYTES_PER_CELL = 20_000
_MAXWELLIAN_CELLS, _MAXWELLIAN_REACH = 32, 0.75  # the last as a share of its bounds


class AxisymmetricSolver:
    """A `Solver`. Only rank 0 has the `stepper`."""

    adapts = True

    def __init__(self, job: Job, stepper: Stepper | None) -> None:
        self._ranks, self._stopwatch, self._stepper = job.ranks, job.stopwatch, stepper
        self._light = job.problem.light

    @property
    def stepper(self) -> Stepper:
        assert self._stepper
        return self._stepper

    evaluations = 0

    def advance(self, limit: float) -> float:
        def step() -> tuple[float, int]:
            dt = settle(self.stepper) if math.isinf(limit) else self.stepper.advance(limit)
            return dt, self.stepper.progress.evaluations

        with self._stopwatch("implicit steps"):
            dt, self.evaluations = self._ranks.on_root(step)
        return dt

    def moments(self) -> list[Moments]:
        return self._ranks.on_root(self._moments)

    def measure(self) -> Measurement:
        def on_root() -> Measurement:
            equations, state = self.stepper.equations, self.stepper.state
            return measure(equations, equations.rates(self.stepper.drive_time(), state), state)

        return self._ranks.on_root(on_root)

    def box(self, index: int) -> Box:
        def on_root() -> Box:
            if shape := self._shape(index):
                return shape.box()
            low, high = self._maxwellian(index).bounds()
            half_width = _MAXWELLIAN_REACH * float((high - low).max()) / 2
            return Box(tuple((low + high) / 2), half_width, _MAXWELLIAN_CELLS)

        return self._ranks.on_root(on_root)

    def density(self, index: int, box: Box) -> Floats:
        f = np.empty((0, box.cells, box.cells))
        with self._ranks.together():
            if self._ranks.is_root:
                shape = self._shape(index)
                f = shape.on_box(box) if shape else self._maxwellian(index)(box.axes())
        planes = even_slices(box.cells, self._ranks.size)
        return self._ranks.exchange([np.ascontiguousarray(f[part]) for part in planes])[0]

    def points(self, index: int) -> Points:
        rows = np.empty((0, 4))
        with self._ranks.together():
            if self._ranks.is_root and (shape := self._shape(index)):
                velocities, weights = shape.points(self._moments()[index].density)
                rows = np.column_stack([*velocities, weights])
        shares = even_slices(self._ranks.broadcast(len(rows)), self._ranks.size)
        mine = self._ranks.exchange([rows[share] for share in shares])[0]
        ids = np.arange(shares[self._ranks.rank].start, shares[self._ranks.rank].stop)
        return Points(mine[:, :3].T.copy(), mine[:, 3].copy(), ids)

    def quadrature(self, index: int) -> Quadrature:
        rings = np.empty((3, 0)), np.empty(0)
        if self._ranks.is_root and (shape := self._shape(index)):
            rings = shape.rings(self._moments()[index].density)
        return Quadrature(
            *rings, self._ranks.on_root(lambda: self.stepper.equations.plan.frame.axis)
        )

    def spectrum(self, index: int) -> Floats:
        def on_root() -> Floats:
            return shape.spectrum() if (shape := self._shape(index)) else np.empty((2, 0))

        return self._ranks.on_root(on_root)

    def table(self, index: int) -> AxialTable | None:
        shape = self._shape(index) if self._ranks.is_root else None
        table = shape.table() if shape else None
        if not (width := self._ranks.broadcast(table and len(table.pitches))):
            return None
        return table or AxialTable._make([np.empty(0)] * 4 + [np.empty((0, width))])

    def attributes(self, index: int) -> dict[str, Any]:
        return {}

    def doubts(self) -> Iterator[tuple[str, str]]:
        return iter(())

    def describe(self, index: int) -> str:
        def on_root() -> str:
            equations = self.stepper.equations
            return describe(equations.spaces[equations.plan.kinetic.index(index)])

        return self._ranks.on_root(on_root)

    def methods(self) -> list[str]:
        frame = self._ranks.on_root(lambda: self.stepper.equations.plan.frame)
        axis = ", ".join(f"{x:.4g}" for x in frame.axis + 0.0)
        radial = "speed" if math.isinf(self._light) else "momentum"
        shape = f"in {radial}" + f" and pitch about ({axis})" * (not frame.is_isotropic)
        idle = f"; it runs on one rank, and the other {self._ranks.size - 1} wait"
        return [f"splines {shape}{idle * (self._ranks.size > 1)}", "integrator: implicit, adaptive"]

    def costs(self) -> Iterator[str]:
        cells = self._ranks.on_root(lambda: sum(self.stepper.equations.mesh.sizes))
        yield about_memory(_BYTES_PER_CELL * cells)

    def stored(self) -> Stored:
        values, numbers = stored(self.stepper) if self._ranks.is_root else ({}, np.empty(0))
        return Stored(self._ranks.broadcast(values), {"states": numbers})

    def _moments(self) -> list[Moments]:
        equations, state = self.stepper.equations, self.stepper.state
        return moments_of(equations, equations.bulk(self.stepper.drive_time(), state), state)

    def _maxwellian(self, index: int) -> Juttner | Maxwellian:
        own, light = self._moments()[index], self._light
        shape = own.density, own.proper_drift, own.variances + (not own.density)
        return Juttner(Moments(*shape), light) if math.isfinite(light) else Maxwellian(*shape)

    def _shape(self, index: int) -> Shape | None:
        equations = self.stepper.equations
        if index not in equations.plan.kinetic:
            return None
        place = equations.plan.kinetic.index(index)
        space, f = equations.spaces[place], self.stepper.state[equations.parts[place]]
        return Shape(
            equations.plan.frame, space.speed, space.pitch, f.reshape(space.shape), space.region
        )
