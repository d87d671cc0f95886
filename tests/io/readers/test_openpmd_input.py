"""Files written by openPMD-api, the library that WarpX writes with."""

import numpy as np
import openpmd_api as api
import pytest
from cases import maxwellian, start
from particle_files import read_particles

from landau_mpi.errors import InputError
from landau_mpi.io.readers import read_gridded
from landau_mpi.parallel import Ranks

MASS = 9.1093837e-31
VELOCITIES = 1e6 * np.random.default_rng(6).normal(size=(3, 6))
WEIGHTS = np.linspace(1e9, 2e9, 6)


def store(component, values, unit=1.0):
    is_constant = np.isscalar(values)
    component.reset_dataset(api.Dataset(np.dtype(float), [6] if is_constant else values.shape))
    if is_constant:
        component.make_constant(values / unit)
    else:
        component.store_chunk(np.ascontiguousarray(values / unit))
    component.unit_SI = unit


def write(path, iterations=(100,), names=("electrons",), weighted=(), weights=WEIGHTS, **options):
    """WarpX's layout, unless the records in `weighted` hold whole macroparticles' values."""
    mass, unit = options.get("mass", MASS), options.get("unit", 1.0)
    series = api.Series(str(path), api.Access.create, options.get("series", "{}"))
    for number in iterations:
        for name in names:
            species = series.iterations[number].particles[name]
            momenta = MASS * VELOCITIES * number / 100 * (weights if "momentum" in weighted else 1)
            for axis, momentum in zip("xyz", momenta, strict=True):
                store(species["momentum"][axis], momentum, unit)
                store(species["position"][axis], np.zeros(6))
                store(species["positionOffset"][axis], 0.0)
            store(species["mass"], mass * weights if "mass" in weighted else mass, unit**2)
            store(species["weighting"], weights)
            for record in ("momentum", "mass", "weighting"):
                is_weighted = record in (*weighted, "weighting")
                species[record].set_attribute("macroWeighted", np.uint32(is_weighted))
                species[record].set_attribute("weightingPower", 1.0)
    series.close()
    return path


@pytest.mark.parametrize("unit", [1.0, 2.7e-22])
@pytest.mark.parametrize("weighted", [(), ("momentum",), ("mass",), ("momentum", "mass")])
def test_velocity_is_one_real_particles_momentum_over_its_mass(tmp_path, weighted, unit):
    path = write(tmp_path / "warpx.h5", weighted=weighted, unit=unit)
    velocities, weights = read_particles(Ranks(), path, 3)
    assert velocities == pytest.approx(VELOCITIES, rel=1e-14)
    assert np.array_equal(weights, WEIGHTS)


def test_constant_weights_are_spelt_out(tmp_path):
    _, weights = read_particles(Ranks(), write(tmp_path / "a.h5", weights=2.5), 3)
    assert weights.tolist() == [2.5] * 6


def test_a_macroparticle_of_zero_weight_does_no_harm(tmp_path):
    path = write(tmp_path / "a.h5", weighted=("momentum", "mass"), weights=np.arange(6.0))
    velocities, _ = read_particles(Ranks(), path, 3)
    assert velocities == pytest.approx(VELOCITIES * (np.arange(6) > 0))


def test_a_choice_is_asked_for_and_then_followed(tmp_path):
    path = write(tmp_path / "a.h5", iterations=(100, 20, 300), names=("electrons", "ions"))
    for choices, message in [
        ({}, "needs the key iteration; choose one of: 20, 100, 300"),
        ({"iteration": 20}, "needs the key species; choose one of: electrons, ions"),
        ({"iteration": 20, "species": "ion"}, "has no species 'ion'"),
    ]:
        with pytest.raises(InputError, match=message):
            read_particles(Ranks(), path, 3, **choices)
    assert read_particles(Ranks(), path, 3, "ions", 300)[0] == pytest.approx(3 * VELOCITIES)


@pytest.mark.parametrize(
    ("options", "cause"),
    [({"mass": 0.0}, "mass must be positive"), ({"weights": -WEIGHTS}, "must not be negative")],
)
def test_photons_and_negative_weights_are_refused(tmp_path, options, cause):
    with pytest.raises(InputError, match=cause):
        read_particles(Ranks(), write(tmp_path / "a.h5", **options), 3)


def write_mesh(path, values, labels, options="{}"):
    series = api.Series(str(path), api.Access.create, options)
    mesh = series.iterations[0].meshes["f"]
    store(mesh, values, unit=4.0)
    mesh.axis_labels, mesh.position = labels, [0.5, 0.0, 0.0]
    mesh.grid_spacing, mesh.grid_global_offset, mesh.grid_unit_SI = [1, 2, 3], [-1, 0, 1], 10.0
    series.close()
    return path


def test_a_mesh_is_put_in_the_order_and_units_of_the_case(tmp_path):
    values = np.random.default_rng(7).random((2, 3, 4))
    gridded = read_gridded(write_mesh(tmp_path / "f.h5", values, ["vz", "vx", "vy"]), 3)
    assert np.array_equal(gridded.planes(1, 3), values.transpose(1, 2, 0)[1:3])
    assert [axis.tolist() for axis in gridded.axes] == [[0, 20, 40], [10, 40, 70, 100], [-5, 5]]


def test_a_case_chooses_the_iteration_of_a_mesh(tmp_path):
    series = api.Series(str(tmp_path / "f.h5"), api.Access.create)
    for iteration in (3, 7):
        mesh = series.iterations[iteration].meshes["f"]
        store(mesh, np.full((4, 4), float(iteration)))
        mesh.axis_labels, mesh.position = ["vx", "vy"], [0.5, 0.5]
        mesh.grid_spacing, mesh.grid_global_offset = [0.5, 0.5], [-1, -1]
    series.close()
    initial = {"kind": "grid", "file": tmp_path / "f.h5"}
    with pytest.raises(InputError, match="needs the key iteration; choose one of: 3, 7"):
        start(maxwellian(), {"species.gas.initial": initial})
    chosen = start(maxwellian(), {"species.gas.initial": initial | {"iteration": 7}})
    assert chosen.diagnostics["mass"][0] == pytest.approx(7 * 2 * 2)


def test_a_mesh_in_space_is_not_taken_for_one_in_velocity(tmp_path):
    with pytest.raises(InputError, match="needs the velocity axes"):
        read_gridded(write_mesh(tmp_path / "rho.h5", np.ones((2, 2, 2)), ["z", "y", "x"]), 3)


def test_a_series_with_variable_based_iterations_is_read(tmp_path):
    options = '{"iteration_encoding": "variable_based"}'
    path = write(tmp_path / "a.h5", iterations=(200,), series=options)
    for choice in (None, 200):
        assert read_particles(Ranks(), path, 3, None, choice)[0] == pytest.approx(2 * VELOCITIES)
    with pytest.raises(InputError, match="has no iteration 0; choose one of: 200"):
        read_particles(Ranks(), path, 3, None, 0)
    mesh = write_mesh(tmp_path / "f.h5", np.ones((2, 3, 4)), ["vx", "vy", "vz"], options)
    assert read_gridded(mesh, 3).planes(0, 2).sum() == 24
