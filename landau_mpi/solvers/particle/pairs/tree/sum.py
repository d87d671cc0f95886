"""The pair sum by a treecode (Appendix B of the paper). See docs/treecode.md."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.parallel import Ranks
from landau_mpi.solvers.particle.pairs.group import Group, coincidence_squared
from landau_mpi.solvers.particle.pairs.one_pair import power_of
from landau_mpi.solvers.particle.pairs.tree.expansion import field_count, folded, rates_from
from landau_mpi.solvers.particle.pairs.tree.kernels import far_kernel, near_kernel
from landau_mpi.solvers.particle.pairs.tree.tuning import break_even
from landau_mpi.solvers.particle.search.tree import Plan, Rule, TreeSettings, build_tree
from landau_mpi.solvers.particle.search.tree.plan import Cloud
from landau_mpi.solvers.particle.search.tree.proxies import add_remote_fields


@dataclass(frozen=True)
class TreeSum:
    """A `PairSum`. It conserves momentum and energy only to within its error."""

    ranks: Ranks
    gamma: float
    settings: TreeSettings

    def __call__(self, first: Group, second: Group) -> tuple[Floats, Floats]:
        coincident = coincidence_squared(first, second)
        one = self._cloud(first)
        if second is first:
            rates = self._rates(one, one, coincident)
            return rates, rates
        other = self._cloud(second)
        return self._rates(one, other, coincident), self._rates(other, one, coincident)

    def _cloud(self, group: Group) -> Cloud:
        tree = build_tree(self.ranks, group.velocities, self.settings.leaf_size)
        return tree, np.vstack([group.velocities, group.scores, group.weights])

    def _rates(self, targets: Cloud, sources: Cloud, coincident: float) -> Floats:
        tree, settings, gamma = targets[0], self.settings, float(self.gamma)
        d, order, side = tree.boxes.shape[2], settings.order, settings.order + 1
        rule = Rule(float(settings.theta), break_even(d, order), side**d)
        plan = Plan(self.ranks, rule, settings.leaf_size, targets, sources)

        # All messages come first: the work is even in total, but not kernel by kernel.
        rows = plan.sources.rows
        clusters = plan.clusters(np.vstack([rows[-1], rows[-1] * rows[d:-1]]), order)
        clusters = clusters._replace(moments=folded(gamma, order, clusters.moments))
        neighbours = plan.neighbours()

        add_far = partial(far_kernel(d, power_of(gamma), order), gamma, coincident, clusters)
        fields = plan.zero_fields(field_count(d))
        add_remote_fields(plan, tree, side, add_far, fields)
        add_far(plan.targets, plan.lists.far, fields)
        rates = rates_from(gamma, fields, plan.targets.packets[:, d:-1])
        del add_far, clusters, fields

        add_near = near_kernel(d, power_of(gamma))
        add_near(gamma, coincident, plan.targets, plan.lists.near, neighbours, rates)
        return plan.send_home(rates)
