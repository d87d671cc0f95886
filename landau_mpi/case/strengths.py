"""The matrix B of collision strengths, and the collision times that follow from it."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.case.schema import CaseFile
from landau_mpi.case.units import mass_of
from landau_mpi.errors import InputError
from landau_mpi.physics.coulomb_log import Population, coulomb_logs
from landau_mpi.physics.moments import Moments
from landau_mpi.physics.plasma import ELECTRON_VOLT, coulomb_strength, equilibration_rate


def first_strengths(case: CaseFile, first: Sequence[Moments], typical: Sequence[Moments]) -> Floats:
    """B at the start, where a species that only a source will fill is a trace of its shape."""
    if not any(own.density for own in first):
        return collision_strengths(case, typical)
    pairs = zip(first, typical, strict=True)
    return collision_strengths(
        case, [a if a.density else replace(b, density=0.0) for a, b in pairs]
    )


def collision_strengths(case: CaseFile, moments: Sequence[Moments]) -> Floats:
    """B as given or, in SI, from the charges and the Coulomb logarithms of these moments."""
    count, names, logs = len(moments), list(case.species), case.collisions.coulomb_log
    if case.collisions.strength is not None:
        return np.zeros((count, count)) + case.collisions.strength
    charges = np.array([species.charge for species in case.species.values()])
    per_log = np.outer(charges, charges) ** 2 * coulomb_strength(1.0, 1.0, 1.0)
    if not isinstance(logs, str):
        return np.asarray(per_log * logs)
    found = coulomb_logs(
        [
            Population(
                mass_of(s),
                s.charge,
                m.density,
                mass_of(s) * m.variance / ELECTRON_VOLT,
                tuple(m.drift),
            )
            for s, m in zip(case.species.values(), moments, strict=True)
        ]
    )
    collides = charges * [own.density for own in moments] != 0
    for i, j in np.argwhere((found < 1) & np.outer(collides, collides))[:1]:
        raise InputError(
            f"the Coulomb logarithm of {names[i]} with {names[j]} is {found[i, j]:.3g}, outside "
            f"its range. Check that species.{names[i]}.initial.temperature is in eV, not "
            "joules, and the density in m⁻³; or give collisions.coulomb_log as a number"
        )
    return np.asarray(per_log * np.maximum(found, 1.0))


def collision_times(
    case: CaseFile, moments: Sequence[Moments], strengths: Floats
) -> dict[tuple[str, str], float]:
    """For each species and each partner, the time in which that partner sets its temperature."""
    names, masses = list(case.species), [mass_of(s) for s in case.species.values()]
    times = {}
    for i, j in product(range(len(names)), repeat=2):
        coupling = strengths[i, j] * moments[j].density / (masses[i] * masses[j])
        variance = moments[i].variance + moments[j].variance
        if coupling > 0 and variance > 0:
            rate = equilibration_rate(case.dimension, case.collisions.gamma, coupling, variance)
            times[names[i], names[j]] = 1 / rate
    return times


def coulomb_log_in(case: CaseFile, strengths: Floats, name: str, partner: str) -> float | None:
    """lnΛ of a pair that collides, where B comes from Coulomb's law."""
    if case.collisions.strength is not None:
        return None
    names, charges = list(case.species), (case.species[one].charge for one in (name, partner))
    per_log = coulomb_strength(next(charges), next(charges), 1.0)
    return float(strengths[names.index(name), names.index(partner)]) / per_log
