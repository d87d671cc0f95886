"""The mollifier that a sample's noise allows."""

import numpy as np

from landau_mpi.parallel import Ranks
from landau_mpi.problem.initial import Sample


def effective_count(ranks: Ranks, samples: list[Sample]) -> float:
    """(Σw)²/Σw²: the number of equal particles with the same noise."""
    weights = np.concatenate([sample.weights for sample in samples])
    weights = weights / (ranks.max(weights.max(initial=0.0)) or 1.0)
    first, second = ranks.sum([weights.sum(), weights @ weights])
    return float(first**2 / second) if second else 1.0


def sample_epsilon(dimension: int, order: int, width: float, count: float) -> float:
    """The ε that balances noise against bias. The factor is the best found for Gaussians."""
    return float(0.32 * order * width**2 * count ** (-2 / (dimension + 4)))
