"""Checksums that cover every byte of a checkpoint.

HDF5 may crash or loop on damaged metadata, so it must not see a file that is unchecked. The file
therefore starts with a seal, in the user block that HDF5 ignores:

    landau_mpi checkpoint <bytes in the block, 8 hex digits> <CRC-32 of the rest, 8 hex digits>
    {"format_version": ..., "size": ..., "arrays": [[start, stop], ...], "crc": ...}

`crc` covers all that follows the block except the arrays, which ranks check as they read them.
Later formats must keep the first line and `format_version`, so that this one can recognise them.
"""

import json
import re
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import BinaryIO

import numpy as np

from landau_mpi.arrays import Array
from landau_mpi.errors import InputError, RunError
from landau_mpi.parallel import Ranks

_FIRST_LINE = b"landau_mpi checkpoint %08x %08x\n"
_FIRST_LINE_PATTERN = re.compile(rb"landau_mpi checkpoint ([0-9a-f]{8}) ([0-9a-f]{8})\n")
_FIRST_LINE_BYTES = len(_FIRST_LINE % (0, 0))

_WORDS_IN_CACHE = 1 << 15
_ODD = 0x9E3779B97F4A7C15  # 2^64 over the golden ratio


def array_checksum(ranks: Ranks, share: Array) -> int:
    """64 bits from an array of 8-byte numbers, however its last axis is spread over the ranks.

    Each word is mixed with its position, and the results are added, which can be done in any order.
    The mixing is invertible, so a change to any one word is sure to change the sum.
    """
    first, total = ranks.offset(share.shape[-1])
    ramp = np.arange(_WORDS_IN_CACHE, dtype=np.uint64) * np.uint64(_ODD)
    checksum = 0
    for number, row in enumerate(np.atleast_2d(share).view(np.uint64)):
        for start in range(0, len(row), _WORDS_IN_CACHE):
            words = row[start : start + _WORDS_IN_CACHE]
            position = number * total + first + start + 1
            mixed = ramp[: len(words)] + np.uint64(position * _ODD % 2**64)
            mixed += words
            mixed ^= mixed >> np.uint64(32)
            mixed *= np.uint64(_ODD)
            mixed ^= mixed >> np.uint64(29)
            checksum += int(mixed.sum())
    return sum(ranks.gather_all(checksum)) % 2**64


def seal_bytes(arrays: int) -> int:
    """The size of a user block, a power of two, that holds the seal of so many arrays."""
    return 1 << (256 + 48 * arrays).bit_length()


def seal(path: Path, block: int, version: int, arrays: Sequence[tuple[int, int]]) -> None:
    """Fill the user block of a closed file, given the bytes at which its arrays start and stop."""
    with path.open("r+b") as file:
        contents = {
            "format_version": version,
            "size": path.stat().st_size,
            "arrays": sorted(arrays),
            "crc": _crc_around(file, block, sorted(arrays)),
        }
        rest = json.dumps(contents).encode().ljust(block - _FIRST_LINE_BYTES)
        file.seek(0)
        file.write(_FIRST_LINE % (block, zlib.crc32(rest)) + rest)


def check_seal(path: Path, version: int) -> None:
    """Raise RunError for damage outside the arrays, and InputError for a format after `version`."""
    size = path.stat().st_size
    with path.open("rb") as file:
        line = _FIRST_LINE_PATTERN.fullmatch(file.read(_FIRST_LINE_BYTES))
        if line is None or not _FIRST_LINE_BYTES <= (block := int(line[1], 16)) <= size:
            raise RunError(f"{path} is damaged: it does not start with a checkpoint's header")
        rest = file.read(block - _FIRST_LINE_BYTES)
        if zlib.crc32(rest) != int(line[2], 16):
            raise RunError(f"{path} is damaged: the checksum of its header is wrong")
        contents = json.loads(rest)
        if contents["format_version"] > version:
            raise InputError(
                f"{path} has checkpoint format {contents['format_version']}, which is newer than "
                f"the format {version} that this version of landau_mpi reads: upgrade landau_mpi"
            )
        if size != contents["size"]:
            raise RunError(f"{path} is damaged: it has {size} bytes instead of {contents['size']}")
        if _crc_around(file, block, contents["arrays"]) != contents["crc"]:
            raise RunError(f"{path} is damaged: the checksum of its metadata is wrong")


def _crc_around(file: BinaryIO, position: int, gaps: Sequence[Sequence[int]]) -> int:
    crc = 0
    file.seek(position)
    for start, stop in gaps:
        crc = zlib.crc32(file.read(start - file.tell()), crc)
        file.seek(stop)
    return zlib.crc32(file.read(), crc)
