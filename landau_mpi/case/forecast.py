"""A rough forecast of how hot each species gets, and how far its drives can take its tail."""

import math
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise, product

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.errors import FinalError
from landau_mpi.physics.moments import Moments
from landau_mpi.problem.drives.drive import Drive, Plasma
from landau_mpi.problem.problem import Problem, Start

# Towards the faces and the corners of a cube.
_RAYS = np.vstack([np.eye(3), -np.eye(3), np.array([*product((-1, 1), repeat=3)]) / 3**0.5])
_SPEEDS, _STEPS, _MOST_TIMES = 64, 40, 4096
_FOR_EVER = 1e4  # in the slowest collision times


@dataclass
class _Pulls:
    """What a species' drives do along the rays, [ray, speed].

    `push` is the peak outward acceleration, and `impulse` the most speed that it gives in any
    stretch of the run. `spread` is the mean diffusion, and `loss` the mean rate of loss.
    """

    speeds: Floats
    push: Floats
    impulse: Floats
    spread: Floats
    loss: Floats

    def mean(self, values: Floats, variance: float) -> float:
        """Over a Maxwellian at rest."""
        squares = self.speeds**2 / variance
        weights = self.speeds**3 * np.exp((squares[0] - squares) / 2)
        return float(values.mean(axis=0) @ weights / weights.sum())


