"""The equations on given cells.

The *state* is one vector: the splines' coefficients of each kinetic species, and then the mass,
energy and momentum of each other *party*. Those are the Maxwellians, and the backgrounds and the
drives' accounts, which hold what they have taken. Whatever one party gains, another loses, so the
sums over all parties change by round-off alone.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.physics import juttner
from landau_mpi.physics.moments import Moments
from landau_mpi.physics.relativity import lorentz
from landau_mpi.problem.drives.drive import Drive, Plasma
from landau_mpi.problem.drives.electric_field import KEY as ELECTRIC
from landau_mpi.problem.initial import InitialData
from landau_mpi.problem.runaways import Runaways
from landau_mpi.solvers.axisymmetric.cells.errors import Profile
from landau_mpi.solvers.axisymmetric.cells.mesh import Mesh
from landau_mpi.solvers.axisymmetric.cells.runaway_cells import blurring, narrowest_cells
from landau_mpi.solvers.axisymmetric.cells.space import DENSITY, ENERGY, MOMENTUM, Space
from landau_mpi.solvers.axisymmetric.collisions.maxwellians import (
    maxwellian_exchange,
    maxwellian_field,
)
from landau_mpi.solvers.axisymmetric.collisions.potentials import Fields, Potentials
from landau_mpi.solvers.axisymmetric.jumps import softened
from landau_mpi.solvers.axisymmetric.plan import Plan
from landau_mpi.solvers.axisymmetric.terms import MOVED, REMOVED, Distribution, Term, sample


class Bulk(NamedTuple):
    """Of the Maxwellian with each species' invariants, in the solver's frame.

    Drifts are proper velocities, and a variance is T/m. An empty species has its typical ones.
    """

    densities: Floats
    drifts: Floats
    variances: Floats

    def coldest(self, masses: Floats) -> Floats:
        """Their thermal speeds at the lowest of their temperatures."""
        return np.asarray(np.sqrt((masses * self.variances).min() / masses))


class Effect(NamedTuple):
    """A term times a factor, and the parties that make up for what it moves and what it removes.

    What kinetic species exchange is found apart from their term, which so has no `mover`.
    """

    term: Term
    factor: float
    mover: int | None
    remover: int | None
    is_collision: bool = False
    has_set_power: bool = False
    is_loss: bool = True  # whether what it removes leaves the plasma


@dataclass
class Rates:
    """The lists are by kinetic species. `given` is [party, other party, invariant]."""

    time: float
    bulk: Bulk
    strengths: Floats
    given: Floats
    lost: Floats
    loads: list[Floats] = field(default_factory=list)
    effects: list[list[Effect]] = field(default_factory=list)
    distributions: list[Distribution] = field(default_factory=list)
    fields: Fields | None = None
    shortfall: str | None = None  # why a set power is not absorbed

    @cached_property
    def exchange(self) -> Floats:
        """What each party gains from each other in unit time."""
        return self.given - self.given.swapaxes(0, 1)

    @property
    def gains(self) -> Floats:
        return np.asarray(self.exchange.sum(axis=1).ravel())


class _Driven(NamedTuple):
    """A drive at one time. `births` are loads, and `born` all their invariants, kept or not."""

    terms: list[Term]
    gross: Floats | None
    births: Floats | None
    born: Floats


class Equations:
    def __init__(self, plan: Plan, mesh: Mesh, spaces: Sequence[Space] | None = None) -> None:
        self.plan, self.mesh, self.spaces = plan, mesh, spaces or mesh.spaces(plan)
        ends = np.cumsum([0, *(space.size for space in self.spaces)])
        self.parts = [slice(*ends[k : k + 2]) for k in range(len(self.spaces))]
        self.parties = len(plan.masses) + len(plan.accounts)
        self.others = [party for party in range(self.parties) if party not in plan.kinetic]
        self.ledger = slice(ends[-1], ends[-1] + len(self.others) * plan.invariants)
        self.size = int(self.ledger.stop)
        self.potentials = None
        if mesh.modes:
            self.potentials = Potentials(self.spaces, plan.masses[plan.kinetic], mesh.modes)
        self._among_kinetic = np.ix_(plan.kinetic, plan.kinetic)
        self._maxwellians = [party for party in self.others if party < len(plan.masses)]
        self._partners: dict[tuple[int, int], tuple[tuple[float, float], Term]] = {}
        self._driven: dict[int, tuple[float, _Driven]] = {}

    @cached_property
    def contents(self) -> Floats:
        """From the state to the invariants of all parties, end to end."""
        plan = self.plan
        found = np.zeros((self.parties, plan.invariants, self.size))
        for index, space, part in zip(plan.kinetic, self.spaces, self.parts, strict=True):
            found[index, :, part] = plan.masses[index] * space.contents
        identity = np.eye(len(self.others) * plan.invariants)
        found[self.others, :, self.ledger] = identity.reshape(len(self.others), plan.invariants, -1)
        return found.reshape(-1, self.size)

    def bulk(self, time: float, state: Floats) -> Bulk:
        plan, light, found = self.plan, self.plan.problem.light, []
        held = (self.contents @ state).reshape(self.parties, -1).tolist()
        for species, typical, own in zip(plan.problem.species, plan.typical, held, strict=False):
            mass, energy, momentum = (*own, 0.0)[:3]
            drift, variance = momentum / (mass or 1.0), 0.0
            if mass > 0 and math.isinf(light):
                variance = (2 * energy / mass - drift**2) / 3
            elif mass > 0:
                drift, variance = juttner.equilibrium([1.0], [1.0], energy / mass, drift, light)
            if species.model == "background":
                bath = species.changing.at(time) if species.changing else typical
                found.append((bath.density, plan.frame.drift_of(bath), bath.variance))
            elif variance > 0:
                found.append((mass / species.mass, drift, variance))
            else:
                found.append((0.0, plan.frame.drift_of(typical), typical.variance))
        return Bulk(*np.array(found).T)

    def plasma(self, bulk: Bulk) -> Plasma:
        problem, frame = self.plan.problem, self.plan.frame
        moments: list[Moments] = [frame.moments(n, u, s, s) for n, u, s in zip(*bulk, strict=True)]
        return problem.plasma(moments)

    def runaways(self, time: float, state: Floats, plasma: Plasma) -> dict[int, Runaways]:
        """Of each species that can have any."""
        found = {}
        for index, space, part in zip(self.plan.kinetic, self.spaces, self.parts, strict=True):
            if escape := self.plan.problem.escape(index, time, plasma):
                density = max(space.density_beyond(state[part], escape.speed), 0.0)
                found[index] = escape._replace(density=density)
        return found

    def profile(self, place: int, time: float, f: Floats, bulk: Bulk) -> Profile:
        """What a kinetic species' errors are measured against."""
        plan, space = self.plan, self.spaces[place]
        index, narrowest = plan.kinetic[place], None
        if math.isfinite(plan.problem.light) and plan.problem.accelerates:
            narrowest = narrowest_cells(plan, index, time, self.plasma(bulk), space.shell_speeds)
        return Profile(space, f, self.mesh.slack, bulk.coldest(plan.masses)[index], narrowest)

    def rates(self, time: float, state: Floats) -> Rates:
        plan, bulk = self.plan, self.bulk(time, state)
        plasma = Plasma(plan.typical, plan.problem.strengths)
        if plan.problem.evolving or any(drive.reads_plasma for drive in plan.problem.drives):
            plasma = self.plasma(bulk)
        if any(drive.knock_on for drive in plan.problem.drives):
            each = self.runaways(time, state, plasma).items()
            plasma = plasma._replace(
                runaways={k: one for k, one in each if one.density and one.speed}
            )
        given = np.zeros((self.parties, self.parties, plan.invariants))
        rates = Rates(time, bulk, plasma.strengths, given, np.zeros(len(plan.masses)))
        rates.distributions = distributions = [
            Distribution(s, state[p]) for s, p in zip(self.spaces, self.parts, strict=True)
        ]
        rates.loads = [np.zeros(space.size) for space in self.spaces]
        rates.effects = [[] for _ in self.spaces]
        self._among_kinetic_species(rates, distributions)
        for place, f in enumerate(distributions):
            for effect in [
                *self._partners_of(rates, place),
                *self._drives_on(rates, place, f, plasma),
            ]:
                self._apply(rates, place, effect, *effect.term.act(f))
        self._among_maxwellians(rates)
        return rates

    def sink(self, index: int) -> int | None:
        """The party that takes what crosses a species' edge."""
        edges = (drive for drive in self.plan.drives_on(index) if drive.lost_where)
        return next((self.plan.party(drive.account) for drive in edges), None)

    def _apply(
        self, rates: Rates, place: int, effect: Effect, loads: Floats, changes: Floats
    ) -> None:
        index = self.plan.kinetic[place]
        rates.effects[place].append(effect)
        rates.loads[place] += effect.factor * loads
        changes = effect.factor * self.plan.masses[index] * changes
        if effect.mover is not None:
            rates.given[index, effect.mover] += changes[MOVED]
        if effect.remover is not None:
            rates.given[index, effect.remover] += changes[REMOVED]
            rates.lost[index] -= changes[REMOVED, DENSITY] * effect.is_loss

    def _among_kinetic_species(self, rates: Rates, distributions: list[Distribution]) -> None:
        if not self.potentials:
            return
        plan, strengths = self.plan, rates.strengths[self._among_kinetic]
        rates.fields = fields = self.potentials.fields([f.f for f in distributions])
        exchange = self.potentials.exchange(fields, strengths)[: plan.invariants - 1]
        rates.given[..., ENERGY:][self._among_kinetic] = exchange.transpose(1, 2, 0) / 2
        wanted = exchange.sum(axis=2).T / plan.masses[plan.kinetic, np.newaxis]
        coefficients = self.potentials.coefficients(fields, strengths)
        for place, (index, f) in enumerate(zip(plan.kinetic, distributions, strict=True)):
            term = Term.transport(f.space, *coefficients[place], lasts=False)
            fluxes = term.fluxes(f)
            changes = term.changes(fluxes)
            if rates.bulk.densities[index]:
                _make_up(fluxes, f, wanted[place] - changes[MOVED, ENERGY:], coefficients[place][0])
            effect = Effect(term, 1.0, None, self.sink(index), is_collision=True)
            self._apply(rates, place, effect, f.space.loads(fluxes), changes)

    def _partners_of(self, rates: Rates, place: int) -> Iterator[Effect]:
        plan, space = self.plan, self.spaces[place]
        index = plan.kinetic[place]
        for partner in self._maxwellians:
            density, *shape = (float(x[partner]) for x in rates.bulk)
            if not (factor := rates.strengths[index, partner] * density):
                continue
            known = self._partners.get((index, partner))
            if not known or known[0] != (shape[0], shape[1]):
                mass, species = plan.masses[index], plan.problem.species[partner]
                diffusion, drag = maxwellian_field(space, *shape)
                lasts = species.model == "background" and not species.changing
                term = Term.transport(
                    space, diffusion / mass**2, drag / (mass * species.mass), lasts
                )
                known = self._partners[index, partner] = (shape[0], shape[1]), term
            yield Effect(known[1], factor, partner, self.sink(index), is_collision=True)

    def _drives_on(
        self, rates: Rates, place: int, f: Distribution, plasma: Plasma
    ) -> Iterator[Effect]:
        plan, index = self.plan, self.plan.kinetic[place]
        mass, sink = plan.masses[index], self.sink(index)
        for drive in plan.drives_on(index):
            party, driven = plan.party(drive.account), self._at(drive, f.space, rates.time, plasma)
            if driven.births is not None:
                rates.loads[place] += driven.births
                rates.given[index, party] += mass * driven.born
                if sink is not None:
                    beyond = mass * (driven.born - f.space.invariants @ driven.births)
                    rates.given[index, sink] -= beyond
                    rates.lost[index] += beyond[DENSITY]
            for term in driven.terms:
                if not term.coefficients:
                    yield Effect(term, 1.0, None, party, is_loss=not drive.knock_on)
                elif drive.power and driven.gross is not None:
                    lab = in_the_lab(plan) * mass
                    absorbed, energy = lab @ term.rows[MOVED] @ f.f, lab @ f.space.contents @ f.f
                    factor, shortfall = drive.power.factor(
                        rates.time, absorbed, mass * driven.gross @ f.f, energy
                    )
                    rates.shortfall = rates.shortfall or shortfall
                    yield Effect(term, factor, party, sink, has_set_power=True)
                else:
                    yield Effect(term, 1.0, party, sink)

    def _at(self, drive: Drive, space: Space, time: float, plasma: Plasma) -> _Driven:
        known, lasts = self._driven.get(id(drive)), not (drive.signals or drive.reads_plasma)
        if known and (lasts or (known[0] == time and not drive.reads_plasma)):
            return known[1]
        at, size = sample(drive, self.plan.frame, space, time, plasma), space.components
        found = _Driven([], None, None, np.empty(0))
        if at.acceleration is not None or at.diffusion is not None:
            diffusion = np.zeros((size, size, 1, 1)) if at.diffusion is None else at.diffusion
            # What a set power makes of a coefficient is not known yet, and it fixes the flux.
            if at.diffusion is not None and not (drive.power or drive.reads_plasma):
                diffusion = softened(self.plan, drive.species, space, diffusion)
            push = np.zeros((size, 1, 1)) if at.acceleration is None else at.acceleration
            if drive.key == ELECTRIC and math.isfinite(space.light):
                blur, back = blurring(self.plan, drive.species, time, space.speeds)
                along = np.eye(size, 1)[..., np.newaxis]
                diffusion, push = along[:, np.newaxis] * along * blur, push + along * back
            found.terms.append(Term.transport(space, diffusion, push, lasts))
        if drive.power:
            found = found._replace(gross=space.value_loads(space.weights * at.sizes[-1]))
        if at.loss_rate is not None:
            found.terms.append(Term(space, space.decay(at.loss_rate), lasts))
        if at.births is not None:
            born = np.tensordot(space.invariant_jets[:, 0], space.volumes * at.births)
            found = found._replace(births=space.value_loads(space.weights * at.births), born=born)
        self._driven[id(drive)] = time, found
        return found

    def _among_maxwellians(self, rates: Rates) -> None:
        """Their collisions with each other, and the pushes on those that evolve."""
        plan, members, light = self.plan, self._maxwellians, self.plan.problem.light
        densities, drifts, variances = (x[members] for x in rates.bulk)
        if len(members) > 1:
            pairs = np.ix_(members, members)
            exchange = maxwellian_exchange(plan.masses[members], drifts, variances, light)
            exchange *= rates.strengths[pairs] * np.outer(densities, densities) / 2
            rates.given[..., ENERGY:][pairs] = exchange[: plan.invariants - 1].transpose(1, 2, 0)
        for index, density, drift, variance in zip(
            members, densities, drifts, variances, strict=True
        ):
            for drive in (drive for drive in plan.drives_on(index) if drive.acceleration):
                assert drive.acceleration
                along, across, weights = juttner.rings(drift, variance, light)
                v = plan.frame.placed(along, across)
                push = drive.acceleration(v, rates.time) * (plan.masses[index] * density * weights)
                force = plan.frame.axis @ push.sum(axis=1)
                work = (push * v / lorentz(along**2 + across**2, light)).sum()
                gains = [0.0, work - plan.frame.origin * force, force]
                rates.given[index, plan.party(drive.account)] += gains[: plan.invariants]

    def fitted(self, space: Space, data: InitialData) -> Floats:
        values = data.at(space.velocities(self.plan.frame))
        return space.fitted(space.value_loads(space.weights * values.reshape(space.weights.shape)))

    def with_modes(self, modes: int) -> "Equations":
        return Equations(self.plan, replace(self.mesh, modes=modes), self.spaces)


