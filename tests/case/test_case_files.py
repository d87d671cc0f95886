import codecs

import pytest
from cases import ALONE, FIXED, case_of, first_log, maxwellian, start, two_species

from landau_mpi import Case, InputError, LandauWarning, Simulation
from landau_mpi.case.case import bundled_cases
from landau_mpi.case.suggestions import about_models

TEXT = bundled_cases()["coulomb2d"]


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"grid.cels": 3}, "unknown key grid.cels: did you mean cells"),
        ({"colisions.gamma": 3}, "unknown key colisions: did you mean collisions"),
        ({"time.gamma": 0}, "unknown key time.gamma: did you mean collisions.gamma"),
        (
            {"species.plasma.initial.densty": 1},
            "species.plasma.initial.densty: did you mean density",
        ),
        ({"species.plasma.initial.kind": "maxwelian"}, "did you mean maxwellian"),
        ({"time.integrator": "eular"}, "time.integrator must be .* did you mean euler"),
        ({"grid.cells": "many"}, "grid.cells must be a whole number, not 'many'"),
        ({"grid.cells": 2.5}, "grid.cells must be a whole number"),
        ({"grid.cells": True}, "grid.cells must be a whole number"),
        ({"grid.cells": 0}, "grid.cells must be greater than or equal to 1"),
        ({"grid": 5}, "grid must be a table"),
        ({"grid.cells.x": 5}, "grid.cells is not a table"),
        ({"grid.center": [0, 0, 0]}, "grid.center must be one number or 2"),
        ({"time.end": float("nan")}, "time.end must be finite"),
        ({"time.end": -1}, "time.end = -1 is before time.start = 0"),
        ({"time.end": None}, "time.end is required"),
        ({"time.step": None}, 'time.step is required with time.integrator = "euler"'),
        ({"time.step": 1e-300}, "too small"),
        ({"dimension": 4}, "dimension must be 2 or 3"),
        ({"time.end": "2.5"}, "time.end must be a number or .* without quotes"),
        ({"collisions.strength": [1, 2]}, "collisions.strength as a matrix must be a list of rows"),
        ({"collisions.gamma": -3.5}, "collisions.gamma must be between -3 and 1"),
        ({"collisions.strength": -1}, "collisions.strength must be greater than or equal to 0"),
        ({"collisions.strength": None}, "collisions.strength is required"),
        ({"collisions.strength": [[1, 2], [2, 1]]}, "1 × 1 matrix"),
        ({"collisions.gamma": 1, "method.pair_sum": "moments"}, "needs collisions.gamma = 0"),
        ({"method.remap": "somtimes"}, "method.remap must be a whole number or 'auto' or 'never'"),
        ({"method.tree_theta": 1.0}, "method.tree_theta must be less than 1"),
        ({"method.tree_theta": float("nan")}, "method.tree_theta must be finite"),
        ({"method.tree_order": 13}, "method.tree_order must be less than or equal to 12"),
        ({"method.tree_leaf_size": 0}, "method.tree_leaf_size must be greater than or equal to 1"),
        ({"species": {}}, "species must be given at least one"),
        ({"species.plasma.mass": "electron"}, 'unless units = "SI"'),
        (
            {"species.plasma.initial": {"kind": "formula", "expression": "v.real"}},
            "initial.expression",
        ),
        *[
            ({f"species.{name}.initial.kind": "bkw"}, "species name")
            for name in ("a/b", "a,b", "=a")
        ],
    ],
)
def test_a_bad_key_or_value_is_named(overrides, message):
    with pytest.raises(InputError, match=message):
        Case.load("bkw2d", overrides)


