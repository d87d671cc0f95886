"""The warning for a field that makes the plasma relativistic."""

from collections.abc import Iterator

import numpy as np

from landau_mpi.parallel import Ranks
from landau_mpi.physics.plasma import SPEED_OF_LIGHT
from landau_mpi.run.run_state import RunState
from landau_mpi.solvers.particle.lattice.frames import squared_lengths

_FAST = 0.1  # of the speed of light
_NOTABLE_SHARE = 1e-6


def about_speeds(ranks: Ranks, run: RunState) -> Iterator[tuple[str, str]]:
    """A key and a message for each species of which a field acts on a fast part."""
    case, state = run.problem.case, run.solver.state
    if not (case.has_field and case.units == "SI"):
        return
    fastest = _FAST * SPEED_OF_LIGHT / run.problem.units.velocity
    for index, (p, table) in enumerate(zip(state.particles, case.species.values(), strict=True)):
        is_fast = squared_lengths(p.velocities) > fastest**2
        fast, density = ranks.sum([p.weights @ is_fast, p.weights.sum()])
        share = fast / (density or 1.0)
        if table.model == "maxwellian":
            share = float(np.linalg.norm(state.maxwellians[index].drift) > fastest)
        if share > _NOTABLE_SHARE and table.charge:
            message = (
                f"field.electric drives {p.name}, of which {100 * share:.2g}% are past a tenth of "
                "the speed of light, and the Landau equation is not relativistic"
            )
            yield f"speed of {p.name}", message
