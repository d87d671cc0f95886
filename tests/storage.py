"""Sample checkpoints and snapshots, the same whatever the number of ranks that share them."""

import os
import resource
from contextlib import contextmanager

import h5py
import numpy as np

from landau_mpi.io.store.checkpoint import Checkpoint
from landau_mpi.io.store.openpmd import SpeciesSnapshot

PARALLEL_REQUIRED = os.environ.get("LANDAU_MPI_REQUIRE_PARALLEL_HDF5") == "1"
if PARALLEL_REQUIRED and not h5py.get_config().mpi:
    raise RuntimeError("LANDAU_MPI_REQUIRE_PARALLEL_HDF5 is set, but h5py is serial")


def everything(total):
    return range(total)


def part(array, share, axis=-1):
    return array.take(share(array.shape[axis]), axis)


def sample_checkpoint(step, particles=11, share=everything):
    random = np.random.default_rng(step)
    arrays = {
        "plasma/velocities": random.normal(size=(3, particles)),
        "plasma/weights": random.random(particles),
        "plasma/ids": random.integers(-(2**63), 2**63, particles),
        "lone/velocities": np.array([[np.nan], [-0.0]]),
        "absent/velocities": np.empty((2, 0)),
    }
    state = {"step": step, "time": 0.1 + 0.2, "limits": [np.inf, 5e-324], "more": {"dt": None}}
    shares = {name: part(array, share) for name, array in arrays.items()}
    return Checkpoint(f"# γ = −3\n[time]\nend = {step}\n", state, shares)


def assert_same_checkpoint(found, expected):
    assert (found.case, found.state) == (expected.case, expected.state)
    assert list(found.arrays) == list(expected.arrays)
    for name, array in expected.arrays.items():
        assert (found.arrays[name].shape, found.arrays[name].dtype) == (array.shape, array.dtype)
        assert found.arrays[name].tobytes() == array.tobytes(), name


def sample_species(name, dimension, particles=7, planes=4, share=everything):
    random = np.random.default_rng([dimension, *name.encode()])
    return SpeciesSnapshot(
        name,
        mass=2.5,
        charge=-1.5,
        velocities=part(random.normal(size=(dimension, particles)), share),
        weights=part(random.random(particles), share),
        ids=part(random.permutation(particles), share),
        density=part(random.random((planes, 5, 6)[:dimension]), share, axis=0),
        origin=(-1.0, -2.0, 0.5)[:dimension],
        spacing=0.25,
    )


def flip_bit(path, byte, bit=0):
    with path.open("r+b") as file:
        file.seek(byte)
        value = file.read(1)[0]
        file.seek(byte)
        file.write(bytes([value ^ 1 << bit]))


def unexpected(warning):
    raise AssertionError(warning)


@contextmanager
def file_size_limit(size):
    """The kernel refuses to let this process write beyond `size` bytes of any file."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
