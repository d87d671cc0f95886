"""How far one distribution is from another."""

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.parallel import Ranks

NORMS = ("l1", "l2", "linf")


def relative_errors(ranks: Ranks, values: Floats, expected: Floats) -> dict[str, float]:
    """The error of a field that is split among ranks, in each of the `NORMS`."""
    fields = np.abs(values - expected), np.abs(expected)
    parts = ranks.stack([[x.sum(), (x * x).sum(), x.max(initial=0.0)] for x in fields])
    error, size = np.array(
        [parts[..., 0].sum(0), parts[..., 1].sum(0) ** 0.5, parts[..., 2].max(0)]
    ).T
    return dict(zip(NORMS, map(float, error / np.where(size > 0, size, 1.0)), strict=True))
