"""A PIC code's particles give the plasma that they stand for, or a message on what is missing."""

import re
import warnings
from functools import partial

import h5py
import numpy as np
import pic_dumps
import pytest
from pic_dumps import DENSITY, SHARES, VELOCITIES, beamphysics, picongpu, smilei, warpx
from scipy.constants import c, e, m_p

from landau_mpi import Case, InputError, LandauWarning, Simulation
from landau_mpi.parallel import Ranks

WITH_A_BOX = {
    "WarpX 3D": warpx,
    "WarpX 2D": partial(warpx, axes=2),
    "WarpX 1D": partial(warpx, axes=1),
    "PIConGPU 3D": picongpu,
}
WRITERS = WITH_A_BOX | {
    "older WarpX 1D": partial(warpx, axes=1, labels_weights=False),
    "PIConGPU 2D": partial(picongpu, axes=2),
    "FBPIC": pic_dumps.fbpic,
    "Smilei": smilei,
    "BeamPhysics": beamphysics,
    "BeamPhysics screen": partial(beamphysics, base="/screen/%T/"),
    "BeamPhysics series": partial(beamphysics, base="/data/%T/", particles="particles/"),
}
IONS = "data/400/particles/ions"


@pytest.fixture
def dump(tmp_path):
    return tmp_path / "dump.h5"


def load(path, mass="proton", units="SI", **initial):
    """The simulation, and the warnings about the file."""
    initial = {"kind": "particles", "file": str(path), **initial}
    tables = {
        "dimension": 3,
        "units": units,
        "collisions": {"coulomb_log": 10.0} if units == "SI" else {"strength": 1.0},
        "species": {"ions": {"mass": mass, "initial": initial}},
        "time": {"end": 0.0},
    }
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", LandauWarning)
        simulation = Simulation(Case.from_tables(tables), Ranks())
    return simulation, [str(one.message) for one in caught if path.name in str(one.message)]


def assert_is_the_plasma(simulation):
    velocities, weights, _ = simulation.particles()
    drift = np.average(velocities, 0, weights)
    temperatures = m_p / e * np.average((velocities - drift) ** 2, 0, weights)
    expected = VELOCITIES @ SHARES
    assert weights.sum() == pytest.approx(DENSITY, rel=1e-12)
    assert drift == pytest.approx(expected, rel=1e-6)
    assert temperatures == pytest.approx(m_p / e * (VELOCITIES**2 @ SHARES - expected**2), rel=1e-6)


@pytest.mark.parametrize("code", WRITERS)
def test_a_dump_gives_its_density_drift_and_temperature(dump, code):
    WRITERS[code](dump)
    simulation, warned = load(dump, density=DENSITY)
    assert_is_the_plasma(simulation)
    assert not warned


@pytest.mark.parametrize("code", WRITERS)
def test_counts_are_not_taken_for_a_density(dump, code):
    WRITERS[code](dump)
    with pytest.raises(InputError, match=r"give species\.ions\.initial\.density") as refusal:
        load(dump)
    offered = [float(x) for x in re.findall(r"(\S+) per cubic metre", str(refusal.value))]
    assert offered == pytest.approx([DENSITY] * (code in WITH_A_BOX), rel=1e-5)


def test_weights_that_are_marked_as_per_volume_need_no_density(dump):
    warpx(dump, axes=0)
    assert_is_the_plasma(load(dump)[0])


@pytest.mark.parametrize("write", [warpx, picongpu, beamphysics])
def test_another_mass_is_refused_and_both_are_named(dump, write):
    write(dump)
    with pytest.raises(InputError, match=r"1\.6726\de-27 kg \(proton\).*9\.1093\de-31 kg \(elec"):
        load(dump, mass="electron", density=DENSITY)
    load(dump, mass=1.66e-27, density=DENSITY)


def test_a_case_without_units_may_have_another_mass_but_needs_a_density(dump):
    warpx(dump)
    (warning,) = load(dump, mass=1.0, units="none", density=1.0)[1]
    assert "species.ions.mass is 1" in warning
    with pytest.raises(InputError, match="not marked as per volume"):
        load(dump, mass=1.0, units="none")
    smilei(dump)
    with pytest.raises(InputError, match=r'has no mass.*units = "SI"'):
        load(dump, mass=1.0, units="none")


@pytest.mark.parametrize("form", ["dump.h5", "table.npz"])
def test_particles_faster_than_light_are_refused(tmp_path, form):
    velocities = 100 * VELOCITIES
    velocities[2] = 3 * c
    warpx(tmp_path / "dump.h5", velocities=velocities)
    np.savez(tmp_path / "table.npz", v=velocities.T, weights=SHARES)
    with pytest.raises(InputError, match=r"100% of the particles.*above the speed of light"):
        load(tmp_path / form, density=DENSITY)


@pytest.mark.parametrize(
    ("write", "record", "renamed", "message"),
    [
        (warpx, "momentum", "velocity", "has no momentum"),
        (warpx, "momentum/y", None, "there is no vy"),
        (warpx, "weighting", "macroWeight", "has no weighting, but has macroWeight"),
        (warpx, "weighting", None, "has no weighting: give species.ions.initial.density"),
        (picongpu, "weighting", None, "has no weighting, which is needed"),
    ],
)
def test_a_missing_record_is_named(dump, write, record, renamed, message):
    write(dump)
    with h5py.File(dump, "r+") as file:
        file.move(f"{IONS}/{record}", f"{IONS}/{renamed}" if renamed else "elsewhere")
    with pytest.raises(InputError, match=message):
        load(dump)


@pytest.mark.parametrize("base", ["/absent/%T/", "/data/step_%T/", "/data/%T/beam/"])
def test_a_layout_that_is_not_supported_is_not_called_damaged(dump, base):
    warpx(dump)
    with h5py.File(dump, "r+") as file:
        file.attrs["basePath"] = base
    with pytest.raises(InputError, match="this layout is not supported"):
        load(dump, density=DENSITY)


@pytest.mark.timeout(20)
def test_constant_records_that_claim_too_many_particles_are_refused_at_once(dump):
    with pic_dumps.series(dump) as file:
        for axis in "xyz":
            pic_dumps.scalar(file, f"{IONS}/momentum/{axis}", 1e-22, length=10**13)
    with pytest.raises(InputError, match="claims 10,000,000,000,000 particles"):
        load(dump, density=DENSITY)
