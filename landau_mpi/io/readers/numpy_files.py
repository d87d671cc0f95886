"""The arrays of NPY and NPZ files, left on disk. Nothing is ever unpickled."""

import math
import struct
import tokenize
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, Literal

import numpy as np
from numpy.lib import format as npy

from landau_mpi.errors import InputError
from landau_mpi.io.readers.stored import StoredArray
from landau_mpi.io.text import opened

# The fixed part of the record before a zip member ends with the lengths of its two other parts.
_ZIP_RECORD = struct.Struct("<26xHH")
_FAULTS = (
    ValueError,
    EOFError,
    RuntimeError,
    SyntaxError,
    TypeError,
    struct.error,
    tokenize.TokenError,
    zipfile.BadZipFile,
    zlib.error,
)


@dataclass(frozen=True)
class _Header:
    shape: tuple[int, ...]
    order: Literal["C", "F"]
    dtype: np.dtype[Any]
    length: int


def npy_array(path: Path) -> StoredArray:
    with _numpy_file(path) as file:
        return _mapped(path, _read_header(file, path), 0)


def npz_arrays(path: Path) -> dict[str, StoredArray]:
    arrays = {}
    with _numpy_file(path) as file, zipfile.ZipFile(file) as archive:
        for member in archive.infolist():
            if not member.filename.endswith(".npy"):
                raise InputError(
                    f"{path} is a zip archive or a spreadsheet, not an NPZ file; "
                    "unpack it, or save it as CSV"
                )
            with archive.open(member) as stream:
                header = _read_header(stream, path)
            if member.compress_type == zipfile.ZIP_STORED:
                file.seek(member.header_offset)
                skip = _ZIP_RECORD.size + sum(_ZIP_RECORD.unpack(file.read(_ZIP_RECORD.size)))
                array = _mapped(path, header, member.header_offset + skip)
            else:
                array = _Compressed(path, member.filename, header)
            arrays[member.filename.removesuffix(".npy")] = array
    return arrays


@dataclass(frozen=True)
class _Compressed:
    """A compressed member. What precedes a slice must be inflated too, but is not kept."""

    path: Path
    member: str
    header: _Header

    @property
    def shape(self) -> tuple[int, ...]:
        return self.header.shape

    @property
    def dtype(self) -> np.dtype[Any]:
        return self.header.dtype

    def __getitem__(self, rows: slice) -> Any:
        length, *others = self.shape
        wanted = range(length)[rows]
        # In Fortran order the rows are not one run of bytes, but one run in every column.
        runs, step = (math.prod(others), 1) if self.header.order == "F" else (1, math.prod(others))
        step *= self.dtype.itemsize
        data = bytearray()
        with (
            _numpy_file(self.path) as file,
            zipfile.ZipFile(file) as archive,
            archive.open(self.member) as stream,
        ):
            for run in range(runs):
                stream.seek(self.header.length + (run * length + wanted.start) * step)
                data += stream.read(len(wanted) * step)
            values = np.frombuffer(data, self.dtype)
            return values.reshape((len(wanted), *others), order=self.header.order)


@contextmanager
def _numpy_file(path: Path) -> Iterator[IO[bytes]]:
    with opened(path) as file:
        try:
            yield file
        except InputError:
            raise
        except _FAULTS as error:
            raise InputError(f"{path} is damaged or cut short: {error}") from None


def _read_header(stream: IO[bytes], path: Path) -> _Header:
    is_first_version = npy.read_magic(stream) == (1, 0)
    read = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
    shape, is_fortran, dtype = read(stream)
    if dtype.hasobject:
        raise InputError(f"{path} holds pickled Python objects, which are never loaded")
    return _Header(shape, "F" if is_fortran else "C", dtype, stream.tell())


def _mapped(path: Path, header: _Header, start: int) -> StoredArray:
    if 0 in header.shape:
        return np.empty(header.shape, header.dtype)
    return np.memmap(path, header.dtype, "r", start + header.length, header.shape, header.order)
