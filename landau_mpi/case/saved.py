"""The case.toml in a run's folder: what was stated, and in comments what the run derived."""

import json
import re
import tomllib
from pathlib import Path
from typing import Any

from landau_mpi.case.case import Case
from landau_mpi.case.migrations import mean_energies
from landau_mpi.case.tables import flattened
from landau_mpi.io.store.folder import is_as_saved
from landau_mpi.io.text import read_text
from landau_mpi.solvers.particle.start.setup import fill_defaults

_DERIVED = "\n# The run chose these for this plasma. A changed case gets its own.\n"
_FROM_FILES = re.compile(
    r'^# species\.(\w+)\.(mass|charge) = ("[a-z]+"|-?\d(?:\d*\.\d+)?(?:e[-+]\d+)?)$', re.MULTILINE
)


def saved_text(case: Case) -> str:
    lines = (f"# {key} = {json.dumps(value)}\n" for key, value in sorted(case.derived.items()))
    return case.to_toml() + _DERIVED + "".join(lines)


def load_saved(path: Path) -> Case:
    """The case with what its run derived, unless the file has been edited since."""
    case = Case.load(path)
    if not is_as_saved(path):
        # No edit changes the particles that the run took from its files.
        lines = _FROM_FILES.findall(read_text(path, path.stat().st_size))
        kept = {f"species.{n}.{key}": json.loads(x) for n, key, x in lines if n in case.species}
        return fill_defaults(case.filled(kept))
    comments = path.read_text("utf-8").partition(_DERIVED)[2]
    return case.filled(flattened(tomllib.loads(comments.replace("# ", ""))))


def split_by_origin(as_written: Case, resolved: Case) -> tuple[Case, Case]:
    """Formats 1 and 2 spelt out every default, before and after the run had derived the rest."""
    resolved = resolved.with_values(mean_energies(resolved))
    written, saved = flattened(as_written.tables()), flattened(resolved.tables())
    derived = {key: saved[key] for key in saved.keys() - written.keys() - {"time.step"}}
    # The run keeps these two defaults of its release, which its author's file need not name.
    unnamed: dict[str, Any] = {
        key: None
        for key, value in written.items()
        if (key.rpartition(".")[2], value) in (("coulomb_log", "nrl"), ("charge", 1.0))
    }
    stated = resolved.with_values(dict.fromkeys(derived))
    return as_written.with_values(unnamed), stated.filled(derived)
