"""Scans from Python: their results, their checks, and going on in a folder."""

import itertools
import shutil
from contextlib import closing

import numpy as np
import pytest
from cases import maxwellian
from scanning import STRENGTHS, TINY, files, table
from symmetric import bath, gas, plasma

from landau_mpi import Case, InputError, LandauWarning, Simulation, load_run, load_scan, scan
from landau_mpi.io.plots.scans import scan_figures
from landau_mpi.run.scans import Scan

pytestmark = pytest.mark.filterwarnings("ignore:.*the spacing of")

STRENGTH, FIELD, DENSITY = "collisions.strength", "field.electric.2", "species.a.initial.density"
TEMPERATURE = "species.electrons.initial.temperature+species.protons.initial.temperature"


def tiny(out, vary=STRENGTHS, changes=None, **options):
    return scan("bkw2d", vary, out, overrides=TINY | (changes or {}), **options)


@pytest.fixture(scope="module")
def conductivities(tmp_path_factory):
    folder = tmp_path_factory.mktemp("scan")
    vary = {TEMPERATURE: np.array([100, 25]), FIELD: (0.01, 0.02)}
    return folder, scan("spitzer", vary, folder, overrides={"grid.resolution": 0.8})


def test_conductivities_are_spitzers_at_each_temperature_and_field(conductivities):
    _, results = conductivities
    assert results["current_z"].dims == (TEMPERATURE, FIELD)
    spitzer = 1.277e6 * (results[TEMPERATURE] / 100) ** 1.5
    np.testing.assert_allclose(results["current_z"] / results[FIELD] / spitzer, 1, 0.01)
    units = {name: results[name].attrs.get("units") for name in results.variables}
    assert (units[TEMPERATURE], units[FIELD], units["current_z"]) == ("eV", "V/m", "A/m²")
    assert (units["electrons_heating_by_protons"], units["step"]) == ("W/m³", None)
    assert all("description" in one.attrs for one in results.values() if one.dtype.kind != "U")


def test_the_table_the_dataset_and_each_runs_folder_agree(conductivities):
    folder, results = conductivities
    assert load_scan(folder).identical(results) and len(table(folder)) == 4
    for row in table(folder):
        own = results.sel({key: float(row[key]) for key in (TEMPERATURE, FIELD)})
        run = load_run(folder / row["folder"])
        history = run.to_xarray()
        assert run.case.field.electric == [0, 0, float(row[FIELD])] and len(run.times) == 2
        assert float(row["current_z"]) == own["current_z"] == history["current_z"][-1]
        first = history["electrons_temperature"].sel(time=0).item()
        assert first == pytest.approx(float(row[TEMPERATURE]), 1e-3)
        assert (history["time"].units, history["electrons_drift_z"].units) == ("s", "m/s")


def test_the_figures_draw_columns_against_each_key(conductivities):
    _, results = conductivities
    by_temperature, by_field = scan_figures(results, ["current_z"])
    currents = results["current_z"].values
    np.testing.assert_array_equal(
        by_temperature.axes[0].lines[1].get_data(), [[25, 100], currents[::-1, 1]]
    )
    np.testing.assert_array_equal(by_field.axes[0].lines[1].get_data(), [[0.01, 0.02], currents[1]])
    titles = [panel.get_title() for panel in next(scan_figures(results, None)).axes]
    assert titles[:2] == ["current_z (A/m²)", "electrons_temperature (eV)"]
    with pytest.raises(InputError, match="did you mean current_z"):
        next(scan_figures(results, ["curent_z"]))


def test_without_a_folder_nothing_is_written_and_each_row_is_that_of_a_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    case = Case.load("bkw2d", TINY)
    results = scan(case, STRENGTHS)
    for index, strength in enumerate(STRENGTHS[STRENGTH]):
        alone = Simulation(case.with_values({STRENGTH: strength})).run().diagnostics
        assert results["entropy"][index] == alone["entropy"][-1]
    assert "units" not in results["energy"].attrs and not files(tmp_path)


