import re
from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest
from cases import DEFAULTS, DISCRETE_GRADIENT, drifts, run, sorted_velocities, start, two_species
from scipy.integrate import solve_ivp

from landau_mpi import RunError
from landau_mpi.solvers.particle.stepping.adaptive import Adaptive
from landau_mpi.solvers.particle.stepping.chebyshev import chebyshev_step, stable_range
from landau_mpi.solvers.particle.stepping.explicit import Euler
from landau_mpi.solvers.particle.stepping.protocols import Point, StepOptions, StiffPart
from landau_mpi.solvers.particle.stepping.two_rates import two_rate_step

SMOOTH = DEFAULTS | {"grid.cells": 16, "time.end": 0.4, "method.remap": "never"}


@pytest.fixture(scope="module")
def time_error(in_frame):
    """The weighted error of a run, against SciPy's eighth-order method on the same equations."""
    simulation = start("bkw2d", SMOOTH | in_frame)
    system, (_, weights, ids) = simulation.state.solver.stepper.system(), simulation.particles()
    end = solve_ivp(system.rate, (0, 0.4), system.layout.vector(), "DOP853", rtol=1e-11, atol=1e-11)
    exact = system.layout.parts(end.y[:, -1]).velocities[0].T[np.argsort(ids)]

    def error(settings):
        simulation = start("bkw2d", SMOOTH | in_frame | settings)
        simulation.run()
        squares = ((sorted_velocities(simulation) - exact) ** 2).sum(axis=1)
        return np.sqrt(weights[np.argsort(ids)] @ squares)

    return error


@pytest.mark.parametrize(
    ("integrator", "order"), [("euler", 1), ("heun", 2), ("discrete-gradient", 2)]
)
def test_each_fixed_step_method_shows_its_order(time_error, integrator, order):
    coarse, fine = (
        time_error({"time.integrator": integrator, "time.step": dt}) for dt in (0.04, 0.02)
    )
    assert np.log2(coarse / fine) == pytest.approx(order, abs=0.15)


def test_the_adaptive_method_is_second_order_and_follows_its_tolerance(time_error):
    loose = {"time.tolerance": 0.1, "time.step": 1.0}
    coarse, fine = (time_error(loose | {"output.snapshot_interval": dt}) for dt in (0.04, 0.02))
    assert np.log2(coarse / fine) == pytest.approx(2, abs=0.15)
    for tolerance in (1e-4, 1e-7):
        assert (
            time_error({"time.tolerance": tolerance, "output.snapshot_interval": 1})
            < 30 * tolerance
        )


@pytest.mark.parametrize("stages", [2, 3, 7, 40])
def test_chebyshev_steps_are_stable_over_their_whole_range(stages):
    decays = np.linspace(0, stable_range(stages), 2000)
    step = chebyshev_step(lambda _, y: -decays * y, Point(0.0, np.ones(2000), -decays), 1.0, stages)
    assert np.abs(step.vector).max() <= 1 + 1e-12


@pytest.mark.parametrize("stages", [2, 3, 7, 40])
def test_chebyshev_stages_get_their_times(stages):
    start = Point(2.0, np.zeros(1), np.array([2.0]))
    step = chebyshev_step(lambda time, _: np.array([time]), start, 1.0, stages)
    assert step.vector == pytest.approx([2.5], rel=1e-12)


@pytest.mark.parametrize("stages", [10, 40])
def test_the_stages_tell_the_error_and_take_a_stiff_mode_at_its_own_size(stages):
    rates = np.array([0.05, stable_range(stages) / 2])
    step = chebyshev_step(lambda _, y: -rates * y, Point(0.0, np.ones(2), -rates), 1.0, stages)
    assert abs(step.error[0]) == pytest.approx(abs(step.vector[0] - np.exp(-0.05)), rel=0.3)
    assert abs(step.error[1]) < 10


def test_a_step_at_two_rates_is_second_order_although_the_parts_own_system_is_rough():
    matrix = np.array([[-400.0, 300.0], [0.5, -1.0]])
    whole = SimpleNamespace(rate=lambda _, y: matrix @ y)
    part = StiffPart(
        SimpleNamespace(rate=lambda _, x: -400 * x), np.zeros(1), *np.array([[0], [0]]), 0, 1
    )
    values, vectors = np.linalg.eig(matrix)
    slow = vectors[:, values.argmax()]

    def error(count):
        y, dt = slow, 1 / count
        for _ in range(count):
            y = two_rate_step(whole, part, Point(0.0, y, matrix @ y), dt, (12, 2)).vector
        return np.abs(y - slow * np.exp(values.max())).max()

    assert error(10) < 5e-3
    assert np.log2(error(400) / error(800)) == pytest.approx(2, abs=0.2)


