"""A coarse look at initial data: where it is, and how fine its features are."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from landau_mpi.arrays import Floats, binned
from landau_mpi.parallel import Ranks
from landau_mpi.physics.distributions import Profile
from landau_mpi.physics.moments import Moments, moments_of
from landau_mpi.physics.relativity import kinetic_energy

_NODES, _BINS = {2: 192, 3: 48}, 4096

# The share of the mass that may lie beyond each face of a survey's box.
_TAIL = 1e-12

# A particle this many RMS distances from the mean of the rest is a stray.
STRAY_DISTANCE = 5


@dataclass(frozen=True)
class Cells:
    """This rank's (d, n) points of a quadrature, their volumes, and the scales they resolve."""

    velocities: Floats
    volumes: Floats
    sides: Floats


@dataclass(frozen=True)
class Survey:
    """`box` is the (2, d) corners of what holds the mass.

    `width` is the narrowest scale: 1/√(Fisher information) along the sharpest axis, which for
    a Maxwellian is its thermal speed. `marginals` has each axis' cell edges, and the mass below.
    A sample's `crowd` is its moments without the strays. A profile has `cells` if a plain grid in
    its box would miss some of it.
    """

    moments: Moments
    box: Floats
    width: float
    marginals: tuple[tuple[Floats, Floats], ...] = ()
    crowd: Moments | None = None
    cells: Cells | None = None

    def mass_outside(self, low: Floats, high: Floats) -> float:
        """About how much mass lies outside a box, taking the axes as independent."""
        inside = 1.0
        for (edges, below), ends in zip(self.marginals, zip(low, high, strict=True), strict=False):
            inside *= float(np.diff(np.interp(ends, edges, below))[0] / below[-1])
        return self.moments.density * (1 - inside)


def survey_profile(ranks: Ranks, profile: Profile, box: Floats) -> Survey:
    """Survey a profile within a box. Values that are negative or not finite count as zero."""
    f, edges = _values(ranks, profile, box, _NODES[box.shape[1]])
    if not f.any():
        return Survey(Moments(0.0, box.mean(axis=0), np.zeros(len(edges))), box, math.inf)
    spacings = np.array([axis[1] - axis[0] for axis in edges])
    masses = [_marginal(f, axis) * spacings.prod() for axis in range(f.ndim)]
    centers = [_centers(axis) for axis in edges]
    drift = np.array([np.average(v, weights=m) for v, m in zip(centers, masses, strict=True)])
    variances = [
        np.average((v - u) ** 2, weights=m) for v, u, m in zip(centers, drift, masses, strict=True)
    ]
    marginals = tuple(
        (axis, np.concatenate([[0], np.cumsum(m)])) for axis, m in zip(edges, masses, strict=True)
    )
    moments = Moments(float(masses[0].sum()), drift, np.array(variances))
    # Long tails leave few nodes for the core, so look at that again by itself.
    core, core_edges = _values(ranks, profile, _holding(f, edges, 1e-4), len(f))
    return Survey(moments, _holding(f, edges, _TAIL), _width(core, core_edges), marginals)


def survey_sample(ranks: Ranks, velocities: Floats, weights: Floats) -> Survey:
    """Survey particles as a Maxwellian, whose place and width a few far strays do not change."""
    moments = crowd = moments_of(ranks, velocities, weights)
    for _ in range(3):
        squares = ((velocities - crowd.drift[:, np.newaxis]) ** 2).sum(axis=0)
        crowd = moments_of(
            ranks, velocities, weights * (squares <= STRAY_DISTANCE**2 * crowd.variances.sum())
        )
    spreads = np.sqrt(crowd.variances)
    width = float(np.exp(np.log(spreads[spreads > 0]).mean())) if spreads.any() else math.inf
    return Survey(moments, crowd.drift + np.outer([-6, 6], spreads), width, crowd=crowd)


