"""The choices of the particle method, and the entropy that follows from them."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Literal

from landau_mpi.parallel import Ranks
from landau_mpi.solvers.particle.pairs.methods import PairOptions
from landau_mpi.solvers.particle.score.compact import CompactScore
from landau_mpi.solvers.particle.score.density import FULL_TAIL
from landau_mpi.solvers.particle.score.entropy import Entropy
from landau_mpi.solvers.particle.score.grid import GridEntropy
from landau_mpi.solvers.particle.score.grid_by_tree import TreeGridEntropy
from landau_mpi.solvers.particle.score.own_frame import OwnFrameEntropy
from landau_mpi.solvers.particle.score.particle import ParticleEntropy

# A Gaussian cut at this share of the tolerance changes the rate by far less than the tolerance.
_TAIL_PER_TOLERANCE = 1 / 30


@dataclass(frozen=True)
class Scheme:
    """Most fields mean what the keys of a case's `[method]` do.

    In own frames, stencils are cut at `stencil_tail` times their peak.
    """

    pairs: PairOptions
    order: int = 4
    entropy: Literal["grid", "particle"] = "grid"
    quadrature: Literal["box", "follow"] = "follow"
    gaussian_sum: Literal["stencil", "tree"] = "stencil"
    remap: int | Literal["auto", "never"] = "auto"
    own_frames: bool = False
    stencil_tail: float = FULL_TAIL

    @property
    def has_stiff_edges(self) -> bool:
        """Whether diffusion grows with speed, so that the stiffest particles are at the edge."""
        return self.pairs.gamma > -2

    def entropy_for(self, ranks: Ranks, most: int, made: Collection[str]) -> Entropy:
        """The largest species has `most` particles. Those in `made` have them on a lattice."""
        if self.own_frames:
            on_box = CompactScore(ranks, self.order)
            is_plain = (self.entropy, self.gaussian_sum) == ("grid", "stencil")
            on_lattice = self._on_lattice(ranks, self.stencil_tail)
            return OwnFrameEntropy(ranks, on_lattice, on_box, made if is_plain else ())
        tail = FULL_TAIL if self.pairs.is_exact_for(most) else tail_for(self.pairs.tolerance)
        return self._on_lattice(ranks, tail)

    def _on_lattice(self, ranks: Ranks, tail: float) -> Entropy:
        follow = self.quadrature == "follow"
        if self.entropy == "particle":
            return ParticleEntropy(ranks, self.order, tail)
        if self.gaussian_sum == "tree":
            settings = self.pairs.tree_settings()[0]
            return TreeGridEntropy(ranks, self.order, follow, FULL_TAIL, settings)
        return GridEntropy(ranks, self.order, follow, tail)

    def describe_entropy(self) -> str:
        nodes = f"{self.quadrature} quadrature by {self.gaussian_sum}"
        frames = ", in own frames" * self.own_frames
        return f"order {self.order}, {nodes if self.entropy == 'grid' else 'grid-free'}{frames}"


def tail_for(tolerance: float) -> float:
    return max(FULL_TAIL, _TAIL_PER_TOLERANCE * min(tolerance, 1e-2))
