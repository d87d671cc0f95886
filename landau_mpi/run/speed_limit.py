"""The warning for a field that makes the plasma relativistic."""

import math
from collections.abc import Iterator

import numpy as np

from landau_mpi.parallel import Ranks
from landau_mpi.physics.plasma import SPEED_OF_LIGHT
from landau_mpi.run.run_state import RunState

_FAST = 0.1  # of the speed of light
_NOTABLE_SHARE = 1e-6
_EVERY = 32  # steps; the points of a spline take longer to make than a step does


def about_speeds(ranks: Ranks, run: RunState) -> Iterator[tuple[str, str]]:
    """A key and a message for each species of which a field acts on a fast part."""
    if not (run.problem.accelerates and run.case.units == "SI"):
        return
    if run.clock.step % _EVERY and not run.clock.snapshot_is_due(run.case):
        return
    for index, (species, own) in enumerate(
        zip(run.problem.species, run.solver.moments(), strict=True)
    ):
        velocities, weights, _ = run.solver.points(index)
        is_fast = np.linalg.norm(velocities, axis=0) > _FAST * SPEED_OF_LIGHT
        share = ranks.sum(weights @ is_fast) / (own.density or math.inf)
        if species.model == "maxwellian":
            share = float(np.linalg.norm(own.drift) > _FAST * SPEED_OF_LIGHT)
        keys = [d.key for d in run.problem.drives if d.species == index and d.acceleration]
        if share > _NOTABLE_SHARE and species.charge and keys:
            message = (
                f"{keys[0]} drives {species.name}, of which {100 * share:.2g}% are past a "
                "tenth of the speed of light, and the Landau equation is not relativistic"
            )
            yield f"speed of {species.name}", message
