from dataclasses import replace
from functools import cache

import literal
import numpy as np
import pytest
from cases import ALONE, group_of, lumpy_particles

from landau_mpi.errors import RunError
from landau_mpi.solvers.particle.pairs.audited import AuditedSum
from landau_mpi.solvers.particle.pairs.conserving import Conserving
from landau_mpi.solvers.particle.pairs.direct import DirectSum
from landau_mpi.solvers.particle.pairs.mesh import MeshSettings, MeshSum
from landau_mpi.solvers.particle.pairs.mesh.kernel import _epstein_zeta
from landau_mpi.solvers.particle.pairs.methods import PairOptions
from landau_mpi.solvers.particle.score.density import FULL_TAIL
from landau_mpi.solvers.particle.score.grid import GridEntropy


def scored(particles):
    return particles, GridEntropy(ALONE, 2, True, FULL_TAIL)(particles).gradient


@cache
def cloud(dimension, jitter):
    return scored(lumpy_particles(dimension, {2: 64, 3: 22}[dimension], jitter))


def rates_by(method, gamma, particles, scores, tolerance=1e-3, **tree):
    options = PairOptions(len(scores), gamma, method, tolerance, tree)
    total = AuditedSum(ALONE, options)
    return total.audit([group_of(particles, scores)], [0 * scores], False)[0], total.label


def test_the_value_at_the_origin_has_the_known_lattice_sums():
    assert _epstein_zeta(3, 1.0) == pytest.approx(-2.8372974795, abs=1e-8)
    # In 2D the sum is 4 ζ(s/2) β(s/2).
    assert _epstein_zeta(2, 1.0) == pytest.approx(4 * -1.4603545088 * 0.6676914572, abs=1e-8)


@pytest.mark.parametrize("jitter", [0.3, None], ids=["evolved", "random"])
@pytest.mark.parametrize(
    ("method", "dimension", "gamma"),
    [
        *[("mesh", *case) for case in [(3, -3.0), (3, -4.0), (2, -3.0), (2, -1.5), (2, 1.0)]],
        ("tree", 3, -3.0),
        ("tree", 2, -3.0),
    ],
)
def test_the_default_tolerance_holds_and_the_rate_conserves(method, dimension, gamma, jitter):
    particles, scores = cloud(dimension, jitter)
    rates, _ = rates_by(method, gamma, particles, scores)
    exact, _ = rates_by("direct", gamma, particles, scores)
    assert literal.weighted_error(rates, exact, particles.weights) < 2e-3
    flux = particles.weights * rates
    assert np.abs(flux.sum(axis=1)).max() < 1e-13 * np.abs(flux).sum()
    assert abs((flux * particles.velocities).sum()) < 1e-13 * np.abs(flux).sum()
    assert (flux * scores).sum() < 0


@pytest.mark.parametrize(
    ("dimension", "settings"),
    [(3, MeshSettings(1.4, 4)), (2, MeshSettings(2.0, 4)), (2, MeshSettings(1.0, 6, 4.0))],
)
def test_waves_and_the_fft_give_one_periodic_sum(dimension, settings, monkeypatch):
    first = group_of(*cloud(dimension, 0.3))
    second = replace(first, velocities=0.5 * first.velocities[::-1] + 1.7)
    by_waves = MeshSum(ALONE, -3.0, settings, 1e-2)(first, second)
    monkeypatch.setattr("landau_mpi.solvers.particle.pairs.mesh.mesh._FEW_RANKS", 0)
    by_fft = MeshSum(ALONE, -3.0, settings, 1e-2)(first, second)
    for ours, theirs in zip(by_waves, by_fft, strict=True):
        assert 0 < np.abs(ours - theirs).max() < 1e-11 * np.abs(theirs).max()


@pytest.mark.parametrize("method", ["mesh", "tree"])
def test_a_tighter_tolerance_gives_a_smaller_error(method):
    particles, scores = cloud(2, None)
    exact, _ = rates_by("direct", -3.0, particles, scores)
    tolerances = (1e-2, 1e-4, 1e-6)
    errors = [
        literal.weighted_error(
            rates_by(method, -3.0, particles, scores, t)[0], exact, particles.weights
        )
        for t in tolerances
    ]
    assert errors == sorted(errors, reverse=True)
    assert all(error < 2 * tolerance for error, tolerance in zip(errors, tolerances, strict=True))


