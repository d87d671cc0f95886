"""Heating on particles across ranks and a resume, and without an axis; and its references."""

import pytest
from cases import ALONE, case_of, start
from heating_reference import SHOWN
from launch import landau
from references.heating import PROBLEMS

from landau_mpi import Simulation, load_run
from landau_mpi.run.convergence import study

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("name", ["minority", "beam-stops", "laser"])
def test_particles_that_go_on_with_three_ranks_meet_the_reference(name, tmp_path):
    case, changes, expected = PROBLEMS[name]
    first = start(case, changes | {"method.solver": "particle"})
    first.run(tmp_path, after_step=lambda: first.time > 0.3 * first.case.time.end)
    done = landau("resume", tmp_path, ranks=3)
    assert done.returncode == 0 and not first.finished, done.stderr
    columns = load_run(tmp_path).diagnostics
    for column, (_, reference) in expected.items():
        print(name, column, f"{columns[column][-1] / reference - 1:+.2%}")
        assert columns[column][-1] == pytest.approx(reference, rel=0.03)


def test_two_crossed_beams_with_heating_converge():
    beam = {"kind": "fast", "energy": 4e4, "spread": 0.25}
    beams = [
        beam | {"power": 1e4, "direction": [1, 0, 0]},
        beam | {"power": "1e6 * t", "direction": [0, 1, 1]},
    ]
    heating = {"perpendicular": 1, "power": "5e5 * t"}
    changes = {"species.beam.source": beams, "species.beam.diffusion": heating, "time.end": 0.02}
    rates = []

    def run(case, _name):
        simulation = Simulation(case, ALONE)
        columns = simulation.run().diagnostics
        assert simulation.case.method.solver == "particle"
        assert columns["energy_from_sources"][-1] == pytest.approx(400, rel=1e-4)
        assert columns["energy_from_waves"][-1] == pytest.approx(100, rel=1e-4)
        rates.append(columns["fusion_rate_dt"][-1])
        return simulation

    case = case_of("modulated-beam", changes)
    found = study(case, [0.9, 0.7, 0.5, 0.35], "auto", None, run, "resolution")
    coarse, middle, usual = found.errors["beam"]["l2"]
    assert usual < 0.012 and usual < middle / 2 < coarse / 3 and usual < coarse / 4
    assert rates[-1] == pytest.approx(rates[0], rel=5e-3)


def test_the_finite_volumes_give_the_values_that_are_credited_to_them():
    rows = {"minority": ["minority", "minority-steady"], "beam": ["beam-stops"]}
    for problem, (times, names) in SHOWN.items():
        found = problem(times, refine=2)
        for index, row in enumerate(rows.get(problem.__name__, [problem.__name__])):
            expected = [reference for _, reference in PROBLEMS[row][2].values()]
            assert [found[name][index] for name in names] == pytest.approx(expected, rel=2e-4)
