"""Relativistic electrons against published values, and against a Monte Carlo of the avalanche."""

import math
import tempfile
from functools import partial

import numpy as np
from scipy.constants import c, e, epsilon_0, m_e
from scipy.special import kve

from landau_mpi import load_run
from references.check import Check, Value

REST = m_e * c**2 / e
# Braams and Karney, Phys. Fluids B 1, 1355 (1989), as DREAM tabulates them. By Z, and then by Θ;
# Z = 0 stands for no collisions among the electrons.
THETAS = (0.01, 0.1, 0.5, 1)
CONDUCTIVITIES = {
    1: (7.27359, 6.20946, 4.13733, 3.13472),
    2: (8.53281, 7.06892, 4.47244, 3.32611),
    0: (12.29716, 9.50746, 5.47602, 3.96944),
}
# CODE's p/mc at the bump, by B in T, as DREAM's tests hold them.
BUMPS = {2: 26.1, 2.5: 17.2}


def maxwellian(density, temperature, **keys):
    return {"kind": "maxwellian", "density": density, "temperature": temperature, **keys}


def bath(mass, density, temperature, **keys):
    return {
        "mass": mass,
        "model": "background",
        "initial": maxwellian(density, temperature),
        **keys,
    }


def electrons(initial, **keys):
    return {"mass": "electron", "initial": initial, **keys}


def plasma(end, field=None, log=15, **species):
    tables = {"dimension": 3, "units": "SI", "collisions": {"coulomb_log": log}}
    return tables | {"field": field or {}, "species": species, "time": {"end": end}}


def on_baths(end, field, density, temperature, trace, log=15):
    baths = {
        "bulk": bath("electron", density, temperature),
        "ions": bath("proton", density, temperature),
    }
    return plasma(end, field, log, **baths, trace=electrons(trace))


def rate(density, log=15):
    """ν_c, the collision rate at the speed of light. E_c is m c/e times it."""
    return density * e**4 * log / (4 * math.pi * epsilon_0**2 * m_e**2 * c**3)


def along_z(share, density):
    """That many critical fields, which push electrons towards +z."""
    return {"electric": [0, 0, -share * m_e * c * rate(density) / e]}


def conductivity(charges, run):
    for charge in charges:
        gaps, z, field = [], charge or 1, along_z(1e-4, 1e20)
        for theta, known in zip(THETAS, CONDUCTIVITIES[charge], strict=True):
            species = {
                "electrons": electrons(maxwellian(1e20, theta * REST)),
                "ions": bath(1e-20, 1e20 / z, 1e3, charge=z),
            }
            log = 15 if charge else [[0, 15], [15, 15]]
            columns = run(plasma(1e3 * theta**1.5 / rate(1e20), field, log, **species))
            unit = (
                4
                * math.pi
                * epsilon_0**2
                * (theta * m_e * c**2) ** 1.5
                / (z * m_e**0.5 * e**2 * 15)
            )
            gaps.append(abs(columns["current_z"][-1] / field["electric"][2] / unit / known - 1))
        what = f"Z = {charge}" if charge else "a Lorentz gas"
        yield Value(f"largest error of σ̄ for Θ = 0.01 to 1, {what}", 0, max(gaps), 1e-3)


def mean_energy(temperature):
    """Of Maxwell–Jüttner electrons, in eV."""
    theta = temperature / REST
    return REST * (kve(1, 1 / theta) / kve(2, 1 / theta) + 3 * theta - 1)


def equilibrium(run):
    from scipy.optimize import brentq

    hot, cold = electrons(maxwellian(1e20, 5e5)), electrons(maxwellian(2e20, 2e4))
    columns = run(plasma(100 / rate(1e20), hot=hot, cold=cold))
    energy = (mean_energy(5e5) + 2 * mean_energy(2e4)) / 3
    known = brentq(lambda temperature: mean_energy(temperature) - energy, 2e4, 5e5)
    for name in ("hot", "cold"):
        yield Value(
            f"last temperature of the {name} electrons, eV",
            known,
            columns[f"{name}_temperature"][-1],
            3e-4,
        )


