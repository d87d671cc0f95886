"""Several ranks against one."""

import literal
import numpy as np
import pytest
from cases import (
    ALONE,
    BRIEFLY,
    DEFAULTS,
    DISCRETE_GRADIENT,
    FIXED,
    FROM_NOTHING,
    assert_same_columns,
    budget_drift,
    changing,
    cooling,
    driven,
    maxwellian,
    random_group,
    run,
    sorted_velocities,
    start,
    two_species,
)

from landau_mpi import InputError, Simulation, collide
from landau_mpi.parallel import ranks as ranks_module
from landau_mpi.parallel.sorting import sort_evenly
from landau_mpi.physics.spectrum import speed_spectrum
from landau_mpi.solvers.particle.pairs.direct import DirectSum
from landau_mpi.solvers.particle.score import compact
from landau_mpi.solvers.particle.score.frame_choice import LatticeDemands, Probes

pytestmark = pytest.mark.mpi

SHORT = {"time.end": 0.6}
PARTS = {
    "species.gas.initial": [
        {"kind": "maxwellian"},
        {"kind": "fast", "density": 1e-3, "energy": 40, "spread": 0.2},
    ],
    "grid.resolution": 0.7,
}
COLD_AND_WEAK = {
    "time.end": 0.01,
    "time.tolerance": 1e-3,
    "grid.resolution": 0.7,
    "output.snapshot_interval": 0.005,
    "species.gas.source": {"kind": "maxwellian", "density": 0.5, "temperature": 1e-3},
    "species.gas.loss_rate": "0.01 * heaviside(vx + vy)",
    "method.remap": 2,
}
IN_A_BATH = {
    "species.bath": {"model": "background", "initial": {"kind": "maxwellian"}},
    "grid.resolution": 0.7,
    "method.remap": 4,
}
RUNS = {
    "parts with remaps": (maxwellian(), PARTS | {"method.remap": 2}),
    "moments": ("bkw2d", {"grid.cells": 19, "time.end": 0.3}),
    "direct in 3D": ("rosenbluth", SHORT | {"grid.cells": 11}),
    "one particle": ("coulomb2d", SHORT | {"grid.cells": 1}),
    "fewer planes than ranks": ("coulomb2d", SHORT | {"grid.cells": 2, "method.pair_sum": "mesh"}),
    "mesh in 3D": ("rosenbluth", SHORT | {"grid.cells": 19}),
    "mesh with remaps": (two_species(), FIXED | {"method.pair_sum": "mesh", "method.remap": 4}),
    "own frames with remaps": (two_species(), {"method.remap": 4}),
    "a core that calls for remaps": (cooling(), {}),
    "every model and drive, with remaps": (driven(), BRIEFLY),
    "a source into an empty species": (driven(), FROM_NOTHING),
    "a cold source and a weak loss, with remaps": (maxwellian(), COLD_AND_WEAK),
    "a beam in 3D with remaps": (maxwellian(3, drift=[1, 2, 0.5]), IN_A_BATH),
    "all that may change in time, with remaps": (changing(), {}),
    "trees": (
        "coulomb2d",
        SHORT | {"grid.cells": 31, "method.pair_sum": "tree", "method.gaussian_sum": "tree"},
    ),
    "grid-free, implicit": (
        two_species(),
        DISCRETE_GRADIENT | {"method.entropy": "particle", "time.step": 0.2},
    ),
    "defaults": ("bkw2d", DEFAULTS | {"grid": None, "time.end": 0.3}),
    "a fixed frame's defaults": ("bkw2d", DEFAULTS | FIXED | {"grid": None, "time.end": 0.3}),
    "SI, two species in 3D": (
        "electron-ion",
        {"grid.cells": 12, "time.end": 1e-7, "output.snapshot_interval": 5e-8},
    ),
    "spectral": ("bkw2d", {"method.solver": "spectral", "grid.cells": 17, "time.end": 0.1}),
}


@pytest.mark.parametrize("name", RUNS)
def test_any_number_of_ranks_gives_the_one_rank_result_and_repeats_exactly(ranks, name):
    columns = run(*RUNS[name], ranks)
    assert_same_columns(columns, run(*RUNS[name], ranks), 0)
    expected = ranks.on_root(lambda: run(*RUNS[name]))
    if "remaps" in name:
        assert columns["remaps"][-1] and budget_drift(columns) < 1e-10
    if name.startswith("SI"):  # these columns are the round-off of their scales
        for key in columns:
            scales = {"drift": 1e6, "current": 1e7, "heat_flux": 1e10}
            scale = next((size for word, size in scales.items() if word in key), 1)
            columns[key], expected[key] = columns[key] / scale, expected[key] / scale
    assert_same_columns(columns, expected, 1e-8 if "implicit" in name or "SI" in name else 1e-10)


