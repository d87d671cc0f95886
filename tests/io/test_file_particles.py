"""A species takes its mass and charge from its particle file, and a conflict is refused."""

import numpy as np
import pic_dumps
import pytest
from particle_files import read_particles
from pic_dumps import COUNT, DENSITY, VELOCITIES, scalar, weighted
from scipy.constants import atomic_mass, e, m_e, m_p, value

from landau_mpi import Case, InputError, Simulation, load_run
from landau_mpi.case.units import mass_of
from landau_mpi.parallel import Ranks

CARBON, DEUTERON = 12 * atomic_mass, value("deuteron mass")


def dump(path, true_mass, species_type=None, **records):
    with pic_dumps.series(path) as file:
        ions = file.create_group("data/0/particles/ions")
        pic_dumps.vector(ions, "momentum", true_mass * VELOCITIES, **weighted(False))
        scalar(ions, "weighting", pic_dumps.counts(), **weighted(True))
        for name, values in records.items():
            scalar(ions, name, values, dtype="f4", **weighted(False))
        if species_type:
            pic_dumps.attributes(ions, speciesType=species_type)
    return path


def table(path, labels, column="species"):
    rows = zip(np.resize(labels, COUNT), *VELOCITIES, strict=True)
    lines = [f"{column},vx,vy,vz,weight", *(",".join(map(str, (*row, 1))) for row in rows)]
    path.write_text("\n".join(lines), "utf-8")
    return path


def case_of(path, choice=None, **stated):
    initial = {"kind": "particles", "file": path, "density": DENSITY}
    initial |= {"species": choice} if choice else {}
    tables = {"dimension": 3, "units": "SI", "collisions": {"coulomb_log": 10.0}}
    species = {"ions": {"initial": initial, **stated}}
    return Case.from_tables(tables | {"species": species, "time": {"end": 0.0}})


def particle_of(case):
    return mass_of(case.species["ions"]) / m_p, case.species["ions"].charge


@pytest.mark.parametrize(
    ("mass", "charge", "content", "stated"),
    [
        (CARBON, 6, {"mass": CARBON, "charge": 6 * e}, {}),
        (CARBON, 6, {"mass": CARBON, "charge": np.full(COUNT, 6 * e)}, {"mass": CARBON}),
        (CARBON, 4, {"mass": CARBON, "charge": e, "ionizationLevel": np.full(COUNT, 4)}, {}),
        (CARBON, 5, {"species_type": "#12C+5"}, {}),
        (CARBON, 3, {"species_type": "#12C"}, {"charge": 3}),
        (DEUTERON, 1, {"species_type": "#2H"}, {}),
        (m_e, -1, {"mass": m_e}, {}),
        (m_e, 1, {"mass": m_e, "charge": e}, {}),
    ],
)
def test_a_dump_gives_what_the_case_leaves_open(tmp_path, mass, charge, content, stated):
    simulation = Simulation(case_of(dump(tmp_path / "a.h5", mass, **content), **stated))
    assert particle_of(simulation.case) == (pytest.approx(mass / m_p), charge)
    variance = np.trace(np.cov(VELOCITIES, aweights=pic_dumps.SHARES, ddof=0)) / 3
    assert simulation.diagnostics["ions_temperature"][0] == pytest.approx(mass * variance / e)


@pytest.mark.parametrize(
    ("content", "stated", "cause"),
    [
        ({"mass": m_p, "charge": 6 * e}, {"charge": 1}, "charge 6 e, but species.ions.charge is 1"),
        ({"mass": m_p, "charge": -e}, {"mass": "proton"}, "charge -1 e, but"),
        ({"species_type": "#2H"}, {"mass": "proton"}, r"\(deuteron\), but .*\(proton\)"),
        ({"species_type": "#12C"}, {}, "no charge: give species.ions.charge"),
        ({"mass": m_p, "ionizationLevel": np.arange(COUNT) % 2 + 1}, {}, "mixes charges from 1"),
        ({"mass": m_p * (np.arange(COUNT) % 2 + 1)}, {}, "mixes masses"),
    ],
)
def test_a_conflict_is_refused(tmp_path, content, stated, cause):
    with pytest.raises(InputError, match=cause):
        Simulation(case_of(dump(tmp_path / "a.h5", m_p, **content), **stated))