def fitted_growth(share):
    """Γ lnΛ/ν_c at Z = 1 and this E/E_c: Rosenbluth and Putvinski, Nucl. Fusion 37, 1355 (1997)."""
    scattering = 1 - 1 / share + 8 * math.pi / 9 / (share**2 + 3)
    return (share - 1) * np.sqrt(math.pi / 18 / scattering)


def avalanche_case(share, folds=3):
    seed = {"kind": "fast", "density": 1e10, "energy": 2e6, "spread": 0.3, "direction": [0, 0, 1]}
    end = folds * 15 / rate(1e20) / fitted_growth(share)
    tables = on_baths(end, along_z(share, 1e20), 1e20, 10, seed)
    tables["collisions"]["avalanche"] = True
    return tables


def growth_of(columns, name="trace"):
    """Over the second half of a run, times lnΛ/ν_c."""
    times, logs = columns["time"], np.log(columns[f"{name}_runaway_density"])
    return 2 * (logs[-1] - np.interp(times[-1] / 2, times, logs)) / times[-1] * 15 / rate(1e20)


def monte_carlo_growth(share, count=40_000, steps=800, end=3.0):
    """The same from random walks of the secondaries on a cold Z = 1 plasma, in units of c and ν_c.

    The growth rate Γ makes 1 = ∫ S e^(−Γt) P(p > p_c) dt, for the births S of one runaway.
    """
    from scipy.optimize import brentq

    random, critical = np.random.default_rng(1997), (share - 1) ** -0.5
    least = math.hypot(1, critical) - 1
    gamma = 1 + least * count / (np.arange(count) + 0.5)
    along = gamma - 1
    p = np.array([np.sqrt(2 * along), 0 * along, along])
    # Most are lost or safe after the first moments, so the steps begin short.
    times, shares = end * np.linspace(0, 1, steps + 1) ** 3, [1.0]
    for step in np.diff(times):
        size = np.linalg.norm(p, axis=0)
        gamma = np.hypot(1, size)
        kick = random.normal(size=p.shape) * np.sqrt(2 * gamma / size * step)
        p += kick - p * ((kick * p).sum(axis=0) / size**2)
        p *= (size - step * (gamma / size) ** 2) / np.linalg.norm(p, axis=0)
        p[2] += step * share
        p = p[:, np.linalg.norm(p, axis=0) > critical]
        shares.append(p.shape[1] / count)

    def offspring(growth):
        later = shares[-1] * math.exp(-growth * end) / growth
        return (np.trapezoid(np.exp(-growth * times) * shares, times) + later) / (2 * 15 * least)

    return 15 * brentq(lambda growth: offspring(growth) - 1, 1e-3, 10)


def avalanche(run):
    for share in (5, 10):
        found, fit = growth_of(run(avalanche_case(share))), fitted_growth(share)
        yield Value(f"Γ lnΛ/ν_c at E/E_c = {share}, against the fit", fit, found, 0.25)
        yield Value("the same against random walks", monte_carlo_growth(share), found, 0.03)
    coarse = growth_of(run(avalanche_case(share), {"grid.resolution": 0.8}))
    yield Value("the last at resolution 0.8", found, coarse, 0.02)


def bump(run):
    log = 14.9 - math.log(0.2) / 2 + math.log(5)  # CODE's
    for field, known in BUMPS.items():
        fields = {"electric": [0, 0, -0.04], "magnetic": field}
        with tempfile.TemporaryDirectory() as folder:
            run(on_baths(60, fields, 2e19, 5e3, maxwellian(1e10, 5e3), log), out=folder)
            energies, _, f = load_run(folder).distribution("trace")
        gamma = 1 + energies / REST
        p = np.sqrt(gamma**2 - 1)
        on_the_axis = np.where(p > 5, f[:, -1] / (p * gamma), 0.0)
        top = on_the_axis > 0.99 * on_the_axis.max()
        found = np.average(p[top], weights=on_the_axis[top] - 0.99 * on_the_axis.max())
        yield Value(f"p/mc of the bump on the tail at {field:g} T", known, found, 0.1)


CHECKS = {
    "relativistic-conductivity": Check(partial(conductivity, list(CONDUCTIVITIES)), slow=True),
    "relativistic-equilibrium": Check(equilibrium),
    "avalanche": Check(avalanche, slow=True),
    "synchrotron-bump": Check(bump, slow=True),
}
