import numpy as np

from landau_mpi.jit.scatter import noise, scattered


def test_the_numbers_are_the_hash_in_whole_integers():
    """Audits choose their samples by these, so a saved case repeats only while they stay."""
    integers, expected = [0, 1, 12345, 2**40 + 7, -1, -300], []
    for integer in integers:
        mixed = (integer + 1) * 0x9E3779B97F4A7C15 % 2**64
        expected.append((mixed ^ mixed >> 29) * 0xBF58476D1CE4E5B9 % 2**64 / 2**64)
    assert scattered(np.array(integers)).tolist() == expected


def test_rows_of_noise_are_centred_and_independent():
    rows = noise(np.arange(40_000), 3)
    np.testing.assert_allclose(rows.mean(axis=1), 0, atol=0.02)
    np.testing.assert_allclose(np.cov(rows), np.eye(3), atol=0.02)
