"""Finding a plasma's axis. Every distribution and coefficient is compared with itself, turned."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from landau_mpi.arrays import Array, Floats
from landau_mpi.errors import FinalError
from landau_mpi.physics.moments import Moments, mixture
from landau_mpi.problem.drives.drive import Drive, Plasma
from landau_mpi.problem.initial import InitialData
from landau_mpi.problem.problem import Problem
from landau_mpi.solvers.axisymmetric.frame import Frame

_POINTS, _FEWEST_POINTS, _MOST_VALUES, _MOST_TIMES = 4096, 256, 1_000_000, 4096
_ANGLE = 1.0  # its multiples come near every angle, so what it leaves alone, every angle does
# Values are the same to this share of themselves, or to that of the largest.
_SAME, _NOTHING = 1e-6, 1e-14


@dataclass(frozen=True)
class Evidence:
    """What the symmetry is judged from. After the start there is no `initial`."""

    problem: Problem
    initial: Sequence[InitialData]
    typical: Sequence[Moments]
    start: float
    end: float

    @property
    def distributions(self) -> list[InitialData]:
        births = (drive.births for drive in self.problem.drives if drive.births)
        return [data for data in (*self.initial, *births) if data.profiles]

    @property
    def times(self) -> Floats:
        return self.problem.timeline.samples(self.start, self.end, _MOST_TIMES)


def find_frame(evidence: Evidence) -> Frame | str:
    """The simplest frame that suits the plasma, or else the key that has no axis with the rest."""
    faults = []
    for axis in _axes(evidence):
        frame = Frame(axis, _origin(evidence, axis), False)
        if not (fault := why_not(evidence, frame)):
            sphere = replace(frame, is_isotropic=True)
            return frame if why_not(evidence, sphere) else sphere
        faults.append(fault)
    return faults[0]


def why_not(evidence: Evidence, frame: Frame) -> str | None:
    """The first key that lacks the frame's symmetry."""
    centre = frame.origin * frame.axis[:, np.newaxis]
    turns = [_turn(frame.axis), _turn(frame.across)][: 1 + frame.is_isotropic]
    # Two turns about different axes reach all directions. Each takes half of the points.
    return next((key for turn in turns for key in _unlike(evidence, turn, centre)), None)


