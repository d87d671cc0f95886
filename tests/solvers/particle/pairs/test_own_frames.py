"""The sums that hide the grain, and the kernel averaged over a Maxwellian."""

import math
from dataclasses import replace

import literal
import numpy as np
import pytest
from cases import ALONE, random_group

from landau_mpi.parallel.lockstep import by_itself, in_lockstep
from landau_mpi.physics.averaged_kernel import averaged_kernel
from landau_mpi.solvers.particle.lattice.frames import Frame
from landau_mpi.solvers.particle.pairs.conserving import PairFit, own_sums, restore_invariants
from landau_mpi.solvers.particle.pairs.direct import DirectSum
from landau_mpi.solvers.particle.pairs.group import Group
from landau_mpi.solvers.particle.pairs.mesh import Mesh, MeshSettings
from landau_mpi.solvers.particle.pairs.mesh.mesh import Task
from landau_mpi.solvers.particle.pairs.mesh.waves import dealt_waves
from landau_mpi.solvers.particle.pairs.mesh.zones import Zone
from landau_mpi.solvers.particle.pairs.narrow import NarrowSum
from landau_mpi.solvers.particle.pairs.nested import Nest, NestedSum
from landau_mpi.solvers.particle.pairs.nested.plan import plan_for
from landau_mpi.solvers.particle.pairs.smooth import SmoothSum