def test_after_one_transient_the_next_ones_waste_no_tries():
    decays, ends = np.array([0.0, 10.0]), []

    def rate(time, y):
        return np.array([np.cos(time), 0.0]) - decays * y

    def evaluate(time, y):
        ends.append(time)
        return Point(time, y, rate(time, y))

    system = SimpleNamespace(
        rate=rate,
        evaluate=evaluate,
        inner=np.dot,
        size=np.linalg.norm,
        noise=lambda: np.ones(2),
        stiff_part=lambda: None,
        restore_budget=lambda y: y,
        objection=lambda *_, strict: None,
    )
    integrator, tries = Adaptive(StepOptions(None, 1e-4, is_very_stiff=True)), []
    point = evaluate(0.0, np.zeros(2))
    for stop in np.pi * np.arange(1, 5):
        while point.time < stop - 1e-9:
            point, _ = integrator.advance(system, point, stop - point.time)
        point = evaluate(point.time, point.vector + np.array([0.0, 0.1]))
        integrator.expect_transient(stiffening=1.0)
        ends.clear()
        point, _ = integrator.advance(system, point, np.pi)
        tries.append(len(ends))
    assert tries[0] > 1 and tries[1:] == [1, 1, 1]


@pytest.mark.parametrize("method", ["direct", "mesh", "tree"])
@pytest.mark.parametrize(
    "stepping", [{}, DISCRETE_GRADIENT | {"time.step": 0.2}], ids=["adaptive", "implicit"]
)
def test_energy_is_exact_and_entropy_falls_with_every_pair_sum(stepping, method, in_frame):
    settings = stepping | in_frame | {"method.pair_sum": method, "method.remap": "never"}
    columns = run(two_species(), settings)
    _, momentum, energy = drifts(columns)
    assert momentum < 1e-13 and energy < 1e-12
    assert np.diff(columns["entropy"]).max() < 0
    assert columns["dissipation"].min() > 0
    # The rescaling may take up the error of the steps, and nothing more.
    assert columns["energy_correction"][-1] < (1e-12 if stepping else 1e-4)


def test_the_implicit_solve_takes_steps_far_beyond_the_explicit_limit(in_frame):
    settings = SMOOTH | in_frame | {"grid.cells": 24, "time.end": 4.0, "time.step": 1.0}
    assert np.diff(run("bkw2d", settings | DISCRETE_GRADIENT)["entropy"]).max() < 0
    with pytest.raises(RunError, match="too large"):
        run("bkw2d", settings | {"time.integrator": "euler"})


@pytest.mark.parametrize("integrator", ["euler", "heun"])
@pytest.mark.parametrize("step", [1.0, 1e6])
def test_a_step_far_too_large_is_stopped_with_one_that_will_do(integrator, step):
    settings = {"grid.cells": 30, "time.integrator": integrator}
    with pytest.raises(RunError, match="is too large") as caught:
        run("bkw2d", settings | {"time.step": step})
    suggested = float(re.search(r"Use time.step = (\S+),", str(caught.value))[1])
    assert (
        run("bkw2d", settings | {"time.step": suggested, "time.end": 1.0})["plasma_error_l2"][-1]
        < 0.1
    )


@pytest.mark.parametrize(("speed", "growth"), [(0.2, 0.05), (0.2, -0.15), (0.005, 5), (0.005, -5)])
def test_eulers_step_is_judged_by_its_error_however_far_it_moves(speed, growth):
    def rate(_time, y):
        return speed + growth * y

    system = SimpleNamespace(
        rate=rate,
        evaluate=lambda time, y: Point(time, y, rate(time, y)),
        inner=np.dot,
        objection=lambda *_, strict: None,
    )
    step = partial(
        Euler(StepOptions(1.0, 0.0)).advance, system, system.evaluate(0.0, np.zeros(1)), 1.0
    )
    if (error := abs(speed * growth) / 2) < 0.01:
        assert step()[0].vector == [speed]
    else:
        with pytest.raises(RunError, match=f"misplace particles by {error:.2g} "):
            step()


def test_the_last_step_is_shortened_and_no_sliver_is_left():
    uneven = run("bkw2d", {"grid.cells": 16, "time.step": 0.03, "time.end": 0.1})
    np.testing.assert_allclose(uneven["dt"], [0, 0.03, 0.03, 0.03, 0.01])
    even = run("bkw3d", {"grid.cells": 8, "time.end": 5.8})
    assert uneven["time"][-1] == 0.1 and even["time"][-1] == 5.8
    assert list(even["dt"][1:]) == [0.01] * 30