def test_a_tolerance_that_cannot_be_met_is_refused_but_auto_meets_it():
    particles, scores = cloud(3, None)
    with pytest.raises(RunError, match=r"cannot meet method.tolerance = 1e-13.*least error"):
        rates_by("mesh", -3.0, particles, scores, 1e-13)
    with pytest.raises(RunError, match=r"method\.tree_"):
        rates_by("tree", -3.0, particles, scores, 1e-6, theta=0.58, order=4)
    assert rates_by("auto", -3.0, particles, scores, 1e-13)[1] == "direct"


def test_auto_sums_few_particles_directly_and_many_on_a_mesh():
    assert rates_by("auto", -3.0, *scored(lumpy_particles(2, 40)))[1] == "direct"
    assert rates_by("auto", 0.0, *cloud(3, 0.3))[1] == "moments"
    assert rates_by("auto", -3.0, *cloud(3, 0.3))[1].startswith("mesh")


@pytest.mark.parametrize(("cells", "crowded"), [(55, "direct"), (100, "tree")])
def test_auto_takes_near_pairs_on_a_lattice_but_not_in_crowded_cells(cells, crowded):
    particles = lumpy_particles(2, cells)
    assert "near pairs" in rates_by("auto", -3.0, *scored(particles), 1e-5)[1]
    coarse = replace(lumpy_particles(2, cells, None), lattice=lumpy_particles(2, 20).lattice)
    assert rates_by("auto", -3.0, *scored(coarse), 1e-5)[1].startswith(crowded)


def test_clusters_far_apart_are_refused_by_the_mesh_and_summed_by_auto():
    particles, scores = cloud(3, 0.3)
    apart = replace(particles, velocities=particles.velocities + 500.0 * (particles.ids % 2))
    with pytest.raises(RunError, match="too far apart for a mesh"):
        rates_by("mesh", -3.0, apart, scores)
    rates, _ = rates_by("auto", -3.0, apart, scores)
    assert (
        literal.weighted_error(rates, rates_by("direct", -3.0, apart, scores)[0], apart.weights)
        < 2e-3
    )


@pytest.mark.parametrize("between", [False, True])
def test_heavy_strays_are_not_lost_and_do_not_enlarge_the_mesh(between):
    plain = group_of(*cloud(3, 0.3))
    velocities, weights, strays = plain.velocities.copy(), plain.weights.copy(), [0, 1, 2]
    velocities[:, strays] = [[30, -1e3, 1e7], [1, 20, 3], [2, 5, -1e7]]
    weights[strays] = weights.max()
    a = replace(plain, velocities=velocities, weights=weights)
    b = replace(a, velocities=0.3 - a.velocities) if between else a
    mesh = MeshSum(ALONE, -3.0, MeshSettings(1.0, 6, 4.0), 1e-4)
    assert mesh.nodes([a]) < 1.1 * mesh.nodes([plain])
    for rates, exact in zip(mesh(a, b), DirectSum(ALONE, -3.0)(a, b), strict=True):
        assert literal.weighted_error(rates, exact, weights) < 5e-4
        np.testing.assert_allclose(rates[:, strays], exact[:, strays], rtol=1e-9)


def test_species_of_very_different_widths_exchange_the_right_energy():
    electrons = group_of(*cloud(3, 0.3))
    ions = replace(electrons, velocities=electrons.velocities / 43, spacing=electrons.spacing / 43)
    ions = replace(ions, scores=ions.scores / 20)
    mesh = Conserving(ALONE, MeshSum(ALONE, -3.0, MeshSettings(1.0, 6, 4.0), 1e-4))
    heating = [
        (ions.weights * ions.velocities * total(electrons, ions)[1]).sum()
        for total in (mesh, DirectSum(ALONE, -3.0))
    ]
    assert heating[0] == pytest.approx(heating[1], rel=1e-3)
