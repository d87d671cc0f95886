"""Dealing tasks to ranks, and scans on any number of them."""

import time

import pytest
from scanning import STRENGTHS, TINY, table

from landau_mpi import InputError, scan
from landau_mpi.parallel import Ranks
from landau_mpi.parallel.dealing import Deal

pytestmark = [pytest.mark.mpi, pytest.mark.filterwarnings("ignore:.*gave warnings")]


def test_the_others_are_dealt_all_the_rest_while_rank_0_computes(ranks):
    workers = {}
    deal = Deal(ranks, range(30), workers.__setitem__)

    def work(task):
        if not ranks.is_root:
            time.sleep(0.02)
        # No MPI call, and no sleep.
        while ranks.is_root and ranks.size > 1 and len(workers) < 29:
            pass
        return ranks.rank

    deal.work_through(work)
    if ranks.is_root:
        assert sorted(workers) == list(range(30))
        assert list(workers.values()).count(0) == (1 if ranks.size > 1 else 30)


def test_any_rank_can_close_the_deal_for_all(ranks):
    ended = {}
    deal = Deal(ranks, range(30), ended.__setitem__)

    def work(task):
        if ranks.rank == ranks.size - 1:
            deal.close()
        while not deal.is_closed:
            time.sleep(0.001)

    deal.work_through(work)
    assert len(ended) <= ranks.size and (ended or not ranks.is_root)


def test_every_rank_gets_the_results_of_one_rank(ranks, shared_path):
    def run(name, comm):
        return scan("bkw2d", STRENGTHS, shared_path / name, overrides=TINY, comm=comm)

    results, alone = run("all", ranks), ranks.on_root(lambda: run("one", Ranks()))
    assert results.drop_vars("wall_time").identical(alone.drop_vars("wall_time"))
    assert table(shared_path / "all") == table(shared_path / "one")


def test_every_rank_hears_of_the_first_bad_combination(ranks):
    with pytest.raises(InputError, match=r"with collisions\.strength = -1:"):
        scan("bkw2d", {"collisions.strength": [1, 2, 3, -1, 4, -2]}, comm=ranks)
