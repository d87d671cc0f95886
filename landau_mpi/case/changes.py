"""Which keys a resumed run may change."""

from collections.abc import Mapping
from typing import Any

from landau_mpi.case.case import Case
from landau_mpi.case.defaults import fill_defaults
from landau_mpi.errors import InputError

# Not output.fusion, since the rows keep the columns that they began with.
_OF_OUTPUT = ("output.diagnostics_every", "output.snapshot_interval", "output.checkpoint_minutes")
_CHANGEABLE = (
    "time.end",
    "time.step",
    "time.integrator",
    "time.tolerance",
    "method.pair_sum",
    "method.tolerance",
    "method.tree_",
    "method.remap",
    *_OF_OUTPUT,
)


def differences(wanted: Case, before: Case, resolved: Case) -> dict[str, Any]:
    """The keys that have changed since `before`, and not to the value that the run has."""
    new, old, saved = wanted.values(), before.values(), resolved.values()
    if wanted.method.solver == "auto":  # any solver that the run has is a fair choice
        new["method.solver"] = saved["method.solver"]
    return {
        key: new.get(key)
        for key in new | old
        if new.get(key) != old.get(key) and new.get(key) != saved.get(key)
    }


def other_settings(wanted: Case, resolved: Case) -> list[str]:
    """The keys, changeable ones too, in which a saved run is not a run of the wanted case."""
    keys = differences(wanted, resolved.with_values({}), resolved)
    return [key for key in keys if key not in _OF_OUTPUT]


def changed(resolved: Case, changes: Mapping[str, Any]) -> Case:
    """The case with the changes, unless they would make it another problem."""
    saved = resolved.values()
    for key, value in changes.items():
        if value != saved.get(key) and not key.startswith(_CHANGEABLE):
            if key not in saved and value is not None and not key.startswith("species."):
                resolved.with_values({key: value})  # a misspelt key has a better message
            raise InputError(
                f"cannot resume with {key} = {_shown(value)}: the checkpoint has "
                f"{_shown(saved.get(key))}. Start a new run for another problem"
            )
    changes = {key: value for key, value in changes.items() if key.startswith(_CHANGEABLE)}
    reopened = [*changes, "output.snapshot_interval"]
    if changes.get("time.integrator", resolved.time.integrator) != resolved.time.integrator:
        changes = {"time.tolerance": None, **changes}
        reopened.append("time.tolerance")
    kept = resolved.derived | dict.fromkeys(reopened)
    return fill_defaults(resolved.with_values(changes).filled(kept))


def _shown(value: Any) -> str:
    return "nothing" if value is None else f"{value!r:.200}"
