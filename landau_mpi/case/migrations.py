"""Cases that earlier releases saved, in today's terms."""

from typing import Any

from landau_mpi.case.case import Case
from landau_mpi.case.tables import flattened


def split_by_origin(as_written: Case, resolved: Case) -> tuple[Case, Case]:
    """Formats 1 and 2 spelt out every default, before and after the run had derived the rest."""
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
