"""The mollifier and the order of accuracy that a sample's noise allows."""

from collections.abc import Mapping

import numpy as np

from landau_mpi.case.schema import Method
from landau_mpi.parallel import Ranks
from landau_mpi.problem.initial import InitialData, Sample

_ORDER_4_SAMPLE = 1000


def choose_order(ranks: Ranks, method: Method, data: Mapping[str, InitialData]) -> int:
    """The entropy's order: as given; 6 on own lattices; or 4 unless a sample's noise hides that."""
    counts = [effective_count(ranks, one.samples) for one in data.values() if one.samples]
    if method.frame == "own" and not counts:
        return method.order or 6
    return method.order or (4 if all(count >= _ORDER_4_SAMPLE for count in counts) else 2)


def effective_count(ranks: Ranks, samples: list[Sample]) -> float:
    """(Σw)²/Σw²: the number of equal particles with the same noise."""
    weights = np.concatenate([sample.weights for sample in samples])
    weights = weights / (ranks.max(weights.max(initial=0.0)) or 1.0)
    first, second = ranks.sum([weights.sum(), weights @ weights])
    return float(first**2 / second) if second else 1.0


def sample_epsilon(dimension: int, order: int, width: float, count: float) -> float:
    """The ε that balances noise against bias. The factor is the best found for Gaussians."""
    return float(0.32 * order * width**2 * count ** (-2 / (dimension + 4)))
