"""The axisymmetric solver on several ranks, of which one works."""

import numpy as np
import pytest
from cases import assert_same_columns, run, sorted_velocities, start
from symmetric import bath, gas, plasma

from landau_mpi import InputError, RunError, Simulation, load_run

pytestmark = pytest.mark.mpi

PUSHED = plasma(0.5, [0, 0, 0.3], a={"initial": gas()}, b=bath(5)) | {
    "grid": {"resolution": 1.2},
    "output": {"snapshot_interval": 0.5},
}


def test_ranks_change_no_bit_of_a_run_or_of_its_resume(ranks, shared_path):
    first = start(PUSHED, None, ranks)
    first.run(shared_path / "all", after_step=lambda: first.state.clock.step == 5)
    resumed = Simulation.resume(shared_path / "all", None, ranks)
    columns, velocities = resumed.run().diagnostics, sorted_velocities(resumed)

    def alone():
        simulation = start(PUSHED)
        return simulation.run(shared_path / "one").diagnostics, sorted_velocities(simulation)

    expected = ranks.on_root(alone)
    assert_same_columns(columns, expected[0], 0)
    np.testing.assert_array_equal(velocities, expected[1])
    for name in "ab":
        np.testing.assert_array_equal(
            *(load_run(shared_path / folder).density(name)[1] for folder in ("all", "one"))
        )


def test_every_rank_hears_of_a_refusal_and_of_a_failure(ranks):
    with pytest.raises(InputError, match="axis of symmetry"):
        start(PUSHED, {"species.a.initial.drift": [1, 0, 0]}, ranks)
    with pytest.raises(RunError, match="no steady state"):
        run(plasma("steady", a={"initial": gas(), "loss_rate": 1}), None, ranks)
