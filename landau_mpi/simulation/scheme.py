"""The particle scheme that a case asks for: its entropy and its pair sums."""

from dataclasses import dataclass

from landau_mpi.case.setup import Model
from landau_mpi.pairs.collisions import Collisions
from landau_mpi.pairs.methods import PairOptions, allowed_methods
from landau_mpi.parallel import Ranks
from landau_mpi.score.entropy import FULL_TAIL, Entropy
from landau_mpi.score.grid import GridEntropy
from landau_mpi.score.grid_by_tree import TreeGridEntropy
from landau_mpi.score.particle import ParticleEntropy

# A Gaussian cut at this share of the tolerance changes the rate by far less than the tolerance.
_TAIL_PER_TOLERANCE = 1 / 30


@dataclass(frozen=True)
class Scheme:
    entropy: Entropy
    collisions: Collisions


def scheme_for(ranks: Ranks, model: Model, particles: int) -> Scheme:
    case, method = model.case, model.case.method
    assert method.order is not None
    knobs = {name: getattr(method, f"tree_{name}") for name in ("theta", "order", "leaf_size")}
    tree = {name: value for name, value in knobs.items() if value != "auto"}
    options = PairOptions(
        case.dimension, case.collisions.gamma, method.pair_sum, method.tolerance, tree
    )
    tail, follow = FULL_TAIL, method.quadrature == "follow"
    if {"mesh", "tree"} & set(allowed_methods(options, particles)):
        tail = max(tail, _TAIL_PER_TOLERANCE * min(method.tolerance, 1e-2))

    entropy: Entropy
    if method.entropy == "particle":
        entropy = ParticleEntropy(ranks, method.order, tail)
    elif method.gaussian_sum == "tree":
        entropy = TreeGridEntropy(
            ranks, method.order, follow, FULL_TAIL, options.tree_settings()[0]
        )
    else:
        entropy = GridEntropy(ranks, method.order, follow, tail)
    return Scheme(entropy, Collisions(ranks, options, model.strengths, particles))
