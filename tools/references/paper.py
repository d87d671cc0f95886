"""The paper's scheme against other programs. Each bound is set by the digits of its reference.

But `paper-rosenbluth` has the mesh's tolerance, and `paper-rosenbluth-direct` round-off.

The published runs are from the results saved with S. Van Fleet's MATLAB codes. The other values
are from a program that is not in this repository.
"""

from functools import partial

import numpy as np

from references.check import Check, Value

BKW_ERRORS = {
    "bkw2d": {
        20: 1.083419e-1,
        40: 2.928075e-2,
        60: 1.313796e-2,
        80: 7.409798e-3,
        100: 4.731506e-3,
        120: 3.274679e-3,
        150: 2.076060e-3,
    },
    "bkw3d": {20: 9.626404e-2, 30: 4.412706e-2},
}
FEW_ROWS = {"output.diagnostics_every": 1000}
DISCRETE_GRADIENT = {"time.integrator": "discrete-gradient", "grid.cells": 40}


def bkw(name, run):
    for cells, error in BKW_ERRORS[name].items():
        c = run(name, FEW_ROWS | {"grid.cells": cells})
        # At n = 150 unstable corner particles amplify round-off, so that a change in the last bit
        # of the half-width moves the error by 1e-6.
        bound = 2e-5 if cells == 150 else 5e-7
        yield Value(f"L2 error, n = {cells}", error, c["plasma_error_l2"][-1], bound)
        if cells == 40:
            yield Value("L1 error, n = 40", 2.399160e-2, c["plasma_error_l1"][-1], bound)
            yield Value("L∞ error, n = 40", 6.782025e-2, c["plasma_error_linf"][-1], bound)


def rosenbluth(method, entropy_bound, energy_bound, run):
    c = run("rosenbluth", {"grid.cells": 32, "method.pair_sum": method})
    yield Value("entropy, n = 32", -0.01103521877374, c["entropy"][-1], entropy_bound)
    yield Value("twice the energy", 2.2379579965889e-4, 2 * c["energy"][-1], energy_bound)


def published_bkw2d(run):
    c = run("bkw2d", DISCRETE_GRADIENT | {"time.step": 0.00125})
    yield Value("L2 error, discrete gradient", 0.0294466435, c["plasma_error_l2"][-1], 3e-9)
    yield Value("entropy", -2.8592081972, c["entropy"][-1], 2e-11)


def published_coulomb2d(run):
    densities = {f"species.plasma.initial.{i}.density": np.pi**2 / 2 for i in range(2)}
    c = run("coulomb2d", DISCRETE_GRADIENT | densities | {"time.step": 0.05})
    yield Value("entropy, discrete gradient", -12.9671078928, c["entropy"][-1], 4e-12)


def published_coulomb_pair(run):
    settings = FEW_ROWS | {"collisions.gamma": -3, "time.end": 15}
    for name, drift, temperature in (("heavy", [0.5, 0.25], 0.25), ("light", [-0.25, 0], 0.125)):
        initial = {"kind": "maxwellian", "drift": drift, "temperature": temperature}
        settings[f"species.{name}.grid"] = {"half_width": 4, "center": drift}
        settings[f"species.{name}.initial"] = initial
    c = run("bkw2d-two-species", settings)
    for name, expected in (("heavy", 0.28920585839), ("light", 0.2938163143)):
        yield Value(f"{name} species' temperature", expected, c[f"{name}_temperature"][-1], 2e-11)


def published_bkw_pair(run):
    c = run("bkw2d-two-species")
    for name, expected in (("heavy", 0.0324253036), ("light", 0.0298564421)):
        yield Value(f"{name} species' L2 error", expected, c[f"{name}_error_l2"][-1], 2e-9)


CHECKS = {
    "paper-bkw2d": Check(partial(bkw, "bkw2d")),
    "paper-bkw3d": Check(partial(bkw, "bkw3d")),
    "paper-rosenbluth": Check(partial(rosenbluth, "auto", 3e-6, 4e-8)),
    "paper-rosenbluth-direct": Check(partial(rosenbluth, "direct", 5e-13, 1e-13), slow=True),
    "published-bkw2d": Check(published_bkw2d, slow=True),
    "published-coulomb2d": Check(published_coulomb2d),
    "published-bkw-pair": Check(published_bkw_pair),
    "published-coulomb-pair": Check(published_coulomb_pair, slow=True),
}
