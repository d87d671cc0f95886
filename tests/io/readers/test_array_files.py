import gzip
import zipfile

import h5py
import numpy as np
import pytest
from particle_files import read_particles

from landau_mpi.errors import InputError
from landau_mpi.io.readers import read_gridded
from landau_mpi.parallel import Ranks

F = np.random.default_rng(5).random((5, 4, 3))
AXES = {"vx": np.linspace(-1, 1, 5), "vy": np.arange(4), "vz": np.array([0.5, 1, 1.5])}


def save_hdf5(path, **arrays):
    with h5py.File(path, "w") as file:
        file.update(arrays)


def saved(folder, content, save=np.savez):
    if isinstance(content, dict):
        save(folder / "data.npz", **content)
        return folder / "data.npz"
    np.save(folder / "data.npy", content)
    return folder / "data.npy"


def test_integers_without_weights_are_velocities(tmp_path):
    velocities, weights = read_particles(Ranks(), saved(tmp_path, np.arange(10).reshape(5, 2)), 2)
    assert velocities.tolist() == [[0, 2, 4, 6, 8], [1, 3, 5, 7, 9]]
    assert velocities.dtype == np.float64
    assert weights is None


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (np.ones((2, 50)), "save its transpose"),
        ({"velocities": np.ones((2, 50))}, "save its transpose"),
        (np.ones((50, 3)), "three columns in a 2D case"),
        ({"velocities": np.ones((50, 3))}, "3 columns, but the case has dimension 2"),
        (np.ones(50), "a row for each particle"),
        (np.float64(1), "a row for each particle"),
        (np.ones((0, 2)), "no particles"),
        (np.ones((50, 2), complex), "real numbers"),
        (np.array([{}, {}]), "pickled"),
        ({"v": np.ones((5, 2)), "w": np.ones(4)}, "one value for each of 5"),
        ({"v": np.ones((5, 2)), "w": np.full(5, np.nan)}, "weight is nan at index 0"),
        ({"v": np.ones((5, 2)), "counts": np.ones(5)}, "'counts' is not a known name"),
        ({"arr_0": np.ones((5, 2)), "arr_1": np.ones(5)}, "no vx among arr_0, arr_1"),
    ],
)
def test_doubtful_particle_arrays_are_refused(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        read_particles(Ranks(), saved(tmp_path, content), 2)


@pytest.mark.parametrize("kept", [9, 100, -20])
@pytest.mark.parametrize("save", [None, np.savez, np.savez_compressed, save_hdf5])
def test_a_file_cut_short_is_refused(tmp_path, save, kept):
    path = saved(tmp_path, {"v": np.ones((50, 2))} if save else np.ones((50, 2)), save)
    path.write_bytes(path.read_bytes()[:kept])
    with pytest.raises(InputError, match="damaged"):
        read_particles(Ranks(), path, 2)


def test_other_containers_are_named(tmp_path):
    (tmp_path / "a").write_bytes(gzip.compress(b"1,2"))
    with pytest.raises(InputError, match="unpack it first"):
        read_particles(Ranks(), tmp_path / "a", 2)
    with zipfile.ZipFile(tmp_path / "b", "w") as archive:
        archive.writestr("xl/workbook.xml", "")
    with pytest.raises(InputError, match="spreadsheet"):
        read_particles(Ranks(), tmp_path / "b", 2)


def test_a_species_cannot_be_chosen_from_a_plain_array(tmp_path):
    with pytest.raises(InputError, match="not an openPMD file"):
        read_particles(Ranks(), saved(tmp_path, np.ones((5, 2))), 2, species="ions")


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("save", [None, np.savez, np.savez_compressed, save_hdf5])
def test_a_gridded_f_is_read_by_planes(tmp_path, save, order):
    values = F.copy(order)
    gridded = read_gridded(saved(tmp_path, {"f": values, **AXES} if save else values, save), 3)
    assert gridded.values.shape == F.shape
    for start, stop in [(0, 5), (1, 3), (2, 2), (5, 5)]:
        assert np.array_equal(gridded.planes(start, stop), F[start:stop])
    if save:
        assert all(map(np.array_equal, gridded.axes, AXES.values()))
    else:
        assert gridded.axes is None


@pytest.mark.parametrize("value", [-1e-9, np.nan, np.inf])
def test_a_faulty_value_of_f_is_reported_with_its_index(tmp_path, value):
    values = F.copy()
    values[3, 1, 2] = value
    gridded = read_gridded(saved(tmp_path, values), 3)
    assert np.array_equal(gridded.planes(0, 3), F[:3])
    with pytest.raises(InputError, match=r"at index \[3, 1, 2\]"):
        gridded.planes(2, 5)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (F[0], "needs 3 axes"),
        ({"f": F.T, **AXES}, "vx has 5 nodes"),
        ({"f": F, **AXES, "vy": -np.arange(4)}, "increasing"),
        ({"f": F, "vx": AXES["vx"]}, "no vy"),
        ({"f": F, "x": AXES["vx"]}, "name them vx, vy, vz"),
        ({"a": F, "b": F}, "name it f"),
    ],
)
def test_a_doubtful_gridded_f_is_refused(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        read_gridded(saved(tmp_path, content), 3)


@pytest.mark.parametrize(
    ("name", "content", "advice"),
    [
        ("run.bp/md.idx", b"ADIOS-BP v2.10.0 Index Table", "ADIOS2.*openpmd-pipe"),
        ("old.bp", bytes(64), "ADIOS2.*openpmd-pipe"),
        ("0004.sdf", b"SDF1\x0f\x0e\x02\x01", "SDF.*numpy.savez"),
        ("dump.json", b'{"attributes": {}}', "JSON.*openpmd-pipe"),
        ("beam.parquet", b"PAR1\x15\x04", "Parquet.*CSV"),
    ],
)
def test_a_format_that_is_not_read_is_named_with_a_way_out(tmp_path, name, content, advice):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=advice):
        read_particles(Ranks(), tmp_path / name.split("/")[0], 3)