def _unlike(evidence: Evidence, turn: Floats, centre: Floats) -> Iterator[str]:
    def turned(velocities: Floats) -> Floats:
        return centre + turn @ (velocities - centre)

    problem, times = evidence.problem, evidence.times
    for data in evidence.distributions:
        v = np.hstack([_cloud(s.moments, s.width, _POINTS // 4) for s in data.profile_surveys])
        if _differ(*(sum(f.at(list(x)) for f in data.profiles) for x in (v, turned(v)))):
            yield data.key
    for species in problem.species:
        for bath in map(species.changing.at, times) if species.changing else [species.maxwellian]:
            drift = bath.drift[:, np.newaxis] if bath else centre
            if bath and np.abs(turned(drift) - drift).max() > 1e-9 * math.sqrt(bath.variance):
                yield f"species.{species.name}.initial"
    plasma = Plasma(evidence.typical, problem.strengths)
    for drive in problem.drives:
        when = times if drive.signals else times[:1]
        count = int(np.clip(_MOST_VALUES // len(when), _FEWEST_POINTS, 2 * _POINTS))
        v = _everywhere(evidence.typical[drive.species], count)
        while v.size:
            try:
                if any(_breaks(drive, v, turned(v), turn, time, plasma) for time in when):
                    yield drive.key
                break
            except FinalError:
                # A formula need not be valid far beyond the plasma. The run checks it where it is.
                distances = np.linalg.norm(v - centre, axis=0)
                v = v[:, distances < 0.7 * distances.max()]


def _breaks(drive: Drive, v: Floats, w: Floats, turn: Floats, time: float, plasma: Plasma) -> bool:
    """Whether the coefficients at the turned velocities w are not the turned coefficients."""
    pairs: list[tuple[Array, Array]] = [
        (f(v, time), f(w, time)) for f in (drive.loss_rate, drive.birth_rate) if f
    ]
    if drive.lost_where:
        pairs.append((1.0 * (drive.lost_where(v) > 0), 1.0 * (drive.lost_where(w) > 0)))
    if drive.acceleration:
        pairs.append((turn @ drive.acceleration(v, time), drive.acceleration(w, time)))
    if drive.diffusion:
        here, there = (drive.diffusion(x, time, plasma) for x in (v, w))
        pairs.append(((turn[..., np.newaxis] * here), turn[..., np.newaxis] * there[:, np.newaxis]))
    return any(_differ(*pair) for pair in pairs)


def _differ(first: Floats | int, second: Floats | int) -> bool:
    """Arrays whose last axis is that of the points."""
    a, b = (x.reshape(-1, x.shape[-1]) for x in np.broadcast_arrays(first, second))
    sizes = np.abs(a).max(axis=0)
    return bool((np.abs(a - b) > _SAME * sizes + _NOTHING * sizes.max()).any())


def _axes(evidence: Evidence) -> Iterator[Floats]:
    """That of the plainest drift or of a uniform push, if there is one, and then z, x and y."""
    parts = [s.moments for data in evidence.distributions for s in data.surveys]
    for species in evidence.problem.species:
        parts += map(species.changing.at, evidence.times) if species.changing else ()
    parts += evidence.typical
    drifts = [own.drift / math.sqrt(own.variance) for own in parts if own.variance > 0]
    found = [
        drift for drift in sorted(drifts, key=np.linalg.norm)[-1:] if np.abs(drift).max() > 1e-9
    ]
    for drive in evidence.problem.drives:
        if drive.acceleration:
            v = evidence.typical[drive.species].drift[:, np.newaxis]
            pushes = (drive.acceleration(v, time)[:, 0] for time in evidence.times)
            found += [push for push in [max(pushes, key=np.linalg.norm)] if push.any()]
    for direction in [*found[:2], *np.eye(3)[[2, 0, 1]]]:
        # A survey's round-off must not tilt an axis of the case.
        direction = np.where(np.abs(direction) > 1e-12 * np.abs(direction).max(), direction, 0.0)
        yield direction / np.linalg.norm(direction)


def _origin(evidence: Evidence, axis: Floats) -> float:
    """The drift that the plasma tends to, if its bulk would else be a beam, with many cells."""
    pairs = list(zip(evidence.problem.species, evidence.typical, strict=True))
    pairs = [(s, own) for s, own in pairs if s.model == "background" and own.density] or pairs
    drift = float(mixture([own for _, own in pairs], [s.mass for s, _ in pairs]).drift @ axis)
    _, bulk = max(pairs, key=lambda pair: pair[0].mass * pair[1].density)
    return drift if drift**2 > bulk.variance and math.isinf(evidence.problem.light) else 0.0


def _turn(axis: Floats) -> Floats:
    cross = np.cross(np.eye(3), axis)
    return np.asarray(np.eye(3) + math.sin(_ANGLE) * cross + (1 - math.cos(_ANGLE)) * cross @ cross)


def _cloud(moments: Moments, width: float, count: int) -> Floats:
    """Points about a part's drift, from its narrowest scale to its tails."""
    spread = math.sqrt(moments.variances.max()) or 1.0
    scales = np.geomspace(min(width, spread), 3 * spread, count)
    return moments.drift[:, np.newaxis] + scales * np.random.default_rng(0).normal(size=(3, count))


def _everywhere(moments: Moments, count: int) -> Floats:
    """Half of the points are about a species, and half at speeds far below and above its own."""
    speed = math.sqrt(moments.variance + moments.drift @ moments.drift / 3) or 1.0
    scattered = np.random.default_rng(1).normal(size=(3, count // 2))
    wide = scattered * speed * np.geomspace(1e-2, 1e2, count // 2)
    return np.hstack([_cloud(moments, speed, count // 2), wide])
