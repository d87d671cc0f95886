"""Terms that are linear in one species' f, and the drives' coefficients that make them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from landau_mpi.arrays import Floats
from landau_mpi.problem.drives.drive import Drive, Plasma
from landau_mpi.solvers.axisymmetric.cells.space import Form, Space
from landau_mpi.solvers.axisymmetric.frame import Frame

# What a term does to the invariants: by moving particles, and by removing them.
MOVED, REMOVED = range(2)


class Distribution:
    """An f, which keeps its jet once that has been asked for."""

    def __init__(self, space: Space, f: Floats) -> None:
        self.space, self.f = space, f

    @cached_property
    def jet(self) -> Floats:
        return self.space.jet(self.f)


@dataclass
class Term:
    """One that `lasts` is applied as a matrix. A transport keeps its diffusion and acceleration."""

    space: Space
    form: Form
    lasts: bool
    coefficients: tuple[Floats, Floats] | None = None

    @classmethod
    def transport(
        cls, space: Space, diffusion: Floats, acceleration: Floats, lasts: bool
    ) -> "Term":
        return cls(
            space, space.transport(diffusion, acceleration), lasts, (diffusion, acceleration)
        )

    def act(self, on: Distribution) -> tuple[Floats, Floats]:
        """The rate of change against each spline, and of the invariants, moved and removed."""
        if self.lasts:
            return self._matrix @ on.f, self.rows @ on.f
        fluxes = self.fluxes(on)
        return self.space.loads(fluxes), self.changes(fluxes)

    def fluxes(self, on: Distribution) -> Floats:
        """What multiplies each kind of a test function's jet."""
        found = np.zeros_like(on.jet)
        for (test, trial), weights in self.form.items():
            found[test] += weights * on.jet[trial]
        return found

    def changes(self, fluxes: Floats) -> Floats:
        jets = self.space.invariant_jets
        by_kind = jets.swapaxes(0, 1).reshape(len(jets), len(jets), -1) @ fluxes[
            : len(jets)
        ].reshape(len(jets), -1, 1)
        return np.array([by_kind[1:, :, 0].sum(axis=0), by_kind[0, :, 0]])

    @cached_property
    def stencil(self) -> Floats:
        return self.space.stencil(self.form)

    @cached_property
    def rows(self) -> Floats:
        """From f to the changes of the invariants, [moved or removed, invariant, spline]."""
        space, invariants = self.space, self.space.invariant_jets
        rows = np.zeros((2, len(invariants), space.size))
        for how, which in np.ndindex(rows.shape[:2]):
            tests = range(1, len(invariants)) if how == MOVED else [0]
            pairs = [pair for pair in self.form if pair[0] in tests]
            if pairs and (which or how == REMOVED):
                jet = np.zeros((1 + 2 * space.components, *space.volumes.shape))
                for test, trial in pairs:
                    jet[trial] += self.form[test, trial] * invariants[which, test]
                rows[how, which] = space.loads(jet)
        return rows

    @cached_property
    def _matrix(self) -> sparse.csr_array:
        return self.space.neighbours.matrix(self.stencil)


@dataclass(frozen=True)
class Sampled:
    """A drive's coefficients at a space's points, in the space's own components."""

    acceleration: Floats | None
    diffusion: Floats | None
    loss_rate: Floats | None
    births: Floats | None
    sizes: list[Floats]


def sample(drive: Drive, frame: Frame, space: Space, time: float, plasma: Plasma) -> Sampled:
    """`sizes` has a scalar for each coefficient but the births, which shows how rough that is."""
    v, shape = space.velocities(frame), space.volumes.shape
    directions, sizes = frame.directions(space.pitches), []
    acceleration = diffusion = loss_rate = births = None
    if drive.acceleration:
        given = drive.acceleration(v, time)
        given = given.reshape(3, *(shape if given.shape[1] > 1 else (1, 1)))
        acceleration = (directions[:, :, np.newaxis] * given).sum(axis=1)
        sizes += [(given**2).sum(axis=0)] if given.size > 3 else []
    if drive.diffusion:
        given = drive.diffusion(v, time, plasma).reshape(3, *shape)
        diffusion = np.einsum("iap,jap,avp->ijvp", directions, directions, given)
        sizes.append(given.sum(axis=0))
    if drive.loss_rate:
        sizes.append(loss_rate := drive.loss_rate(v, time).reshape(shape))
    if drive.births:
        births = (drive.birth_rate(v, time) if drive.birth_rate else drive.births.at(v)).reshape(
            shape
        )
    if drive.knock_on and plasma.runaways:
        births, rate = drive.knock_on(v, plasma)
        births, loss_rate = births.reshape(shape), np.full(shape, rate) if rate else None
    return Sampled(acceleration, diffusion, loss_rate, births, sizes)
