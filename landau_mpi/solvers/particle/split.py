"""Parts of a species that one lattice would not resolve, each solved as a species of its own.

The equation is bilinear in f, so the sum of the parts solves it for the whole.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.physics.distributions import Tabulated
from landau_mpi.physics.moments import Moments, mixture
from landau_mpi.problem.drives.drive import Drive, Plasma
from landau_mpi.problem.initial import InitialData
from landau_mpi.problem.problem import Start
from landau_mpi.solvers.job import Job
from landau_mpi.solvers.particle.start.limits import too_unlike

# A lattice suits the mean information of f, and ends at a share of its peak. So it fails a part
# that is this many times narrower than that mean, or whose own peak is this faint.
_NARROWER, _FAINT = 2.0, 1e-3


class _Piece(NamedTuple):
    """An entry of `initial`, by its place there, or else all that will be born."""

    place: int | None
    moments: Moments
    width: float


@dataclass(frozen=True)
class Split:
    """`owners` has each part's species. Their first parts come first, and keep their indices.

    A species' source feeds its first part, unless another is among the `fed`.
    """

    owners: Sequence[int]
    fed: Sequence[int] = ()

    def parts(self, index: int) -> list[int]:
        return [k for k, owner in enumerate(self.owners) if owner == index]

    @property
    def membership(self) -> Floats:
        """A row for each species, with ones at its parts."""
        return np.eye(max(self.owners) + 1)[:, self.owners]

    def joined(self, moments: Sequence[Moments]) -> list[Moments]:
        """From those of the parts to those of the species."""
        species = range(max(self.owners) + 1)
        return [mixture([moments[k] for k in self.parts(index)]) for index in species]

    def job(self, whole: Job) -> Job:
        """With a species for each part. It has the settings, drives and lnΛ of its owner."""
        problem, pairs = whole.problem, np.ix_(self.owners, self.owners)
        if len(self.owners) == len(problem.species):
            return whole
        owners = [problem.species[index] for index in self.owners]
        species = [replace(one, name=self._name(one.name, k)) for k, one in enumerate(owners)]
        tables = {a.name: whole.case.species[b.name] for a, b in zip(species, owners, strict=True)}
        rule = problem.evolving
        problem = replace(
            problem,
            species=species,
            strengths=problem.strengths[pairs],
            evolving=(lambda moments: rule(self.joined(moments))[pairs]) if rule else None,
            drives=[one for drive in problem.drives for one in self._drives(drive)],
        )
        return replace(
            whole, problem=problem, case=whole.case.model_copy(update={"species": tables})
        )

    def _name(self, owner: str, part: int) -> str:
        number = self.parts(self.owners[part]).index(part)
        return f"{owner} (part {number + 1})" if number else owner

    def _drives(self, drive: Drive) -> Iterator[Drive]:
        parts = self.parts(drive.species)
        if diffusion := drive.diffusion:

            def of_species(v: Floats, time: float, plasma: Plasma) -> Floats:
                moments = self.joined(plasma.moments)
                strengths = plasma.strengths[: len(moments), : len(moments)]
                return diffusion(v, time, Plasma(moments, strengths))

            drive = replace(drive, diffusion=of_species)
        fed = next((k for k in parts if k in self.fed), drive.species)
        for k in parts:
            own = drive if k == fed else replace(drive, births=None, birth_rate=None)
            yield replace(own, species=k)


def split_up(job: Job, whole: Start) -> tuple[Split, Start]:
    """The parts that a job needs, and their start."""
    owners, fed = list(range(len(whole.initial))), []
    initial, typical = list(whole.initial), list(whole.typical)
    for index, data in enumerate(whole.initial):
        groups = _groups(_pieces(job, index, data)) if _may_split(job, index, data) else []
        for number, group in enumerate(groups if len(groups) > 1 else ()):
            places = [piece.place for piece in group if piece.place is not None]
            part = len(owners) if number else index
            profiles = [data.profiles[k] for k in places]
            surveys = [data.surveys[k] for k in places]
            owners[part : part + 1] = [index]
            initial[part : part + 1] = [replace(data, profiles=profiles, surveys=surveys)]
            typical[part : part + 1] = [mixture([piece.moments for piece in group])]
            fed += [part] * (len(places) < len(group))
    split, times = Split(owners, fed), dict(whole.collision_times)
    for index, one in zip(owners, split.job(job).problem.species, strict=True):
        own = job.problem.species[index].name
        times |= {(one.name, b): t for (a, b), t in whole.collision_times.items() if a == own}
    return split, Start(initial, typical, times)


def _may_split(job: Job, index: int, data: InitialData) -> bool:
    """Not if the case or a table lays out the lattice, or a set power depends on all of f."""
    species, drives = job.problem.species[index], job.problem.drives
    grid = job.case.grid_of(species.name)
    return (
        (job.case.method.frame, species.model) == ("own", "kinetic")
        and not (data.samples or grid.cells or grid.half_width or grid.center or grid.epsilon)
        and not any(isinstance(profile, Tabulated) for profile in data.profiles)
        and not any(drive.power for drive in drives if drive.species == index)
    )


def _pieces(job: Job, index: int, data: InitialData) -> list[_Piece]:
    pieces = [_Piece(k, survey.moments, survey.width) for k, survey in enumerate(data.surveys)]
    if births := job.problem.births(index):
        born = births.times(job.case.time.duration or 1.0)
        pieces.append(_Piece(None, born.moments, born.width))
    return [piece for piece in pieces if piece.moments.density > 0]


def _groups(pieces: Sequence[_Piece]) -> list[list[_Piece]]:
    """From the densest down, each joins the first group with which it can share a lattice."""
    groups: list[list[_Piece]] = []
    for piece in sorted(pieces, key=lambda piece: -piece.moments.density):
        if group := next((group for group in groups if _can_share([*group, piece])), None):
            group.append(piece)
        else:
            groups.append([piece])
    return groups


def _can_share(pieces: Sequence[_Piece]) -> bool:
    densities, variances, widths = np.array(
        [(piece.moments.density, piece.moments.variance, piece.width) for piece in pieces]
    ).T
    mean_width = 1 / math.sqrt(np.average(widths**-2, weights=densities))
    peaks = densities / widths / variances ** ((len(pieces[0].moments.drift) - 1) / 2)
    is_seen = _NARROWER * widths.min() > mean_width and peaks.min() > _FAINT * peaks.max()
    return bool(is_seen) and not any(too_unlike([piece.moments for piece in pieces]))
