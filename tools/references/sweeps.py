"""Random plasmas on particles against finite volumes. No constant was chosen on this seed."""

from functools import partial

import numpy as np
from everyday_problems import fast_sweep, thermal_sweep
from isotropic_reference import SPACING, solve

from references.check import Check, Value

SEED = 1230
COARSE = 0.07  # a spacing of the reference that is good to about 0.2%, and quick
SHARES = np.array([0.1, 0.3, 1.0])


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
    errors = [
        np.abs(
            [*temperature_errors(tables, run(tables, settings_of(tables)), COARSE).values()]
        ).max()
        for tables in cases_of(count, SEED)
    ]
    yield Value(f"largest error of {count} plasmas", 0, max(errors), 0.02)
    yield Value("their median", 0, np.median(errors), 0.02)


CHECKS = {
    "thermal-sweep": Check(partial(sweep, thermal_sweep, 10, lambda _: {}), slow=True),
    "shell-sweep": Check(partial(sweep, shell_sweep, 8, with_maxwellian_bulk), slow=True),
}
