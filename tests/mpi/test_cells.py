"""Cells that span ranks."""

import runpy

import numpy as np
import pytest
from launch import ROOT

from landau_mpi import InputError, collide

pytestmark = pytest.mark.mpi

RANDOM = np.random.default_rng(0)
V, W = RANDOM.normal(size=(900, 3)), RANDOM.random(900) / 50
KINDS, MIXED = RANDOM.integers(2, size=900), RANDOM.integers(12, size=900)
LAYOUTS = {
    "all shared": MIXED,
    "shared at the ends": np.sort(MIXED),
    "none shared": np.arange(900) // 50,
    "none shared, but in turn": np.arange(900) // 50 * 7 % 18,
    "one cell": None,
}


@pytest.mark.parametrize("idle", [False, True])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_any_ranks_give_the_same_bits(ranks, layout, idle):
    cells, mine = LAYOUTS[layout], np.array(ranks.share(900))
    if idle:
        mine = np.arange(900 * (ranks.rank == ranks.size - 1))
    keys = {"mass": [1, 4], "strength": 1 if cells is None else 1 + np.arange(18)}
    alone = collide(V, W, 0.02, species=KINDS, cells=cells, **keys)
    keys |= {"species": KINDS[mine], "cells": None if cells is None else cells[mine]}
    assert np.array_equal(collide(V[mine], W[mine], 0.02, comm=ranks.comm, **keys), alone[mine])


def test_a_fault_on_one_rank_is_raised_on_all(ranks):
    is_last = ranks.rank == ranks.size - 1
    with pytest.raises(InputError, match="in cell -1"):
        collide(V, W, 0.1, cells=MIXED - is_last, comm=ranks.comm)
    lopsided, cells = np.append(1, np.full(899, 1e-9)), np.full(900, ranks.rank)
    with pytest.raises(InputError, match="nearly all the weight"):
        collide(V, lopsided if is_last else W, 0, cells=cells, method="flow", comm=ranks.comm)
    if ranks.size > 1:
        with pytest.raises(InputError, match="all ranks must give the same"):
            collide(V, W, 0.1, strength=np.ones(12) + is_last, cells=MIXED, comm=ranks.comm)


def test_the_example_hands_its_particles_from_rank_to_rank(ranks):
    example = runpy.run_path(str(ROOT / "docs/examples/landau_damping.py"))
    found = example["rate_and_frequency"](example["wave"](0, 0.03, 200, 0))
    assert found == pytest.approx(example["LINEAR"][0], abs=0.01)