def gaussian(d, width, mass, drift=0.0, resolution=0.5):
    """A Maxwellian on a lattice, with its exact score."""
    axis = resolution * (np.arange(-5.5 // resolution, 5.5 // resolution) + 0.5)
    y = np.reshape(np.meshgrid(*[axis] * d, indexing="ij"), (d, -1))
    weights = np.exp(-(y**2).sum(axis=0) / 2)
    v, scores = drift + width * y, -y / (width * mass)
    return Group(v, weights / weights.sum(), scores, width * resolution, np.full(d, drift))


def fit_of(groups, center):
    return PairFit.of(center, np.array([[own_sums(group, center) for group in groups]]))


def sums_for(d, gamma, kind):
    nested = NestedSum(Mesh(ALONE, gamma, 8), Nest(np.zeros(d), 0.25, 4, 6.0, True))
    method = NarrowSum(ALONE, gamma) if kind == "narrow" else nested
    return lambda *groups: in_lockstep(ALONE, [method.steps(*groups)])[0]


@pytest.mark.parametrize("order", [2, 4, 6])
@pytest.mark.parametrize(("d", "gamma"), [(3, -3), (2, -1.5)])
def test_products_of_matrices_convolve_as_the_fft_does(d, gamma, order, monkeypatch):
    monkeypatch.setattr("landau_mpi.solvers.particle.pairs.mesh.mesh._FEW_RANKS", 0)
    targets, sources, mesh = (
        random_group(d, 300),
        random_group(d, 200, 1, 0.4),
        Mesh(ALONE, gamma, 2),
    )
    groups = [targets, replace(sources, velocities=sources.velocities + 1.5)]
    found = in_lockstep(ALONE, [NestedSum(mesh, Nest(np.zeros(d), 0.5, order, 99)).steps(*groups)])
    fit = fit_of(groups, np.zeros(d))
    pair, settings = [*map(fit.reduced, groups)], MeshSettings(1.0, order)
    zones, rates = [Zone.whole(ALONE, g) for g in pair], [np.zeros_like(g.scores) for g in pair]
    for each, rate in zip((zones, zones[::-1]), rates, strict=True):
        mesh.put_rates([Task(*each, np.zeros(d), 0.5, settings, 6 * order, rate)])
    by_itself(ALONE, restore_invariants(fit, pair, rates, [np.ones(len(g)) for g in pair]))
    for ours, theirs in zip(found[0], rates, strict=True):
        np.testing.assert_allclose(ours, theirs, atol=1e-6 * np.abs(theirs).max())


@pytest.mark.parametrize("size", [1, 2, 3, 7, 64, 1000])
def test_each_wave_of_the_nested_meshes_goes_to_one_rank_and_the_shares_are_even(size):
    wide, narrow = (range(-5, 6),) * 3, (range(-3, 4), range(-2, 5), range(-3, 3))
    plans = [plan_for(((wide, wide, narrow), (None, narrow)), 4, k, size) for k in range(size)]
    by_rank = [[one for side in plan for one in side.meetings if one.source] for plan in plans]
    for meetings in zip(*by_rank, strict=True):
        apart = np.abs(np.subtract.outer(meetings[0].source[0], meetings[0].target[0])).max()
        assert [wave for one in meetings for wave in one.waves] == [*range(apart + 1)]
    counts = [sum(len(one.waves) for one in meetings) for meetings in by_rank]
    assert max(counts) <= 2 * np.mean(counts) + 1


def test_no_rank_takes_a_sliver_of_a_convolution():
    boxes = [((range(n),) * 3,) * 2 for n in (31, 30)]
    shares = [dealt_waves(boxes, rank, 2) for rank in range(2)]
    assert [[*map(len, own)] for own in shares] == [[31, 0], [0, 30]]


def test_round_off_does_not_choose_between_two_like_beams():
    plans = []
    for widths in ((1, 1 + 1e-13), (1 + 1e-13, 1)):
        method = SmoothSum(ALONE, Mesh(ALONE, -3, 1), 1e-3, 0.5, [1, 1], weak_drive=False)
        method.refit([gaussian(2, widths[0], 1), gaussian(2, widths[1], 1, drift=30.0)])
        plans.append(method.memory)
    assert plans[0] == plans[1] and plans[0]["narrow"] is not None


@pytest.mark.parametrize("is_settled", [False, True])
def test_a_settled_run_does_not_go_back_to_linear_splines(is_settled):
    group = replace(gaussian(2, 1, 1), frame=Frame(np.zeros(2), 2 * np.eye(2)), reach=6.0)
    method = SmoothSum(ALONE, Mesh(ALONE, -3, 1), 1e-3, 0.5, [1], weak_drive=False)
    method.refit([group])
    method.recall(method.memory | {"setting": 2})
    # Other terms that are so much stronger would let any mesh pass.
    method.audit([group], [1e3 * group.velocities], is_settled)
    assert method.label == f"mesh (spacing 1.85 h{'' if is_settled else ', linear'})"


@pytest.mark.parametrize("count", [1, 2])
def test_rates_that_would_raise_the_entropy_are_corrected_and_still_conserve(count):
    groups = [random_group(2, 50, seed) for seed in range(count)]
    fit, shares = fit_of(groups, np.ones(2)), [np.linspace(0.1, 1, 50)] * count
    exact = DirectSum(ALONE, -1)(groups[0], groups[-1])[:count]
    v, scores, w = (
        np.hstack([getattr(g, k) for g in groups]) for k in ("velocities", "scores", "weights")
    )
    drift = v @ w / w.sum()
    wrong = [g.velocities - drift[:, np.newaxis] - r for g, r in zip(groups, exact, strict=True)]
    assert min((np.hstack(wrong) * w * x).sum() for x in (v, scores)) > 1
    by_itself(ALONE, restore_invariants(fit, [*map(fit.reduced, groups)], wrong, shares))
    forces = np.hstack(wrong) * w
    sums = [*forces.sum(axis=1), (forces * v).sum(), (forces * scores).sum()]
    assert np.abs(sums).max() < 1e-10


@pytest.mark.parametrize(("d", "gamma"), [(3, -3), (3, -1.5), (2, -2), (2, 1)])
def test_the_averaged_kernel_is_the_kernel_averaged(d, gamma):
    partner, c = gaussian(d, 0.7, 1, resolution=0.15), np.array([[4.5], [2.0], [1.0]])[:d]
    p, r = averaged_kernel(d, gamma, (c**2).sum(axis=0), 0.49)[:, 0]
    g = np.array([[0.3], [-1.0], [0.5]])[:d]
    expected = literal.pair_sum(
        gamma, c, g, partner.velocities, 0 * partner.scores, partner.weights
    )
    np.testing.assert_allclose(
        -0.49 * p * g - r * ((c**2).sum() * g - c * (c * g).sum()), expected, rtol=1e-4
    )


@pytest.mark.parametrize("variance", [1e-6, 0.3, 0.8])
@pytest.mark.parametrize(("d", "gamma"), [(3, -3), (3, -1.5), (2, -2), (2, 1)])
def test_a_narrow_partners_kernel_is_extrapolated_from_ten_wider_ones(d, gamma, variance):
    from scipy.special import hyp1f1

    squares, step = np.geomspace(1e-4, 400, 500), 0.9**2 - variance

    def averaged(b, spread):
        scale = (2 * spread) ** (gamma / 2) * math.gamma(b + gamma / 2) / math.gamma(b)
        return scale * hyp1f1(-gamma / 2, b, -squares / (2 * spread))

    expected = np.zeros((2, len(squares)))
    for k in range(1, 11):
        spread = variance + k * step
        p, r = (d - 1) * averaged(d / 2 + 1, spread), averaged(d / 2 + 2, spread)
        turning = (variance * r + k * step * p / (d - 1)) / spread
        expected -= (-1) ** k * math.comb(10, k) * np.array([p, turning])
    found = averaged_kernel(d, gamma, squares, variance, spacing=1.0)
    assert (np.abs(found - np.maximum(expected, 0)) < 1e-4 * expected.sum(axis=0)).all()


@pytest.mark.parametrize(("kind", "width"), [("narrow", 0.02), ("nested", 0.6)])
@pytest.mark.parametrize(("d", "gamma"), [(3, -3), (2, -1)])
def test_two_maxwellians_exchange_energy_at_the_exact_rate(d, gamma, kind, width):
    from scipy.special import gamma as gamma_function

    light, heavy = gaussian(d, 1, 1), gaussian(d, width, 20)
    rates = sums_for(d, gamma, kind)(light, heavy)
    variance = 1 + width**2
    mean = (
        (2 * variance) ** (gamma / 2 + 1)
        * gamma_function((d + gamma + 2) / 2)
        / gamma_function(d / 2)
    )
    expected = (d - 1) * mean * (1 / 20 - width**2) / variance
    assert (heavy.weights * heavy.velocities * rates[1]).sum() == pytest.approx(expected, rel=3e-3)


@pytest.mark.parametrize(("kind", "width"), [("narrow", 0.05), ("nested", 0.6)])
@pytest.mark.parametrize("d", [2, 3])
def test_any_scores_conserve_and_dissipate(d, kind, width):
    groups = gaussian(d, 1, 1), gaussian(d, width, 20, drift=0.3)
    for group in groups:
        group.scores[:] += np.sin(2 * group.velocities[::-1] / group.spacing / 4 + 1)
    forces = [
        g.weights * rate for g, rate in zip(groups, sums_for(d, -3, kind)(*groups), strict=True)
    ]
    forces, size = np.hstack(forces), sum(np.abs(force).sum() for force in forces)
    assert np.abs(forces.sum(axis=1)).max() < 1e-13 * size
    assert abs((forces * np.hstack([g.velocities for g in groups])).sum()) < 1e-13 * size
    assert (forces * np.hstack([g.scores for g in groups])).sum() < 0
