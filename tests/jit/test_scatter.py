import numpy as np

from landau_mpi.jit.scatter import noise, scattered


def test_the_numbers_are_uniform_and_depend_on_their_own_integer_alone():
    integers = np.arange(-20_000, 20_000)
    numbers = scattered(integers)
    counts, _ = np.histogram(numbers, bins=10, range=(0, 1))
    np.testing.assert_allclose(counts, 4000, rtol=0.06)
    assert counts.sum() == len(integers)
    assert np.array_equal(scattered(integers[::-7].copy()), numbers[::-7])


def test_rows_of_noise_are_centred_and_independent():
    rows = noise(np.arange(40_000), 3)
    np.testing.assert_allclose(rows.mean(axis=1), 0, atol=0.02)
    np.testing.assert_allclose(np.cov(rows), np.eye(3), atol=0.02)
