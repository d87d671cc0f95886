"""Everyday plasmas as case dictionaries: seven with known values, and two seeded sweeps.

    python tools/everyday_problems.py     compares the isotropic reference with the known values

All are in 3D and SI, with lnΛ = 15, and every species is isotropic and at rest. The values are
from another finite-volume solution, and are good to 0.1%.
"""

import math
from dataclasses import dataclass, field

import numpy as np
from isotropic_reference import MASSES, solve
from scipy import special
from scipy.constants import atomic_mass, e, epsilon_0

COULOMB_LOG = 15.0

# The mass, by name or in kg, and the charge.
PARTICLES = {
    "electrons": ("electron", -1),
    "protons": ("proton", 1),
    "deuterons": ("deuteron", 1),
    "tritons": ("triton", 1),
    "helions": ("helion", 2),
    "alphas": ("alpha", 2),
    "carbon": (12 * atomic_mass, 6),
    "neon": (20 * atomic_mass, 10),
    "argon": (40 * atomic_mass, 18),
    "iron": (54 * atomic_mass, 24),
    "tungsten": (184 * atomic_mass, 40),
}
FUELS = ["protons", "deuterons", "tritons"]
LIGHT_IONS = [*FUELS, "helions", "alphas"]
IMPURITIES = ["alphas", "carbon", "neon", "argon", "iron", "tungsten"]


@dataclass(frozen=True)
class Problem:
    """A case, and by species its temperatures in eV and any changing densities, at `times`."""

    tables: dict
    times: tuple
    temperature: dict
    density: dict = field(default_factory=dict)


def particle(kind, **keys):
    mass, charge = PARTICLES[kind]
    return {"mass": mass, "charge": charge, **keys}


def thermal(kind, density, temperature, **keys):
    initial = {"kind": "maxwellian", "density": density, "temperature": temperature}
    return particle(kind, initial=initial, **keys)


def fast(density, energy):
    """A shell whose f peaks at this energy, as in the known values. Its spread is the default."""
    mean = energy * (1 + 6 * 0.1**2 + 3 * 0.1**4) / (1 + 0.1**2)
    return {"kind": "fast", "density": density, "energy": mean}


def case(end, species):
    return {
        "dimension": 3,
        "units": "SI",
        "collisions": {"coulomb_log": COULOMB_LOG},
        "species": species,
        "time": {"end": end},
    }


def _relaxation(end, **species):
    """Each species comes with its temperatures at 0.1, 0.3 and 1 times the end."""
    tables = case(end, {name: table for name, (table, _) in species.items()})
    values = {name: temperatures for name, (_, temperatures) in species.items()}
    return Problem(tables, (0.1 * end, 0.3 * end, end), values)


THERMAL = {
    "electrons-heat-deuterons": _relaxation(
        0.01,
        electrons=(thermal("electrons", 1e20, 1000), (934.35, 816.21, 589.94)),
        deuterons=(thermal("deuterons", 1e20, 100), (165.65, 283.79, 510.06)),
    ),
    "hot-ions": _relaxation(
        0.004,
        electrons=(thermal("electrons", 1e20, 50), (507.09, 704.60, 916.44)),
        protons=(thermal("protons", 1e20, 2000), (1542.9, 1345.4, 1133.6)),
    ),
    "cold-carbon": _relaxation(
        6e-4,
        deuterons=(thermal("deuterons", 5e19, 2000), (1990.6, 1979.1, 1965.9)),
        carbon=(thermal("carbon", 1e18, 20), (492.39, 1063.5, 1725.3)),
    ),
}
FAST = {
    "hot-protons": _relaxation(
        2e-3,
        cold=(thermal("protons", 1e20, 100), (104.99, 112.93, 129.35)),
        hot=(thermal("protons", 1e18, 5000), (4500.6, 3707.2, 2064.9)),
    ),
    "hot-tail": _relaxation(
        1e-4,
        bulk=(thermal("electrons", 1e20, 100), (100.79, 102.11, 105.11)),
        tail=(thermal("electrons", 1e17, 1e4), (9209.5, 7893.5, 4886.0)),
    ),
    "alphas": _relaxation(
        0.6,
        electrons=(thermal("electrons", 1e20, 1e4), (10538, 11102, 11361)),
        deuterons=(thermal("deuterons", 5e19, 1e4), (10057, 10265, 11048)),
        tritons=(thermal("tritons", 5e19, 1e4), (10048, 10243, 11032)),
        alphas=(particle("alphas", initial=fast(1e17, 3.5e6)), (1.8594e6, 1.0942e6, 48590)),
    ),
}
DRIVEN = {
    "alpha-source": Problem(
        case(
            2.0,
            {
                "electrons": thermal("electrons", 1e20, 1e4, model="background"),
                "deuterons": thermal("deuterons", 5e19, 1e4, model="background"),
                "tritons": thermal("tritons", 5e19, 1e4, model="background"),
                "alphas": particle("alphas", source=fast(1e17, 3.5e6), loss_rate=1.0),
            },
        ),
        (0.2, 0.6, 2.0),
        {"alphas": (1.5925e6, 8.5017e5, 4.4847e5)},
        {"alphas": (1.8127e16, 4.5119e16, 8.6467e16)},
    )
}
PROBLEMS = THERMAL | FAST | DRIVEN


