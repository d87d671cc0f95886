"""Trying what a folder's file system can do, from every rank."""

import errno
import fcntl
import shutil
import socket
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np

from landau_mpi.errors import RunError
from landau_mpi.io.store.checkpoint import Checkpoint, read_checkpoint, write_checkpoint
from landau_mpi.io.store.route import reason_for_root, seen_by
from landau_mpi.parallel import Ranks

Locks = Literal["work", "local to each host", "none"]


@dataclass(frozen=True)
class Findings:
    """`blind_hosts` do not see rank 0's folder. `reason_for_root` is None where MPI-IO is used."""

    blind_hosts: list[str]
    locks: Locks
    reason_for_root: str | None


@contextmanager
def trial_folder(ranks: Ranks, folder: Path) -> Iterator[Path]:
    """A new folder on the file system of `folder`, which need not exist yet."""

    def make() -> Path:
        try:
            place = next(path for path in (folder, *folder.parents) if path.exists())
            trial = Path(tempfile.mkdtemp(prefix=".landau-trial-", dir=place))
            (trial / "probe").write_text("probe")
        except OSError as error:
            raise RunError(f"cannot write {folder}: {error.strerror}") from None
        return trial

    trial = ranks.on_root(make)
    try:
        yield trial
    finally:
        if ranks.is_root:
            shutil.rmtree(trial, ignore_errors=True)


def examine(ranks: Ranks, trial: Path) -> Findings:
    probe = trial / "probe"
    hosts = zip(ranks.gather_all(socket.gethostname()), seen_by(ranks, probe), strict=True)
    blind = sorted({host for host, sees in hosts if not sees})
    return Findings(blind, _locks(ranks, probe), reason_for_root(ranks, probe))


def try_checkpoint(ranks: Ranks, trial: Path) -> None:
    """Write one and read it back, which verifies it."""
    write_checkpoint(ranks, trial, Checkpoint("", {}, {"trial": np.full(1000, ranks.rank + 0.5)}))
    read_checkpoint(ranks, trial, lambda _: None)


def _locks(ranks: Ranks, probe: Path) -> Locks:
    """Rank 0 takes a lock, and then no other rank may get it."""
    with ExitStack() as held:
        if ranks.on_root(lambda: _lock(held, probe)) != "taken":
            return "none"
        others = ranks.gather_all("refused" if ranks.is_root else _lock(held, probe))
    return "none" if "failed" in others else "local to each host" if "taken" in others else "work"


def _lock(held: ExitStack, probe: Path) -> str:
    try:
        fcntl.flock(held.enter_context(probe.open("r+b")), fcntl.LOCK_EX | fcntl.LOCK_NB)
    except FileNotFoundError:
        return "unseen"
    except OSError as error:
        return "refused" if error.errno in (errno.EAGAIN, errno.EACCES) else "failed"
    return "taken"
