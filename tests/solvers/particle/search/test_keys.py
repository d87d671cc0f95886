import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from landau_mpi.solvers.particle.search.keys import group_by


@given(st.lists(st.tuples(st.integers(-3, 3), st.integers(1, 9)), max_size=30))
def test_keys_are_grouped_as_by_a_stable_sort(runs):
    keys = np.array([key << 50 for key, length in runs for _ in range(length)], np.int64)
    order, distinct, bounds = group_by(keys)
    values, counts = np.unique(keys, return_counts=True)
    assert order.tolist() == sorted(range(len(keys)), key=keys.__getitem__)
    assert distinct.tolist() == values.tolist()
    assert bounds.tolist() == [0, *np.cumsum(counts)]
