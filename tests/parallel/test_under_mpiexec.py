"""Starts real MPI jobs from the ordinary test run."""

import pytest
from cases import assert_same_columns, case_of, cooling, run
from launch import ROOT, landau, python

from landau_mpi.io.store.diagnostics import read_columns


def flags(settings):
    return [f"--set={key}={value}" for key, value in settings.items()]


# test_runs.py compares with one rank, so on one rank it would compare runs with themselves.
MPI_TESTS = [
    pytest.param(
        path.name, ranks, marks=[pytest.mark.slow] * ((path.name, ranks) == ("test_runs.py", 3))
    )
    for path in sorted(ROOT.glob("tests/mpi/test_*.py"))
    for ranks in (1, 2, 3)
    if (path.name, ranks) != ("test_runs.py", 1)
]


@pytest.mark.parametrize(("name", "ranks"), MPI_TESTS)
def test_the_mpi_tests_pass(name, ranks):
    done = python(
        "-m",
        "pytest",
        "--with-mpi",
        "-qp",
        "no:cacheprovider",
        f"tests/mpi/{name}",
        ranks=ranks,
        cwd=ROOT,
        timeout=800,
    )
    assert done.returncode == 0, done.stdout[-3000:] + done.stderr[-3000:]
    assert " passed" in done.stdout


@pytest.mark.slow
def test_a_run_moves_from_1_rank_to_3_to_2_to_1(tmp_path):
    settings = {"grid.cells": 24, "method.pair_sum": "mesh", "output.snapshot_interval": 1.0}
    settings |= {"method.order": 4, "method.quadrature": "follow", "time.integrator": "adaptive"}
    assert (
        landau("run", "coulomb2d", *flags(settings | {"time.end": 1}), "--out", tmp_path).returncode
        == 0
    )
    for end, ranks in ((2, 3), (3, 2), (4, 1)):
        assert landau("resume", tmp_path, f"--set=time.end={end}", ranks=ranks).returncode == 0
    assert_same_columns(read_columns(tmp_path), run("coulomb2d", settings | {"time.end": 4}), 1e-10)
    assert len(list((tmp_path / "snapshots").iterdir())) == 5


def test_a_host_program_may_end_mpi_itself():
    script = (
        "from mpi4py import MPI; from landau_mpi.parallel import ranks_of; "
        "assert ranks_of().sum(1) == ranks_of(MPI.COMM_WORLD.Dup()).sum(1) == 2; MPI.Finalize()"
    )
    done = python("-c", script, ranks=2)
    assert (done.returncode, done.stderr) == (0, "")


@pytest.mark.parametrize("name", ["coulomb2d", "rosenbluth"])
def test_a_mesh_takes_more_ranks_than_it_has_wavenumbers(tmp_path, name):
    settings = {"grid.cells": 4, "time.end": 0.2, "method.pair_sum": "mesh"}
    settings |= {"method.tolerance": 0.9}
    expected = run(name, settings)
    done = landau("run", name, *flags(settings), "--out", tmp_path, ranks=9)
    assert done.returncode == 0, done.stderr[-3000:]
    assert_same_columns(read_columns(tmp_path), expected, 1e-10)


@pytest.mark.parametrize("ranks", [7, pytest.param(64, marks=pytest.mark.slow)])
def test_own_frames_take_so_many_ranks_that_some_find_no_nodes(tmp_path, ranks):
    case = case_of(cooling(), {"time.end": 0.02})
    (tmp_path / "given.toml").write_text(case.to_toml())
    out = tmp_path / "run"
    done = landau("run", tmp_path / "given.toml", "--out", out, ranks=ranks, timeout=800)
    assert done.returncode == 0, done.stderr[-3000:]
    assert_same_columns(read_columns(out), run(cooling(), {"time.end": 0.02}), 1e-9)


@pytest.mark.parametrize(("ranks", "cells"), [(5, 2), pytest.param(64, 7, marks=pytest.mark.slow)])
def test_more_ranks_than_particles_give_the_one_rank_result(tmp_path, ranks, cells):
    settings = {"grid.cells": cells, "grid.half_width": 4, "time.end": 0.1}
    expected = run("coulomb2d", settings)
    done = landau("run", "coulomb2d", *flags(settings), "--out", tmp_path, ranks=ranks, timeout=800)
    assert done.returncode == 0, done.stderr
    assert_same_columns(read_columns(tmp_path), expected, 1e-12)