def survey_cells(ranks: Ranks, profile: Profile, cells: Cells) -> Survey:
    """Survey a profile at points that resolve it."""

    def f(velocities: Floats) -> Floats:
        return _valid(profile.at(list(velocities)))

    weights = f(cells.velocities) * cells.volumes
    held = weights > 0
    v, weights, sides = cells.velocities[:, held], weights[held], cells.sides[:, held]
    moments = moments_of(ranks, v, weights)
    if not 0 < moments.density < math.inf:
        return Survey(moments, np.outer([-1, 1], np.ones(len(v))), math.inf)
    counts = weights > _TAIL * ranks.max(weights.max(initial=0.0))
    low = ranks.min((v - sides / 2).min(axis=1, initial=np.inf, where=counts))
    high = ranks.max((v + sides / 2).max(axis=1, initial=-np.inf, where=counts))
    marginals = []
    for x, edges in zip(v, np.linspace(low, high, _BINS + 1).T, strict=True):
        masses = ranks.sum(binned(np.searchsorted(edges[1:-1], x), weights, _BINS))
        marginals.append((edges, np.concatenate([[0], np.cumsum(masses)])))
    information = ranks.sum(log_slopes(f, v, sides) ** 2 @ weights).max() / moments.density
    width = min(1 / math.sqrt(information or 1e-300), *(high - low) / 4)
    cells = Cells(v, cells.volumes[held], sides)
    return Survey(moments, np.array([low, high]), width, tuple(marginals), cells=cells)


def kinetic_energy_of(profile: Profile, survey: Survey, light: float) -> float:
    """∫ (γ − 1) c² f over proper velocities, on nodes that thin out into the tails."""
    own, axes, sides = survey.moments, [], []
    for drift, spread, ends in zip(own.drift, np.sqrt(own.variances), survey.box.T, strict=True):
        first, last = np.arcsinh((ends - drift) / spread).tolist()
        places, step = np.linspace(first, last, 2 * _NODES[3], retstep=True)
        axes.append(drift + spread * np.sinh(places))
        sides.append(spread * step * np.cosh(places))
    energies = kinetic_energy(np.asarray(sum(x**2 for x in np.ix_(*axes))), light)
    return float(np.vdot(profile(axes) * math.prod(np.ix_(*sides)), energies))


def log_slopes(f: Callable[[Floats], Floats], velocities: Floats, sides: Floats) -> Floats:
    """∇log f in cells of these sides, as 2∇√f/√f, whose weighted square is finite where f ends."""
    slopes, root, steps = np.empty_like(velocities), np.sqrt(f(velocities)), sides / 4
    for axis, direction in enumerate(np.eye(len(velocities))[..., np.newaxis]):
        ahead, behind = (np.sqrt(f(velocities + sign * direction * steps)) for sign in (1, -1))
        slopes[axis] = (ahead - behind) / (steps[axis] * root)
    return slopes


def _valid(f: Floats) -> Floats:
    return np.where(np.isfinite(f) & (f > 0), f, 0.0)


def _values(ranks: Ranks, profile: Profile, box: Floats, nodes: int) -> tuple[Floats, list[Floats]]:
    edges = [np.linspace(low, high, nodes + 1) for low, high in box.T]
    first, *others = map(_centers, edges)
    with ranks.together():
        mine = profile([first[ranks.share(nodes)], *others])
    return _valid(np.concatenate(ranks.gather_all(mine))), edges


def _centers(edges: Floats) -> Floats:
    return (edges[1:] + edges[:-1]) / 2


def _marginal(f: Floats, axis: int) -> Floats:
    return f.sum(axis=tuple(other for other in range(f.ndim) if other != axis))  # type: ignore[no-any-return]


def _holding(f: Floats, edges: list[Floats], tail: float) -> Floats:
    """The box of whole cells with less than the share `tail` beyond each face."""
    corners = []
    for axis, ends in enumerate(edges):
        masses = _marginal(f, axis)
        low, high = (np.searchsorted(np.cumsum(m), tail * m.sum()) for m in (masses, masses[::-1]))
        corners.append((ends[low], ends[-1 - high]))
    return np.array(corners).T


def _width(f: Floats, edges: list[Floats]) -> float:
    roots = np.sqrt(f / f.sum())
    information = max(
        4 * (np.diff(roots, axis=axis) ** 2).sum() / (ends[1] - ends[0]) ** 2
        for axis, ends in enumerate(edges)
    )
    # A flat top has no information within its box; its scale is that of the box.
    return min(1 / math.sqrt(information or 1e-300), *(np.ptp(ends) / 4 for ends in edges))
