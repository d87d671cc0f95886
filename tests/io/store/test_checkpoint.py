import os
import shutil
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest
from launch import ENVIRONMENT, ROOT
from storage import (
    PARALLEL_REQUIRED,
    assert_same_checkpoint,
    flip_bit,
    sample_checkpoint,
    unexpected,
)

from landau_mpi.errors import InputError, RunError
from landau_mpi.io.store.checkpoint import (
    CHECKPOINT_FILES,
    Checkpoint,
    has_checkpoint,
    read_checkpoint,
    write_checkpoint,
)
from landau_mpi.io.store.integrity import array_checksum, seal
from landau_mpi.parallel import Ranks

ALONE = Ranks()


@pytest.fixture
def folder(tmp_path):
    """A folder with the checkpoints of steps 1 and 2."""
    for step in (1, 2):
        write_checkpoint(ALONE, tmp_path, sample_checkpoint(step))
    return tmp_path


def names(folder):
    return {path.name for path in folder.iterdir()}


def run_script(script, *arguments, python=sys.executable, ranks=1):
    """Run a script with any environment's Python, under that environment's mpiexec."""
    path = f"{Path(python).parent}{os.pathsep}{ENVIRONMENT['PATH']}"
    launcher = [shutil.which("mpiexec", path=path), "-n", str(ranks)] if ranks > 1 else []
    imports = "import sys, pathlib, storage\nfrom landau_mpi.io.store.checkpoint import *\n"
    return subprocess.run(
        [*launcher, python, "-c", imports + script, *map(str, arguments)],
        env=ENVIRONMENT
        | {"PYTHONPATH": str(ROOT / "tests"), "LANDAU_MPI_REQUIRE_PARALLEL_HDF5": "0"},
        stdin=subprocess.DEVNULL,
        timeout=100,
    ).returncode


def test_a_checkpoint_comes_back_bit_for_bit(folder):
    assert_same_checkpoint(read_checkpoint(ALONE, folder, unexpected), sample_checkpoint(2))
    assert names(folder) == {"checkpoint.h5", "checkpoint.previous.h5"}


def test_plain_h5py_reads_the_latest_and_the_one_before(folder):
    for name, step in [("checkpoint.h5", 2), ("checkpoint.previous.h5", 1)]:
        expected = sample_checkpoint(step)
        with h5py.File(folder / name) as file:
            assert file.attrs["format_version"] == 3
            assert file["case"][()].decode() == expected.case
            for key, array in expected.arrays.items():
                np.testing.assert_array_equal(file["arrays"][key], array)


def test_a_long_case_numpy_scalars_and_many_strided_arrays_fit(tmp_path):
    arrays = {f"species{k}/velocities": np.arange(12.0).reshape(4, 3).T + k for k in range(100)}
    checkpoint = Checkpoint("#" * 10**6, {"step": np.int64(3), "dt": np.float64(0.1)}, arrays)
    write_checkpoint(ALONE, tmp_path, checkpoint)
    assert_same_checkpoint(read_checkpoint(ALONE, tmp_path, unexpected), checkpoint)


def test_a_flipped_bit_in_any_byte_is_detected(tmp_path):
    write_checkpoint(ALONE, tmp_path, Checkpoint("case", {}, {"weights": np.ones(3)}))
    path = tmp_path / "checkpoint.h5"
    for byte in range(path.stat().st_size):
        flip_bit(path, byte, byte % 8)
        with pytest.raises(InputError, match=r"checkpoint\.h5 is damaged"):
            read_checkpoint(ALONE, tmp_path, unexpected)
        flip_bit(path, byte, byte % 8)
    assert read_checkpoint(ALONE, tmp_path, unexpected).case == "case"


def test_the_checksum_sees_swaps_and_pairs_of_sign_flips():
    values = np.random.default_rng(0).normal(size=(2, 40_000))
    variants = [values, values[::-1], values[:, ::-1], np.roll(values, 1 << 15, axis=1), -values]
    variants += [values * np.where(np.arange(40_000) == k, -1, 1) for k in range(20)]
    assert len({array_checksum(ALONE, variant) for variant in variants}) == len(variants)


@pytest.mark.parametrize("kept", [0, 0.001, 0.05, 0.5, 0.9999])
def test_a_truncated_checkpoint_gives_way_to_the_one_before(folder, kept):
    path = folder / "checkpoint.h5"
    os.truncate(path, int(kept * path.stat().st_size))
    warnings = []
    assert_same_checkpoint(read_checkpoint(ALONE, folder, warnings.append), sample_checkpoint(1))
    (warning,) = warnings
    assert "checkpoint.h5 is damaged" in warning and "checkpoint.previous.h5" in warning


def test_a_damaged_checkpoint_does_not_displace_the_sound_one(folder):
    sound = (folder / "checkpoint.previous.h5").read_bytes()
    with h5py.File(folder / "checkpoint.h5") as file:
        byte = file["arrays/plasma/weights"].id.get_offset()
    flip_bit(folder / "checkpoint.h5", byte)
    read_checkpoint(ALONE, folder, lambda _: None)
    write_checkpoint(ALONE, folder, sample_checkpoint(3))
    assert (folder / "checkpoint.previous.h5").read_bytes() == sound
    assert names(folder) <= set(CHECKPOINT_FILES)


