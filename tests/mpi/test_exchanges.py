"""Each exchange against the same sums on one rank."""

import time

import numpy as np
import pytest

from landau_mpi.parallel import ranks_of
from landau_mpi.parallel.shared_keys import SharedKeys
from landau_mpi.parallel.slabs import Patches, joined

pytestmark = pytest.mark.mpi

# Too many numbers for a library to send at once.
MANY = 300_000


@pytest.mark.parametrize(
    ("shape", "dtype"),
    [((), int), ((3,), bool), ((0, 2), float), ((2, 5), complex), ((MANY,), float)],
)
def test_a_stack_has_each_ranks_array_and_outlasts_later_exchanges(ranks, shape, dtype):
    everyone = np.random.default_rng(0).integers(0, 3, (ranks.size, *shape)).astype(dtype)
    found = ranks.stack(everyone[ranks.rank]), ranks.sum(everyone[ranks.rank])
    for _ in range(2):
        assert ranks.max(np.full(20, ranks.rank + 7))[-1] == ranks.size + 6
    np.testing.assert_array_equal(found[0], everyone, strict=True)
    np.testing.assert_array_equal(found[1], everyone.sum(axis=0), strict=True)


@pytest.mark.parametrize("shapes", [[(4, 3), (0, 3), (7,)], [(2,), (MANY,)]])
def test_arrays_are_added_up_in_place(ranks, shapes):
    everyone = [np.random.default_rng(0).random((ranks.size, *shape)) for shape in shapes]
    mine = [values[ranks.rank].copy() for values in everyone]
    ranks.add_up(mine)
    for found, values in zip(mine, everyone, strict=True):
        np.testing.assert_allclose(found, values.sum(axis=0), 1e-15)


def test_a_rank_that_reads_late_still_finds_what_it_was_sent(ranks):
    others = [rank for rank in range(ranks.size) if rank != ranks.rank]
    for turn in range(60):
        pieces = [(rank, np.array([turn, ranks.rank, rank], float)) for rank in others]
        found = ranks.pass_pieces(pieces, [(rank, (3,)) for rank in others])
        time.sleep(0.002 * (turn % ranks.size == ranks.rank))
        assert [piece.tolist() for piece in found] == [[turn, rank, ranks.rank] for rank in others]


@pytest.mark.parametrize("width", [2, MANY // 10])
def test_the_holders_of_a_key_all_get_its_sum(ranks, width):
    rng = np.random.default_rng(0)
    is_held = rng.random((ranks.size, 20)) < 0.6
    everyone = rng.random((ranks.size, 2, 20, width)) * is_held[:, np.newaxis, :, np.newaxis]
    keys = np.flatnonzero(is_held[ranks.rank])
    shared, mine = SharedKeys(ranks, keys), everyone[ranks.rank][:, keys]
    shared.add_up(mine)
    shared.hand_back(mine)
    np.testing.assert_allclose(mine, everyone.sum(axis=0)[:, keys], 1e-15)
    assert ranks.sum(shared.owned.sum()) == is_held.any(axis=0).sum()


def test_a_communicator_takes_its_private_copy_with_it(ranks):
    host = ranks.comm.Dup()
    private = ranks_of(host)
    assert private.sum(1) == ranks.size and private.comm != host
    host.Free()
    assert not private.comm


@pytest.mark.parametrize("seed", range(12))
def test_patches_and_slabs_add_up_as_on_one_grid(ranks, seed):
    rng, grid, offset = np.random.default_rng(seed), (range(-3, 6), range(2, 7)), (3, -2)

    def some_of(nodes):
        return range(*sorted(rng.integers(nodes.start, nodes.stop + 1, 2)))

    def on(box):
        return np.ix_(*(np.array(nodes, int) + k for nodes, k in zip(box, offset, strict=True)))

    boxes = [tuple(map(some_of, grid)) for _ in range(ranks.size)]
    slabs = [(some_of(grid[0]), grid[1]) for _ in range(ranks.size)]
    patches = Patches(ranks, grid, boxes, [slab[0] for slab in slabs])
    ways = (patches.add_into_slab, boxes, slabs), (patches.add_into_patch, slabs, boxes)
    for add, given, wanted in ways:
        values, whole = [rng.random((*map(len, box), 2)) for box in given], np.zeros((9, 5, 2))
        for box, part in zip(given, values, strict=True):
            whole[on(box)] += part
        np.testing.assert_allclose(add(values[ranks.rank]), whole[on(wanted[ranks.rank])])
    whole = rng.random((seed, 3))
    np.testing.assert_array_equal(joined(ranks, whole[ranks.share(seed)], seed), whole)
