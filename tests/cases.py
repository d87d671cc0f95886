"""Small cases, particles and comparisons that many tests share."""

import warnings

import numpy as np

from landau_mpi import Case, LandauWarning, Simulation
from landau_mpi.case.strengths import coulomb_log_in
from landau_mpi.parallel import Ranks
from landau_mpi.solvers.particle.lattice.particles import Lattice, Particles, default_epsilon
from landau_mpi.solvers.particle.pairs.group import Group

ALONE = Ranks()

# Overrides that turn a bundled case of the paper into one with the default methods.
DEFAULTS = {
    "method.order": None,
    "method.quadrature": None,
    "method.remap": None,
    "grid.cutoff": None,
    "time.integrator": None,
    "time.step": None,
}
FOURTH_ORDER = {"method.order": 4, "method.quadrature": "follow", "time.integrator": "adaptive"}
FIXED = {"method.frame": "fixed"}
DISCRETE_GRADIENT = {"time.integrator": "discrete-gradient"}


def case_of(source, overrides=None):
    build = Case.from_tables if isinstance(source, dict) else Case.load
    return build(source, overrides)


def start(source, overrides=None, ranks=ALONE):
    """A simulation of a file, a bundled name or tables, without its advice on coarse lattices.

    It is on particles, unless it names another solver.
    """
    case = case_of(source, overrides)
    if case.dimension == 3 and case.method.solver == "auto":  # which might take splines
        case = case.with_values({"method.solver": "particle"})
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", LandauWarning)
        return Simulation(case, ranks)


def run(source, overrides=None, ranks=ALONE, out=None):
    return start(source, overrides, ranks).run(out).diagnostics


def first_log(simulation, name, partner):
    """The Coulomb logarithm that a run prints as it starts."""
    return coulomb_log_in(simulation.case, simulation.state.problem.strengths, name, partner)


def maxwellian(dimension=2, gamma=-3, end=1.0, strength=1.0, **initial):
    return {
        "dimension": dimension,
        "collisions": {"gamma": gamma, "strength": strength},
        "species": {"gas": {"initial": {"kind": "maxwellian", **initial}}},
        "time": {"end": end},
    }


def two_species(dimension=2, gamma=-3, cells=20):
    """Two drifting Maxwellians of unequal mass and temperature."""

    def species(mass, drift, temperature):
        initial = {"kind": "maxwellian", "drift": drift, "temperature": temperature}
        return {"mass": mass, "grid": {"half_width": 5 / mass**0.5}, "initial": initial}

    return {
        "dimension": dimension,
        "collisions": {"gamma": gamma, "strength": [[0.2, 0.1], [0.1, 0.05]]},
        "grid": {"cells": cells},
        "species": {"heavy": species(2.0, 0.2, 1.2), "light": species(1.0, -0.3, 0.7)},
        "time": {"end": 0.6},
    }


def lumpy_particles(dimension, cells, jitter=0.3, seed=0):
    """An anisotropic, skewed cloud near a lattice; with `jitter=None`, anywhere in its box."""
    random = np.random.default_rng(seed)
    lattice = Lattice((0.0,) * dimension, 4.0, cells, default_epsilon(8 / cells))
    ids = np.arange(cells**dimension)
    v = lattice.nodes(ids)
    if jitter is None:
        v = random.uniform(-4, 4, v.shape)
    else:
        v = v + jitter * lattice.spacing * np.sin(2 * v[::-1] + 1)
    f = np.exp(-(v**2).sum(0) - v[0] * v[1]) + np.exp(-((v - 0.8) ** 2).sum(0) * 1.5)
    return Particles("gas", 1.0, lattice, v, f * lattice.cell_volume, ids)


def group_of(particles, scores):
    lattice = particles.lattice
    return Group(
        particles.velocities,
        particles.weights,
        scores,
        lattice.spacing,
        lattice.origin,
        particles.ids,
    )


def random_group(dimension, count, seed=0, width=1.0):
    random = np.random.default_rng(seed)
    v, scores = random.normal(size=(2, dimension, count))
    return Group(width * v, random.random(count), scores, 0.3 * width, np.zeros(dimension))


