"""Whether the data files that a case names are still those that its run began with."""

import hashlib
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from landau_mpi.case.schema import CaseFile
from landau_mpi.errors import InputError

# A larger file is known by its size and this many blocks, evenly spaced: a run may need little.
_BLOCK, _MOST_BLOCKS = 1 << 20, 256


def file_names(case: CaseFile, parts: tuple[str, ...] = ("initial", "source")) -> set[str]:
    starts = (start for s in case.species.values() for part in parts for start in getattr(s, part))
    return {start.file for start in starts if hasattr(start, "file")}


def file_digests(case: CaseFile, parts: tuple[str, ...] = ("initial", "source")) -> dict[str, str]:
    """By file name, for the files that are there."""
    digests = {}
    for name in file_names(case, parts):
        with suppress(OSError, ValueError), Path(name).open("rb") as file:
            size = file.seek(0, 2)
            digest = hashlib.sha256(b"%d" % size)
            for place in range(0, size, max(_BLOCK, size // _MOST_BLOCKS)):
                file.seek(place)
                digest.update(file.read(_BLOCK))
            digests[name] = digest.hexdigest()
    return digests


def require_same_files(case: CaseFile, digests: Mapping[str, str], parts: tuple[str, ...]) -> None:
    for name, digest in file_digests(case, parts).items():
        if digests.get(name, digest) != digest:
            raise InputError(
                f"cannot resume: {name} has changed since the run began. Put the old file back, or "
                "start a new run with --overwrite or another --out"
            )
