"""The one place that decodes users' text, whichever editor or system saved it."""

import re
import socket
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from landau_mpi.errors import InputError
from landau_mpi.parallel.world import launched_as

# By preference: on a page of numbers, the library's own taste may put "âˆ’" before "−".
# Numbers and keys are spelt alike in all 8-bit code pages, so the Western ones stand for the rest.
_CODECS = {"utf_8": 0, "cp1252": 1, "latin_1": 2} | dict.fromkeys(
    ("utf_16_le", "utf_16_be", "utf_32_le", "utf_32_be"), 3
)
_CONTROL_CHARACTERS = re.compile("[\x00-\x08\x0e-\x19\x1c-\x1f]")
_DOS_END_OF_FILE = "\x1a"


@contextmanager
def opened(path: Path) -> Iterator[BinaryIO]:
    """A user's file, open for reading bytes. Whatever the system refuses is an `InputError`."""
    try:
        with path.open("rb") as file:
            yield file
    except FileNotFoundError:
        rank, _ = launched_as()
        where = f" on {socket.gethostname()}, the host of rank {rank}" if rank else ""
        raise InputError(f"{path}: no such file{where}") from None
    except IsADirectoryError:
        raise InputError(f"{path} is a folder, not a file") from None
    except UnicodeEncodeError:
        raise InputError(f"this locale cannot spell {path}: set PYTHONUTF8=1") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror or error}") from None


def read_text(path: Path, limit: int) -> str:
    """The text of a file of at most `limit` bytes, without a byte-order mark and with LF ends.

    No-break spaces, which come with text copied from a web page, become plain ones.
    """
    with opened(path) as file:
        data = file.read(limit + 1)
    if len(data) > limit:
        raise InputError(f"{path} is larger than the limit of {limit:,} bytes")
    return tidy(data.decode(codec_of(path, data))).replace("\u00a0", " ")


def codec_of(path: Path, data: bytes) -> str:
    from charset_normalizer import from_bytes

    # The usual threshold would reject a table, for being so unlike prose.
    fits = from_bytes(data, cp_isolation=list(_CODECS), threshold=10, preemptive_behaviour=False)
    codecs = [fit.encoding for fit in fits if not _CONTROL_CHARACTERS.search(str(fit))]
    if not codecs:
        raise InputError(f"{path} is not a text file, or is damaged: it holds binary data")
    return min(codecs, key=_CODECS.__getitem__)


def tidy(text: str) -> str:
    # Marks turn up inside files too, where several were joined.
    text = text.replace("\ufeff", "").removesuffix(_DOS_END_OF_FILE)
    return text.replace("\r\n", "\n").replace("\r", "\n")
