"""Telling a data file's format from its content, whatever its name."""

from pathlib import Path
from typing import Literal

from landau_mpi.errors import InputError
from landau_mpi.io.readers.hdf5_files import hdf5_arrays, hdf5_file
from landau_mpi.io.readers.numpy_files import numpy_arrays
from landau_mpi.io.readers.stored import StoredArray
from landau_mpi.io.text import opened

Format = Literal["numpy", "hdf5", "openpmd", "text"]

_HDF5 = b"\x89HDF\r\n\x1a\n"
_NUMPY = (b"\x93NUMPY", b"PK\x03\x04")
_CONVERT = "convert it: openpmd-pipe --infile FILE --outfile dump.h5"
_ADIOS2 = f"is in the ADIOS2 format, which is not read; {_CONVERT}"
_REFUSED = {
    (b"\x1f\x8b", b"BZh9", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd"): "is compressed; unpack it first",
    (b"\xd0\xcf\x11\xe0",): "is a spreadsheet; save it as CSV",
    (b"MATLAB ",): "is a MATLAB file; save it as CSV, or with h5write",
    (b"SDF1",): "is an SDF file; load it with EPOCH's sdf module, and save it with numpy.savez",
    (b"CDF\x01", b"CDF\x02", b"CDF\x05"): "is classic netCDF; convert it: nccopy -k nc4",
    (b"PAR1", b"ARROW1"): "is a Parquet or Arrow file; save it as CSV",
    (b"ADIOS-BP",): _ADIOS2,
    (b"{",): f"is JSON, which is not read; save it as CSV or, if it is openPMD, {_CONVERT}",
}


def format_of(path: Path) -> Format:
    if path.is_dir() and (path / "md.idx").exists():
        raise InputError(f"{path} {_ADIOS2}")
    with opened(path) as file:
        if not file.seekable():
            raise InputError(f"{path} is a pipe; data must be in a file, to be read in shares")
        head = file.read(4096)
    if not head:
        raise InputError(f"{path} is empty")
    for signatures, reason in _REFUSED.items():
        if head.startswith(signatures):
            raise InputError(f"{path} {reason}")
    if head.startswith(_NUMPY):
        return "numpy"
    # HDF5 allows a block of the writer's own before its signature.
    if any(head.startswith(_HDF5, skip) for skip in (0, 512, 1024, 2048)):
        with hdf5_file(path) as root:
            return "openpmd" if "openPMD" in root.attrs else "hdf5"
    # The oldest form of ADIOS2 is one file, with no signature at its start.
    if path.suffix == ".bp" and b"\0\0\0\0" in head:
        raise InputError(f"{path} {_ADIOS2}")
    return "text"


def named_arrays(path: Path, form: Format) -> dict[str, StoredArray]:
    """The arrays of an NPY, NPZ or plain HDF5 file. An NPY file's one array has an empty name."""
    return numpy_arrays(path) if form == "numpy" else hdf5_arrays(path)
