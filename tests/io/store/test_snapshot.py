import h5py
import openpmd_api
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from openpmd_validator.check_h5 import check_file
from openpmd_viewer import OpenPMDTimeSeries
from scipy.constants import c
from storage import sample_species

from landau_mpi.errors import InputError
from landau_mpi.io.store.snapshot import (
    list_snapshots,
    read_density,
    remove_snapshots,
    write_snapshot,
)
from landau_mpi.parallel import Ranks

STEPS = [0, 20, 100]
each_dimension = pytest.mark.parametrize("dimension", [2, 3])


def write_series(folder, dimension, particles=7):
    species = [sample_species(name, dimension, particles) for name in ("electrons", "He_4")]
    for step in STEPS:
        write_snapshot(Ranks(), folder, step, step / 8, 0.125, species)
    return species


def expected_axes(species):
    nodes = zip(species.origin, species.density.shape, strict=True)
    return [[first + k * species.spacing for k in range(count)] for first, count in nodes]


@each_dimension
@pytest.mark.parametrize("particles", [0, 7])
def test_the_validator_finds_no_error(tmp_path, dimension, particles):
    write_series(tmp_path, dimension, particles)
    errors = [check_file(str(path))[0] for _, path in list_snapshots(tmp_path)]
    assert errors == [0, 0, 0]


@each_dimension
def test_openpmd_api_reads_the_right_values(tmp_path, dimension):
    written = write_series(tmp_path, dimension)
    pattern = tmp_path / "snapshots" / "snapshot_%T.h5"
    series = openpmd_api.Series(str(pattern), openpmd_api.Access.read_only)

    def load(component):
        values = component.load_chunk()
        series.flush()
        return values * component.unit_SI

    assert list(series.iterations) == STEPS
    iteration = series.iterations[20]
    assert (iteration.time, iteration.dt) == (2.5, 0.125)
    scalar = openpmd_api.Record_Component.SCALAR
    for species in written:
        particles = iteration.particles[species.name]
        momenta = [load(particles["momentum"][axis]) for axis in "xyz"[:dimension]]
        assert_array_equal(momenta, 2.5 * species.velocities)
        assert particles["momentum"].unit_dimension == [1, 1, -1, 0, 0, 0, 0]
        assert_array_equal(load(particles["weighting"][scalar]), species.weights)
        assert_array_equal(load(particles["id"][scalar]), species.ids)
        assert_array_equal(load(particles["mass"][scalar]), [2.5] * 7)
        assert_array_equal(load(particles["charge"][scalar]), [-1.5] * 7)
        mesh = iteration.meshes[f"{species.name}_density"]
        assert_array_equal(load(mesh[scalar]), species.density)
        assert mesh.axis_labels == ["vx", "vy", "vz"][:dimension]
        assert mesh.grid_global_offset == list(species.origin)
        assert mesh.grid_spacing == [0.25] * dimension
    series.close()


@each_dimension
@pytest.mark.parametrize("backend", ["h5py", "openpmd-api"])
def test_openpmd_viewer_reads_the_right_values(tmp_path, dimension, backend):
    written = write_series(tmp_path, dimension)
    series = OpenPMDTimeSeries(str(tmp_path / "snapshots"), backend=backend)
    assert list(series.iterations) == STEPS
    assert list(series.t) == [0, 2.5, 12.5]
    for species in written:
        names = ["w", "id", "ux", "uy", "uz"][: 2 + dimension]
        weights, ids, *momenta = series.get_particle(names, species.name, iteration=20)
        assert_array_equal(weights, species.weights)
        assert_array_equal(ids, species.ids)
        assert_allclose(momenta, species.velocities / c, rtol=1e-14)  # the viewer gives p / mc
        density, mesh = series.get_field(f"{species.name}_density", iteration=20)
        assert_array_equal(density, species.density)
        for label, nodes in zip(["vx", "vy", "vz"], expected_axes(species), strict=False):
            assert_allclose(getattr(mesh, label), nodes, atol=1e-15)


def test_without_particles_there_are_only_meshes(tmp_path):
    write_series(tmp_path, 2, particles=0)
    with h5py.File(list_snapshots(tmp_path)[0][1]) as file:
        assert list(file["data/0"]) == ["meshes"]
    series = OpenPMDTimeSeries(str(tmp_path / "snapshots"))
    assert sorted(series.avail_fields) == ["He_4_density", "electrons_density"]


@each_dimension
def test_the_density_comes_back_with_its_axes(tmp_path, dimension):
    _, species = write_series(tmp_path, dimension)
    stored = read_density(list_snapshots(tmp_path)[1][1], species.name)
    assert stored.time == 2.5
    assert_array_equal(stored.values, species.density)
    assert [list(axis) for axis in stored.axes] == expected_axes(species)


def test_a_missing_species_or_a_torn_file_is_named(tmp_path):
    write_series(tmp_path, 2)
    _, path = list_snapshots(tmp_path)[0]
    with pytest.raises(InputError, match="density of ions"):
        read_density(path, "ions")
    path.write_bytes(path.read_bytes()[:1000])
    with pytest.raises(InputError, match=path.name):
        read_density(path, "electrons")


def test_steps_beyond_the_padding_stay_in_order(tmp_path):
    for step in (10**9, 10**9 - 1):
        write_snapshot(Ranks(), tmp_path, step, 0.0, 0.0, [sample_species("plasma", 2)])
    assert [step for step, _ in list_snapshots(tmp_path)] == [10**9 - 1, 10**9]


def test_only_our_later_and_unfinished_files_are_removed(tmp_path):
    remove_snapshots(tmp_path, after_step=-1)
    write_series(tmp_path, 2)
    snapshots = tmp_path / "snapshots"
    users = {"notes.partial", "snapshot_99.h5", "snapshot_000000100.h5.bak", "snapshot_best.h5"}
    for name in users | {"snapshot_000000005.h5.partial"}:
        (snapshots / name).touch()
    assert [step for step, _ in list_snapshots(tmp_path)] == STEPS
    remove_snapshots(tmp_path, after_step=20)
    kept = {"snapshot_000000000.h5", "snapshot_000000020.h5"}
    assert {path.name for path in snapshots.iterdir()} == users | kept
