"""Fit the cost models by which `auto` chooses among the direct sum, the mesh and the tree.

    python tools/fit_pair_costs.py [--quick]

It times each sum on the paper's Coulomb problems, in process time and on one core. It prints the
constants that fit best beside those in use, and how much slower than the quickest accurate sum the
choice of each set of constants is.
"""

import argparse
import time
import warnings
from dataclasses import dataclass

import numpy as np
from benchmark.schemes import SCHEMES
from scipy.optimize import nnls

from landau_mpi import Case, LandauWarning, Simulation
from landau_mpi.pairs import tree_tuning
from landau_mpi.pairs.audit import Audit
from landau_mpi.pairs.group import Group
from landau_mpi.pairs.mesh import MESH_LADDER, MeshSum
from landau_mpi.pairs.mesh.sum import COSTS as MESH_COSTS
from landau_mpi.pairs.methods import PAIR_SUMS, PairOptions, allowed_methods
from landau_mpi.parallel import Ranks
from landau_mpi.run.threads import single_threaded

ALONE, TOLERANCE = Ranks(), 1e-3
IN_USE = {"direct": (1.0,), "mesh": MESH_COSTS, "tree": tree_tuning.COSTS}
SIZES = {"rosenbluth": [18, 22, 26, 30, 36], "coulomb2d": [72, 100, 140]}


@dataclass(frozen=True)
class Timing:
    method: str
    label: str
    work: tuple
    seconds: float
    is_accurate: bool
    is_allowed: bool


def particles_of(name, scheme, cells):
    """Half way through the run, when the particles have left their nodes."""
    settings = SCHEMES[scheme] | {"grid.cells": cells, "time.end": 10}
    if scheme == "paper":
        settings |= {"time.step": 1.0, "method.pair_sum": "mesh", "method.tolerance": 1e-2}
    simulation = Simulation(Case.load(name, settings), ALONE)
    simulation.run()
    stage = simulation.state.solver.point().stage
    (p,), (scores,) = stage.state.particles, stage.scores
    return Group(p.velocities, p.weights, scores, p.lattice.spacing, p.lattice.origin, p.ids)


def timings_on(group, rungs):
    options, count = PairOptions(group.dimension, -3.0, "auto", TOLERANCE), len(group)
    works = {
        "direct": [(count**2,)],
        "mesh": [
            MeshSum(ALONE, -3.0, s, TOLERANCE).work(group, group) for s in MESH_LADDER[:rungs]
        ],
        "tree": [
            tree_tuning.tree_work(group.dimension, settings, count, count)
            for settings in options.tree_settings()[: rungs // 2]
        ],
    }
    audit, allowed = Audit(ALONE, -3.0, [group], options.tolerance), allowed_methods(options, count)
    for method, ladder in works.items():
        for work, candidate in zip(ladder, PAIR_SUMS[method](ALONE, options), strict=False):
            # The first call compiles, and fills the mesh's store of spectra.
            is_accurate = audit.error(candidate.pair_sum(group, group)) <= TOLERANCE
            seconds = min(_seconds(candidate.pair_sum, group) for _ in range(2))
            yield Timing(method, candidate.label, work, seconds, is_accurate, method in allowed)


def _seconds(pair_sum, group):
    start = time.process_time()
    pair_sum(group, group)
    return time.process_time() - start


def fit(timings):
    """For each method the constants, none negative, with the least relative errors in time."""
    seconds = {}
    for method in IN_USE:
        rows = np.array([np.divide(t.work, t.seconds) for t in timings if t.method == method])
        scale = np.maximum(rows.max(axis=0), 1e-300)
        seconds[method] = nnls(rows / scale, np.ones(len(rows)))[0] / scale
    return {method: tuple(each / seconds["direct"]) for method, each in seconds.items()}


def choice(timings, costs):
    """What `auto` takes: of the accurate sums that it may try, that of the least modelled cost."""
    usable = (timing for timing in timings if timing.is_accurate and timing.is_allowed)
    return min(usable, key=lambda t: np.dot(costs[t.method], t.work))


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="only check that it runs")
    quick = parser.parse_args().quick
    warnings.simplefilter("ignore", LandauWarning)
    found = {}
    for name, sizes in ({"coulomb2d": [30, 40]} if quick else SIZES).items():
        for scheme in ("paper", "fixed frame"):
            for cells in sizes:
                group = particles_of(name, scheme, cells)
                label = f"{name}, {scheme}, {len(group)} particles"
                found[label] = list(timings_on(group, 2 if quick else 5))
    fitted = fit([timing for timings in found.values() for timing in timings])
    for method in ("mesh", "tree"):
        for source, costs in (("in use", IN_USE), ("fitted", fitted)):
            print(f"{method}, {source}:", ", ".join(f"{cost:.2g}" for cost in costs[method]))
    for label, timings in found.items():
        best = min((t for t in timings if t.is_accurate), key=lambda t: t.seconds)
        print(f"{label}: {best.label} is quickest, at {1e3 * best.seconds:.1f} ms")
        for source, costs in (("in use", IN_USE), ("fitted", fitted)):
            if (taken := choice(timings, costs)) is not best:
                print(
                    f"    {source}: {taken.label}, {taken.seconds / best.seconds:.2f} times as long"
                )


if __name__ == "__main__":
    with single_threaded():
        main()
