"""Whether a scan may go on in a folder. It may gain values, but nothing else may change."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from landau_mpi.case.tables import flattened
from landau_mpi.errors import InputError
from landau_mpi.io.store.folder import SCAN_FILE, holds_run
from landau_mpi.io.store.scan_folder import (
    Layout,
    holds_results,
    holds_scan,
    identity,
    read_layout,
)
from landau_mpi.io.store.scan_table import spelt
from landau_mpi.run.scans.combinations import Combinations, Survey

_ADVICE = "replace it with --overwrite, or choose another --out"


def layout_of(cases: Combinations, found: Survey, folder: Path | None, overwrite: bool) -> Layout:
    stated = _stated(cases, cases.values)
    new = Layout(cases.values, cases.values, stated, found.digests, found.species, found.si)
    if folder and holds_run(folder):
        raise InputError(f"{folder} holds a single run: choose another --out")
    if folder is None or overwrite:
        return new
    if not holds_scan(folder):
        if holds_results(folder):
            raise InputError(f"{folder} holds results without their {SCAN_FILE}: {_ADVICE}")
        return new
    old = read_layout(folder)
    if difference := _difference(cases, old, new):
        raise InputError(f"{folder} holds a scan {difference}: {_ADVICE}")
    numbering = {key: [*had, *_beyond(had, new.values[key])] for key, had in old.numbering.items()}
    return replace(new, numbering=numbering, stated=old.stated)


def _difference(cases: Combinations, old: Layout, new: Layout) -> str | None:
    if old.values.keys() != new.values.keys():
        return f"over {' and '.join(old.values)}"
    for key, values in old.values.items():
        for value in _beyond(new.values[key], values):
            return f"that also has {key} = {spelt(value):.80}, and values can only be added"
    stated = _stated(cases, old.numbering)
    for key in old.stated | stated:
        if (before := old.stated.get(key)) != stated.get(key):
            return f"without {key}" if before is None else f"with {key} = {spelt(before):.200}"
    for name, digest in old.digests.items():
        if new.digests.get(name) != digest:
            return f"from before {name} changed"
    return None


def _stated(cases: Combinations, values: dict[str, list[Any]]) -> dict[str, Any]:
    """One combination stands for all, since the others differ only in the varied keys."""
    return flattened(cases.stated({key: own[0] for key, own in values.items()}).tables())


def _beyond(known: list[Any], values: list[Any]) -> list[Any]:
    seen = set(map(identity, known))
    return [value for value in values if identity(value) not in seen]
