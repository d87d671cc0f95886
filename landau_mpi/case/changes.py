"""Which keys a resumed run may change."""

from collections.abc import Mapping
from typing import Any

from landau_mpi.case.case import Case
from landau_mpi.case.setup import fill_defaults
from landau_mpi.errors import InputError

_CHANGEABLE = (
    "time.end",
    "time.step",
    "time.integrator",
    "time.tolerance",
    "method.pair_sum",
    "method.tolerance",
    "method.tree_",
    "method.remap",
    "output.",
)


def differences(wanted: Case, as_written: Case, resolved: Case) -> dict[str, Any]:
    """The keys in which a case is neither the one that a run began with, nor its saved form."""
    new, old, saved = wanted.values(), as_written.values(), resolved.values()
    return {
        key: new.get(key)
        for key in new | old
        if new.get(key) != old.get(key) and new.get(key) != saved.get(key)
    }


def other_settings(wanted: Case, as_written: Case, resolved: Case) -> list[str]:
    """The keys, changeable ones too, in which a saved run is not a run of the wanted case."""
    new, saved = fill_defaults(wanted).values(), resolved.values()
    if wanted.time.tolerance is None and as_written.time.tolerance is None:
        # Its default follows the lattices, which are compared below.
        new["time.tolerance"] = saved.get("time.tolerance")
    if wanted.method.tree_nesting is None and as_written.method.tree_nesting is None:
        # The first release had none.
        new["method.tree_nesting"] = saved.get("method.tree_nesting")
    keys = [
        key for key in new | saved if key.startswith(_CHANGEABLE) and new.get(key) != saved.get(key)
    ]
    keys += differences(wanted, as_written, resolved)
    return [key for key in keys if not key.startswith("output.")]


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
    if changes.get("time.integrator", resolved.time.integrator) != resolved.time.integrator:
        changes = {"time.tolerance": None, **changes}
    return fill_defaults(resolved.with_values(changes))


def _shown(value: Any) -> str:
    return "nothing" if value is None else f"{value!r:.200}"
