"""One job to a folder, whether the file system's locks are shared, local to a host or missing.

A lock refuses a second job at once, where it works. For everywhere else, the job names itself in
a file and keeps counting there. A newcomer watches the count, which needs no common clock, and
takes the folder only if it stands still. A job that has lost the folder stops before it writes.
"""

import errno
import fcntl
import json
import os
import socket
import threading
import time
import uuid
import weakref
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from landau_mpi.errors import InputError, RunError
from landau_mpi.parallel.world import launcher_fault

_LOCK_FILE, _OWNER_FILE = ".lock", ".owner"
_BEAT_SECONDS = 0.5
# Long enough for a busy file server, and short beside the wait in a queue.
_SILENCE_SECONDS = 10.0
_COUNT_DIGITS = 12


class Claim:
    """This process's right to write in a folder, until `release` or until it is dropped."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._path = folder, folder / _OWNER_FILE
        job = {"host": socket.gethostname(), "pid": os.getpid(), "system": _system()}
        self._name = json.dumps(job | {"token": uuid.uuid4().hex}).encode() + b"\n"
        with ExitStack() as held:
            self._lock(held)
            self._sign()
            held.callback(_resign, self._path, self._name)
            done = threading.Event()
            threading.Thread(target=_beat, args=(self._path, self._name, done), daemon=True).start()
            held.callback(done.set)
            self.release = weakref.finalize(self, _let_go, os.getpid(), held.pop_all())

    def confirm(self) -> None:
        if not _read(self._path).startswith(self._name):
            raise RunError(
                f"another job has taken over {self._folder}, or its {_OWNER_FILE} was removed"
            )

    def _lock(self, held: ExitStack) -> None:
        lock = held.enter_context((self._folder / _LOCK_FILE).open("a"))
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            # Any other error is a file system without locks.
            if error.errno in (errno.EAGAIN, errno.EACCES):
                raise _refusal(self._folder) from None

    def _sign(self) -> None:
        if self._path.exists():
            refuse_if_claimed(self._folder)
            self._path.unlink(missing_ok=True)
        try:
            with self._path.open("xb") as file:
                file.write(self._name + _count(0))
        except FileExistsError:
            raise _refusal(self._folder) from None


def refuse_if_claimed(folder: Path) -> None:
    """Refuse a folder that a job is writing to. This only reads, so it hinders no job."""
    path = folder / _OWNER_FILE
    if path.exists() and _is_kept_up(path):
        raise _refusal(folder)


def _refusal(folder: Path) -> InputError:
    job = _job_in(_read(folder / _OWNER_FILE))
    who = f" (process {job['pid']} on {job['host']})" if job else ""
    cause = f". If it is a task of this job: {fault}" if (fault := launcher_fault()) else ""
    return InputError(f"another job is writing to {folder}{who}{cause}")


def _beat(path: Path, name: bytes, done: threading.Event) -> None:
    beats = 0
    while not done.wait(_BEAT_SECONDS):
        beats += 1
        # Opened anew each time: NFS passes a change on when a file is closed.
        with suppress(OSError), path.open("r+b", buffering=0) as file:
            if file.read(len(name)) == name:
                file.write(_count(beats))


def _count(beats: int) -> bytes:
    return b"%0*d\n" % (_COUNT_DIGITS, beats)


def _let_go(pid: int, held: ExitStack) -> None:
    # A host program's forked child must not give up its parent's folder.
    if os.getpid() == pid:
        held.close()


def _resign(path: Path, name: bytes) -> None:
    with suppress(OSError):
        if _read(path).startswith(name):
            path.unlink()


def _read(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except FileNotFoundError:
        return b""


def _job_in(record: bytes) -> dict[str, Any] | None:
    """None for a record that a kill has torn."""
    with suppress(ValueError, LookupError, TypeError):
        job = json.loads(record.partition(b"\n")[0])
        return {"host": job["host"], "pid": int(job["pid"]), "system": job["system"]}
    return None


def _is_kept_up(path: Path) -> bool:
    first = _read(path)
    job, deadline = _job_in(first), time.monotonic() + _SILENCE_SECONDS
    while time.monotonic() < deadline and not (job and _has_ended_here(job)):
        time.sleep(_BEAT_SECONDS / 5)
        if _read(path) != first:
            return path.exists()
    return False


def _has_ended_here(job: dict[str, Any]) -> bool:
    """Whether the job ran on this very system and is gone, so that there is no need to wait."""
    if not job["system"] or job["system"] != _system():
        return False
    try:
        os.kill(job["pid"], 0)
        return "(zombie)" in Path(f"/proc/{job['pid']}/status").read_text()
    except OSError as error:
        return isinstance(error, ProcessLookupError)


def _system() -> str:
    """The same for all processes whose ids mean the same; empty where that cannot be told."""
    try:
        boot = Path("/proc/sys/kernel/random/boot_id").read_text().strip()
        return f"{socket.gethostname()} {boot} {Path('/proc/self/ns/pid').readlink()}"
    except OSError:
        return ""
