"""The default methods: own frames, a high order, following nodes and adaptive steps."""

import numpy as np
import pytest
from cases import (
    DEFAULTS,
    FIXED,
    assert_same_columns,
    drifts,
    maxwellian,
    run,
    sorted_velocities,
    start,
    two_species,
)


def test_a_case_needs_only_dimension_strength_species_and_an_end():
    simulation = start(maxwellian(temperature=[1.5, 0.5]))
    method, grid, first = simulation.case.method, simulation.case.grid, simulation.diagnostics
    assert (method.frame, method.order, method.quadrature) == ("own", 6, "follow")
    assert (grid.grading, simulation.case.time.integrator) == ("auto", "adaptive")
    found = [first[f"gas_{name}"][0] for name in ("density", "temperature_x", "temperature_y")]
    assert found == pytest.approx([1, 1.5, 0.5], rel=1e-8)


@pytest.mark.parametrize(
    "settings",
    [
        {"grid.epsilon": 0.05},
        {"method.order": 2},
        {"method.quadrature": "box"},
        {"method.entropy": "particle"},
    ],
)
def test_the_papers_settings_and_saved_cases_keep_the_fixed_frame(settings):
    assert start(maxwellian(), settings).case.method.frame == "fixed"


def test_a_fixed_frame_chooses_a_fine_and_wide_lattice():
    simulation = start(maxwellian(temperature=[1.5, 0.5]), FIXED)
    case = simulation.case
    assert (case.method.order, case.method.quadrature) == (4, "follow")
    assert case.grid.cutoff < 1e-10 and case.grid.half_width > 6 * 1.5**0.5
    spacing = 2 * case.grid.half_width / case.grid.cells
    assert spacing < 0.3 * 0.5**0.5 and case.grid.epsilon == pytest.approx(0.64 * spacing**1.98)
    assert simulation.diagnostics["gas_density"][0] == pytest.approx(1, abs=1e-9)


def test_a_maxwellian_stays_one_for_a_hundred_collision_times(in_frame):
    tau = start(maxwellian()).state.collision_times["gas", "gas"]
    settings = in_frame | {"grid.cells": 32, "grid.half_width": 6.4, "grid.cutoff": 1e-11}
    simulation = start(maxwellian(end=100 * tau), settings)
    columns, (v, weights, _) = simulation.run().diagnostics, simulation.particles()
    assert np.ptp(columns["entropy"]) < 1e-8
    assert weights @ (v**2).sum(axis=1) ** 2 == pytest.approx(8, rel=1e-3)
    assert np.diff(columns["entropy"]).max() < 1e-14
    assert max(drifts(columns)) < 1e-13


def test_a_bi_maxwellian_ends_at_the_mean_temperature(in_frame):
    settings = in_frame | {"grid.cells": 36, "grid.half_width": 7}
    columns = run(maxwellian(end=60.0, temperature=[1.5, 0.5]), settings)
    assert [columns[f"gas_temperature_{axis}"][-1] for axis in "xy"] == pytest.approx(
        [1, 1], abs=2e-3
    )
    assert abs(columns["relative_entropy"][-1]) < 1e-3 * columns["relative_entropy"][0]


@pytest.mark.parametrize(
    "settings", [{}, FIXED, FIXED | {"method.pair_sum": "mesh"}, {"method.entropy": "particle"}]
)
def test_shifting_all_velocities_shifts_the_answer_and_nothing_else(settings):
    shift, settings = np.array([37.3, -5.1]), settings | {"grid.cells": 24, "grid.half_width": 6.0}
    still, moving = (
        start(maxwellian(temperature=[1.5, 0.5], drift=u), settings | {"grid.center": u})
        for u in (0 * shift, shift)
    )
    np.testing.assert_allclose(
        moving.run().diagnostics["entropy"], still.run().diagnostics["entropy"], 1e-9
    )
    assert np.median(np.abs(sorted_velocities(moving) - shift - sorted_velocities(still))) < 1e-9


