"""Data files of every format give the same values and messages on any number of ranks."""

import h5py
import numpy as np
import pytest
from particle_files import read_particles

from landau_mpi.errors import InputError
from landau_mpi.io.readers import read_gridded
from landau_mpi.io.store.openpmd import SpeciesSnapshot
from landau_mpi.io.store.snapshot import list_snapshots, write_snapshot

pytestmark = pytest.mark.mpi


def sample(count, dimension=3):
    generator = np.random.default_rng(3)
    return generator.normal(size=(dimension, count)), generator.random(count)


def gathered(ranks, path, dimension=3, **choices):
    shares = ranks.gather_all(read_particles(ranks, path, dimension, **choices))
    velocities, weights = zip(*shares, strict=True)
    assert all(share.flags.c_contiguous for share in velocities)
    return np.hstack(velocities), None if weights[0] is None else np.hstack(weights)


def named(v, w):
    return {"vx": v[0], "vy": v[1], "vz": v[2], "weight": w}


def write_text(file, v, w, codec="utf-8", ending="\n"):
    rows = [";".join(map(repr, row)).replace(".", ",") for row in np.vstack([v, w]).T.tolist()]
    file.write(ending.join(["Title", "vx;vy;vz;w", *rows]).encode(codec))


def write_hdf5(file, arrays):
    with h5py.File(file, "w") as root:
        root.update(arrays)


WRITERS = {
    "text": write_text,
    "wide text": lambda file, v, w: write_text(file, v, w, "utf-16", "\r\n"),
    "npy": lambda file, v, w: np.save(file, np.vstack([v, w]).T.astype(">f8", order="C")),
    "fortran npy": lambda file, v, w: np.save(file, np.vstack([v, w]).T),
    "records": lambda file, v, w: np.save(file, np.rec.fromarrays([w, *v], names="w,vx,vy,vz")),
    "npz": lambda file, v, w: np.savez(file, **named(v, w)),
    "compressed": lambda file, v, w: np.savez_compressed(file, velocities=v.T.copy(), weights=w),
    "fortran compressed": lambda file, v, w: np.savez_compressed(file, v=v.T, w=w),
    "hdf5": lambda file, v, w: write_hdf5(file, named(v, w)),
}


def written(ranks, folder, writer, *contents):
    def write():
        with (folder / "data").open("w+b") as file:
            writer(file, *contents)

    ranks.on_root(write)
    return folder / "data"


@pytest.mark.parametrize("count", [1, 10_001])
@pytest.mark.parametrize("form", WRITERS)
def test_the_shares_make_up_the_file_in_order(ranks, shared_path, form, count):
    velocities, weights = sample(count)
    path = written(ranks, shared_path, WRITERS[form], velocities, weights)
    found = gathered(ranks, path)
    assert np.array_equal(found[0], velocities)
    assert np.array_equal(found[1], weights)
    assert len(read_particles(ranks, path, 3)[1]) <= 1.01 * count / ranks.size + 1


@pytest.mark.parametrize("first", [0, 4321, 9998])
@pytest.mark.parametrize("form", ["text", "wide text", "npz"])
def test_every_rank_hears_of_the_first_fault(ranks, shared_path, form, first):
    velocities, weights = sample(10_000)
    weights[first], velocities[0, -1] = -1, np.nan
    path = written(ranks, shared_path, WRITERS[form], velocities, weights)
    message = f"weight is -1 at index {first}," if form == "npz" else f"line {first + 3}: weight"
    with pytest.raises(InputError, match=message):
        read_particles(ranks, path, 3)


KINDS = ["deuteron"] * 40 + ["D+, fast"] * 3


def write_labelled(file, v, w, ending=""):
    rows = zip(KINDS, *v.tolist(), w.tolist(), strict=True)
    lines = ["Species;vx;vy;vz;w", *(" ; ".join(map(str, row)) + ending for row in rows)]
    file.write("\n".join(lines).encode())


LABELLED = {
    "text": write_labelled,
    "text with remarks": lambda file, v, w: write_labelled(file, v, w, " # remark"),
    "npz": lambda file, v, w: np.savez(file, v=v.T, w=w, species=KINDS),
    "hdf5": lambda file, v, w: write_hdf5(file, named(v, w) | {"species": KINDS}),
    "records": lambda file, v, w: np.save(
        file, np.rec.fromarrays([KINDS, w, *v], names="species,w,vx,vy,vz")
    ),
}


@pytest.mark.parametrize("form", LABELLED)
def test_a_species_is_chosen_from_a_file_that_mixes_several(ranks, shared_path, form):
    velocities, weights = sample(len(KINDS))
    path = written(ranks, shared_path, LABELLED[form], velocities, weights)
    with pytest.raises(InputError, match=r"key species; choose one of: D\+, fast, deuteron"):
        read_particles(ranks, path, 3)
    for kind, rows in [("deuteron", slice(40)), ("D+, fast", slice(40, None))]:
        found = gathered(ranks, path, species=kind)
        assert np.array_equal(found[0], velocities[:, rows])
        assert np.array_equal(found[1], weights[rows])


def test_the_decimal_mark_is_not_judged_share_by_share(ranks, shared_path):
    text = b"vx vy\n" + b"0,5 0,5\n" * 50 + b"1.250 1.250\n" * 200
    path = written(ranks, shared_path, lambda file: file.write(text))
    with pytest.raises(InputError, match=r"line 52: vx = '1\.250' is ambiguous"):
        read_particles(ranks, path, 2)


@pytest.mark.parametrize("dimension", [2, 3])
def test_our_snapshots_serve_as_initial_data(ranks, shared_path, dimension):
    velocities, weights = sample(7, dimension)
    density = np.random.default_rng(4).random((5, 4, 3)[:dimension])
    origin = (-1.0, 0.5, 2.0)[:dimension]
    mine, planes = np.array(ranks.share(7), int), ranks.share(5)
    particles = velocities[:, mine], weights[mine], mine
    species = [
        SpeciesSnapshot(name, mass, 1, *particles, mass * density[planes], origin, 0.25)
        for name, mass in [("electrons", 1), ("ions", 4)]
    ]
    write_snapshot(ranks, shared_path, 30, 1.5, 0.1, species)
    [(_, path)] = list_snapshots(shared_path)

    found = gathered(ranks, path, dimension, species="ions")
    assert np.array_equal(found[0], velocities)
    assert np.array_equal(found[1], weights)
    gridded = read_gridded(path, dimension, "ions")
    assert np.array_equal(gridded.planes(planes.start, planes.stop), 4 * density[planes])
    for nodes, first, count in zip(gridded.axes, origin, density.shape, strict=True):
        assert nodes == pytest.approx(first + 0.25 * np.arange(count))

    with pytest.raises(InputError, match="choose one of: electrons, ions"):
        read_particles(ranks, path, dimension)
    with pytest.raises(InputError, match="choose one of: electrons, ions"):
        read_gridded(path, dimension)
    with pytest.raises(InputError, match=r"no vz|three velocity components"):
        read_particles(ranks, path, 5 - dimension, "ions")