def test_parts_come_back_from_a_snapshot_and_a_checkpoint_of_other_ranks(ranks, shared_path):
    folder = shared_path
    last = run(maxwellian(), PARTS, ranks, folder)
    file = str(max((folder / "snapshots").iterdir()))
    again = {"species.gas.initial": {"kind": "particles", "file": file}}
    for group in (ranks, ALONE):
        simulation = start(maxwellian(), again, group)
        assert "on 2 lattices" in simulation.state.solver.describe(0)
        assert simulation.diagnostics["energy"][0] == pytest.approx(last["energy"][-1], rel=1e-12)
    further = ranks.on_root(lambda: Simulation.resume(folder, {"time.end": 2}, ALONE).run())
    assert further.diagnostics["energy"][-1] == pytest.approx(last["energy"][0], rel=1e-12)


@pytest.mark.parametrize("name", ["fewer planes than ranks", "mesh in 3D", "mesh with remaps"])
def test_the_fft_that_many_ranks_share_gives_the_one_rank_result(ranks, name, monkeypatch):
    expected = ranks.on_root(lambda: run(*RUNS[name]))
    monkeypatch.setattr("landau_mpi.solvers.particle.pairs.mesh.mesh._FEW_RANKS", 0)
    assert_same_columns(run(*RUNS[name], ranks), expected, 1e-10)


def test_the_score_that_many_ranks_relay_gives_the_one_rank_result(ranks, monkeypatch):
    expected = ranks.on_root(lambda: run(*RUNS["a beam in 3D with remaps"]))
    monkeypatch.setattr(compact, "_FEW_RANKS", 0)
    # Without its cache, which has the layouts of few ranks.
    monkeypatch.setattr(compact, "_layout", compact._layout.__wrapped__)
    assert_same_columns(run(*RUNS["a beam in 3D with remaps"], ranks), expected, 1e-10)


@pytest.mark.parametrize("counts", [(5, 0, 41), (0, 0, 1), (23, 8, 9)])
def test_the_ring_takes_uneven_and_empty_shares_in_messages_of_any_size(ranks, counts, monkeypatch):
    monkeypatch.setattr(ranks_module, "LARGEST_MESSAGE", 200)
    counts = np.resize(counts, ranks.size)
    a, b = (random_group(3, counts.sum(), seed) for seed in range(2))
    mine = [
        group.take(np.arange(shares[ranks.rank]) + shares[: ranks.rank].sum())
        for group, shares in ((a, counts), (b, counts[::-1]))
    ]
    total = DirectSum(ranks, -3.0)
    found = (total(mine[0], mine[0])[0], *total(*mine))
    for rates, own, other in zip(found, (mine[0], *mine), (a, b, a), strict=True):
        expected = literal.pair_sum(
            -3, own.velocities, own.scores, other.velocities, other.scores, other.weights
        )
        np.testing.assert_allclose(rates, expected, atol=1e-11)


def test_ranks_without_particles_agree_on_the_best_frame_and_on_the_spectrum(ranks):
    whole = random_group(2, 400)

    def found_by(ranks):
        own = whole.take(np.arange(len(whole) * (ranks.rank == ranks.size - 1)))
        v, w, sizes = own.velocities, own.weights, np.full(len(own), 0.1)
        demands = LatticeDemands(ranks, [Probes(v, w, own.scores, sizes)], None, 0.5)
        frame = demands.best_frame(may_grade=True)
        return [demands.nodes(frame), *frame.matrix.flat, *speed_spectrum(ranks, v, w, sizes).flat]

    np.testing.assert_allclose(found_by(ranks), found_by(ALONE), rtol=1e-12)


@pytest.mark.parametrize("solver", ["particle", "axisymmetric"])
def test_fusion_rates_are_those_of_one_rank(ranks, solver):
    ring = {"kind": "fast", "density": 1e18, "energy": 1e5, "spread": 0.2, "pitch": 0.5}
    bulk = {"kind": "maxwellian", "density": 1e20, "temperature": 5e3}
    species = {
        "beam": {"mass": "deuteron", "initial": ring | {"pitch_spread": 0.4}},
        "tritons": {"mass": "triton", "model": "background", "initial": bulk},
    }
    case = {"dimension": 3, "units": "SI", "species": species, "time": {"end": 0}}
    settings = {"output.fusion": True, "grid.resolution": 0.8, "method.solver": solver}
    columns, expected = run(case, settings, ranks), ranks.on_root(lambda: run(case, settings))
    for name in ("fusion_rate_dt", "fusion_rate_ddn"):
        assert columns[name] == pytest.approx(expected[name], rel=1e-9) and columns[name] > 1e10