def test_a_table_names_its_particle(tmp_path):
    alphas = Simulation(case_of(table(tmp_path / "a.csv", ["Alphas"])))
    assert particle_of(alphas.case) == (pytest.approx(3.9726, rel=1e-4), 2)
    mixed = table(tmp_path / "b.csv", ["proton", "electron"])
    electrons = Simulation(case_of(mixed, "electron"))
    assert particle_of(electrons.case) == (pytest.approx(m_e / m_p), -1)
    with pytest.raises(InputError, match=r"\(electron\), but"):
        Simulation(case_of(mixed, "electron", mass="proton"))


@pytest.mark.parametrize("stated", [{}, {"mass": "proton"}])
@pytest.mark.parametrize(
    ("column", "labels"),
    [("species", ["proton", "electron"]), ("Type", [1, 2]), ("charge (e)", [1, -1])],
)
def test_a_mixed_table_is_never_one_species(tmp_path, column, labels, stated):
    with pytest.raises(InputError, match="needs the key species; choose one of"):
        Simulation(case_of(table(tmp_path / "a.csv", labels, column), **stated))


def test_what_the_file_gave_outlasts_the_file_and_an_edit_but_is_not_pinned(tmp_path):
    case = case_of(dump(tmp_path / "a.h5", CARBON, mass=CARBON, charge=6 * e))
    out, expected = tmp_path / "run", (pytest.approx(CARBON / m_p), 6)
    Simulation(case).run(out)
    (tmp_path / "a.h5").unlink()
    saved = out / "case.toml"
    assert not Case.load(saved).species["ions"].model_fields_set & {"mass", "charge"}
    saved.write_text(saved.read_text().replace("end = 0.0", "end = 1e-18"))
    assert particle_of(load_run(out).case) == expected
    for changes in (None, case):
        resumed = Simulation.resume(out, changes)
        resumed.run()
        assert particle_of(resumed.case) == particle_of(load_run(out).case) == expected


def test_a_case_without_units_takes_them_from_a_file_without_units(tmp_path):
    path = dump(tmp_path / "a.h5", 2.5e-5, mass=2.5, charge=-3.0)
    species = {"ions": {"initial": {"kind": "particles", "file": path}}}
    tables = {"dimension": 3, "collisions": {"strength": 1.0}, "time": {"end": 0.0}}
    case = Case.from_tables(tables | {"species": species}, {"species.ions.initial.density": 1.0})
    ions = Simulation(case).case.species["ions"]
    assert (ions.mass, ions.charge) == (2.5, -3)


@pytest.mark.parametrize("form", ["csv", "npz"])
def test_charge_states_of_one_mass_are_told_apart(tmp_path, form):
    path, charges = tmp_path / f"a.{form}", np.arange(COUNT) % 2 + 1
    columns = dict(zip(("vx", "vy", "vz"), VELOCITIES, strict=True))
    columns |= {"w": np.ones(COUNT), "mass": np.full(COUNT, 4), "charge": charges}
    if form == "npz":
        np.savez(path, **columns)
    else:
        np.savetxt(path, np.transpose([*columns.values()]), "%g", header=" ".join(columns))
    with pytest.raises(InputError, match="choose one of: 4 1, 4 2"):
        Simulation(case_of(path, mass="alpha"))
    chosen = Simulation(case_of(path, "4 2", mass="alpha")).diagnostics["ions_temperature"][0]
    variance = VELOCITIES[:, 1::2].var(axis=1).mean()
    assert chosen == pytest.approx(value("alpha particle mass") * variance / e, rel=1e-5)


@pytest.mark.parametrize(
    ("labels", "choice"),
    [
        (["Deuteron", "DEUTERON", "proton", "proton"], "deuteron"),
        (["deutéron", "deute\u0301ron", "p", "p"], "Deutéron"),
        (["#2H", '"#2H"', "#12C+6", "proton"], "#2H"),
    ],
)
def test_no_row_is_lost_to_the_spelling_of_its_species(tmp_path, labels, choice):
    velocities, _ = read_particles(Ranks(), table(tmp_path / "a.csv", labels), 3, choice)
    assert np.array_equal(velocities, VELOCITIES[:, np.arange(COUNT) % 4 < 2])
