"""Whether the cells suit a state, and the cells that would."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.errors import RunError
from landau_mpi.solvers.axisymmetric.cells.errors import Profile, roughness, slivers
from landau_mpi.solvers.axisymmetric.cells.grading import graded_edges
from landau_mpi.solvers.axisymmetric.cells.mesh import Mesh
from landau_mpi.solvers.axisymmetric.cells.space import Space
from landau_mpi.solvers.axisymmetric.equations import Equations
from landau_mpi.solvers.axisymmetric.terms import sample

SPEED_GROWTH, PITCH_GROWTH = 0.25, 0.5
FEWEST_SPEEDS, FEWEST_PITCHES = 8, 2
# New cells aim at this share of the allowed error, and keep it for so many cells around, so that
# they last while f moves. A width changes by at most the last factor at a time.
_AIM, _AROUND, _MOST_CHANGE = 0.25, 3, 4.0
_LEAST_CHANGE = 1.2  # the same for widening, once the choice is to come to an end
# At a jump, cells stop shrinking at these shares of a species' thermal speed or its finest scale.
# The first is for what is integrated. Fronts in f itself stop sooner, by the last factor: they blur
# in a moment, and cells that followed them would hold the steps back.
_NARROWEST, _OF_A_PART, _FRONTS = 2e-3, 0.02, 6.0
_MARGIN = 1.4  # the top speed over that at which the tail ends
# At the usual resolution: the most cells in speed, in pitch and in all. Past them the tolerance is
# loosened, but by no more than the last factor.
_MOST_SPEEDS, _MOST_PITCHES, _MOST_CELLS, MOST_SLACK = 1000, 96, 5000, 64.0
_WASTEFUL = 0.65  # new cells are worth their making if they are this share of the present ones
_SHORT_OF_LIGHT = 1e20  # no tail is followed to more typical speeds than this


@dataclass
class _Wish:
    """A species' errors over the allowed ones, by cell, and its top speed."""

    by_speed: Floats
    by_pitch: Floats
    top: float
    is_cut_off: bool = False

    @property
    def worst(self) -> float:
        return math.inf if self.is_cut_off else max(self.by_speed.max(), self.by_pitch.max())


