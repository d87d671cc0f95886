"""A step of `collide` on one thread, beside a plain C loop of Takizuka and Abe's method."""

import ctypes
from contextlib import contextmanager
from functools import partial

import numba
import numpy as np
from yardstick import ROUNDS, c_library, figure, seconds, sized

from landau_mpi import collide

# For unit mass, density and temperature. `collide` takes this in one step.
DURATION = 0.02


@contextmanager
def one_thread():
    threads = numba.get_num_threads()
    numba.set_num_threads(1)
    yield
    numba.set_num_threads(threads)


def _in_c(v, cells, size, seed):
    """In place."""
    sizes, variance = map(ctypes.c_long, (cells, size)), ctypes.c_double(4 * DURATION)
    state = ctypes.c_ulong((seed + 1) * 0x9E3779B97F4A7C15 % 2**64)
    c_library().binary_collisions(*sizes, variance, state, ctypes.c_void_p(v.ctypes.data))
    return v


def _times(cells, size, is_sorted=True):
    """Ours and the C loop's, which take turns."""
    random = np.random.default_rng(0)
    v, index = random.normal(size=(cells * size, 3)), np.repeat(np.arange(cells), size)
    index = index if is_sorted else random.permutation(index)
    ours = partial(collide, v, 1 / size, DURATION, cells=index)
    theirs = partial(_in_c, v.copy(), cells, size, 0)
    return np.median([(seconds(ours), seconds(theirs)) for _ in range(3 * ROUNDS)], axis=0)


def _noise_ratio(cells, size, steps=10):
    """Of the anisotropy, among cells that start alike."""
    start = np.random.default_rng(0).normal(size=(size, 3))
    ours, index = np.tile(start, (cells, 1)), np.repeat(np.arange(cells), size)
    theirs = ours.copy()
    for step in range(steps):
        ours = collide(ours, 1 / size, DURATION, cells=index)
        _in_c(theirs, cells, size, step)
    return np.divide(*(v[:, 0].reshape(cells, size).var(axis=1).std() for v in (ours, theirs)))


def steps():
    cells = sized(1000, 10)
    with one_thread():
        noise, (first, in_c) = _noise_ratio(cells, 100), _times(cells, 100)
        figure(
            f"a step of `collide`, {cells:,} cells of 100",
            f"{1e3 * first:.1f} ms, {first / in_c:.2f} of the C loop's; {noise:.2f} of its noise, "
            f"so {in_c / first / noise**2:.0f} times sooner to the same error",
        )
        figure(
            "the same for ten times the cells", f"{_times(10 * cells, 100)[0] / first:.1f} times"
        )
        for what, arguments in {
            "the same in random order": (cells, 100, False),
            "the same in cells of 32": (3 * cells, 32),
            "the same in cells of 1,000": (cells // 10, 1000),
        }.items():
            figure(what, f"{np.divide(*_times(*arguments)):.2f} of the C loop's")
