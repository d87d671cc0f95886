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
    case_of,
    cooling,
    driven,
    run,
    start,
    two_species,
)

from landau_mpi import InputError, LandauWarning, RunError, Simulation
from landau_mpi.io.store.diagnostics import read_columns
from landau_mpi.io.store.snapshot import list_snapshots

SMALL = {"grid.cells": 16, "time.end": 0.3}
ON_A_MESH = {"method.pair_sum": "mesh", "method.remap": 4}
RUNS = {
    "the paper's": ("bkw2d", SMALL),
    "adaptive with remaps": ("bkw2d", DEFAULTS | FIXED | {"grid.cells": 24}),
    "two species on a mesh": (two_species(), FIXED | ON_A_MESH),
    "two species in own frames": (two_species(), ON_A_MESH),
    "a core that calls for remaps": (cooling(), {}),
    "every model and drive": (driven(), BRIEFLY),
    "driven from nothing": (driven(), FROM_NOTHING),
    "tree, grid-free": (two_species(), {"method.pair_sum": "tree", "method.entropy": "particle"}),
    "implicit": ("coulomb2d", DISCRETE_GRADIENT | {"grid.cells": 20, "time.end": 1.0}),
    "SI": ("isotropization", {"grid.resolution": 0.8, "time.end": 1e-5}),
    "spectral": ("bkw2d", SMALL | {"method.solver": "spectral"}),
}


REMAPPED = [name for name in RUNS if "remaps" in name or "two species" in name or "drive" in name]


def resume(folder, changes=None):
    return Simulation.resume(folder, changes, ALONE)


def stop_at(simulation, step, out=None):
    return simulation.run(out, after_step=lambda: simulation.state.clock.step >= step)


def assert_same_files(folder, expected):
    assert_same_columns(read_columns(folder), read_columns(expected), 0)
    contents = [
        [(step, path.read_bytes()) for step, path in list_snapshots(f)] for f in (folder, expected)
    ]
    assert contents[0] == contents[1]


@pytest.mark.parametrize("name", RUNS)
def test_a_run_stopped_again_and_again_equals_the_whole_one_bit_for_bit(name, tmp_path):
    expected = run(*RUNS[name], out=tmp_path / "whole")
    result = stop_at(start(*RUNS[name]), 0, tmp_path / "pieces")
    before_remaps = expected["step"][:-1][np.diff(expected["remaps"]) > 0]
    assert len(before_remaps) or name not in REMAPPED
    stops = {1, 4, 5, 8, *before_remaps[:1], *before_remaps[:1] + 1}
    for step in [*sorted(step for step in stops if step < expected["step"][-1]), 10**6]:
        assert not result.finished
        result = stop_at(resume(tmp_path / "pieces"), step)
    assert result.finished and np.diff(result.diagnostics["wall_time"]).min() > 0
    assert_same_columns(result.diagnostics, expected, 0)
    assert_same_files(tmp_path / "pieces", tmp_path / "whole")
    if name in REMAPPED:
        assert budget_drift(result.diagnostics) < 1e-10


def test_a_finished_run_can_be_extended(tmp_path):
    run("bkw2d", SMALL, out=tmp_path)
    assert_same_columns(resume(tmp_path).run().diagnostics, run("bkw2d", SMALL), 0)
    longer = resume(tmp_path, {"time.end": 0.5}).run().diagnostics
    assert_same_columns(longer, run("bkw2d", SMALL | {"time.end": 0.5}), 0)
    assert case_of(tmp_path / "case.toml").time.end == 0.5


def test_output_is_written_at_its_intervals_and_at_both_ends(tmp_path):
    run(
        "bkw2d",
        SMALL | {"output.diagnostics_every": 7, "output.snapshot_interval": 0.125},
        out=tmp_path,
    )
    assert list(read_columns(tmp_path)["step"]) == [0, 7, 14, 21, 28, 30]
    assert [step for step, _ in list_snapshots(tmp_path)] == [0, 13, 25, 30]


