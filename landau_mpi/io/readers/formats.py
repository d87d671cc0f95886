"""Telling a data file's format from its content, whatever its name."""

from pathlib import Path
from typing import Literal

from landau_mpi.errors import InputError
from landau_mpi.io.readers.hdf5_files import hdf5_arrays, hdf5_file
from landau_mpi.io.readers.numpy_files import npy_array, npz_arrays
from landau_mpi.io.readers.stored import StoredArray
from landau_mpi.io.text import opened

Format = Literal["npy", "npz", "hdf5", "openpmd", "text"]

_HDF5 = b"\x89HDF\r\n\x1a\n"
_SIGNATURES: dict[bytes, Format] = {b"\x93NUMPY": "npy", b"PK\x03\x04": "npz"}
_REFUSED = {
    (b"\x1f\x8b", b"BZh9", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd"): "is compressed; unpack it first",
    (b"\xd0\xcf\x11\xe0",): "is a spreadsheet; save it as CSV",
    (b"MATLAB ",): "is a MATLAB file; save it as CSV, or with h5write",
}


def format_of(path: Path) -> Format:
    with opened(path) as file:
        if not file.seekable():
            raise InputError(f"{path} is a pipe; data must be in a file, to be read in shares")
        head = file.read(4096)
    if not head:
        raise InputError(f"{path} is empty")
    for signatures, reason in _REFUSED.items():
        if head.startswith(signatures):
            raise InputError(f"{path} {reason}")
    for signature, name in _SIGNATURES.items():
        if head.startswith(signature):
            return name
    # HDF5 allows a block of the writer's own before its signature.
    if any(head.startswith(_HDF5, skip) for skip in (0, 512, 1024, 2048)):
        with hdf5_file(path) as root:
            return "openpmd" if "openPMD" in root.attrs else "hdf5"
    return "text"


def named_arrays(path: Path, form: Format) -> dict[str, StoredArray]:
    """The arrays of an NPY, NPZ or plain HDF5 file. An NPY file's one array has an empty name."""
    if form == "npy":
        return {"": npy_array(path)}
    return npz_arrays(path) if form == "npz" else hdf5_arrays(path)
