"""Random plasmas on particles, against finite volumes and against the axisymmetric solver.

No constant was chosen on these seeds.
"""

from functools import partial

import numpy as np
from everyday_problems import fast_sweep, thermal_sweep
from isotropic_reference import SPACING, solve

from references.check import PARTICLES, SPLINES, Check, Value

SEED, DRIVEN_SEED = 102, 104
COARSE = 0.07  # a spacing of the reference that is good to about 0.2%, and quick
SHARES = np.array([0.1, 0.3, 1.0])
# The reference is classical, and some of the fast electrons are not.
CLASSICAL = PARTICLES | {"collisions.relativistic": False}


def temperature_errors(tables, columns, spacing=SPACING):
    """Each species' relative errors at three times of a run."""
    times = SHARES * tables["time"]["end"]
    return {
        name: np.interp(times, columns["time"], columns[f"{name}_temperature"]) / expected - 1
        for name, expected in solve(tables, times, spacing).temperature.items()
    }


def with_maxwellian_bulk(tables):
    """Overrides that leave only the last species kinetic."""
    return {f"species.{name}.model": "maxwellian" for name in list(tables["species"])[:-1]}


def shell_sweep(count, seed):
    """The fast sweep without its Maxwellians, each of which takes particles minutes."""
    cases = fast_sweep(4 * count, seed)
    return [c for c in cases if c["species"]["fast"]["initial"]["kind"] == "fast"][:count]


def sweep(cases_of, count, settings_of, run):
    runs = ((one, run(one, CLASSICAL | settings_of(one))) for one in cases_of(count, SEED))
    errors = [np.abs([*temperature_errors(*both, COARSE).values()]).max() for both in runs]
    yield Value(f"largest error of {count} plasmas", 0, max(errors), 0.02)
    yield Value("their median", 0, np.median(errors), 0.02)


def driven_sweep(count, seed):
    """Plasmas with the axis z, of seven kinds in turn. The first species is kinetic."""
    return [_driven_case(k % 7, np.random.default_rng([seed, k])) for k in range(count)]


def _driven_case(kind, random):
    def between(low, high):
        return round(low * (high / low) ** random.random(), 3)

    def gas(**keys):
        return {"initial": {"kind": "maxwellian", "temperature": between(0.7, 1.5), **keys}}

    def bath(model="background"):
        return gas() | {"mass": between(1, 10), "model": model}

    beam = {"kind": "fast", "density": 0.1, "energy": between(4, 8), "spread": between(0.2, 0.3)}
    beam |= {"direction": [0, 0, 1]}
    waves = {"perpendicular": f"{between(0.1, 0.5)} * exp(-(vz - {between(0.5, 2)})^2 / 2)"}
    species = [
        {"a": gas(drift=[0, 0, between(1, 2)]), "b": gas() | {"mass": between(1, 3)}},
        {"a": gas(temperature=[1, 1, between(0.2, 5)])},
        {"a": {"initial": beam}, "b": bath("maxwellian")},
        {"a": gas(), "b": bath()},
        {"a": gas() | {"diffusion": waves}, "b": bath()},
        {"a": {"source": beam, "loss_rate": between(0.2, 1)}, "b": bath()},
        {"a": gas() | {"loss_rate": f"{between(0.05, 0.3)} * vz^2"}},
    ][kind]
    tables = {"dimension": 3, "collisions": {"strength": 1.0}, "species": species}
    field = {"field": {"electric": [0, 0, between(0.1, 0.5)]}} if kind == 3 else {}
    return tables | field | {"time": {"end": between(1, 3)}}


def gap_to_splines(tables, run):
    """The largest of any species' temperatures along and across the axis, at three times."""
    keys = [f"{name}_temperature_{axis}" for name in tables["species"] for axis in "xz"]
    times, found = SHARES * tables["time"]["end"], []
    for solver in (PARTICLES, SPLINES):
        c = run(tables, solver)
        found.append([np.interp(times, c["time"], c[key]) for key in keys])
    return np.abs(np.divide(*found) - 1).max()


def against_splines(count, run):
    errors = [gap_to_splines(tables, run) for tables in driven_sweep(count, DRIVEN_SEED)]
    yield Value(f"largest error of {count} plasmas", 0, max(errors), 0.01)
    yield Value("their median", 0, np.median(errors), 0.01)


CHECKS = {
    "thermal-sweep": Check(partial(sweep, thermal_sweep, 10, lambda _: {}), slow=True),
    "shell-sweep": Check(partial(sweep, shell_sweep, 8, with_maxwellian_bulk), slow=True),
    "driven-sweep": Check(partial(against_splines, 14), slow=True),
}