def test_newer_and_torn_output_and_a_damaged_checkpoint_leave_no_trace(tmp_path):
    whole, broken = tmp_path / "whole", tmp_path / "broken"
    run("bkw2d", SMALL, out=whole)
    stop_at(start("bkw2d", SMALL), 10, broken)
    stop_at(resume(broken), 20)
    content = bytearray((broken / "checkpoint.h5").read_bytes())
    content[-100] ^= 1
    (broken / "checkpoint.h5").write_bytes(content)
    with (broken / "diagnostics.csv").open("a") as file:
        file.write("21,0.21,0.0")
    with pytest.warns(LandauWarning, match="falling back"):
        simulation = resume(broken)
    assert simulation.state.clock.step == 10
    simulation.run()
    assert_same_files(broken, whole)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"collisions.strength": 1.0}, "collisions.strength = 1.0: the checkpoint has 0.0625"),
        ({"species.plasma.mass": 2}, "species.plasma.mass = 2"),
        ({"grid.cells": 20}, "grid.cells = 20: the checkpoint has 16"),
        ({"time.end": 0.1}, "the run is at 0.3"),
        ({"time.ned": 9}, "did you mean end"),
    ],
)
def test_a_resume_with_other_physics_is_refused_and_loses_nothing(tmp_path, changes, message):
    run("bkw2d", SMALL, out=tmp_path)
    before = {path: path.read_bytes() for path in tmp_path.rglob("*.*")}
    with pytest.raises(InputError, match=message):
        resume(tmp_path, changes)
    with pytest.raises(InputError, match=message):
        resume(tmp_path, case_of("bkw2d", SMALL | changes))
    assert before == {path: path.read_bytes() for path in tmp_path.rglob("*.*")}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"time.step": 1.0}, "time.step = 1 is too large"),
        (DISCRETE_GRADIENT | {"time.tolerance": 1e-25}, "did not converge"),
        ({"time.integrator": "adaptive", "time.tolerance": 1e-25}, "collapsed"),
    ],
)
def test_a_failed_step_leaves_a_checkpoint_to_go_on_from(tmp_path, settings, message):
    with pytest.raises(RunError, match=message):
        run("bkw2d", settings | {"grid.cells": 30}, out=tmp_path)
    assert all(np.isfinite(values).all() for values in read_columns(tmp_path).values())
    mended = {"time.integrator": "adaptive", "time.tolerance": 1e-4}
    assert resume(tmp_path, mended).run().diagnostics["time"][-1] == 5


def test_an_exact_integrator_takes_over_the_energy_that_euler_left(tmp_path):
    drifted = run("bkw2d", {"grid.cells": 20, "time.step": 0.2, "time.end": 2}, out=tmp_path)[
        "energy"
    ]
    changes = {"time.integrator": "adaptive", "time.tolerance": 1e-5, "time.end": 3}
    later = resume(tmp_path, changes).run().diagnostics["energy"][len(drifted) :]
    assert drifted[-1] > drifted[0] * (1 + 1e-4)
    np.testing.assert_allclose(later, drifted[-1], rtol=1e-14)


def test_a_run_keeps_the_columns_that_it_began_with(tmp_path):
    stop_at(start("bkw2d", SMALL), 3, tmp_path)
    table = tmp_path / "diagnostics.csv"
    table.write_text("".join(line.rsplit(",", 1)[0] + "\n" for line in table.read_text().split()))
    resume(tmp_path).run()
    expected = run("bkw2d", SMALL)
    expected.popitem()
    assert_same_columns(read_columns(tmp_path), expected, 0)


def test_one_folder_takes_one_job(tmp_path):
    stop_at(start("bkw2d", SMALL), 3, tmp_path)
    holder = resume(tmp_path)
    with pytest.raises(InputError, match="another job"):
        resume(tmp_path)
    with pytest.raises(InputError, match="another job"):
        start("bkw2d", SMALL).run(tmp_path, overwrite=True)
    assert holder.run().finished and resume(tmp_path).finished