class Review:
    """Of the cells for a state. A `thorough` one also looks at the drives and the edge."""

    def __init__(
        self,
        equations: Equations,
        time: float,
        state: Floats,
        thorough: bool,
        is_first: bool = False,
    ) -> None:
        self._equations, self._plan, self._mesh = equations, equations.plan, equations.mesh
        self._time, self._state, self._thorough = time, state, thorough
        self._bulk = equations.bulk(time, state)
        self._fronts = 1.0 if is_first else _FRONTS
        self._coldest = self._bulk.coldest(self._plan.masses)

    @cached_property
    def worst(self) -> float:
        """The largest error over the allowed one."""
        return max((wish.worst for wish in self._wishes(self._mesh.slack)), default=0.0)

    def is_wasteful(self, least_slack: float) -> bool:
        """Whether far fewer cells would do, or the limits would allow a tighter tolerance."""
        better = self.better(max(self._mesh.slack / 4, least_slack))
        return better.slack < self._mesh.slack or sum(better.sizes) < _WASTEFUL * sum(
            self._mesh.sizes
        )

    def better(
        self, least_slack: float, earlier: Floats | None = None, coarsens: bool = True
    ) -> Mesh:
        """With the least slack that the limits allow. It also covers an `earlier` state."""
        slack = max(least_slack, 1.0)
        while slack <= MOST_SLACK:
            mesh = self._mesh_for(slack, earlier, _MOST_CHANGE if coarsens else _LEAST_CHANGE)
            if not any(self._too_many(mesh)):
                return mesh
            slack *= 2
        raise self.failure()

    def failure(self) -> RunError:
        wishes, sizes = list(self._wishes(MOST_SLACK)), self._mesh.sizes
        place = max(range(len(sizes)), key=lambda k: (min(wishes[k].worst, 1.0), sizes[k]))
        space, wish = self._equations.spaces[place], wishes[place]
        name = self._plan.problem.species[self._plan.kinetic[place]].name
        speed = space.speed.edges[wish.by_speed.argmax()]
        cause = f"its f has features that are too sharp, most of all at the speed {speed:.3g}"
        if wish.is_cut_off:
            cause = f"its tail still grows at the speed {space.speed.edges[-1]:.3g}"
        return RunError(
            f"the axisymmetric solver's cells cannot resolve {name}: {cause}. Smooth the input, "
            'absorb fast particles with lost_where, or use method.solver = "particle"'
        )

    def _too_many(self, mesh: Mesh) -> Iterator[bool]:
        finest = max(1.0, *map(self._plan.fineness, self._plan.kinetic))
        for index, count, size in zip(self._plan.kinetic, mesh.counts, mesh.sizes, strict=True):
            typical = self._plan.typical[index]
            yield mesh.speeds[count] > _SHORT_OF_LIGHT * math.sqrt(typical.variance)
            yield count > _MOST_SPEEDS * finest or size > count * _MOST_PITCHES * finest
            yield size > _MOST_CELLS * finest**2

    def _mesh_for(self, slack: float, earlier: Floats | None, widening: float) -> Mesh:
        places, widths, tops, pitches = [np.zeros(1)], [np.full(1, np.inf)], [], []
        for place, wish in enumerate(self._wishes(slack)):
            space, top = self._equations.spaces[place], wish.top
            if earlier is not None and (f := earlier[self._equations.parts[place]]).any():
                top = max(top, replace(self._profiles[place], f=f, slack=slack).reach)
            speeds, along = _wanted(space.speed.edges, wish.by_speed, widening)
            beyond = np.geomspace(min(speeds[-1], top), top, 8)
            speeds, along = np.r_[speeds, beyond], np.r_[along, np.full(8, np.inf)]
            if space.components == 1 and (fading := self._fading(place)):
                # Where cells are cheap, they stay fine to the top, so that a tail has room to grow.
                ahead = speeds > fading
                along[ahead] = np.minimum(along[ahead], along[~ahead][-1] * speeds[ahead] / fading)
            places, widths = [*places, speeds[speeds <= top]], [*widths, along[speeds <= top]]
            tops.append(top)
            if space.components == 1:
                pitches.append(space.pitch.edges)
                continue
            cosines, across = _wanted(space.pitch.edges, wish.by_pitch, widening)
            for drift, width in self._cores(place):
                across[-1 if drift > 0 else 0] = min(
                    across[-1 if drift > 0 else 0], 2 * (width / (abs(drift) + width)) ** 2
                )
            pitches.append(graded_edges(cosines, across, PITCH_GROWTH, FEWEST_PITCHES))
        for place, top in enumerate(tops):
            cores = np.reshape(
                [(abs(u), width) for u, width in self._cores(place) if abs(u) < top], (-1, 2)
            )
            places, widths = [*places, cores[:, 0]], [*widths, cores[:, 1]]
        edges = graded_edges(
            np.concatenate(places), np.concatenate(widths), SPEED_GROWTH, FEWEST_SPEEDS
        )
        counts = np.clip(np.searchsorted(edges, tops), FEWEST_SPEEDS, len(edges) - 1)
        return Mesh(edges, counts.tolist(), pitches, self._mesh.modes, slack)

    def _fading(self, place: int) -> float:
        return self._profiles[place].fading if self._profiles[place].f.any() else 0.0

    def _cores(self, place: int) -> Iterator[tuple[float, float]]:
        """The drift of each Maxwellian partner, and the cell that its field there needs."""
        plan, (densities, drifts, variances) = self._plan, self._bulk
        index = plan.kinetic[place]
        for other, species in enumerate(plan.problem.species):
            if (
                species.model != "kinetic"
                and densities[other]
                and plan.problem.strengths[index, other]
            ):
                # Of a far colder partner's core, there is too little volume to matter.
                width = math.sqrt(max(variances[other], 1e-4 * variances[index]))
                yield drifts[other], 1.5 * width / plan.fineness(index)

    def _wishes(self, slack: float) -> Iterator[_Wish]:
        for place, judged in enumerate(self._profiles):
            profile = judged if judged.slack == slack else replace(judged, slack=slack)
            space, index = profile.space, self._plan.kinetic[place]
            top, fineness = space.speed.edges[-1], self._plan.fineness(index)
            if not profile.means.any():
                yield _Wish(np.zeros(space.speed.cells), np.zeros(space.pitch.cells), top)
                continue
            ratios = list(profile.misfits(profile.allowed(fineness)))
            for k, splines in enumerate((space.speed, space.pitch)):
                least = self._narrowest[place][k]
                fronts = least * self._fronts
                if k == 0 and profile.narrowest is not None:
                    floor = np.interp(splines.edges[1:], space.shell_speeds, profile.narrowest)
                    fronts = np.maximum(fronts, floor)
                ratios[k] = _within(ratios[k], splines.widths / fronts)
                if self._thorough:
                    rough = self._roughness[place][k] * fineness**2 / slack
                    ratios[k] = np.maximum(ratios[k], _within(rough, splines.widths / least))
            if profile.excess > 1:
                farther = min(max(profile.excess ** (1 / 12), 1.25), _MOST_CHANGE)
                yield _Wish(ratios[0], ratios[1], top * farther, True)
            else:
                reach = max(profile.reach, self._plan.source_reach(index))
                yield _Wish(ratios[0], ratios[1], _MARGIN * reach)

    @cached_property
    def _profiles(self) -> list[Profile]:
        """A species that is empty is judged by what will be born."""
        equations = self._equations
        found: list[Profile] = []
        for index, space, part in zip(
            self._plan.kinetic, equations.spaces, equations.parts, strict=True
        ):
            f, births = self._state[part], self._plan.problem.births(index)
            if births and not f.any():
                f = equations.fitted(space, births)
            found.append(equations.profile(len(found), self._time, f, self._bulk))
        return found

    @cached_property
    def _narrowest(self) -> list[tuple[Floats, Floats]]:
        plan, variances, found = self._plan, self._bulk.variances, []
        for index, space in zip(plan.kinetic, self._equations.spaces, strict=True):
            share = _NARROWEST / plan.fineness(index) ** 2
            finest = min(_OF_A_PART / _NARROWEST * plan.widths[index], math.sqrt(variances[index]))
            along = np.minimum(finest, space.speed.edges[:-1] + self._coldest[index])
            poleward = np.maximum(np.abs(space.pitch.edges[1:]), np.abs(space.pitch.edges[:-1]))
            found.append((share * along, share / 2 * (1 - poleward**2) + 1e-11))
        return found

    @cached_property
    def _roughness(self) -> list[list[Floats]]:
        return [
            [np.max(each, axis=0) for each in zip(*self._roughness_of(index, profile), strict=True)]
            for index, profile in zip(self._plan.kinetic, self._profiles, strict=True)
        ]

    def _roughness_of(self, index: int, profile: Profile) -> Iterator[tuple[Floats, Floats]]:
        plan, space = self._plan, profile.space
        envelope = np.interp(space.speed.points, space.shell_speeds, profile.envelope)
        yield np.zeros(space.speed.cells), slivers(space, envelope)
        for drive in plan.drives_on(index):
            plasma = self._equations.plasma(self._bulk)
            later = plan.times[plan.times > self._time] if drive.signals else np.empty(0)
            for time in [self._time, *later]:
                at = sample(drive, plan.frame, space, time, plasma)
                yield from (roughness(space, values, envelope) for values in at.sizes)
                if at.births is not None:
                    yield roughness(space, at.births, np.ones_like(envelope))


def _within(ratios: Floats, room: Floats) -> Floats:
    """Errors, but none that ask for cells under the narrowest. `room` is the width over that."""
    return np.asarray(np.minimum(ratios, _AIM * room**4))


def _wanted(edges: Floats, ratios: Floats, widening: float) -> tuple[Floats, Floats]:
    """Places from end to end, and the widths that would meet the aim there."""
    changes = np.clip((_AIM / np.maximum(ratios, 1e-30)) ** 0.25, 1 / _MOST_CHANGE, _MOST_CHANGE)
    padded = np.pad(np.log(np.diff(edges) * changes), _AROUND + 1, "edge")
    around = np.lib.stride_tricks.sliding_window_view(padded, 2 * _AROUND + 1).min(axis=1)
    logs = np.minimum(
        (around[:-2] + around[1:-1] + around[2:]) / 3, np.log(np.diff(edges) * widening)
    )
    places = np.r_[edges[0], (edges[1:] + edges[:-1]) / 2, edges[-1]]
    return places, np.exp(np.r_[logs[0], logs, logs[-1]])


def describe(space: Space) -> str:
    across = f" × {space.pitch.cells} in pitch" if space.components > 1 else ", isotropic"
    return f"{space.speed.cells} cells in speed{across}"
