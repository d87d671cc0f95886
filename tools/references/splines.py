"""The axisymmetric solver against finite volumes, published rates, and the particle solver."""

from functools import partial

import numpy as np
from everyday_problems import PROBLEMS, fast_sweep, thermal_sweep
from mirror_reference import confinement_time
from scipy.constants import e, m_e

from references.check import PARTICLES, SPLINES, Check, Value
from references.driven import CONDUCTIVITY, collision_rate, normalised_conductivity
from references.slowing import CARBON_BEAM
from references.sweeps import temperature_errors

SEED = 1231  # no constant was chosen on it
# By E/E_D, Γ/ν from a spline code that is not in this repository. DREAM confirms 0.04 and 0.06.
DREICER = {0.03: 8.267e-8, 0.04: 1.872e-6, 0.06: 5.185e-5, 0.08: 3.083e-4, 0.1: 9.622e-4}

RATE, SPEED = collision_rate(20), (20 * e / m_e) ** 0.5  # in the bundled `runaway`


def isotropic(what, cases, run):
    errors = [[*temperature_errors(tables, run(tables, SPLINES)).values()] for tables in cases()]
    yield Value(f"largest error of {what}", 0, max(np.abs(x).max() for x in errors), 5e-4)


def conductivity(run):
    for charge, known in CONDUCTIVITY.items():
        ions = {"charge": charge, "initial.density": 1e20 / charge, "mass": 1e-22}
        c = run(
            "spitzer", {f"species.protons.{k}": x for k, x in ions.items()} | {"time.end": 2e-5}
        )
        yield Value(f"σ̄, Z = {charge}", known, normalised_conductivity(c, charge)[-1], 1e-3)


def trace(run, field, lost_where):
    """The last loss rate of the trace electrons of `runaway`, over ν."""
    edge = {"species.trace.loss_rate": None, "species.trace.lost_where": lost_where}
    c = run("runaway", edge | {"field.electric": [0, 0, field]})
    return c["trace_loss_rate"][-1] / RATE


def dreicer(shares, run):
    for share in shares:
        found = trace(run, share * m_e * SPEED * RATE / e, f"v - {10 * SPEED}")
        yield Value(f"Γ/ν at E/E_D = {share:g}", DREICER[share], found, 0.01)


def mirror(run):
    for barrier in (3, 5):
        known = confinement_time(10, barrier) / 2**1.5
        found = trace(run, 0, f"vz^2 - 9 * (vx^2 + vy^2) - {2 * barrier * SPEED**2}")
        yield Value(f"τν/2^1.5 at R = 10, eφ/T = {barrier}", known, 1 / found / 2**1.5, 0.02)


def unit(end, **species):
    tables = {"dimension": 3, "collisions": {"strength": 1.0}, "species": species}
    return tables | {"time": {"end": end}}


def tail_loss(run):
    c = run(
        unit(200, gas={"initial": {"kind": "maxwellian"}, "loss_rate": "1e3 * max(v - 4, 0)^2"})
    )
    yield Value("the share that is lost", 0.0346, 1 - c["gas_density"][-1], 0.01)
    yield Value("the last temperature", 0.8344, c["gas_temperature"][-1], 0.01)


def lorentz_gas(run):
    # The reference is linear in the field. At 415.8 V/m itself, the true value is 1% less.
    ions = {"charge": 4, "mass": 1.338e-26, "initial.density": 2.5e19}
    settings = {f"species.protons.{key}": x for key, x in ions.items()} | {
        "collisions.coulomb_log": [[0, 15], [15, 15]],
        "field.electric": [0, 0, "41.58 * cos(1.7438e8 * t)"],
        "time.end": 7.206e-8,
    }
    found = run("spitzer", settings)["energy_from_field"][-1]
    yield Value("energy from an oscillating field, J/m³", 0.07311, found, 0.01)


def carbon_beam(run):
    found = run("carbon-beam", SPLINES)["beam_temperature_x"][-1]
    yield Value("temperature along the drift, eV", CARBON_BEAM, found, 0.003)


def anisotropic_sweep(seed):
    """A drifting pair, an anisotropic gas, and a beam in a Maxwellian."""
    random = np.random.default_rng(seed)

    def between(low, high):
        return round(low * (high / low) ** random.random(), 2)

    def gas(**keys):
        return {"initial": {"kind": "maxwellian", "temperature": between(0.7, 1.5), **keys}}

    beam = {"kind": "fast", "density": 0.1, "energy": between(4, 8), "spread": between(0.2, 0.3)}
    return [
        unit(1.0, a=gas(drift=[0, 0, between(1, 2)]), b=gas() | {"mass": between(1, 3)}),
        unit(1.0, a=gas(temperature=[1, 1, between(2, 5)])),
        unit(
            2.0, a={"initial": beam | {"direction": [0, 0, 1]}}, b=gas() | {"model": "maxwellian"}
        ),
    ]


def against_particles(run):
    def temperatures(tables, settings):
        c = run(tables, settings)
        return np.array([c[f"a_temperature_{axis}"][-1] for axis in "xz"])

    cases = anisotropic_sweep(SEED)
    splines = np.array([temperatures(tables, SPLINES) for tables in cases])
    for resolution, bound in ((0.7, 0.05), (0.5, 0.02), (0.35, 0.005)):
        found = [
            temperatures(tables, PARTICLES | {"grid.resolution": resolution}) for tables in cases
        ]
        gap = np.abs(found / splines - 1).max()
        yield Value(f"largest gap to particles at resolution {resolution}", 0, gap, bound)


CHECKS = {
    "splines-everyday": Check(
        partial(isotropic, "the seven", lambda: [p.tables for p in PROBLEMS.values()]), slow=True
    ),
    "splines-sweep": Check(
        partial(isotropic, "8 plasmas", lambda: thermal_sweep(5, SEED) + fast_sweep(3, SEED)),
        slow=True,
    ),
    "splines-conductivity": Check(conductivity),
    "splines-dreicer": Check(partial(dreicer, list(DREICER)), slow=True),
    "splines-mirror": Check(mirror, slow=True),
    "splines-tail-loss": Check(tail_loss),
    "splines-lorentz-gas": Check(lorentz_gas),
    "splines-carbon-beam": Check(carbon_beam, slow=True),
    "splines-particles": Check(against_particles, slow=True),
}
