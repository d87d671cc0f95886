"""Plasmas on defaults against the isotropic reference, which shares no numerics with them."""

import numpy as np
import pytest
from cases import ALONE, assert_same_columns, drifts, run, start
from compare_with_reference import errors_of
from everyday_problems import case, fast_sweep, thermal, thermal_sweep
from references.sweeps import with_maxwellian_bulk

from landau_mpi import Simulation

# With warm deuterons, the electrons alone are stiff.
ELECTRONS = case(
    1e-3,
    {"electrons": thermal("electrons", 1e20, 1000), "deuterons": thermal("deuterons", 1e20, 400)},
)


def assert_agrees(tables, overrides=None):
    errors, columns, doubts = errors_of(tables, overrides)
    assert np.abs(list(errors.values())).max() < 0.02 and not doubts
    assert max(drifts(columns)) < 1e-12


@pytest.mark.parametrize("index", [1, 2, 17, 26, 27])
def test_thermal_plasmas_of_the_sweep(index):
    assert_agrees(thermal_sweep(index + 1, seed=0)[index])


@pytest.mark.parametrize("index", [1, 10], ids=["a shell on ions", "a Maxwellian on electrons"])
def test_fast_species_of_the_sweep(index):
    tables = fast_sweep(index + 1, seed=0)[index]
    assert_agrees(tables, with_maxwellian_bulk(tables))


def test_stiff_electrons_take_stages_of_their_own_and_resume_bit_for_bit(tmp_path):
    settings = {"output.snapshot_interval": 1, "grid.resolution": 0.7}
    errors, _, _ = errors_of(ELECTRONS, settings | {"output.snapshot_interval": 1e-4})
    # The deuterons gain a tenth of their temperature, so this is 2% of the gain.
    assert np.abs(errors["deuterons"]).max() < 2e-3
    whole, simulation = run(ELECTRONS, settings), start(ELECTRONS, settings)
    simulation.run(tmp_path, after_step=lambda: simulation.time > 2e-4)
    assert (
        not simulation.finished and simulation.state.solver.stepper.memory()["integrator"]["part"]
    )
    assert_same_columns(Simulation.resume(tmp_path, comm=ALONE).run().diagnostics, whole, 0)
