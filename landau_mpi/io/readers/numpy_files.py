"""The arrays of NPY and NPZ files. Nothing is ever unpickled."""

from pathlib import Path

import numpy as np

from landau_mpi.errors import InputError
from landau_mpi.io.readers.stored import StoredArray


def numpy_arrays(path: Path) -> dict[str, StoredArray]:
    """An NPY file's one array stays on disk, and has an empty name. An NPZ file is read whole."""
    try:
        loaded = np.load(path, mmap_mode="r", allow_pickle=False)
        if isinstance(loaded, np.ndarray):
            return {"": loaded}
        with loaded:
            if all(name.endswith(".npy") for name in loaded.zip.namelist()):
                return dict(loaded)
    except MemoryError as error:
        raise InputError(f"{path} claims more data than fits in memory: {error}") from None
    except Exception as error:  # numpy passes on whatever zipfile, zlib and its parser raise
        if "allow_pickle" in str(error) or "Python objects" in str(error):
            raise InputError(f"{path} holds pickled objects, which are never loaded") from None
        raise InputError(f"{path} is damaged or cut short: {error}") from None
    raise InputError(
        f"{path} is a zip archive or a spreadsheet, not an NPZ file; unpack it, or save it as CSV"
    )