def test_sorting_gives_even_shares_of_the_sorted_whole(ranks):
    keys = np.random.default_rng(0).integers(0, 3, 1000)
    mine = np.arange(1000) if ranks.is_root else np.arange(0)
    (found,) = sort_evenly(ranks, keys[mine], mine, [mine])
    assert list(found) == list(np.argsort(keys, kind="stable")[ranks.share(1000)])


def test_ranks_hold_equal_compact_regions_and_particles_keep_their_ids(ranks):
    simulation, alone = (
        start("coulomb2d", {"grid.cells": 64, "time.end": 3}, r) for r in (ranks, ALONE)
    )
    simulation.run(), alone.run()
    velocities, _, _ = simulation.particles()
    assert len(velocities) == len(ranks.share(64**2))
    assert np.ptp(velocities[:, 0]) < 20 / ranks.size + 6
    assert np.median(np.abs(sorted_velocities(simulation) - sorted_velocities(alone))) < 1e-12


@pytest.mark.parametrize(
    "name",
    [
        "mesh with remaps",
        "a core that calls for remaps",
        "every model and drive, with remaps",
        "spectral",
    ],
)
def test_a_resume_on_these_ranks_is_exact_and_on_others_right_to_round_off(
    ranks, shared_path, name
):
    expected = run(*RUNS[name], ranks)
    for folder in ("same", "other"):
        first = start(*RUNS[name], ranks)
        first.run(shared_path / folder, after_step=lambda first=first: first.state.clock.step == 5)
    assert_same_columns(
        Simulation.resume(shared_path / "same", comm=ranks).run().diagnostics, expected, 0
    )
    alone = ranks.on_root(
        lambda: Simulation.resume(shared_path / "other", comm=ALONE).run().diagnostics
    )
    assert_same_columns(alone, expected, 1e-10)


def test_separate_communicators_run_separate_cases(ranks):
    half, settings = (
        ranks.comm.Split(ranks.rank % 2),
        {"grid.cells": 12 + ranks.rank % 2, "time.end": 0.1},
    )
    assert_same_columns(run("bkw2d", settings, half), run("bkw2d", settings), 1e-12)
    half.Free()


def test_collide_returns_each_rank_its_own_particles(ranks):
    v = np.random.default_rng(2).normal(size=(200, 3)) * [1.5, 1, 0.5]
    holders = [rank for rank in range(ranks.size) if rank != 1]
    mine = np.resize(holders, len(v)) == ranks.rank
    after = collide(v[mine], 0.005, 0.3, method="flow", comm=ranks.comm)
    np.testing.assert_allclose(after, collide(v, 0.005, 0.3, method="flow")[mine], atol=1e-9)
    with pytest.raises(InputError, match="weight 0"):
        collide(v, -1.0 if ranks.rank == ranks.size - 1 else 1.0, 0.3, comm=ranks.comm)


def test_collide_takes_several_species_however_the_ranks_share_them(ranks):
    """Sorted by species, so that some ranks have none of one."""
    index, masses = np.repeat([0, 1], [120, 90]), np.array([1.0, 6.0])
    v = np.random.default_rng(3).normal(size=(210, 2)) * np.array([1.5, 0.2])[index, np.newaxis]
    keys, mine = (
        {"strength": [[1, 2], [2, 0.1]], "mass": masses, "method": "flow"},
        ranks.share(210),
    )
    after = collide(v[mine], 0.01, 0.2, species=index[mine], comm=ranks.comm, **keys)
    alone = collide(v, 0.01, 0.2, species=index, **keys)
    np.testing.assert_allclose(after, alone[mine], atol=1e-9)
    for power, axis in ((1, 0), (2, None)):
        totals = [(masses[index, np.newaxis] * x**power).sum(axis) for x in (v, alone)]
        np.testing.assert_allclose(*totals, rtol=1e-12)
    assert alone[120:].var() > 1.2 * v[120:].var()


def test_a_formula_a_sample_and_a_snapshot_start_as_on_one_rank(ranks, shared_path):
    folder = shared_path

    def write():
        random = np.random.default_rng(0)
        np.save(
            folder / "v.npy",
            random.normal(size=(40_000, 2)) + 3 * (random.random((40_000, 1)) < 0.3),
        )
        run(cooling(), out=folder / "run")
        return max((folder / "run/snapshots").iterdir())

    for initial in (
        {"kind": "particles", "file": ranks.on_root(write), "species": "fast"},
        {"kind": "particles", "file": folder / "v.npy", "density": 1},
        {"kind": "formula", "expression": "exp(-v^2/2) + 20*exp(-((vx - 3)^2 + vy^2)/0.01)"},
    ):
        tables = cooling() | {"species": {"gas": {"initial": initial}}, "time": {"end": 1e-3}}
        assert_same_columns(run(tables, ranks=ranks), run(tables), 1e-8)