def in_the_lab(plan: Plan) -> Floats:
    """The factors that make the invariants in the solver's frame the energy in the case's."""
    factors = np.zeros(3)
    factors[[DENSITY, ENERGY, MOMENTUM]] = plan.frame.origin**2 / 2, 1.0, plan.frame.origin
    return factors[: plan.invariants]


def _make_up(fluxes: Floats, f: Distribution, missing: Floats, diffusion: Floats) -> None:
    """Add the friction that gives this much energy and momentum.

    It is the quadrature's error: the gap between a species' flux and the exact law of exchange. It
    is linear in the velocity, times the diffusion, or the bulk's error would push a far tail.
    """
    space, speeds = f.space, f.space.speeds[:, 0]
    amounts = space.weights * f.jet[0] * diffusion[0, 0].mean(axis=1, keepdims=True)
    by_speed, slopes = amounts.sum(axis=1), space.invariant_jets[ENERGY, 1, :, 0]
    if not (total := by_speed.sum()) > 0:
        return
    heating, (energy, *force) = by_speed @ (slopes * speeds) / total, missing / total
    if not force:
        fluxes[1] += energy / heating * space.speeds * amounts
        return
    working, pulling = np.array([slopes, speeds]) @ (amounts @ space.pitches) / total
    stretch = (energy - working * force[0]) / (heating - working * pulling)
    fluxes[1] += stretch * space.speeds * amounts
    fluxes[1:3] += (force[0] - stretch * pulling) * amounts * space.invariant_jets[MOMENTUM, 1:]
