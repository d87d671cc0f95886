"""Efficiency, memory and messages on several ranks."""

from dataclasses import astuple

import numpy as np
from any_version import peak
from everyday import matching, problem_case
from schemes import SCHEMES
from yardstick import ALONE, QUICK, figure, last, rosenbluth, seconds, sized, warm_up

from jobs import job, serve
from landau_mpi import Case, Simulation
from landau_mpi.parallel import Ranks


class InStep(Ranks):
    """One rank with a whole run of its own, which waits for the others wherever ranks would meet.

    Nothing is shared or sent, so whatever time this loses is lost to cores of unequal pace.
    """

    def __init__(self, world):
        super().__init__()
        self._world = world

    def _stacked(self, values):
        self._world.stack(0)
        return super()._stacked(values)


def efficiency(patterns):
    trials = [("direct", 30, 5), ("mesh", 46, 31), ("mesh", 100, 7), ("tree", 60, 3)]
    shown = "{:.0%} efficient; {:.0%} with waiting alone".format
    for method, cells, rounds in sized(trials, [("tree", 12, 1)]):
        shares = job(_efficiency_of_steps, cells, method, rounds, ranks=2)
        figure(f"two ranks, steps at n = {cells} with `{method}`", shown(*shares))
    usual = sized(["hot-ions", "hot-protons"], [])
    for name in ["rosenbluth", *(name for one in patterns or usual for name in matching(one))]:
        shares, particles = job(_efficiency_of_runs, name, ranks=2)
        figure(f"two ranks, all of `{name}`, from {particles:,} particles", shown(*shares))


def memory(other):
    many, cells = sized((8, 120), (2, 24))
    one, each = (job(peak, cells, "mesh", ranks=ranks)["above"] for ranks in (1, many))
    figure(f"each rank's memory on {many}, at n = {cells}", f"{each / max(one, 1):.2f} of one's")
    for checkout in dict.fromkeys([None, other]):
        for method in sized(["mesh", "default"], ["default"]):
            found = job(peak, cells, method, checkout=checkout)
            scheme = "the defaults" if method == "default" else f"`{method}`"
            figure(
                f"memory at n = {cells} with {scheme}" + f", in {checkout}" * bool(checkout),
                f"{found['above'] * 2**20 / found['particles']:.0f} bytes a particle",
            )


def largest():
    cells = sized(216, 12)
    found = job(peak, cells, "mesh")
    print(
        f"n = {cells}, mesh: a peak of {found['peak'] / 1024:.1f} GiB, "
        f"{found['seconds']:.1f} s a step"
    )


def traffic():
    """Counted up to 64 ranks; beyond, a power law through the last two counts."""
    print("method, ranks: KiB, messages and collectives a step, for the busiest rank")
    counts = sized([2, 4, 16, 64], [2, 3])
    cells = sized({"direct": 24, "mesh": 60, "tree": 40}, {"mesh": 12})
    table = []
    for ranks in counts:
        table.append(job(_traffic, cells, ranks=ranks))
        print(f"counted on {ranks} ranks: {table[-1]}", flush=True)
    for method in table[0]:
        rows = np.array([found[method] for found in table]) / [1024, 1, 1]
        power = np.log(1024 / counts[-1]) / np.log(counts[-1] / counts[-2])
        model = rows[-1] * (rows[-1] / rows[-2]) ** power
        for ranks, row in zip([*counts, "1024 (model)"], [*rows, model], strict=True):
            print(f"{method}, {ranks}: " + ", ".join(f"{value:.0f}" for value in row))


def collectives():
    for label, (bare, mean) in job(_collectives, ranks=2).items():
        print(f"{label}: {bare} in an evaluation, {mean:.1f} with its share of whole steps")


def _three_ways(world):
    return ALONE, world, InStep(world)


def _efficiency_of_steps(world, cells, method, rounds):
    runs = [rosenbluth(cells, method, ranks, steps=2) for ranks in _three_ways(world)]
    found = [_shares(world, _step_each(world, runs, first)) for first in range(rounds)]
    return np.median(found, axis=0).tolist()


def _efficiency_of_runs(world, name):
    """The runs take turns, a step at a time, since the cores' pace changes within seconds."""
    shell = SCHEMES["default"] | {"grid.cells": sized(82, 12)}
    case = Case.load(name, shell) if name == "rosenbluth" else problem_case(name)
    for ranks in (ALONE, world):
        warm_up(case, ranks)
    runs = []
    times = np.array(
        [_timed(world, lambda r=r: runs.append(Simulation(case, r))) for r in _three_ways(world)]
    )
    while not all(run.finished for run in runs):
        times += _step_each(world, runs, first=runs[0].state.clock.step)
    return _shares(world, times), last(Simulation(case, world), "particles")


def _step_each(world, runs, first):
    """Whichever goes first fills the caches for the others, so that must change."""
    order = np.roll(range(len(runs)), -first).tolist()
    times = {k: _timed(world, runs[k].step) for k in order}
    return [times[k] for k in range(len(runs))]


def _timed(world, action):
    world.barrier()
    return float(world.stack(seconds(action)).mean())


def _shares(world, times):
    apart, together, in_step = times
    return [apart / (world.size * together), apart / in_step]


def _traffic(world, cells_by_method):
    counted = {}
    for method, cells in cells_by_method.items():
        simulation = rosenbluth(cells, method, world)
        simulation.diagnostics  # noqa: B018  (the first evaluation, which is not a step's)
        before = astuple(world.traffic)
        simulation.step()
        counted[f"{method} (n = {cells})"] = world.max(
            np.subtract(astuple(world.traffic), before)
        ).tolist()
    return counted


def _collectives(world):
    cells = sized(60, 12)
    runs = {
        "one species, the paper's scheme on the mesh": rosenbluth(cells, "mesh", world),
        "one species, the default": rosenbluth(cells, "default", world),
    }
    if not QUICK:
        runs["four kinetic species"] = Simulation(problem_case("alphas"), world)
    return {label: _collectives_of(world, simulation) for label, simulation in runs.items()}


def _collectives_of(world, simulation):
    first, start = last(simulation, "evaluations"), world.traffic.collectives
    for _ in range(sized(8, 1)):
        simulation.step()
    mean = (world.traffic.collectives - start) / (last(simulation, "evaluations") - first)
    solver = simulation.state.solver.stepper
    system, start = solver.system(), world.traffic.collectives
    system.rate(solver.state.time, system.layout.vector())
    return world.traffic.collectives - start, mean


if __name__ == "__main__":
    serve(globals())