def thermal_sweep(count, seed):
    """Cases of two or three Maxwellians, for one exchange time of the fastest temperature.

    Ratios reach 100 in temperature, 1e5 in mass and 1e4 in density, and charges reach 40. A longer
    sweep with the same seed begins with the shorter one.
    """
    return [_thermal_case(np.random.default_rng([seed, index])) for index in range(count)]


def fast_sweep(count, seed):
    """Cases of a minority named "fast", at 10 to 500 times its bath's temperature.

    It is a shell, or one time in four a Maxwellian. By the end it has lost most of its excess
    energy. A longer sweep with the same seed begins with the shorter one.
    """
    return [_fast_case(np.random.default_rng([seed, index])) for index in range(count)]


def _between(random, low, high):
    """Even in the logarithm, to three digits."""
    return _rounded(low * (high / low) ** random.random())


def _rounded(value):
    return float(f"{value:.3g}")


def _mass(table):
    return MASSES.get(table["mass"], table["mass"])


def _thermal_case(random):
    fuel, impurity = str(random.choice(FUELS)), str(random.choice(IMPURITIES))
    other = str(random.choice([ion for ion in LIGHT_IONS if ion != fuel]))
    mixes = [
        ["electrons", fuel],
        ["electrons", impurity],
        [fuel, impurity],
        ["electrons", fuel, impurity],
        ["electrons", fuel, other],
        [fuel, other, "carbon" if impurity == other else impurity],
    ]
    kinds = mixes[random.integers(len(mixes))]
    ions = [kind for kind in kinds if kind != "electrons"]
    main, coldest = _between(random, 1e18, 1e21), _between(random, 10, 300)
    densities = {ions[0]: main}
    for ion in ions[1:]:
        # An impurity carries less charge than the main ions do.
        charge = PARTICLES[ion][1]
        densities[ion] = _rounded(main * _between(random, 1.02e-4, 1 / charge))
    densities["electrons"] = _rounded(sum(n * PARTICLES[k][1] for k, n in densities.items()))
    ratio = _between(random, 1.5, 100)
    powers = random.permutation([0, 1, random.random()][: len(kinds)])
    species = {
        kind: thermal(kind, densities[kind], _rounded(coldest * ratio**power))
        for kind, power in zip(kinds, powers, strict=True)
    }
    if "electrons" in species and "tungsten" in species:
        # Real tungsten is beyond the mass ratio of the sweep.
        species["tungsten"]["mass"] = 1e5 * MASSES["electron"]
    rates = [
        sum(_exchange_rate(a, b) for b in species.values() if b is not a) for a in species.values()
    ]
    return case(_rounded(1 / max(rates)), species)


def _coupling(a, b):
    """B n_b/(m_a m_b)."""
    strength = (a["charge"] * b["charge"] * e**2) ** 2 * COULOMB_LOG / (8 * math.pi * epsilon_0**2)
    return strength * b["initial"]["density"] / (_mass(a) * _mass(b))


def _exchange_rate(a, b):
    """ν in dT_a/dt = ν (T_b − T_a), for two Maxwellians."""
    variance = sum(s["initial"]["temperature"] * e / _mass(s) for s in (a, b))
    return 4 / 3 * math.sqrt(2 / math.pi) * _coupling(a, b) / variance**1.5


def _fast_case(random):
    density, temperature = _between(random, 1e19, 1e21), _between(random, 30, 1e4)
    kind, fuel = str(random.choice(["electrons", "carbon", *LIGHT_IONS])), str(random.choice(FUELS))
    own = "electrons" if kind == "electrons" else fuel
    baths = [
        {own: 1},
        {"electrons": 1, fuel: 1},
        {"electrons": 1, "deuterons": 0.5, "tritons": 0.5},
    ]
    bath = baths[random.integers(len(baths))]
    ratio = _between(random, 10, 500)
    if kind == "electrons":
        temperature = min(temperature, _rounded(5e4 / ratio))  # well below m c²
    species = {k: thermal(k, density * share, temperature) for k, share in bath.items()}
    # The minority brings from 1% to 30% of the bath's energy.
    minority = _rounded(density * _between(random, 0.01, 0.3) / ratio)
    energy = _rounded(ratio * temperature)
    if random.random() < 0.25:
        table, fastest = thermal(kind, minority, _rounded(energy / 1.5)), 3 * energy
    else:
        table, fastest = particle(kind, initial=fast(minority, energy)), 1.3 * energy
    end = _slowing_time(table, species.values(), fastest, temperature)
    return case(_rounded(end), species | {"fast": table})


def _slowing_time(table, bath, energy, temperature):
    """The time in which Chandrasekhar's drag takes nine tenths of the energy above thermal."""
    energies = e * np.geomspace(0.1 * energy + 0.9 * 1.5 * temperature, energy, 200)
    speeds, loss = np.sqrt(2 * energies / _mass(table)), 0
    for partner in bath:
        y = speeds * math.sqrt(_mass(partner) / (2 * temperature * e))
        slower = special.gammainc(1.5, y**2)  # the share of the partners that are slower
        loss += 2 * _coupling(table, partner) * _mass(table) * slower / speeds
    return np.trapezoid(1 / loss, energies)


def largest_difference(problem, solution):
    """Of a solution's temperatures and densities from the known ones, relative."""
    return max(
        np.abs(getattr(solution, column)[name] / values - 1).max()
        for column in ("temperature", "density")
        for name, values in getattr(problem, column).items()
    )


if __name__ == "__main__":
    for name, problem in PROBLEMS.items():
        print(f"{name}: {largest_difference(problem, solve(problem.tables, problem.times)):.3%}")