def test_a_case_without_a_steady_state_fails_in_its_row_and_the_others_go_on(tmp_path):
    source = {"source": gas() | {"density": 0.01}}
    case = Case.from_tables(plasma("steady", a=source, b=bath()), {"grid.resolution": 1.2})
    vary = {"species.a.loss_rate": [0.5, 0, "1/4"]}
    with pytest.warns(LandauWarning, match="1 of 3 cases failed.*loss_rate = 0.*no steady state"):
        results = scan(case, vary, tmp_path)
    np.testing.assert_allclose(results["a_density"], [0.02, np.nan, 0.04], 1e-4)
    rows = table(tmp_path)
    assert [row["status"] for row in rows] == ["finished", "failed", "finished"]
    assert "no steady state" in rows[1]["message"] and rows[1]["a_density"] == ""
    assert [row["species.a.loss_rate"] for row in rows] == ["0.5", "0", "'1/4"]
    (figure,) = scan_figures(results, None)
    assert [label.get_text() for label in figure.axes[0].get_xticklabels()] == ["0.5", "0", "1/4"]


def test_a_case_that_the_machine_failed_is_tried_again(tmp_path):
    tiny(tmp_path, {STRENGTH: [0.05]})
    (tmp_path / "case-1").write_text("in the way")
    with pytest.warns(LandauWarning, match="cannot write"):
        assert list(tiny(tmp_path)["status"]) == ["finished", "failed", "finished"]
    (tmp_path / "case-1").unlink()
    assert (tiny(tmp_path)["status"] == "finished").all()


def test_users_text_stays_text_in_the_table(tmp_path):
    formulas = ["-0.1 * vz", "+0.1", "max(vz,\n0)"]
    vary = {"species.a.acceleration.2": formulas, "species.a.initial.drift": [[0, 0, -0.5]]}
    case = Case.from_tables(plasma(0, a={"initial": gas(), "acceleration": [0, 0, 0]}))
    results = scan(case, vary, tmp_path)
    cells = [[row[key] for key in vary] for row in table(tmp_path)]
    assert cells == [[text, "[0, 0, -0.5]"] for text in ("'-0.1 * vz", "'+0.1", "max(vz, 0)")]
    assert list(results["species.a.acceleration.2"]) == formulas


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        ({}, "needs keys to vary"),
        ({FIELD: []}, "has no values"),
        ({FIELD: 0.1}, "a list of its values"),
        ({FIELD: "0.1"}, "a list of its values"),
        ({FIELD: [1, 2, 1.0]}, "the value 1 twice"),
        ({FIELD: [1j]}, "cannot take the value 1j"),
        ({FIELD: [0.1, float("nan")]}, f"with {FIELD} = nan"),
        ({FIELD: itertools.count()}, "limit of 10,000"),
        (dict.fromkeys("abc", range(100)), "1,000,000 combinations; the limit is 10,000"),
        ({"field.electric.3": [1]}, "entries 0 to 2"),
        ({"time.end": [1e-9]}, "both set and varied"),
        ({FIELD: [1], f"grid.resolution+{FIELD}": [1]}, "varied twice"),
        ({f"{FIELD}+": [1]}, "is not a key"),
        ({"time": [{"end": 1}]}, "the name of a column"),
        ({"grid.resolutoin": [1]}, "did you mean .*resolution"),
        ({FIELD: [0.1, 1e30]}, f"with {FIELD} = 1e\\+30: .*thermal speeds"),
        (
            {"method.solver": ["particle", "axisymmetric"], "collisions.gamma": [-3, 0]},
            "collisions.gamma = 0",
        ),
        (
            {"method.solver": ["particle", "axisymmetric"], "method.order": [4]},
            "with method.solver = axisymmetric, method.order = 4: .*does not take",
        ),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(tmp_path, vary, message):
    with pytest.raises(InputError, match=message):
        scan("spitzer", vary, tmp_path / "out", overrides={"time.end": 1e-9})
    assert not (tmp_path / "out").exists()


def test_a_key_that_is_set_inside_a_varied_table_holds():
    case, changes = Case.from_tables(plasma(0, a=bath(), b={"initial": gas()})), {DENSITY: 3}
    results = scan(case, {"species.a.initial": [gas(temperature=2)]}, overrides=changes)
    assert (results["a_density"].item(), results["a_temperature"].item()) == pytest.approx((3, 2))


