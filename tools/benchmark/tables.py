"""How the time to read a particle table grows with its length.

python tools/benchmark/tables.py [ROWS]
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from landau_mpi.io.readers.particle_files import read_particle_file
from landau_mpi.parallel import Ranks

_REPEATS = 3


def measure(rows: int = 100_000) -> dict[str, float]:
    """CPU seconds for `rows` rows and for ten times as many, and their ratio (target: ≤ 12)."""
    table = np.random.default_rng(0).normal(size=(rows, 4))
    table[:, 3] **= 2
    body = "".join(",".join(map(repr, row)) + "\n" for row in table.tolist())
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, "short.csv"), Path(folder, "long.csv")]
        for path, copies in zip(paths, (1, 10), strict=True):
            path.write_text("vx,vy,vz,weight\n" + body * copies)
        # Each time covers the same number of rows, so that a busy machine slows both alike.
        times = [(_seconds(paths[0], 10), _seconds(paths[1], 1)) for _ in range(_REPEATS)]
    short, long = np.min(times, axis=0).tolist()
    return {"seconds": short, "seconds_tenfold": long, "ratio": long / short}


def _seconds(path: Path, readings: int) -> float:
    start = time.process_time()
    for _ in range(readings):
        read_particle_file(Ranks(), path, 3)
    return (time.process_time() - start) / readings


if __name__ == "__main__":
    for name, value in measure(*map(int, sys.argv[1:])).items():
        print(f"{name}: {value:.3g}")
