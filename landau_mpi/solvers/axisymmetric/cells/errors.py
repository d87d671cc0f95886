"""How far f may be off at each speed, and how far it is on its cells."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from landau_mpi.arrays import Floats
from landau_mpi.physics.relativity import kinetic_energy
from landau_mpi.solvers.axisymmetric.cells.space import Space
from landau_mpi.solvers.axisymmetric.cells.splines import Splines

# The error that a spline may have, as a share of f. A tail then falls by under a half across a
# cell, so it outruns the ringing of the splines, which dies at that rate.
_TOLERANCE, _LOOSEST = 3e-4, 0.03
# A tail is followed down to this share of the peak, and until it holds that share of the energy.
_FAINTEST, _LEAST_ENERGY = 1e-15, 1e-7
_OF_FAST_PARTS = 1e-4  # one over the depth of their peak; it leaves a Maxwellian's tail as it is
FEWEST_RUNAWAYS = 1e-10  # of a species, the share that is followed by itself
_END, _CUT_OFF = 3.0, 30.0  # in floors, and so above what errors may leave there
# With a slack s, the tolerance grows by s in the bulk, and by s again in so many decades of a tail.
# The floor rises faster still: the far tail is the first thing to be given up.
_DECADES = 6
# Of the sum over a drive's coefficient, the share that one point may get wrong.
_ROUGHNESS = 3e-4
_FALL = 0.4  # of log f across one of the narrowest cells
_THINNEST = 1e-5  # of a shell, the least share that an edge is taken to cut off


@dataclass
class Profile:
    """The size of an f at the centres of the splines in speed.

    `coldest` is the thermal speed that it would have at the lowest temperature of any species.
    Runaways have `narrowest` cells.
    """

    space: Space
    f: Floats
    slack: float
    coldest: float
    narrowest: Floats | None = None

    @cached_property
    def means(self) -> Floats:
        """Of |f| over each spherical shell."""
        return np.asarray(
            (np.abs(self.f).reshape(self.space.shape) * self.space.shares).sum(axis=1)
        )

    @cached_property
    def envelope(self) -> Floats:
        """What errors are measured against. A hollow counts as full, and the origin for little."""
        return self.over(1)

    def over(self, power: int) -> Floats:
        """The least curve above f that falls at least as this power of the speed."""
        factors = self.space.shell_speeds**power
        return np.asarray(np.maximum.accumulate((self._blunted * factors)[::-1])[::-1] / factors)

    @cached_property
    def _blunted(self) -> Floats:
        """Falling at most twice as steeply as the coldest Maxwellian. No steeper front lasts."""
        x = self.space.shell_speeds / self.coldest
        falls = np.minimum(np.diff(np.concatenate([[0.0], x * (x + 4)])), 100.0)
        if self.narrowest is not None:
            steps = np.diff(self.space.shell_speeds, prepend=0.0)
            falls /= np.maximum(falls * self.narrowest / (_FALL * steps), 1.0)
        falls = np.cumsum(falls)
        return np.asarray(
            np.exp(np.maximum.accumulate(np.log(self.means + 1e-300) + falls) - falls)
        )

    @cached_property
    def depths(self) -> Floats:
        """The peak over the envelope.

        Fast particles are spread thin. So they also count by their energy, and runaways by
        themselves, which an avalanche may multiply.
        """
        speeds = self.space.shell_speeds
        numbers = self.envelope * speeds**3
        energies = numbers * kinetic_energy(speeds**2, self.space.light)
        shares = energies / energies.max()
        if self.narrowest is not None:
            runaways = numbers * (self.narrowest > 0)
            most = max(runaways.max(), FEWEST_RUNAWAYS * numbers.max())
            shares = np.maximum(shares, runaways / most)
        faintness = np.maximum(self.envelope / self.means.max(), _OF_FAST_PARTS * shares)
        return np.asarray(1 / faintness.clip(_FAINTEST, 1.0))

    @cached_property
    def floor(self) -> Floats:
        """What is too little to follow."""
        speeds, means = self.space.shell_speeds, self.means
        energies = kinetic_energy(speeds**2, self.space.light)
        energy = (means * energies) @ self.space.shell_volumes
        by_energy = self.slack**2 * _LEAST_ENERGY * energy / (4 * math.pi * speeds**3 * energies)
        return np.asarray(np.minimum(self.slack**5 * _FAINTEST * means.max(), by_energy))

    @property
    def reach(self) -> float:
        """The speed at which the tail ends."""
        return float(self.space.shell_speeds[self.means >= _END * self.floor].max(initial=0.0))

    @property
    def fading(self) -> float:
        """The speed from which the floor allows more error than the tolerance does."""
        return float(
            self.space.shell_speeds[_TOLERANCE * self.means >= self.floor].max(initial=0.0)
        )

    @property
    def excess(self) -> float:
        """Above 1, the cells end before the tail does."""
        return float((self.means[-3:] / self.floor[-3:]).max()) / _CUT_OFF

    def allowed(self, fineness: float) -> Floats:
        """The error that cells may make."""
        loosened = self.slack * self.depths ** (math.log10(self.slack) / _DECADES)
        shares = np.minimum(_TOLERANCE / fineness**4 * loosened, _LOOSEST)
        return np.asarray(shares * self.envelope + self.floor)

    def misfits(self, allowed: Floats) -> tuple[Floats, Floats]:
        """For each cell in speed and in pitch, its error over the allowed one."""
        space, f = self.space, self.f.reshape(self.space.shape)
        along, across = space.knot_shares
        by_speed = (np.abs(space.speed.misfit @ f) * along).sum(axis=1) / allowed[2:-2]
        if space.components == 1:
            return _on_cells(by_speed), np.zeros(1)
        by_pitch = (np.abs(space.pitch.misfit @ f.T) * across.T / allowed).max(axis=1)
        return _on_cells(by_speed), _on_cells(by_pitch)


def roughness(space: Space, values: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """The same for the quadrature of a coefficient, which counts by these weights in speed.

    A step that runs obliquely through many cells is missed in as many ways, and the errors cancel.
    So each variable is judged by the sum over the other.
    """
    # The far wings of a pulse are too small to divide by.
    values = values / (np.abs(values).max() or 1.0)
    weights = weights * space.volumes.sum(axis=1)
    along, across = values @ space.pitch.weights / 2, weights @ values
    if not (total := _ROUGHNESS * weights @ along) > 0:
        return np.zeros(space.speed.cells), np.zeros(space.pitch.cells)
    by_speed = _residuals(space.speed, along, weights / total)
    if space.components == 1:
        return by_speed, np.zeros(1)
    return by_speed, _residuals(space.pitch, across, space.pitch.weights / 2 / total)


def slivers(space: Space, weights: Floats) -> Floats:
    """For each cell in pitch that an edge crosses, its width against what is cut off, as an error.

    A narrow cone takes much and has little volume, so no misfit of f would show it.
    """
    if not space.edge or space.components == 1:
        return np.zeros(space.pitch.cells)

    def by_cell(values: Floats) -> Floats:
        return np.asarray(
            values.reshape(space.speed.cells, space.speed.order, space.pitch.cells, -1).sum((1, 3))
        )

    kept = by_cell(space.weights).sum(axis=1) / by_cell(space.volumes).sum(axis=1)
    crossing = by_cell(space.edge.squares[1] * space.volumes)
    crossing *= (crossing > 1e-9 * by_cell(space.volumes)) / space.pitch.widths
    crossing *= weights.reshape(space.speed.cells, -1).mean(axis=1, keepdims=True)
    by_speed, by_pitch = crossing.sum(axis=1), crossing.sum(axis=0)
    if not by_speed.sum() > 0:
        return np.zeros(space.pitch.cells)
    thickness = np.average(np.minimum(kept, 1 - kept), weights=by_speed) + _THINNEST
    return np.asarray((space.pitch.widths / thickness) ** 4 * (by_pitch > 0.03 * by_pitch.max()))


def _residuals(splines: Splines, values: Floats, weights: Floats) -> Floats:
    """By cell, the most that a weighted value departs from the cubic through its neighbours."""
    x, differences = splines.points, values
    for k in range(1, 5):
        differences = np.diff(differences) / (x[k:] - x[:-k]) * (x[-1] - x[0])
    gaps = (sliding_window_view(x, 5)[:, [0, 1, 3, 4]] - x[2:-2, np.newaxis]) / (x[-1] - x[0])
    residuals = np.pad(np.abs(differences * gaps.prod(axis=1)), 2, "edge") * weights
    return np.asarray(residuals.reshape(splines.cells, -1).max(axis=1))


def _on_cells(on_inner_edges: Floats) -> Floats:
    padded = np.concatenate([on_inner_edges[:1], on_inner_edges, on_inner_edges[-1:]])
    return np.asarray(np.maximum(padded[1:], padded[:-1]))
