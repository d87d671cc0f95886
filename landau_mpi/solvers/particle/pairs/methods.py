"""The table of pair sums: for each name, its candidates in the order of trial."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from landau_mpi.parallel import Ranks
from landau_mpi.solvers.particle.pairs.conserving import Conserving
from landau_mpi.solvers.particle.pairs.direct import DirectSum
from landau_mpi.solvers.particle.pairs.group import Group, PairSum
from landau_mpi.solvers.particle.pairs.mesh import MESH_LADDER, MeshSum
from landau_mpi.solvers.particle.pairs.mesh.mesh import most_nodes
from landau_mpi.solvers.particle.pairs.polynomial import MomentSum
from landau_mpi.solvers.particle.pairs.tree.sum import TreeSum
from landau_mpi.solvers.particle.pairs.tree.tuning import tree_ladder
from landau_mpi.solvers.particle.search.tree import TreeSettings

# With fewer partners for each particle, no sum is much quicker than the direct one.
_LEAST_PARTNERS = 2000
# Nor is the tree, unless they are so many times those in the leaves that it cannot expand.
_TREE_MARGIN = 8
# A mesh must not be mostly empty, and its near pairs are few only if its cells are not crowded.
_MOST_NODES_PER_PARTICLE, _MOST_CROWDING = 16, 2.0


@dataclass(frozen=True)
class PairOptions:
    """`tree` holds those fields of `TreeSettings` that the user has fixed."""

    dimension: int
    gamma: float
    method: str
    tolerance: float
    tree: dict[str, float] = field(default_factory=dict)

    @property
    def method_names(self) -> tuple[str, ...]:
        if self.method != "auto":
            return (self.method,)
        return ("moments",) if self.gamma == 0 else ("mesh", "tree", "direct")

    def is_exact_for(self, most: int) -> bool:
        """Whether every sum is exact, if no species has more particles."""
        is_few = self.method == "auto" and most <= _LEAST_PARTNERS
        return is_few or not {"mesh", "tree"} & {*self.method_names}

    def tree_settings(self) -> list[TreeSettings]:
        ladder = tree_ladder(self.dimension, self.tolerance)
        return list(dict.fromkeys(replace(settings, **self.tree) for settings in ladder))  # type: ignore[arg-type]


@dataclass(frozen=True)
class Candidate:
    """Whether it `suits` one group or two goes by counts, and never by a clock or the ranks."""

    label: str
    pair_sum: PairSum
    suits: Callable[[Sequence[Group]], bool] = lambda _groups: True
    exact: bool = False


def _direct(ranks: Ranks, options: PairOptions) -> Iterator[Candidate]:
    yield Candidate("direct", DirectSum(ranks, options.gamma), exact=True)


def _moments(ranks: Ranks, _options: PairOptions) -> Iterator[Candidate]:
    yield Candidate("moments", MomentSum(ranks), exact=True)


def _mesh(ranks: Ranks, options: PairOptions) -> Iterator[Candidate]:
    def suits(mesh: MeshSum, groups: Sequence[Group]) -> bool:
        count = ranks.sum(sum(map(len, groups)))
        if options.method == "mesh":
            return mesh.nodes(groups) <= most_nodes(count)
        return bool(
            _partners(ranks, groups) > _LEAST_PARTNERS
            and mesh.nodes(groups) <= _MOST_NODES_PER_PARTICLE * count
            and not (mesh.settings.near_radius and _is_crowded(ranks, groups))
        )

    for settings in MESH_LADDER:
        mesh = MeshSum(ranks, options.gamma, settings, options.tolerance)
        near = f", near pairs within {settings.near_radius:g}" if settings.near_radius else ""
        label = f"mesh (spacing {settings.spacing:g} h, spline order {settings.order}{near})"
        yield Candidate(label, Conserving(ranks, mesh), partial(suits, mesh))


def _tree(ranks: Ranks, options: PairOptions) -> Iterator[Candidate]:
    def suits(settings: TreeSettings, groups: Sequence[Group]) -> bool:
        near = settings.leaf_size * (1 + 1 / max(settings.theta, 1e-3)) ** options.dimension
        least = max(_LEAST_PARTNERS, _TREE_MARGIN * near)
        return options.method == "tree" or _partners(ranks, groups) > least

    for settings in options.tree_settings():
        tree = TreeSum(ranks, options.gamma, settings)
        label = f"tree (θ {settings.theta:g}, order {settings.order}, leaf {settings.leaf_size})"
        yield Candidate(label, Conserving(ranks, tree), partial(suits, settings))


PAIR_SUMS = {"direct": _direct, "moments": _moments, "mesh": _mesh, "tree": _tree}


def candidates(ranks: Ranks, options: PairOptions) -> list[Candidate]:
    return [one for name in options.method_names for one in PAIR_SUMS[name](ranks, options)]


def _partners(ranks: Ranks, groups: Sequence[Group]) -> float:
    """How many particles each one meets in the direct sum, on average."""
    a, b = ranks.sum([len(groups[0]), len(groups[-1])]).tolist()
    return float(2 * a * b / max(a + b, 1))


def _is_crowded(ranks: Ranks, groups: Sequence[Group]) -> bool:
    """By the particles in a typical particle's lattice cell, were the axes independent."""
    group, planes = max(groups, key=lambda one: one.spacing), 4096
    cells = np.rint((group.velocities - group.origin[:, np.newaxis]) / group.spacing) % planes
    counts = ranks.sum([np.bincount(row.astype(int), minlength=planes) for row in cells])
    total = counts[0].sum()
    return bool(total * ((counts / total) ** 2).sum(axis=1).prod() > _MOST_CROWDING)
