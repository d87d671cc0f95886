"""Fusion rates against Bosch and Hale's table, a plain quadrature, and the sum over all pairs."""

import numpy as np
import pytest
from cases import ALONE, maxwellian, run, start
from scipy.constants import e, value

from landau_mpi import InputError, Simulation
from landau_mpi.physics.fusion import REACTIONS
from landau_mpi.physics.moments import Moments, moments_of
from landau_mpi.physics.pair_integral import Cloud, Quadrature, pair_integrals

NUCLEI = ("deuteron", "triton", "helion")
# Their own fits of ⟨σv⟩ in cm³/s at 2, 5, 10 and 20 keV, and how far those are from their σ.
TABLE = {
    "dt": ([2.977e-19, 1.366e-17, 1.136e-16, 4.330e-16], 0.008),
    "ddn": ([3.110e-21, 9.128e-20, 6.023e-19, 2.603e-18], 0.011),
    "ddp": ([3.150e-21, 9.024e-20, 5.781e-19, 2.399e-18], 0.019),
    "dhe3": ([1.399e-23, 6.377e-21, 2.126e-19, 3.482e-18], 0.032),
}


def plasma(temperature, models, nuclei=NUCLEI):
    initial = {"kind": "maxwellian", "density": 1e20, "temperature": temperature}
    species = {
        f"ions{k}": {"mass": mass, "model": model, "initial": initial}
        for k, (mass, model) in enumerate(zip(nuclei, models, strict=False))
    }
    keys = {"collisions": {"strength": 0}, "output": {"fusion": True}, "time": {"end": 0}}
    return {"dimension": 3, "units": "SI", "species": species, **keys}


def reactivity(columns, name):
    return columns[f"fusion_rate_{name}"][0] / 1e40 * (2 if name.startswith("dd") else 1)


def by_quadrature(name, temperature):
    x, partner = np.linspace(0, 16, 20_001), REACTIONS[name].partner
    speed = (temperature * e * (1 / value("deuteron mass") + 1 / value(f"{partner} mass"))) ** 0.5
    shares = (2 / np.pi) ** 0.5 * x**2 * np.exp(-(x**2) / 2)
    return np.trapezoid(REACTIONS[name].reactivity(speed * x) * shares, x)


def test_maxwellians_have_bosch_and_hales_reactivities():
    rows = [run(plasma(1e3 * t, ["maxwellian"] * 3)) for t in (2, 5, 10, 20)]
    for name, (expected, bound) in TABLE.items():
        found = [1e6 * reactivity(columns, name) for columns in rows]
        # The bounds are rounded to two digits.
        assert found == pytest.approx(expected, rel=bound + 5e-4, abs=0)


@pytest.mark.parametrize("temperature", [1e3, 1e4, 1e5])
@pytest.mark.parametrize(
    "models", [["kinetic"] * 3, ["background", "kinetic", "maxwellian"]], ids=["kinetic", "mixed"]
)
@pytest.mark.parametrize("solver", ["particle", "axisymmetric"])
def test_every_model_has_the_reactivity_of_a_quadrature(solver, models, temperature):
    columns = run(plasma(temperature, models), {"method.solver": solver})
    for name in REACTIONS:
        assert reactivity(columns, name) / by_quadrature(name, temperature) == pytest.approx(
            1, 3e-3
        )


def test_both_solvers_agree_on_a_tilted_beam_with_itself_and_with_a_drifting_target():
    beam = {"kind": "fast", "density": 1e18, "energy": 2e5, "spread": 0.2, "direction": [1, 2, 2]}
    target = {
        "kind": "maxwellian",
        "temperature": 2e4,
        "drift": [-1e5, -2e5, -2e5],
        "density": 1e19,
    }
    case = plasma(1e4, ["kinetic"] * 2)
    case["species"]["ions0"]["initial"], case["species"]["ions1"]["initial"] = beam, target
    found = [run(case, {"method.solver": solver}) for solver in ("particle", "axisymmetric")]
    found.append(run(case, {"species.ions1.model": "background", "method.solver": "axisymmetric"}))
    for name in ("fusion_rate_dt", "fusion_rate_ddn"):
        assert [c[name][0] / found[0][name][0] for c in found] == pytest.approx([1] * 3, 1e-3)


def test_the_spectral_solver_has_the_reactivity_of_a_quadrature():
    columns = run(plasma(3e3, ["kinetic"]), {"method.solver": "spectral", "grid.cells": 24})
    assert reactivity(columns, "ddn") / by_quadrature("ddn", 3e3) == pytest.approx(1, 3e-3)
    assert columns["fusion_rate_dt"] == 0


def test_like_particles_count_once_however_they_are_shared_among_species():
    halves = run(plasma(1e4, ["kinetic", "maxwellian"], ["deuteron", 3.344e-27]))
    assert reactivity(halves, "ddp") / by_quadrature("ddp", 1e4) == pytest.approx(4, 3e-3)


def test_the_power_is_that_of_the_masses_lost():
    c = run(plasma(2e4, ["background"] * 3))
    names = "deuteron", "triton", "helion", "alpha particle", "neutron", "proton"
    d, t, h, alpha, n, p = (value(f"{name} mass energy equivalent") for name in names)
    lost = {"dt": d + t - alpha - n, "ddn": 2 * d - h - n, "ddp": 2 * d - t - p}
    lost["dhe3"] = d + h - alpha - p
    assert [one.energy / lost[name] for name, one in REACTIONS.items()] == pytest.approx(
        [1] * 4, 1e-4
    )
    expected = sum(energy * c[f"fusion_rate_{name}"] for name, energy in lost.items())
    assert c["fusion_power"] == pytest.approx(expected, 1e-4)


@pytest.mark.parametrize("speed", [1e6, 3e6, 2e7])
def test_narrow_crossed_beams_and_a_cold_core_have_the_sum_over_all_their_pairs(speed):
    random, kernels = np.random.default_rng(0), [one.reactivity for one in REACTIONS.values()]
    places = np.array([[1, 0, 0], [0, 1, 0], [0, 0, -0.5], [0.1, 0, 0]]).T.repeat(100, axis=1)
    v, w = speed * (places + 0.02 * random.normal(size=places.shape)), random.random(400)
    whole = Cloud(moments_of(ALONE, v, w), Quadrature(v, w))
    part = Cloud(moments_of(ALONE, v[:, :150], w[:150]), Quadrature(v[:, :150], w[:150]))
    cold = Cloud(Moments(w[0], v[:, 0], np.ones(3)))
    for other, count in ((whole, 400), (part, 150), (cold, 1)):
        apart = np.linalg.norm(v[:, :count, np.newaxis] - v[:, np.newaxis], axis=0)
        expected = [w[:count] @ kernel(apart) @ w for kernel in kernels]
        assert pair_integrals(ALONE, kernels, whole, other) / expected == pytest.approx(1, 3e-3)


def test_it_is_refused_where_it_has_no_meaning_or_would_change_the_columns(tmp_path):
    with pytest.raises(InputError, match=r'output\.fusion needs units = "SI"'):
        start(maxwellian(3), {"output.fusion": True})
    with pytest.raises(InputError, match='needs a species with mass = "deuteron"'):
        start(plasma(1e4, ["maxwellian"], ["proton"]))
    assert "fusion_power" not in run(plasma(1e4, ["maxwellian"]), {"output": None}, out=tmp_path)
    with pytest.raises(InputError, match=r"cannot resume with output\.fusion = True"):
        Simulation.resume(tmp_path, {"output.fusion": True}, ALONE)