@pytest.mark.parametrize(
    ("source", "overrides", "message"),
    [
        ("bkw3d", {"time.start": 5}, "earliest valid time is 5.498"),
        ("bkw3d", {"grid.cells": 100000}, r"would need .* PiB"),
        ("bkw2d", {"grid.epsilon": 1e-9}, "grid.epsilon"),
        (
            "bkw2d",
            {"species.plasma.initial": {"kind": "formula", "expression": "vx"}},
            r"is -3.9\d+ at v =",
        ),
        (
            maxwellian(),
            {"species.gas.initial": {"kind": "formula", "expression": "1"}},
            "does not die away",
        ),
        (
            maxwellian(),
            {"species.gas.initial": {"kind": "particles", "file": "none.csv"}},
            "none.csv",
        ),
        (two_species(), {"collisions.strength": [[1, 2], [3, 1]]}, "symmetric"),
        (two_species(), {"method.solver": "spectral"}, "one species"),
        ("electron-ion", {"species.protons.mass": "protron"}, "did you mean proton"),
        (
            "electron-ion",
            {"species.electrons.initial.temperature": 2e-17},
            "electrons.initial.temperature is in eV",
        ),
        ("bkw", {}, "did you mean bkw"),
        *[
            (
                maxwellian(temperature=1e-8),
                {"grid.half_width": 4, "grid.cells": 8, "method.solver": solver},
                "species.gas.initial is zero at every node",
            )
            for solver in ("particle", "spectral")
        ],
        (
            maxwellian(),
            {"species.gas.initial": {"kind": "formula", "expression": "exp(v^2)"}},
            "does not die away",
        ),
        (
            maxwellian(),
            {"species.gas.initial": {"kind": "formula", "expression": "1e300 * exp(-v^2)"}},
            "species.gas.initial is too large",
        ),
        (
            "electron-ion",
            {
                "species.electrons.initial.temperature": 1e4,
                "species.protons.initial.temperature": 1e-3,
                "collisions.coulomb_log": 10,
                **FIXED,
            },
            'widely different temperatures.* method.frame = "own"',
        ),
        (maxwellian(temperature=100), {"grid.half_width": 8}, "cuts off 67% .* keys out"),
        ("triaxial", {"species.electrons.initial.temperature": [1e7, 2e7, 3e7]}, "are in eV"),
        ("isotropization", {"species.electrons.mass": None}, "electrons.mass is required"),
    ],
)
def test_a_case_that_cannot_start_says_why(source, overrides, message):
    with pytest.raises(InputError, match=message):
        start(source, overrides)


SI = {"grid.cells": 8, "collisions.coulomb_log": 10}
CLASSICAL = {"collisions.relativistic": False}
COARSE = {"grid.half_width": 6, "grid.cells": 12}
TEMPERATURE = "species.electrons.initial.temperature"


@pytest.mark.parametrize(
    ("source", "overrides", "message"),
    [
        # erfc(√2) of the mass lies beyond two thermal speeds, on each of two axes.
        (
            maxwellian(),
            {"grid.half_width": 2, "grid.cells": 20},
            r"cuts off 8.9% .* grid.half_width",
        ),
        (
            maxwellian(temperature=1e-2),
            {"grid.half_width": 2, "grid.cells": 20},
            r"100% .* grid.cells",
        ),
        (two_species(), FIXED | {"species.heavy.grid.half_width": 5}, "different temperatures"),
        (maxwellian(), FIXED | COARSE, r"rates may be too low.* 2[45], or"),
        (maxwellian(), COARSE, r"rates may be off.* 2[45], or"),
        (maxwellian(), {"grid.resolution": 1.2}, r"rates may be off.* lower grid.resolution$"),
        ("isotropization", SI | {"species.electrons.initial.density": 1}, "only 1 m⁻³"),
        ("isotropization", SI | CLASSICAL | {TEMPERATURE: 1.16e7}, f"{TEMPERATURE} .* kelvin"),
        ("isotropization", SI | {TEMPERATURE: 1.6e-16}, f"{TEMPERATURE} .* joules"),
        ("isotropization", SI | {"species.electrons.mass": 12}, "species.electrons.mass is 12 kg"),
    ],
)
def test_a_doubtful_case_gets_a_warning_with_the_key(source, overrides, message):
    with pytest.warns(LandauWarning) as caught:
        Simulation(case_of(source, overrides), ALONE)
    assert any(pytest.RaisesExc(match=message).matches(warning.message) for warning in caught)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", bundled_cases())
def test_a_bundled_case_starts_without_warnings_and_saves_as_itself(name):
    # The published lattices of this one do not have equal m ε.
    begin = start if name == "bkw2d-two-species" else lambda x: Simulation(case_of(x), ALONE)
    saved = begin(name).case
    assert begin(Case.parse(saved.to_toml()).tables()).case == saved
    assert f"landau-mpi run {name} " in bundled_cases()[name]