def test_a_scan_grows_without_running_its_old_cases_again(tmp_path):
    tiny(tmp_path / "grown", {STRENGTH: [0.02], "grid.half_width": [4]})
    before = files(tmp_path / "grown/case-0-0")
    vary = {"grid.half_width": [5, 4.0]} | STRENGTHS
    grown, fresh = tiny(tmp_path / "grown", vary), tiny(None, vary)
    assert files(tmp_path / "grown/case-0-0") == before and grown["folder"][1, 1] == "case-0-0"
    assert grown["entropy"].identical(fresh["entropy"])
    assert load_scan(tmp_path / "grown").identical(tiny(tmp_path / "grown", vary))


@pytest.mark.parametrize(
    ("vary", "changes", "message"),
    [
        (STRENGTHS, {"time.end": 0.06}, "with time.end = 0.05"),
        (STRENGTHS, {"output.diagnostics_every": 7}, "output.diagnostics_every"),
        ({STRENGTH: [0.05, 0.02, 0.04]}, {}, f"also has {STRENGTH} = 0.03"),
        (STRENGTHS | {"grid.half_width": [4]}, {}, f"a scan over {STRENGTH}"),
    ],
)
def test_a_changed_scan_is_refused_unless_it_overwrites(tmp_path, vary, changes, message):
    tiny(tmp_path)
    (tmp_path / "case-1/notes.txt").write_text("mine")
    before = files(tmp_path)
    with pytest.raises(InputError, match=message):
        tiny(tmp_path, vary, changes)
    assert files(tmp_path) == before
    replaced = tiny(tmp_path, vary, changes, overwrite=True)
    assert replaced["entropy"].identical(tiny(None, vary, changes)["entropy"])
    assert (tmp_path / "case-1/notes.txt").read_text() == "mine"
    assert {path.parent.name for path in tmp_path.glob("*/*.h5")} == set(replaced.folder.data.flat)


def test_results_are_not_mixed_with_those_of_other_data_or_of_an_unknown_scan(tmp_path):
    data, out = tmp_path / "cloud.npy", tmp_path / "out"
    cloud = np.random.default_rng(0).normal(size=(300, 2))
    np.save(data, cloud)
    start = {"species.gas.initial": {"kind": "particles", "file": data}, "grid.epsilon": 0.3}
    case = Case.from_tables(maxwellian(end=0), start)
    scan(case, {STRENGTH: [1]}, out)
    with pytest.raises(InputError, match="holds a scan"):
        Simulation(case).run(out, overwrite=True)
    np.save(data, 2 * cloud)
    with pytest.raises(InputError, match=r"cloud\.npy changed"):
        scan(case, {STRENGTH: [1, 2]}, out)
    (out / "scan.json").write_text("{")
    with pytest.raises(InputError, match="is damaged"):
        tiny(out)
    (out / "scan.json").unlink()
    with pytest.raises(InputError, match=r"without their scan\.json"):
        tiny(out)
    with pytest.raises(InputError, match="holds a single run"):
        tiny(out / "case-0", overwrite=True)


def test_a_stopped_case_resumes_unless_it_was_changed_by_hand(tmp_path):
    steps = itertools.count()
    with closing(Scan("bkw2d", STRENGTHS, tmp_path / "a", TINY, False, None)) as whole:
        whole.run(lambda stepped: stepped and next(steps) == 6)
        with pytest.raises(InputError, match="another job is writing"):
            tiny(tmp_path / "a")
    assert [row["status"] for row in table(tmp_path / "a")] == ["finished", *["unfinished"] * 2]
    begun = (tmp_path / "a/case-1/diagnostics.csv").read_text()
    shutil.copytree(tmp_path / "a", tmp_path / "b")
    # As after a kill between the two renamings that put a checkpoint in place.
    (tmp_path / "a/case-1/checkpoint.h5").replace(tmp_path / "a/case-1/checkpoint.previous.h5")

    tiny(tmp_path / "a"), tiny(tmp_path / "undisturbed")
    assert table(tmp_path / "a") == table(tmp_path / "undisturbed")
    assert (tmp_path / "a/case-1/diagnostics.csv").read_text().startswith(begun)

    Simulation.resume(tmp_path / "b/case-1", {"time.end": 0.1}).run()
    with pytest.warns(LandauWarning, match=r"another time\.end"):
        assert np.isnan(tiny(tmp_path / "b")["entropy"][1])
