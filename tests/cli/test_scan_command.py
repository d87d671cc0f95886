"""`scan` as it is typed, stopped and killed."""

import random
import subprocess
import time

import pytest
from kill_test import family, kill
from launch import ENVIRONMENT, landau, python_command
from scanning import TINY, flags, table

from landau_mpi import InputError, load_scan
from landau_mpi.cli.arguments import build_parser

SCAN = ("scan", "bkw2d", "--vary=collisions.strength=0.05,.02,3e-2")


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("1, -2.5,1e20,.5", [1, -2.5, 1e20, 0.5]),
        ('proton,\'a,b\',"c\\",(",true', ["proton", "a,b", 'c",(', True]),
        ("[0,0,1],[0, 0, 'min(t, 1)']", [[0, 0, 1], [0, 0, "min(t, 1)"]]),
        ("where(vz >= 0, 1, 2),-vz/2", ["where(vz >= 0, 1, 2)", "-vz/2"]),
        ("{times=[0,1],values=[2,3]},4", [{"times": [0, 1], "values": [2, 3]}, 4]),
    ],
)
def test_values_are_split_at_the_outer_commas(text, values):
    arguments = build_parser().parse_args(["scan", "spitzer", "--vary", f"a.b = {text}"])
    assert arguments.vary == [("a.b", values)]


@pytest.mark.parametrize(
    "text", ["a.b", "=1", "a.b=", "a.b=1,,2", "a.b=1,", "a.b=[1,2", "a.b=1),2"]
)
def test_a_list_that_is_amiss_is_refused(text):
    with pytest.raises(InputError, match="--vary"):
        build_parser().parse_args(["scan", "spitzer", "--vary", text])


def test_a_key_may_be_varied_only_once(tmp_path):
    done = landau(*SCAN, "--vary=collisions.strength=1", cwd=tmp_path)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1) and "varied twice" in done.stderr
    assert not list(tmp_path.iterdir())


def test_a_scan_stops_in_time_goes_on_with_other_ranks_and_is_plotted(tmp_path):
    command, folder = (*SCAN, *flags(TINY)), tmp_path / "runs/bkw2d-scan"
    stopped = landau(*command, "--wall-time=0:00", ranks=2, cwd=tmp_path)
    assert stopped.returncode == 75 and stopped.stdout.count("the time limit is near") == 1
    assert {row["status"] for row in table(folder)} == {"unfinished"}

    (folder / "case-2").write_text("in the way")
    done = landau(*command, cwd=tmp_path)
    assert done.returncode == 1 and "100%  3 of 3 cases, 1 failed" in done.stdout
    assert "failed with collisions.strength = 0.03: cannot write" in done.stderr
    assert list(load_scan(folder)["step"][:2]) == [5, 5]
    assert [row["status"] for row in table(folder)] == ["finished", "finished", "failed"]

    drawn = landau("plot", folder, "--columns=entropy,plasma_error_l2")
    assert drawn.stdout.split() == [str(folder / "plots/scan.png")], drawn.stderr


@pytest.mark.slow
def test_a_scan_that_is_killed_at_random_ends_with_the_table_of_an_undisturbed_one(tmp_path):
    """Most of its time goes into checkpoints and other files, which is where kills do harm."""
    settings = TINY | {"output.checkpoint_minutes": 0}
    widths = "--vary=grid.half_width=" + ",".join(str(3 + k / 4) for k in range(12))
    command, generator = (*SCAN, widths, *flags(settings), "--out"), random.Random(0)
    assert landau(*command, tmp_path / "undisturbed").returncode == 0
    case_seconds = float(load_scan(tmp_path / "undisturbed")["wall_time"].median())

    def started():
        return len(list(tmp_path.glob("killed/*/checkpoint.h5")))

    # On one rank, a case has ended once the next has begun. So the first round finishes one.
    for ranks, more in ((1, 2), (2, 1), (1, 1), (3, 1), (1, 1), (2, 1)):
        awaited = started() + more
        line = python_command("-m", "landau_mpi", *command, tmp_path / "killed", ranks=ranks)
        with subprocess.Popen(line, env=ENVIRONMENT, stdin=subprocess.DEVNULL) as process:
            while started() < awaited and process.poll() is None:
                time.sleep(0.005)
            time.sleep(generator.uniform(0, 2 * case_seconds))
            assert process.poll() is None
            kill(family(process.pid))
    assert 0 < (load_scan(tmp_path / "killed")["status"] == "finished").sum() < 36
    done = landau(*command, tmp_path / "killed", ranks=2)
    assert done.returncode == 0, done.stderr
    assert table(tmp_path / "killed") == table(tmp_path / "undisturbed")
