"""Pulses of a drive against their integrals. Collisions change neither momentum nor density."""

import math

import numpy as np
import pytest
from cases import ALONE, assert_same_columns, maxwellian, run, start

from landau_mpi import InputError, Simulation

COARSE = {"grid.resolution": 0.8}


def gas(dimension=2):
    return maxwellian(dimension, end=10.0, strength=0.01)


def pulse(shape, middle, width):
    """A formula of unit integral, which dies away within the width."""
    x = f"((t - {middle!r}) / {width / 2!r})"
    return {
        "box": f"heaviside(1 - abs{x}) / {width!r}",
        "triangle": f"max(1 - abs{x}, 0) * {2 / width!r}",
        "gaussian": f"exp(-(3 * {x})^2) * {6 / width / math.sqrt(math.pi)!r}",
        "plateau": f"(tanh(20 * {x} + 15) - tanh(20 * {x} - 15)) / {1.5 * width!r}",
    }[shape]


@pytest.mark.parametrize("interval", [None, 0.05, 10])
def test_a_pulse_of_field_gives_its_impulse_whatever_the_output(interval):
    field = [0, 0, "heaviside(t - 2.31) * heaviside(2.61 - t)"]
    columns = run(gas(3), COARSE | {"field.electric": field, "output.snapshot_interval": interval})
    assert columns["gas_drift_z"][-1] == pytest.approx(0.3, rel=1e-6)
    assert {2.31, 2.61} < set(columns["time"])


@pytest.mark.parametrize("dimension", [2, 3], ids=["particles", "splines"])
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("shape", ["box", "triangle", "gaussian", "plateau"])
def test_random_pulses_of_field_and_loss_give_their_integrals(shape, seed, dimension):
    random = np.random.default_rng([seed, len(shape)])
    impulse, decay = (10 ** random.uniform(-4, 0, 2)).tolist()
    field, loss = (
        pulse(shape, random.uniform(1, 9), 10 ** random.uniform(-2, 0)) for _ in range(2)
    )
    drives = {
        "field.electric": [f"{impulse} * {field}", 0, 0][:dimension],
        "species.gas.loss_rate": f"{decay} * {loss}",
    }
    columns = run(gas(dimension), COARSE | drives)
    assert columns["gas_drift_x"][-1] == pytest.approx(impulse, rel=0.01)
    assert -math.log(columns["gas_density"][-1]) == pytest.approx(decay, rel=0.01)


def test_the_far_wings_of_a_pulse_may_underflow():
    columns = run(maxwellian(3, end=10), {"species.gas.loss_rate": "10*exp(-((t - 7.1)/0.01)^2)"})
    assert -math.log(columns["gas_density"][-1]) == pytest.approx(0.1 * math.pi**0.5, rel=1e-3)


def test_a_weak_pulse_is_not_lost_beside_a_strong_one_or_on_a_steady_field():
    field = [f"{pulse('box', 2, 1)} + 1e-4 * {pulse('gaussian', 7, 1e-5)}", 0]
    field[1] = f"0.01 + 1e-2 * {pulse('triangle', 4, 1e-3)}"
    columns = run(gas(), COARSE | {"field.electric": field})
    assert columns["gas_drift_x"][-1] - 1 == pytest.approx(1e-4, rel=0.01)
    assert columns["gas_drift_y"][-1] - 0.1 == pytest.approx(1e-2, rel=0.01)


def test_a_pulse_of_loss_that_is_mixed_up_with_the_velocity():
    """Without collisions, the share left is the mean of exp(−∫ rate dt) over a Maxwellian."""
    loss = {"species.gas.loss_rate": "20 * exp(-v^2 / 2 - ((t - 6.3) / 0.01)^2)"}
    peak = 0.2 * math.sqrt(math.pi)
    columns = run(gas(), loss | {"collisions.strength": 0})
    assert columns["gas_density"][-1] == pytest.approx(-math.expm1(-peak) / peak, rel=2e-3)


def test_an_oscillation_in_step_with_the_snapshots_is_followed():
    columns = run(gas(), COARSE | {"field.electric": ["0.01 * sin(2 * pi * t)^2", 0]})
    assert columns["gas_drift_x"][-1] == pytest.approx(0.05, rel=2e-3)


@pytest.mark.parametrize(("integrator", "shape"), [("euler", "box"), ("heun", "gaussian")])
def test_fixed_steps_land_on_a_pulse_that_is_shorter_than_they_are(integrator, shape):
    steps = {"time.integrator": integrator, "time.step": 0.5}
    columns = run(gas(), COARSE | steps | {"field.electric": [f"{pulse(shape, 3.3, 0.1)} / 50", 0]})
    assert columns["gas_drift_x"][-1] == pytest.approx(0.02, rel=0.01)


def test_a_run_stopped_on_a_jump_goes_on_bit_for_bit(tmp_path):
    drives = COARSE | {"field.electric": [pulse("box", 2.5, 0.4), 0], "time.end": 4}
    simulation = start(gas(), drives)
    simulation.run(tmp_path, after_step=lambda: simulation.time >= 2.3)
    assert simulation.time == 2.3
    resumed = Simulation.resume(tmp_path, comm=ALONE).run()
    assert_same_columns(resumed.diagnostics, run(gas(), drives), 0)


def test_a_drive_that_no_steps_could_follow_is_refused():
    with pytest.raises(InputError, match=r"field\.electric changes too often"):
        start(gas(), {"field.electric": ["cos(1e9 * t)", 0]})