@pytest.mark.parametrize("code", [32001, 32015], ids=["Blosc", "Zstandard"])
def test_a_missing_filter_is_named_with_a_way_out(tmp_path, code):
    if h5py.h5z.filter_avail(code):
        pytest.skip("this HDF5 has the filter")
    with h5py.File(tmp_path / "a.h5", "w") as file:
        options = {"chunks": (5, 2), "compression": code, "allow_unknown_filter": True}
        file.create_dataset("v", (5, 2), float, **options).id.write_direct_chunk((0, 0), bytes(30))
    with pytest.raises(InputError, match=f"filter {code} .*HDF5_PLUGIN_PATH"):
        read_particles(Ranks(), tmp_path / "a.h5", 2)


@pytest.mark.parametrize("libver", ["earliest", "latest"])
def test_a_file_that_the_user_has_open_is_read(tmp_path, libver):
    with h5py.File(tmp_path / "a.h5", "w", libver=libver) as file:
        file.create_dataset("v", data=F[0], compression="gzip")
    with h5py.File(tmp_path / "a.h5"):
        assert np.array_equal(read_particles(Ranks(), tmp_path / "a.h5", 3)[0], F[0].T)


@pytest.mark.timeout(20)
@pytest.mark.parametrize("read", [lambda *given: read_particles(Ranks(), *given), read_gridded])
@pytest.mark.parametrize("form", ["chunked", "contiguous", "npy", "npz"])
def test_a_small_file_that_claims_to_be_huge_is_refused_at_once(tmp_path, read, form):
    path, shape = tmp_path / "data", (10**10, 2)
    header = {"descr": "<f8", "fortran_order": False, "shape": shape}
    if form == "npy":
        with path.open("wb") as file:
            np.lib.format.write_array_header_1_0(file, header)
    elif form == "npz":
        with zipfile.ZipFile(path, "w") as archive, archive.open("v.npy", "w") as file:
            np.lib.format.write_array_header_1_0(file, header)
    else:
        with h5py.File(path, "w") as file:
            file.create_dataset("v", shape, float, chunks=form == "chunked" or None)
    with pytest.raises(InputError, match=r"claims|cut short"):
        read(path, 2)


def test_rows_that_were_never_written_are_not_particles_at_rest_but_are_zeros_of_f(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("v", (40, 2), float, chunks=(10, 2))[:30] = 1
    with pytest.raises(InputError, match="75% of it was written"):
        read_particles(Ranks(), tmp_path / "a.h5", 2)
    assert read_gridded(tmp_path / "a.h5", 2).planes(0, 40).sum() == 60