def test_nothing_leaves_following_nodes_but_a_small_box_warns():
    # Where log f is positive the edge of the box draws particles out; elsewhere it holds them in.
    case = maxwellian(end=3.0, strength=1e-4, density=1e4, temperature=[1, 0.1], drift=[0, 2.7])
    settings = {"grid.cells": 40, "grid.half_width": 4.2}
    following = run(case, settings | FIXED)
    assert not following["escaped_mass"].any() and not following["spilled_mass"].any()
    with pytest.warns(match=r"% of the mass has left the box.*grid.half_width"):
        boxed = run(case, settings | {"method.quadrature": "box"})
    # Every few steps a remap puts all the mass back in the box.
    assert boxed["escaped_mass"][0] == 0 and boxed["escaped_mass"].max() > 1e-2
    assert boxed["spilled_mass"].max() > 4e-3


def test_the_grid_free_entropy_converges_to_the_exact_solution():
    settings = DEFAULTS | {"method.entropy": "particle", "method.order": 2, "time.end": 1.0}
    coarse, fine = (
        run("bkw2d", settings | {"grid.cells": n})["plasma_error_l2"][-1] for n in (20, 40)
    )
    assert fine < 0.05 and coarse / fine > 3


@pytest.mark.parametrize(
    ("settings", "tolerance"),
    # In own frames a mesh between two species hides their grain, so it is not a species' own sum.
    [(FIXED, 1e-10), ({"method.pair_sum": "direct"}, 1e-10), ({}, 1e-3)],
)
def test_a_species_split_into_identical_halves_gives_the_unsplit_result(settings, tolerance):
    whole = maxwellian(temperature=[1.5, 0.5])
    half = {"initial": whole["species"]["gas"]["initial"] | {"density": 0.5}}
    settings = settings | {"grid.cells": 24, "grid.half_width": 6.0}
    one, two = start(whole, settings), start(whole | {"species": {"a": half, "b": half}}, settings)
    split, unsplit = two.run().diagnostics, one.run().diagnostics
    np.testing.assert_allclose(split["a_temperature_x"], unsplit["gas_temperature_x"], tolerance)
    assert np.median(np.abs(sorted_velocities(two, "b") - sorted_velocities(one))) < tolerance


def test_an_si_case_equals_its_hand_scaled_twin(in_frame):
    from scipy.constants import e, epsilon_0, m_e

    speed, density = (100 * e / m_e) ** 0.5, 1e20
    time = m_e**2 * speed**3 / (density * e**4 * 12 / (8 * np.pi * epsilon_0**2))
    twin = run(
        maxwellian(3, temperature=[0.8, 0.8, 1.4]),
        in_frame | {"grid.cells": 14, "grid.half_width": 5.0, "grid.epsilon": 0.33},
    )
    si = maxwellian(3, end=time, density=density, temperature=[80, 80, 140])
    si |= {"units": "SI", "collisions": {"coulomb_log": 12}}
    lattice = {"grid.cells": 14, "grid.half_width": 5 * speed, "grid.epsilon": 0.33 * speed**2}
    si = run(si, in_frame | lattice | {"species.gas.mass": "electron", "species.gas.charge": -1})
    scales = {
        "time": time,
        "gas_temperature_z": 100,
        "gas_density": density,
        "energy": density * m_e * speed**2,
        "relative_entropy": density,
        "dissipation": density / time,
    }
    for name, scale in scales.items():
        np.testing.assert_allclose(si[name] / scale, twin[name], rtol=1e-7, err_msg=name)
    shifted = twin["entropy"] + twin["gas_density"] * np.log(density / speed**3)
    np.testing.assert_allclose(si["entropy"] / density, shifted, rtol=1e-9)


def test_stepping_by_hand_is_running():
    by_hand = start(two_species())
    by_hand.step()
    by_hand.step()
    assert_same_columns(by_hand.run().diagnostics, run(two_species()), 0)
