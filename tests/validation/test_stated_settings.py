"""Tables of settings in the manual, against the code that holds them."""

import re

from launch import ROOT

from landau_mpi.solvers.particle.pairs.tree.tuning import tree_ladder


def test_the_treecode_page_has_the_settings_that_each_tolerance_gets():
    text = (ROOT / "docs/treecode.md").read_text()
    rows = re.findall(r"^\| (1e-\d+) \| (.*) \| (.*) \|$", text, re.M)
    assert rows
    for tolerance, *stated in rows:
        first = (tree_ladder(dimension, float(tolerance))[0] for dimension in (2, 3))
        assert stated == [f"{s.theta:.2f}, {s.order}, {s.leaf_size}" for s in first], tolerance