@pytest.mark.parametrize(
    ("mass", "charge"), [("alpha", 2), ("Electron", -1), ("helion", 2), ("positron", 1), (2e-26, 1)]
)
def test_a_named_particle_has_its_own_charge(mass, charge):
    initial = {"kind": "maxwellian", "density": 1e20, "drift": [1e3, 0, 0], "temperature": 100}
    species = {"gas": {"mass": mass, "model": "maxwellian", "initial": initial}}
    tables = {"dimension": 3, "units": "SI", "species": species, "time": {"end": 1e-9}}
    for stated, expected in ((None, charge), (3, 3)):
        current = start(tables, {"species.gas.charge": stated}).diagnostics["current_x"][0]
        assert current == pytest.approx(expected * 1.602176634e4)


def test_open_lattices_in_a_fixed_frame_give_all_species_one_mass_times_epsilon():
    case = start("electron-ion", FIXED).case
    electrons, protons = (case.grid_of(name).epsilon for name in ("electrons", "protons"))
    assert electrons / protons == pytest.approx(1836.15, rel=2e-3)


@pytest.mark.parametrize(
    "content",
    [
        codecs.BOM_UTF8 + TEXT.encode(),
        TEXT.replace("\n", "\r\n").encode(),
        TEXT.encode("utf-16"),
        ("# Température élevée, 5 µs\n" + TEXT).encode("latin-1"),
    ],
    ids=["bom", "crlf", "utf-16", "latin-1"],
)
def test_files_from_other_systems_give_the_clean_case(tmp_path, content):
    (tmp_path / "case.toml").write_bytes(content)
    assert Case.load(tmp_path / "case.toml") == Case.load("coulomb2d")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("dimension = ", "not valid TOML"),
        ("a = " + "[" * 9000, "not valid TOML"),
        ("#" * 1_100_000, "1,000,000 bytes"),
    ],
    ids=["torn", "deep", "huge"],
)
def test_a_file_that_is_no_case_is_refused(tmp_path, text, message):
    (tmp_path / "case.toml").write_text(text)
    with pytest.raises(InputError, match=message):
        Case.load(tmp_path / "case.toml")


def test_a_name_without_its_suffix_gets_a_hint(tmp_path, monkeypatch):
    (tmp_path / "ring.toml").write_text(TEXT)
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=r"did you mean ring\.toml"):
        Case.load("ring")


def test_a_simulation_of_a_name_says_how_to_load_it():
    with pytest.raises(InputError, match=r"Case.load\('bkw2d'\)"):
        Simulation("bkw2d", ALONE)


def test_the_coulomb_logarithm_that_is_reported_is_the_one_given():
    given = start("electron-ion", {"collisions.coulomb_log": 12.5})
    assert first_log(given, "electrons", "protons") == pytest.approx(12.5, rel=1e-12)
    assert first_log(start(two_species()), "heavy", "light") is None


def test_file_names_are_relative_to_the_case_file(tmp_path):
    case = case_of("bkw2d").to_toml().replace('kind = "bkw"', 'kind = "particles"\nfile = "v.csv"')
    (tmp_path / "case.toml").write_text(case)
    assert Case.load(tmp_path / "case.toml").species["plasma"].initial[0].file == str(
        tmp_path / "v.csv"
    )


@pytest.mark.parametrize(
    ("changes", "suggested"),
    [
        ({}, ["heavy"]),
        ({"time.end": 1}, []),
        ({"species.heavy.initial.temperature": [1, 2]}, []),
        ({"species.heavy.loss_rate": 0.1}, []),
        ({"species.heavy.model": "maxwellian"}, []),
        ({"field.electric": [1, 0]}, []),
    ],
)
def test_a_maxwellian_model_is_suggested_where_it_is_safe_and_saves_much(changes, suggested):
    strengths = {"collisions.strength": [[20, 0.1], [0.1, 0.05]], "time.end": 100}
    simulation = start(two_species(), strengths | changes)
    moments = simulation.state.solver.moments()
    suggestions = about_models(simulation.case, simulation.state.collision_times, moments)
    assert [suggestion.split()[0] for suggestion in suggestions] == suggested
