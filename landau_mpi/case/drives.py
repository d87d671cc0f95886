"""The field, sources and losses of a case, as terms in the solver's units."""

import math
from collections.abc import Callable, Iterator, Mapping

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.case.initial import InitialData
from landau_mpi.case.schema import HUGE, CaseFile
from landau_mpi.case.units import Units, charge_of, mass_of
from landau_mpi.errors import FinalError, InputError
from landau_mpi.parallel import Ranks
from landau_mpi.physics.formula import parse_formula
from landau_mpi.physics.moments import moments_of
from landau_mpi.problem.timeline import Timeline, samples_of
from landau_mpi.solvers.particle.score.frame_choice import DEFAULT_RESOLUTION, Probes
from landau_mpi.solvers.particle.score.own_remap import SOURCE_CUTOFF
from landau_mpi.solvers.particle.species import Source
from landau_mpi.solvers.particle.start.probing import FAINTEST, fitted_frame, nodes_for, probes_at
from landau_mpi.solvers.particle.terms.field import ElectricField
from landau_mpi.solvers.particle.terms.loss import Loss
from landau_mpi.solvers.particle.terms.source import Births
from landau_mpi.solvers.particle.terms.term import Term

# A drive may change a species this many times over in a run. Past that, its first step would be
# lost in the round-off of the time.
MOST_CHANGE = 1e9


def drives_of(case: CaseFile, units: Units, sources: Mapping[str, Source]) -> Iterator[Term]:
    if case.has_field:
        per_field = units.time / units.velocity
        factors = [
            0.0 if s.model == "background" else charge_of(case, s) / mass_of(s) * per_field
            for s in case.species.values()
        ]
        field = electric_field(case)
        yield ElectricField(lambda time: field(time * units.time), factors)
    for index, (name, species) in enumerate(case.species.items()):
        if name in sources:
            yield Births(index, sources[name])
        if species.loss_rate:
            yield Loss(index, _loss_rate(case, name, units))


def timeline_of(case: CaseFile) -> Timeline:
    formulas = {f"species.{name}.loss_rate": [s.loss_rate] for name, s in case.species.items()}
    formulas["field.electric"] = case.field.electric or []
    signals = {
        key: [
            part
            for text in texts
            for part in parse_formula(str(text), case.dimension, with_time=True).parts_in_time()
        ]
        for key, texts in formulas.items()
    }
    timeline, time = Timeline.of(signals, case.time.start, case.time.end), case.time
    return (
        timeline.for_steps_of(time.step)
        if time.step and time.integrator != "adaptive"
        else timeline
    )


def strongest_field(case: CaseFile) -> float:
    """About the largest size that the field takes in the run."""
    formulas = (parse_formula(str(part), 0, with_time=True) for part in case.field.electric or ())
    span = case.time.start, case.time.end
    return math.hypot(*(np.abs(samples_of("field.electric", f, *span)[1]).max() for f in formulas))


def source_of(ranks: Ranks, name: str, data: InitialData, units: Units) -> Source:
    """A source, with the moments that it has on a lattice fitted to it."""
    frame, _ = fitted_frame(ranks, name, [data], None, DEFAULT_RESOLUTION, SOURCE_CUTOFF, True)
    nodes = nodes_for(ranks, name, frame, 1.0, [data], FAINTEST)
    found = probes_at(ranks, data, frame, nodes.velocities, nodes.weights[0], SOURCE_CUTOFF)
    speed, per_time = units.velocity, units.time / units.density
    volume = speed**data.dimension

    def f(velocities: Floats) -> Floats:
        try:
            return data.at(velocities * speed) * (per_time * volume)
        except InputError as error:
            raise FinalError(str(error)) from None

    moments = moments_of(ranks, nodes.velocities / speed, nodes.weights[0] * per_time)
    scaled = found.velocities / speed, found.weights * per_time, found.scores * speed
    return Source(f, moments, Probes(*scaled, found.volumes / volume))


def electric_field(case: CaseFile) -> Callable[[float], Floats]:
    """E at a time, both in the case's units."""
    assert case.field.electric is not None
    formulas = [parse_formula(str(part), 0, with_time=True) for part in case.field.electric]

    def at(time: float) -> Floats:
        field = np.concatenate([formula(np.array([[time]])) for formula in formulas])
        if not (np.abs(field) <= HUGE).all():
            raise FinalError(
                f"field.electric is {field.tolist()} at t = {time:g}; it must be finite, and at "
                f"most {HUGE:g} in size"
            )
        return field

    return at


def _loss_rate(case: CaseFile, name: str, units: Units) -> Callable[[Floats, float], Floats]:
    formula = parse_formula(str(case.species[name].loss_rate), case.dimension, with_time=True)
    duration = case.time.end - case.time.start
    fastest = MOST_CHANGE / duration if duration else HUGE

    def rate(velocities: Floats, time: float) -> Floats:
        v, time = velocities * units.velocity, time * units.time
        rates = formula(np.vstack([v, np.full(v.shape[1], time)]))
        is_wrong = ~((rates >= 0) & (rates <= fastest)) & np.isfinite(v).all(axis=0)
        for bad in np.flatnonzero(is_wrong)[:1]:
            raise FinalError(
                f"species.{name}.loss_rate is {rates[bad]:g} at t = {time:g} and v = "
                f"({', '.join(f'{x:g}' for x in v[:, bad])}); it must be between 0 and "
                f"{fastest:.3g}, which is {MOST_CHANGE:g} over the run's duration"
            )
        return rates * units.time

    return rate
