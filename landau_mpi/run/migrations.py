"""Checkpoints of earlier formats, in today's terms.

Format 3 keeps what a run derived apart from what was stated, stores the running totals by name,
and leaves scaled units to the solver that uses them.
"""

from typing import Any

import numpy as np

from landau_mpi.case import Case
from landau_mpi.case.migrations import mean_energies
from landau_mpi.case.tables import flattened
from landau_mpi.io.store.checkpoint import Checkpoint

# Format 2 stored these by position, and then the energy correction.
_TOTALS = ("energy_from_field", "energy_from_sources", "energy_to_losses", "energy_to_backgrounds")


def upgraded(old: Checkpoint) -> Checkpoint:
    if "derived" in old.state:
        return old
    state, arrays, resolved = dict(old.state), dict(old.arrays), Case.parse(old.case)
    resolved = resolved.with_values(mean_energies(resolved))
    as_written, derived = _split_by_origin(Case.parse(state["as_written"]), resolved)
    units, values = state.pop("units"), state["solver"]
    values = values if "memory" in values else _from_format_1(values, state, units)
    per_strength = units["density"] * units["time"] * units["velocity"] ** resolved.collisions.gamma
    if "f" in arrays:
        arrays["f"] = arrays["f"] * units["density"] / units["velocity"] ** resolved.dimension
        values = values["memory"] | {"stable_step": values["memory"]["stable_step"] * units["time"]}
    else:
        *totals, correction = values["totals"]
        values = values | {
            "units": units,
            "totals": dict(zip(_TOTALS, totals, strict=True)),
            "correction": correction,
            # Given particles were always moved themselves.
            "sampled": [name for name, s in resolved.species.items() if s.has_given_particles],
        }
    state |= {
        "as_written": as_written.to_toml(),
        "derived": derived,
        "digests": {},
        "strengths": np.array(state["strengths"]) * units["mass"] ** 2 / per_strength,
        "solver": values,
    }
    return Checkpoint(resolved.with_values(dict.fromkeys(derived)).to_toml(), state, arrays)


def _split_by_origin(as_written: Case, resolved: Case) -> tuple[Case, dict[str, Any]]:
    """Both spelt out every default, before and after the run had derived the rest."""
    written, saved = flattened(as_written.tables()), flattened(resolved.tables())
    derived = {key: saved[key] for key in saved.keys() - written.keys() - {"time.step"}}
    # The run keeps these defaults of its release, which its author's file need not name.
    changed = ("coulomb_log", "nrl"), ("charge", 1.0)
    unnamed = [key for key, value in written.items() if (key.rpartition(".")[2], value) in changed]
    return as_written.with_values(dict.fromkeys(unnamed)), derived


def _from_format_1(
    memory: dict[str, Any], state: dict[str, Any], units: dict[str, float]
) -> dict[str, Any]:
    """It had only the solver's memory: there were no drives, and lattices never changed."""
    memory = dict(memory)
    if "ledger" in memory:
        schedule = dict(memory.pop("ledger"))
        drift, variances = schedule.pop("drift"), schedule.pop("variances")
        budget = {"drift": drift, "variance": float(np.mean(variances))}
        memory |= {"schedule": schedule, "budget": budget}
    return {
        "time": state["clock"]["time"] / units["time"],
        "totals": [0.0] * (len(_TOTALS) + 1),
        "lattices": [],
        "charts": [],
        "maxwellians": [],
        "memory": memory,
    }
