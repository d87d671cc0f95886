import numpy as np
import pytest
from tree_cases import awkward, cloud, lattice

from landau_mpi.errors import RunError
from landau_mpi.parallel import Ranks
from landau_mpi.solvers.particle.search.tree import Rule, build_tree
from landau_mpi.solvers.particle.search.tree.walk import find_interactions


@pytest.mark.parametrize("name", ["strays", "clusters", "many identical", "flat", "one"])
def test_each_node_is_the_bounding_box_of_its_particles(name):
    points = awkward(name, 3).velocities
    tree = build_tree(Ranks(), points, 10)
    ordered = points[:, np.argsort(tree.places(points))]
    for start, count, box in zip(tree.starts, tree.counts, tree.boxes, strict=True):
        inside = ordered[:, start : start + count]
        assert np.array_equal(box, [inside.min(axis=1), inside.max(axis=1)])
    overfull = tree.leaves[tree.counts[tree.leaves] > 10]
    assert np.array_equal(tree.boxes[overfull, 0], tree.boxes[overfull, 1])


def test_round_off_does_not_change_the_tree_of_a_lattice():
    points = lattice(3, 13)
    nudged = points + 1e-14 * np.random.default_rng(0).normal(size=points.shape)
    first, second = (build_tree(Ranks(), v, 20).places(v) for v in (points, nudged))
    assert np.array_equal(first, second)


def test_every_leaf_meets_every_source_exactly_once():
    targets = build_tree(Ranks(), cloud(2, 5000, seed=1).velocities, 8)
    sources = build_tree(Ranks(), cloud(2, 2000, seed=2).velocities, 8)
    rule = Rule(0.6, 3.0, proxies=9)
    found = find_interactions(Ranks(), rule, 8, targets, sources)
    kinds = [*found.levels, (found.leaves, found.far), (found.leaves, found.near)]
    assert len(found.levels) == 2 and min(len(lists.nodes) for _, lists in kinds) > 50
    for leaf in found.leaves:
        met = np.zeros(sources.total, int)
        for groups, lists in kinds:
            group = np.searchsorted(groups, leaf, side="right") - 1
            for node in lists.nodes[lists.offsets[group] : lists.offsets[group + 1]]:
                met[sources.starts[node] :][: sources.counts[node]] += 1
        assert (met == 1).all()


def lists_on_a_lattice(cells):
    tree = build_tree(Ranks(), lattice(2, cells), 16)
    return find_interactions(Ranks(), Rule(0.5, 3.0, proxies=16), 16, tree, tree)


def test_the_lists_of_a_leaf_do_not_grow_with_the_number_of_particles():
    def entries_per_leaf(cells):
        found = lists_on_a_lattice(cells)
        return (len(found.far.nodes) + len(found.near.nodes)) / len(found.leaves)

    assert entries_per_leaf(512) < 1.1 * entries_per_leaf(128)


def test_the_remote_lists_of_a_leaf_hardly_grow_with_sixteen_times_the_particles():
    few, many = (
        sum(len(level.remote.nodes) for level in found.levels) / len(found.leaves)
        for found in map(lists_on_a_lattice, (256, 1024))
    )
    assert many < 1.2 * few


@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_velocities_that_are_not_finite_are_refused(value):
    with pytest.raises(RunError, match="not finite"):
        build_tree(Ranks(), np.array([[0.0, 1.0], [value, 0.0]]), 1)
