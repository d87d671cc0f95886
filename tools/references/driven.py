"""Fields and sources against published conductivities and runaway rates, and finite volumes."""

from functools import partial

import numpy as np
from scipy.constants import e, m_e

from references.check import PARTICLES, Check, Value
from references.everyday import check_of
from references.formulary import basic_rate

# Braams and Karney (1989), as the code DREAM tabulates them, by Z.
CONDUCTIVITY = {1: 7.42898, 2: 8.75460}
LORENTZ_CONDUCTIVITY = 16 * (2 / np.pi) ** 0.5
# Kulsrud et al. (1973), as the scripts of the ASGarD project quote them, by E/E_D.
RUNAWAY_RATE = {0.08: 3.177e-4, 0.10: 1.004e-3}


def collision_rate(temperature):
    """ν at the thermal speed, for the density and logarithm of `spitzer` and `runaway`."""
    return basic_rate(m_e, (temperature * e / m_e) ** 0.5, 1e20, 15)


def normalised_conductivity(columns, charge=1, field=0.1):
    """σ̄ over a run of `spitzer`."""
    return columns["current_z"] / field * charge * m_e * collision_rate(100) / (1e20 * e**2)


def conductivities(run, settings, charge=1, field=0.1):
    """The times, and σ̄ at each."""
    ions = {"species.protons.charge": charge, "species.protons.initial.density": 1e20 / charge}
    c = run("spitzer", PARTICLES | ions | {"field.electric": [0, 0, field]} | settings)
    return c["time"], normalised_conductivity(c, charge, field)


def conductivity(charge, run):
    _, found = conductivities(run, {}, charge)
    yield Value(f"σ̄, Z = {charge}", CONDUCTIVITY[charge], found[-1], 0.01)


def held_conductivity(run):
    for field in (0.1, 0.001):
        times, found = conductivities(run, {"time.end": 24e-6}, field=field)
        worst = max(found[times >= 6e-6], key=lambda value: abs(value - CONDUCTIVITY[1]))
        yield Value(f"worst σ̄ from 6 to 24 μs, at {field:g} V/m", CONDUCTIVITY[1], worst, 0.01)


def lorentz_conductivity(run):
    # Fast electrons carry this current, and only the ions scatter them, so it settles late.
    settings = {"collisions.coulomb_log": [[0, 15], [15, 15]], "time.end": 24e-6}
    _, found = conductivities(run, settings)
    yield Value("σ̄ without electron–electron collisions", LORENTZ_CONDUCTIVITY, found[-1], 0.03)


def runaway(share, run):
    rate = collision_rate(20)
    dreicer = rate * (m_e * 20 * e) ** 0.5 / e
    absorbed = {"species.trace.loss_rate": "5e7 * max(v/1.876e6 - 7.5, 0)^2", "time.end": 2e-6}
    c = run("runaway", PARTICLES | absorbed | {"field.electric": [0, 0, share * dreicer]})
    last_fifth = c["time"][-1] * np.array([0.8, 1])
    loss = -np.diff(np.interp(last_fifth, c["time"], np.log(c["trace_density"])))
    found = (loss / np.diff(last_fifth)).item() / rate
    yield Value(f"Γ at E/E_D = {share:g}", RUNAWAY_RATE[share], found, 0.1)


CHECKS = {
    "conductivity": Check(partial(conductivity, 1)),
    "conductivity-z2": Check(partial(conductivity, 2), slow=True),
    "conductivity-lorentz": Check(lorentz_conductivity, slow=True),
    "conductivity-held": Check(held_conductivity, slow=True),
    "runaway": Check(partial(runaway, 0.10), slow=True),
    "runaway-weak": Check(partial(runaway, 0.08), slow=True),
    "alpha-source": check_of("alpha-source"),
}
