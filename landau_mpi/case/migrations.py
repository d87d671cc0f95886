"""The tables that earlier releases saved, in today's terms."""

from typing import Any

from landau_mpi.case.schema import CaseFile
from landau_mpi.physics.distributions import mean_fast_energy
from landau_mpi.problem.starts import FastStart

# The first line of a run's case.toml in formats 1 and 2.
OLD_HEADING = "# The case of this run, with every default filled in."


def mean_energies(case: CaseFile) -> dict[str, Any]:
    """The overrides that keep each `fast` part as it was when `energy` was that at its peak."""
    overrides = {}
    for name, species in case.species.items():
        for key, parts in (("initial", species.initial), ("source", species.source)):
            for index, part in enumerate(parts):
                if isinstance(part, FastStart):
                    entry = f".{index}" * (len(parts) > 1)
                    overrides[f"species.{name}.{key}{entry}.energy"] = mean_fast_energy(
                        part.energy, part.spread, part.direction is not None, case.dimension
                    )
    return overrides