def test_a_newer_format_is_refused_instead_of_falling_back(folder):
    with h5py.File(folder / "checkpoint.h5") as file:
        block = file.userblock_size
    seal(folder / "checkpoint.h5", block, 4, [])
    with pytest.raises(InputError, match="format 4, which is newer than the format 3"):
        read_checkpoint(ALONE, folder, unexpected)
    with pytest.raises(InputError, match="format 4"):
        read_checkpoint(ALONE, folder, pytest.fail)


def test_an_unfinished_file_is_no_checkpoint(tmp_path):
    (tmp_path / "checkpoint.h5.partial").write_text("torn")
    assert not has_checkpoint(tmp_path)
    with pytest.raises(InputError, match=r"no usable checkpoint.*checkpoint\.h5 is missing"):
        read_checkpoint(ALONE, tmp_path, unexpected)


KILLED_WRITE = """
import os
from landau_mpi.parallel import Ranks
folder, left = pathlib.Path(sys.argv[1]), int(sys.argv[2])

def kill_in_time(event, arguments):
    global left
    if event in ("open", "os.rename", "os.remove") and str(folder) in str(arguments[0]):
        left -= 1
        if left < 0:
            os.kill(os.getpid(), 9)

sys.addaudithook(kill_in_time)
write_checkpoint(Ranks(), folder, storage.sample_checkpoint(3))
"""


def test_sigkill_before_any_file_operation_leaves_the_last_checkpoint(folder, tmp_path_factory):
    steps = []
    status = -9
    while status == -9:
        copy = shutil.copytree(folder, tmp_path_factory.mktemp("killed"), dirs_exist_ok=True)
        status = run_script(KILLED_WRITE, copy, len(steps))
        assert has_checkpoint(copy) and names(copy) <= set(CHECKPOINT_FILES)
        found = read_checkpoint(ALONE, copy, lambda _: None)
        steps.append(found.state["step"])
        assert_same_checkpoint(found, sample_checkpoint(steps[-1]))
        write_checkpoint(ALONE, copy, sample_checkpoint(4))
        assert names(copy) == {"checkpoint.h5", "checkpoint.previous.h5"}
    assert status == 0
    assert steps == sorted(steps) and set(steps) == {2, 3}


def test_a_folder_that_cannot_be_made_is_named(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(RunError, match=r"cannot write .*file/run/checkpoint\.h5: Not a directory"):
        write_checkpoint(ALONE, tmp_path / "file" / "run", sample_checkpoint(1))


FAILING_WRITE = """
import contextlib, numpy
from landau_mpi.io.store.shared_file import write_shared
from landau_mpi.io.store.shares import Share
from landau_mpi.parallel import ranks_of
ranks, path, size = ranks_of(), pathlib.Path(sys.argv[1]), int(sys.argv[2])
write_shared(ranks, path.with_name("connects"), {"a": Share(numpy.ones(size))}, lambda file: None)
limits = contextlib.ExitStack()

def run_out_of_room(file=None):
    limits.enter_context(storage.file_size_limit(20_000))

if not ranks.is_root:  # rank 0 first reserves the space
    run_out_of_room()
try:
    write_shared(ranks, path, {"a": Share(numpy.ones(size))}, run_out_of_room)
except RunError:
    sys.exit(3)
except OSError:
    ranks.comm.Abort(3)
"""


@pytest.mark.parametrize("size", [2_000, 1_000_000])
def test_a_write_that_fails_half_way_ends_all_ranks_and_spares_the_old_file(tmp_path, size):
    (tmp_path / "old.h5").write_text("old")
    assert run_script(FAILING_WRITE, tmp_path / "old.h5", size, ranks=2) == 3
    assert (tmp_path / "old.h5").read_text() == "old"


EXCHANGE = """
import h5py
from landau_mpi.parallel import ranks_of
ranks, folder, step = ranks_of(), pathlib.Path(sys.argv[1]), int(sys.argv[2])
assert ranks.size > 1
found = read_checkpoint(ranks, folder, storage.unexpected)
storage.assert_same_checkpoint(found, storage.sample_checkpoint(step, share=ranks.share))
write_checkpoint(ranks, folder, storage.sample_checkpoint(step + 1, share=ranks.share))
(folder / f"parallel-{bool(h5py.get_config().mpi)}").touch()
"""


def test_either_build_of_h5py_reads_the_files_of_the_other(folder):
    other = os.environ.get("LANDAU_MPI_OTHER_PYTHON")
    if not other:
        missing = "LANDAU_MPI_OTHER_PYTHON does not name a Python with the other build of h5py"
        (pytest.fail if PARALLEL_REQUIRED else pytest.skip)(missing)
    for step, python, ranks in [(2, sys.executable, 3), (3, other, 2), (4, sys.executable, 2)]:
        assert run_script(EXCHANGE, folder, step, python=python, ranks=ranks) == 0
    assert {"parallel-True", "parallel-False"} <= names(folder)
    assert_same_checkpoint(read_checkpoint(ALONE, folder, unexpected), sample_checkpoint(5))