class Forecast:
    """For Coulomb collisions in 3D, up to the speed `fastest`. Drifts count as heat."""

    def __init__(self, problem: Problem, start: Start, span: tuple[float, float], fastest: float):
        self._problem, self._start, self._masses = problem, start, np.array(problem.masses)
        self._times = problem.timeline.samples(*span, _MOST_TIMES)
        # A steady state has no span.
        self._duration = span[1] - span[0] or _FOR_EVER * max(
            start.collision_times.values(), default=0
        )
        self._pulls = {k: self._pulls_on(k, fastest) for k in {d.species for d in problem.drives}}
        self._first = [self._extreme(index) for index in range(len(self._masses))]
        self.variances = self._hottest()

    def depth(self, index: int, speed: float, variance: float) -> float:
        """−ln of the share of a Maxwellian that its drives take past a speed in the run's time."""
        if not (pulls := self._pulls.get(index)):
            return math.inf
        u, masses = pulls.speeds[pulls.speeds <= speed], self._masses
        push, impulse, spread, loss = (
            x[:, : len(u)] for x in (pulls.push, pulls.impulse, pulls.spread, pulls.loss)
        )
        rates = self._problem.strengths[index] * [own.density for own in self._first]
        frictions = 2 * rates / (u[:, np.newaxis] ** 3 + 3.76 * self.variances**1.5)
        drag = u * (frictions @ (1 / masses)) / masses[index] - push
        diffusion = frictions @ self.variances / masses[index] ** 2 + spread
        with np.errstate(all="ignore"):
            # The rate at which a steady f falls against the drag and the loss, and the time that
            # the drives need for each step of the way.
            falls = (drag + np.sqrt(drag**2 + 4 * diffusion * loss)) / (2 * diffusion)
            falls = np.where(diffusion > 0, falls, np.where(loss > 0, loss / push, 0.0))
            slowness = 1 / (impulse + 6 * spread * self._duration / u)
        steps = np.diff(u, append=speed)
        fallen, taken = (
            np.cumsum((x * steps)[:, ::-1], axis=1)[:, ::-1] for x in (falls, slowness)
        )
        return float((u**2 / (2 * variance) + fallen).min(initial=math.inf, where=taken <= 1))

    def _extreme(self, index: int) -> Moments:
        """A species' start, or a bath at its thinnest and hottest."""
        species, own = self._problem.species[index], self._start.initial[index].moments
        baths = [species.changing.at(t) for t in self._times] if species.changing else [own]
        variances = [x.variance + x.drift @ x.drift / 3 for x in baths]
        variance = max(variances) or self._start.typical[index].variance or 1.0
        return Moments(min(x.density for x in baths), np.zeros(3), np.full(3, variance))

    def _pulls_on(self, index: int, fastest: float) -> _Pulls:
        slowest = min(math.sqrt(self._start.typical[index].variance) or fastest, fastest) / 8
        speeds = np.geomspace(slowest, fastest, _SPEEDS)
        pulls = _Pulls(speeds, *np.zeros((4, len(_RAYS), _SPEEDS)))
        for drive in (drive for drive in self._problem.drives if drive.species == index):
            # A formula need not be valid far beyond the plasma.
            with suppress(FinalError):
                self._add(pulls, drive)
        return pulls

    def _add(self, pulls: _Pulls, drive: Drive) -> None:
        v, shape = np.einsum("ra,s->ars", _RAYS, pulls.speeds).reshape(3, -1), pulls.push.shape
        times = self._times if drive.signals else self._times[:1]
        shares = np.gradient(times) if len(times) > 1 else np.ones(1)
        moments = list(zip(times, shares / shares.sum(), strict=True))
        if drive.acceleration:
            peak = given = lowest = impulse = np.zeros(1)
            outward = _RAYS.T.repeat(_SPEEDS, axis=1)
            for time, share in moments:
                a = drive.acceleration(v, time)
                # A uniform push is along some ray, whichever way it points.
                parts = np.r_[a, -a] if a.shape[1] == 1 else (a * outward).sum(0, keepdims=True)
                given = given + share * self._duration * parts
                lowest = np.minimum(lowest, given)
                peak = np.maximum(peak, np.linalg.norm(parts.clip(0.0), axis=0))
                impulse = np.maximum(impulse, np.linalg.norm(given - lowest, axis=0))
            pulls.push += np.resize(peak, shape)
            pulls.impulse += np.resize(impulse, shape)
        if drive.diffusion:
            plasma = Plasma([data.moments for data in self._start.initial], self._problem.strengths)
            spread = sum(x * drive.diffusion(v, t, plasma).mean(axis=0) for t, x in moments)
            spread, own = np.reshape(spread, shape), self._start.typical[drive.species]
            if drive.power:
                power = drive.power.value.mean(self._times[0], self._times[-1])
                gross = (
                    3
                    * self._masses[drive.species]
                    * own.density
                    * pulls.mean(spread, own.variance or 1.0)
                )
                spread = spread * (power / gross if gross > 0 else 0.0)
            pulls.spread += spread
        if drive.loss_rate:
            pulls.loss += np.reshape(sum(x * drive.loss_rate(v, t) for t, x in moments), shape)
        if drive.lost_where:
            pulls.loss += np.where(drive.lost_where(v) > 0, 1e100, 0.0).reshape(shape)

    def _hottest(self) -> Floats:
        """Each species' highest T/m, if all were Maxwellians, by implicit steps that grow."""
        problem, masses = self._problem, self._masses
        n, variances = np.array([(own.density, own.variance) for own in self._first]).T
        evolves = np.array([species.model != "background" for species in problem.species])
        births = [data.moments if (data := problem.births(k)) else None for k in range(len(n))]
        hottest, times = variances, self._duration * np.geomspace(1e-6, 1, _STEPS)
        for start, end in pairwise([0.0, *times]):
            step, spreads = end - start, np.add.outer(variances, variances)
            rates = 1.06 * problem.strengths * n / np.outer(masses, masses) / spreads**1.5
            np.fill_diagonal(rates, 0.0)
            temperatures, slowing = (
                masses * variances,
                (rates * (1 + masses / masses[:, np.newaxis])).sum(axis=1) / 2,
            )
            for k, pulls in self._pulls.items():
                push, impulse, spread, loss = (
                    pulls.mean(x, variances[k])
                    for x in (
                        pulls.push,
                        pulls.impulse,
                        pulls.spread,
                        pulls.loss.clip(max=1 / (step or 1.0)),
                    )
                )
                drift = push / slowing[k] if 2 * push < impulse * slowing[k] else impulse / 2
                push = min(push, impulse / (self._duration or 1.0))
                temperatures[k] += step * masses[k] * (2 * spread + 2 / 3 * push * drift)
                if (born := births[k]) and (added := step * born.density):
                    heat = masses[k] * (born.variance + born.drift @ born.drift / 3)
                    temperatures[k] += (heat - temperatures[k]) * added / (n[k] + added)
                    n[k] = (n[k] + added) / (1 + step * loss)
            exchange = step * evolves[:, np.newaxis] * (np.diag(rates.sum(axis=1)) - rates)
            variances = np.linalg.solve(np.eye(len(n)) + exchange, temperatures) / masses
            hottest = np.maximum(hottest, variances)
        return np.asarray(hottest)
