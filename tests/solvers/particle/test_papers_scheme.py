"""The paper's scheme against its formulas and its invariants."""

import literal
import numpy as np
import pytest
from cases import DEFAULTS, FIXED, drifts, maxwellian, run, sorted_velocities, start

from landau_mpi.solvers.particle import stepper as particle_solver


@pytest.mark.parametrize("gamma", [-3, -1.5, 0, 1])
@pytest.mark.parametrize(("dimension", "cells"), [(2, 20), (3, 10)])
def test_a_step_is_the_papers_formulas_written_out(dimension, cells, gamma):
    settings = {"dimension": dimension, "grid.cells": cells, "collisions.gamma": gamma}
    simulation = start("rosenbluth", settings | {"time.step": 1.0, "collisions.strength": 0.02})
    h, (_, weights, ids) = 2 / cells, simulation.particles()
    weights, nodes = weights[np.argsort(ids)], sorted_velocities(simulation).T
    np.testing.assert_allclose(np.unique(nodes.round(12)), -1 + h * (np.arange(cells) + 0.5))
    shell = np.exp(-10 * (np.linalg.norm(nodes, axis=0) - 0.3) ** 2 / 0.3**2) / 100
    np.testing.assert_allclose(weights, shell * h**dimension, rtol=1e-12)

    simulation.step()
    v = sorted_velocities(simulation).T
    simulation.step()
    score = literal.score(v, weights, nodes, h**dimension, 0.64 * h**1.98)
    expected = 0.02 * literal.pair_sum(gamma, v, score, v, score, weights)
    assert literal.weighted_error(sorted_velocities(simulation).T - v, expected, weights) < 1e-9


@pytest.mark.parametrize(("name", "cells"), [("bkw2d", 30), ("coulomb2d", 30), ("rosenbluth", 16)])
def test_mass_and_momentum_hold_entropy_falls_and_energy_drift_halves_with_the_step(name, cells):
    coarse, fine = (
        run(name, {"grid.cells": cells, "time.end": 1, "time.step": dt}) for dt in (0.02, 0.01)
    )
    mass, momentum, energy = drifts(coarse)
    assert mass < 1e-13 and momentum < 1e-13
    assert energy / drifts(fine)[2] == pytest.approx(2, rel=0.03)
    assert np.diff(coarse["entropy"]).max() < 0


@pytest.mark.parametrize(
    ("settings", "tolerance"),
    [
        ({}, 1e-3),
        (DEFAULTS, 1e-6),
        (DEFAULTS | FIXED, 1e-6),
        (DEFAULTS | {"method.entropy": "particle"}, 1e-6),
    ],
)
def test_the_dissipation_is_the_rate_at_which_entropy_falls(settings, tolerance):
    stepping = {"time.integrator": "heun", "time.step": 0.002, "time.end": 0.02}
    c = run("coulomb2d", settings | stepping | {"grid.cells": 30})
    np.testing.assert_allclose(
        -np.gradient(c["entropy"], c["time"])[1:-1], c["dissipation"][1:-1], tolerance
    )


@pytest.mark.parametrize(
    ("temperatures", "cells", "expected"),
    [([1.8, 0.2], 100, 1.2108777), ([1.8, 0.2, 1], 44, 1.1082682)],
)
def test_the_covariance_of_maxwell_molecules_follows_its_law(temperatures, cells, expected):
    """In a fixed frame; own frames hold it more closely, and are tested apart."""
    case = maxwellian(len(temperatures), 0, 4.0, 1 / 24, temperature=temperatures)
    columns = run(case, FIXED | {"grid.cells": cells, "grid.half_width": 6.0, "grid.cutoff": 1e-7})
    assert columns["gas_temperature_x"][-1] == pytest.approx(expected, rel=5e-3)


@pytest.mark.parametrize("drive", [{}, {"field.electric": [0.5, 0.0]}], ids=["alone", "driven"])
def test_audits_that_pass_leave_a_run_as_it_was(drive, monkeypatch):
    """An audit may take its sum from the step's rates, but only where they hold nothing else."""
    settings = {"method.pair_sum": "mesh", "grid.cells": 40, "species.gas.mass": 3.0}
    settings |= {"method.tolerance": 1e-2, "time.integrator": "euler", "time.step": 0.01}
    ends = []
    for interval in (1, 1000):
        monkeypatch.setattr(particle_solver, "_EVALUATIONS_BETWEEN_AUDITS", (interval, interval))
        case = maxwellian(end=0.05, strength=0.3, temperature=[1.5, 0.5])
        simulation = start(case, FIXED | settings | drive)
        simulation.run()
        ends.append(sorted_velocities(simulation))
    np.testing.assert_allclose(*ends, rtol=0, atol=1e-12)
