"""What `collisions.relativistic = "auto"` comes to."""

import warnings

import numpy as np
import pytest
from references.relativity import along_z, bath, electrons, maxwellian, on_baths, plasma
from scipy.constants import c, e, m_e
from scipy.stats import chi2

from landau_mpi import Case, InputError, RunError, Simulation, load_run
from landau_mpi.parallel import Ranks
from landau_mpi.run.run_state import first_job
from landau_mpi.stopwatch import Stopwatch

IONS = bath("deuteron", 1e20, 1e3)
NO_AXIS = [1, 1.2, 0.8]


def job_of(source, overrides=None):
    case = (Case.from_tables if isinstance(source, dict) else Case.load)(source, overrides)
    with warnings.catch_warnings(action="error"):
        job, advice = first_job(Ranks(), Stopwatch(), case)
    assert not advice
    return job


def gas(temperature, end=1e-3, field=None, **keys):
    return plasma(end, field, electrons=electrons(maxwellian(1e20, temperature), **keys), ions=IONS)


def trace(end, field, **keys):
    tables = on_baths(end, field, 1e20, 20, maxwellian(1e10, 20))
    tables["species"]["trace"] |= keys
    return tables


def field(*entries):
    return {"electric": list(entries)}


DREICER = field(0, 0, 78.16)  # 4% of Dreicer's field at 20 eV
BEAM = {"kind": "fast", "density": 1e10, "energy": 1e6}
CASES = {
    "warm": (gas(1.6e4), None),
    "hot": (gas(1.8e4), "mean kinetic energy of 0.053"),
    "a fast part": (plasma(1, gas=electrons([maxwellian(1e20, 100), BEAM])), "mean kinetic"),
    "a fast source": (gas(100, source=BEAM), "mean kinetic"),
    "a bath that is heated": (on_baths(1, {}, 1e20, "100 + 5e4 * t", maxwellian(1e9, 9)), "mean"),
    "a hidden bump": (
        plasma(
            1,
            gas=electrons(
                {
                    "kind": "formula",
                    "expression": "exp(-v^2/2e14) + 3e-7 * exp(-(vx^2 + vy^2 + (vz - 6e8)^2)/2e16)",
                }
            ),
        ),
        "relativistic tail",
    ),
    "a current at 4 keV": (gas(4e3, field=field(0, 0, 1e-3)), None),
    "a current at 6 keV": (gas(6e3, field=field(0, 0, 1e-3)), "carry a current"),
    "runaways": (trace(1e-4, DREICER), "field.electric can take"),
    "too little time": (trace(3e-6, DREICER), None),
    "absorbed": (trace(1e-4, DREICER, lost_where="v - 2e7"), None),
    "a field that turns back": (gas(20, 1e-4, field(0, 0, "78 * cos(2e7 * t)")), None),
    "a wave in the tail": (
        gas(1e3, 1, diffusion={"parallel": "1e21 * (tanh(vz / 5e6 - 8) + 1)"}),
        "can take|heated",
    ),
    "long heating": (gas(1e3, 1, diffusion={"perpendicular": 1, "power": 3e6}), "can take|heated"),
    "short heating": (gas(1e3, 1e-3, diffusion={"perpendicular": 1, "power": 3e6}), None),
}


@pytest.mark.parametrize("name", CASES)
def test_a_case_is_relativistic_if_it_needs_to_be(name):
    tables, cause = CASES[name]
    job = job_of(tables)
    assert job.case.collisions.relativistic is bool(cause)
    assert any(part in job.why_relativistic for part in (cause or "").split("|"))


@pytest.mark.parametrize(
    ("tables", "cause"),
    [
        (gas([5e4 * x for x in NO_AXIS]), "mean kinetic energy of 0.15 mc².*one axis"),
        (gas([20 * x for x in NO_AXIS], 1e-4, field(0, 0, 400)), "can take electrons past"),
        (gas(5e4) | {"method": {"solver": "particle"}}, "the particle solver is not relativistic"),
    ],
)
def test_what_only_particles_could_take_is_refused_unless_it_asks_to_be_classical(tables, cause):
    with pytest.raises(InputError, match=f"{cause}.*collisions.relativistic = false"):
        job_of(tables)
    assert job_of(tables, {"collisions.relativistic": False}).problem.light == np.inf
    with pytest.raises(InputError, match="particle solver is not relativistic"):
        Simulation(Case.from_tables(tables, {"collisions.relativistic": True}))


@pytest.mark.parametrize(
    "tables",
    [
        gas([8e3 * x for x in NO_AXIS], field=field(0, 0, 1e-3)),
        plasma(
            1,
            ions={"mass": "proton", "initial": maxwellian(1e20, NO_AXIS)},
            hot=bath("electron", 1e20, 5e4),
        ),
    ],
)
def test_without_an_axis_a_small_error_is_accepted(tables):
    assert job_of(tables).case.collisions.relativistic is False


def test_a_classical_run_stops_once_it_is_heated_too_far(tmp_path):
    hot = {"mass": 100 * m_e, "model": "background", "initial": maxwellian(1e20, 1e5)}
    cold = electrons(maxwellian(1e20, 1e4), model="maxwellian")
    tables = plasma(4, cold=cold, hot=hot) | {"method": {"solver": "particle"}}
    with pytest.raises(RunError, match="cold are so fast that a classical run errs by about"):
        Simulation(Case.from_tables(tables)).run(tmp_path)
    assert 1.5e4 < load_run(tmp_path).diagnostics["cold_temperature"][-1] < 2.1e4
    classical = Simulation(Case.from_tables(tables, {"collisions.relativistic": False})).run()
    assert classical.diagnostics["cold_temperature"][-1] == pytest.approx(1e5, rel=0.01)


@pytest.mark.parametrize(
    "solver", ["axisymmetric", pytest.param("particle", marks=pytest.mark.slow)]
)
def test_the_runaways_of_a_maxwellian_are_those_above_the_critical_speed(solver):
    # The drag is E_c c²/v², so this field outweighs it from two thermal speeds on.
    share = m_e * c**2 / (4 * 100 * e)
    tables = gas(100, 0, along_z(share, 1e20)) | {"method": {"solver": solver}}
    found = Simulation(Case.from_tables(tables)).diagnostics["electrons_runaway_density"][0]
    assert found == pytest.approx(1e20 * chi2.sf(4, 3), rel=0.1 if solver == "particle" else 1e-3)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"species.electrons.initial.drift": [0, 0, 4e8]}, "1.33 times the speed of light"),
        ({"collisions.avalanche": True, "collisions.relativistic": False}, "may not be false"),
        ({"collisions.avalanche": True, "species.electrons.model": "maxwellian"}, '"kinetic"'),
        ({"field.magnetic": 2, "field.electric": [1, 0, 0]}, "no gyration"),
        ({"collisions.relativistic": "yes"}, "collisions.relativistic"),
    ],
)
def test_bad_keys_are_refused_with_the_cause(changes, cause):
    with pytest.raises(InputError, match=cause):
        job_of(gas(100), changes)
