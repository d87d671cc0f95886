"""The cases of a scan, and the checks that come before any of them starts."""

import json
import math
import os
from collections.abc import Callable, Iterable, Mapping, Set
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any, Self, TypeVar

import numpy as np

from landau_mpi.case import Case
from landau_mpi.case.case import text_of
from landau_mpi.case.input_files import file_digests, file_names
from landau_mpi.case.tables import plain
from landau_mpi.errors import InputError, LandauError
from landau_mpi.io.store.scan_folder import identity
from landau_mpi.io.store.scan_table import spelt
from landau_mpi.parallel import Ranks
from landau_mpi.parallel.threads import single_threaded
from landau_mpi.problem.columns import COLUMNS
from landau_mpi.run.run_state import first_job
from landau_mpi.solvers import chosen_solver
from landau_mpi.stopwatch import Stopwatch

T = TypeVar("T")

# Each is a folder of ten files, and clusters ration their number.
MOST_CASES = 10_000


@dataclass(frozen=True)
class Combinations:
    """A case's `text`, whose file names are relative to `folder`, and the changes to it."""

    text: str
    folder: Path
    overrides: dict[str, Any]
    values: dict[str, list[Any]]

    @classmethod
    def of(
        cls,
        case: Case | str | os.PathLike[str],
        vary: Mapping[str, Iterable[Any]],
        overrides: Mapping[str, Any],
    ) -> Self:
        if not isinstance(vary, Mapping) or not vary:
            raise InputError('a scan needs keys to vary, as in {"time.end": [1, 2]}')
        values = {key: _listed(key, given) for key, given in vary.items()}
        if (count := math.prod(map(len, values.values()))) > MOST_CASES:
            raise InputError(f"the scan has {count:,} combinations; the limit is {MOST_CASES:,}")
        require_distinct(values, overrides)
        for key in values.keys() & {column.name for column in COLUMNS}:
            raise InputError(f"{key} is the name of a column: vary a whole key, such as time.end")
        if not isinstance(case, Case | str | os.PathLike):
            raise InputError(f"a scan needs a Case, a path or a bundled name, not {case!r:.60}")
        text, folder = (case.to_toml(), None) if isinstance(case, Case) else text_of(case)
        return cls(text, (folder or Path()).absolute(), plain(overrides), values)

    def __len__(self) -> int:
        return math.prod(map(len, self.values.values()))

    def at(self, index: int) -> dict[str, Any]:
        """The last key changes fastest."""
        places = np.unravel_index(index, [len(values) for values in self.values.values()])
        return {key: self.values[key][k] for key, k in zip(self.values, places, strict=True)}

    def title(self, index: int) -> str:
        return ", ".join(f"{key} = {spelt(value):.80}" for key, value in self.at(index).items())

    def stated(self, combination: Mapping[str, Any]) -> Case:
        varied = {key: value for tied, value in combination.items() for key in _untied(tied)}
        # A table is put in place before the keys inside it, which it would otherwise undo.
        changes = sorted((self.overrides | varied).items(), key=lambda pair: pair[0].count("."))
        return Case.parse(self.text, dict(changes), self.folder)

    def case(self, index: int) -> Case:
        """Unless asked for, no snapshots come between the ends: they cost as much as solving."""
        case = self.stated(self.at(index))
        if case.output.snapshot_interval or not case.time.duration:
            return case
        return case.with_values({"output.snapshot_interval": case.time.duration})


def require_distinct(varied: Iterable[str], overrides: Mapping[str, Any]) -> None:
    keys = [key for tied in varied for key in _untied(tied)]
    for key in keys:
        if key in overrides:
            raise InputError(f"{key} is both set and varied")
        if keys.count(key) > 1:
            raise InputError(f"{key} is varied twice: give all its values in one list")


def _untied(tied: str) -> list[str]:
    """Keys that are joined by + take each value together."""
    keys = [key.strip() for key in tied.split("+")]
    if not all(keys):
        raise InputError(f"{tied!r:.80} is not a key, or several that are joined by +")
    return keys


def _listed(key: str, given: Iterable[Any]) -> list[Any]:
    is_list = isinstance(given, Iterable) and not isinstance(given, str | bytes | Mapping | Set)
    if not isinstance(key, str) or not is_list or getattr(given, "ndim", 1) == 0:
        raise InputError(f"to vary {key!r:.80}, give a dotted key and a list of its values")
    # Also an array of xarray or pandas, whose items are not plain numbers.
    items: Iterable[Any] = np.asarray(given) if hasattr(given, "__array__") else given
    values: list[Any] = plain(list(islice(items, MOST_CASES + 1)))
    if len(values) > MOST_CASES:
        raise InputError(f"{key} has more values than the limit of {MOST_CASES:,} combinations")
    if not values:
        raise InputError(f"{key} has no values")
    seen = set()
    for value in values:
        try:
            json.dumps(value)
        except TypeError:
            raise InputError(f"{key} cannot take the value {value!r:.80}") from None
        if identity(value) in seen:
            raise InputError(f"{key} has the value {spelt(value):.80} twice")
        seen.add(identity(value))
    return values


@dataclass(frozen=True)
class Survey:
    """What all cases have between them: species' names, and the digests of data files."""

    species: list[str]
    si: bool
    digests: dict[str, str]


def survey(ranks: Ranks, cases: Combinations) -> Survey:
    """Check the keys of every combination."""
    digests: dict[str, str] = {}

    def look(index: int) -> tuple[str, list[str]]:
        case = cases.case(index)
        if not file_names(case) <= digests.keys():
            digests.update(file_digests(case))
        return case.units, list(case.species)

    units, species = zip(*_for_each(ranks, cases, range(len(cases)), look), strict=True)
    if len(set(units)) > 1:
        raise InputError("the cases of a scan must all have the same units")
    names = list(dict.fromkeys(name for own in species for name in own))
    found = {name: digest for own in ranks.gather_all(digests) for name, digest in own.items()}
    return Survey(names, units[0] == "SI", found)


def rehearse(ranks: Ranks, cases: Combinations, indices: Iterable[int]) -> None:
    """All that a run checks before it lays out particles or cells, which is most of its set-up."""
    with single_threaded():
        _for_each(
            ranks,
            cases,
            indices,
            lambda index: chosen_solver(first_job(Ranks(), Stopwatch(), cases.case(index))[0]),
        )


def _for_each(
    ranks: Ranks, cases: Combinations, indices: Iterable[int], look: Callable[[int], T]
) -> list[T]:
    """The ranks share the work, and all raise the fault of the first case that has one."""
    listed, found = list(indices), []
    with ranks.abort_on_surprise(), ranks.together():
        for index in (listed[k] for k in ranks.share(len(listed))):
            try:
                found.append(look(index))
            except LandauError as error:
                raise InputError(f"with {cases.title(index)}: {error}") from None
    return [one for own in ranks.gather_all(found) for one in own]
