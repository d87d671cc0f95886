import tracemalloc
from contextlib import nullcontext

import h5py
import pytest
from storage import (
    assert_same_checkpoint,
    file_size_limit,
    flip_bit,
    sample_checkpoint,
    sample_species,
    unexpected,
)

from landau_mpi.errors import InputError, RunError
from landau_mpi.io.store.checkpoint import read_checkpoint, write_checkpoint
from landau_mpi.io.store.route import parallel_hdf5
from landau_mpi.io.store.shares import BLOCK_BYTES
from landau_mpi.io.store.snapshot import list_snapshots, write_snapshot
from landau_mpi.parallel import Ranks

pytestmark = pytest.mark.mpi

SEVERAL_BLOCKS = BLOCK_BYTES // 8 + 1001


@pytest.fixture(params=["even", "all on the first", "all on the last"])
def share(request, ranks):
    if request.param == "even":
        return ranks.share
    owner = 0 if request.param == "all on the first" else ranks.size - 1
    return lambda total: range(total if ranks.rank == owner else 0)


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_parallel_build_is_used_as_one():
    assert parallel_hdf5() == h5py.get_config().mpi


@pytest.mark.parametrize("particles", [1, 2, 11, SEVERAL_BLOCKS])
def test_any_shares_are_read_back_by_one_rank_or_by_all(ranks, shared_path, share, particles):
    write_checkpoint(ranks, shared_path, sample_checkpoint(1, particles, share))
    found = read_checkpoint(Ranks(), shared_path, unexpected)
    assert_same_checkpoint(found, sample_checkpoint(1, particles))
    found = read_checkpoint(ranks, shared_path, unexpected)
    assert_same_checkpoint(found, sample_checkpoint(1, particles, ranks.share))


def test_all_ranks_read_what_one_wrote(ranks, shared_path):
    ranks.on_root(lambda: write_checkpoint(Ranks(), shared_path, sample_checkpoint(1)))
    expected = sample_checkpoint(1, share=ranks.share)
    assert_same_checkpoint(read_checkpoint(ranks, shared_path, unexpected), expected)


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize(("particles", "planes"), [(0, 4), (2, 1), (11, 7)])
def test_a_snapshot_is_the_one_rank_file(ranks, shared_path, share, dimension, particles, planes):
    def write(ranks, folder, **options):
        species = [sample_species(name, dimension, particles, planes, **options) for name in "ab"]
        write_snapshot(ranks, folder, 3, 0.3, 0.1, species)
        ((_, path),) = list_snapshots(folder)
        return path.read_bytes()

    alone = ranks.on_root(lambda: write(Ranks(), shared_path / "alone"))
    assert write(ranks, shared_path / "shared", share=share) == alone


@pytest.mark.parametrize("place", ["metadata", "the last rank's share"])
def test_all_ranks_fall_back_from_damage(ranks, shared_path, place):
    def damage(name):
        with h5py.File(shared_path / name) as file:
            weights = file["arrays/plasma/weights"]
            last = weights.id.get_offset() + weights.nbytes - 1
            byte = file.userblock_size + 100 if place == "metadata" else last
        flip_bit(shared_path / name, byte)

    for step in (1, 2):
        write_checkpoint(ranks, shared_path, sample_checkpoint(step, share=ranks.share))
    ranks.on_root(lambda: damage("checkpoint.h5"))
    warnings = []
    found = read_checkpoint(ranks, shared_path, warnings.append)
    assert_same_checkpoint(found, sample_checkpoint(1, share=ranks.share))
    assert len(warnings) == 1 and "checksum" in warnings[0]

    ranks.on_root(lambda: damage("checkpoint.previous.h5"))
    with pytest.raises(InputError, match=r"no usable checkpoint.*previous\.h5 is damaged"):
        read_checkpoint(ranks, shared_path, unexpected)


@pytest.mark.parametrize("room", [100_000, 1_000_000])
def test_lack_of_room_stops_all_ranks_and_spares_older_files(ranks, shared_path, room):
    for step in (1, 2):
        write_checkpoint(ranks, shared_path, sample_checkpoint(step, share=ranks.share))
    before = ranks.on_root(lambda: contents(shared_path))
    large = sample_checkpoint(3, 100_000, ranks.share)
    species = [sample_species("plasma", 3, 100_000, share=ranks.share)]
    with file_size_limit(room) if ranks.is_root else nullcontext():
        with pytest.raises(RunError, match=r"cannot write .*checkpoint\.h5: File too large"):
            write_checkpoint(ranks, shared_path, large)
        with pytest.raises(RunError, match=r"cannot write .*snapshot_0+3\.h5: File too large"):
            write_snapshot(ranks, shared_path, 3, 0.3, 0.1, species)
    assert ranks.on_root(lambda: contents(shared_path)) == before


def test_no_rank_needs_more_than_its_share_and_a_block(ranks, shared_path):
    checkpoint = sample_checkpoint(1, 3 * SEVERAL_BLOCKS, ranks.share)
    share_bytes = sum(array.nbytes for array in checkpoint.arrays.values())
    tracemalloc.start()
    write_checkpoint(ranks, shared_path, checkpoint)
    _, writing = tracemalloc.get_traced_memory()
    read_checkpoint(ranks, shared_path, unexpected)
    _, reading = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert writing < 1.1 * BLOCK_BYTES
    assert share_bytes < reading < share_bytes + 1.1 * BLOCK_BYTES
