"""The case.toml in a run's folder: what was stated, and in comments what the run derived."""

import json
import re
import tomllib
from pathlib import Path

from landau_mpi.case.case import Case
from landau_mpi.case.defaults import fill_defaults
from landau_mpi.case.tables import flattened
from landau_mpi.io.store.folder import is_as_saved
from landau_mpi.io.text import read_text

_DERIVED = "\n# The run chose these for this plasma. A changed case gets its own.\n"
_RELATIVISTIC = "# collisions.relativistic = true"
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
        # No edit changes the particles that the run took from its files, or what its speeds mean.
        lines = _FROM_FILES.findall(text := read_text(path, path.stat().st_size))
        kept = {f"species.{n}.{key}": json.loads(x) for n, key, x in lines if n in case.species}
        kept |= (
            {"collisions.relativistic": True}
            if _RELATIVISTIC in text.partition(_DERIVED.strip())[2]
            else {}
        )
        return fill_defaults(case.filled(kept))
    comments = path.read_text("utf-8").partition(_DERIVED)[2]
    return case.filled(flattened(tomllib.loads(comments.replace("# ", ""))))