def drifts(columns):
    """The largest changes of mass, momentum and energy, each as a share of its scale."""
    mass, energy = columns["mass"], columns["energy"]
    momentum = np.array([values for name, values in columns.items() if "momentum_" in name])
    return (
        np.ptp(mass) / mass[0],
        np.ptp(momentum, axis=1).max() / np.sqrt(2 * mass[0] * energy[0]),
        np.ptp(energy) / energy[0],
    )


def sorted_velocities(simulation, name=None):
    """The velocities of all ranks, in order of id."""
    parts = simulation.ranks.gather_all(simulation.particles(name))
    velocities, _, ids = (np.concatenate(arrays) for arrays in zip(*parts, strict=True))
    return velocities[np.argsort(ids)]


def assert_same_columns(columns, expected, tolerance):
    """Equal but for the wall time, to a share of each column's scale, or of 1 if that is less."""
    assert list(columns) == list(expected)
    for name in set(expected) - {"wall_time"}:
        scale = max(np.abs(expected[name]).max(), 1.0)
        np.testing.assert_allclose(
            columns[name], expected[name], 0, tolerance * scale, err_msg=name
        )


def budget_drift(columns):
    """The largest change of the energy less all that drives gave, as a share of the most energy."""
    given = columns["energy_from_field"] + columns["energy_from_sources"]
    given += columns.get("energy_from_waves", 0.0) + columns.get("energy_from_avalanche", 0.0)
    taken = columns["energy_to_losses"] + columns["energy_to_backgrounds"]
    taken += columns.get("energy_to_radiation", 0.0)
    return np.ptp(columns["energy"] - given + taken) / columns["energy"].max()


# With these, `driven` is cheap, and still remaps. A start from nothing takes many stages.
BRIEFLY = {
    "species.fast.initial": {"kind": "fast", "density": 0.05, "energy": 6, "spread": 0.2},
    "collisions.strength": 0.3,
    "grid.resolution": 0.7,
    "time.end": 0.6,
    "time.tolerance": 1e-3,
    "method.remap": 2,
    "output.snapshot_interval": 0.2,
}
FROM_NOTHING = BRIEFLY | {
    "species.fast.initial": None,
    "time.end": 3e-3,
    "output.snapshot_interval": 1e-3,
}


def cooling():
    """A fast species that forms a core in a bath, so that remaps come by themselves."""
    bath = {"model": "maxwellian", "mass": 2, "initial": {"kind": "maxwellian"}}
    fast = {"initial": {"kind": "fast", "density": 1e-3, "energy": 12, "spread": 0.2}}
    return maxwellian(end=12.0) | {
        "grid": {"resolution": 0.7},
        "species": {"bath": bath, "fast": fast},
        "output": {"snapshot_interval": 6},
    }


def driven():
    """Every model and every drive at once, with graded lattices and remaps."""

    def species(model, mass, **initial):
        return {"model": model, "mass": mass, "initial": {"kind": "maxwellian", **initial}}

    source = {"kind": "fast", "density": 0.05, "energy": 6, "spread": 0.2}
    return maxwellian(end=4.0) | {
        "field": {"electric": ["0.05 * cos(t)", 0.02]},
        "species": {
            "fast": {"source": source, "loss_rate": "0.02 * v"},
            "cold": species("kinetic", 3, temperature=0.3),
            "warm": species("maxwellian", 2, drift=[0.1, 0]),
            "wall": species("background", 50, density=0.3, temperature=0.1),
        },
        "output": {"snapshot_interval": 2},
    }


def changing():
    """A source, a bath, a field and a set power that all change in time, and an acceleration."""
    pulse = {"times": [0.1, 0.2, 0.45], "values": [0, 0.4, 0.1]}
    bath = {"kind": "maxwellian", "density": "1 + t", "temperature": "1 + heaviside(t - 0.3)"}
    gas = {
        "initial": {"kind": "maxwellian"},
        "source": {"kind": "maxwellian", "power": pulse, "drift": [1, 0]},
        "diffusion": {"perpendicular": "exp(-vx^2 / 8)", "power": "0.2 * (1 + t)"},
        "acceleration": ["0.5 * vy", "-0.5 * vx"],
    }
    return maxwellian(end=0.6, strength=0.2) | {
        "field": {"electric": [0, pulse]},
        "species": {"gas": gas, "bath": {"model": "background", "mass": 2, "initial": bath}},
        "method": {"remap": 5},
        "output": {"snapshot_interval": 0.3},
    }
