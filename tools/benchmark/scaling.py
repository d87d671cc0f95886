"""Each rank's work, memory and traffic for 10⁶ particles, and the efficiency that they predict.

Work is the processor's time outside MPI, so the ranks may share a few cores.
"""

import math
import time
from dataclasses import astuple

import numpy as np
from yardstick import last, sized

from jobs import forget_peak, job, mebibytes, serve
from landau_mpi import Case, Simulation
from landau_mpi.parallel import Ranks

# The model's network, for each rank, and how often a run remaps.
BYTES_PER_SECOND, LATENCY, EVALUATIONS_PER_REMAP = 2e9, 2e-6, 50
CASE = {
    "dimension": 3,
    "collisions": {"strength": 1.0},
    "species": {"gas": {"initial": {"kind": "maxwellian", "temperature": [1, 1.5, 2]}}},
    "method": {"solver": "particle", "remap": 2},
    "time": {"end": 1.0},
}


class Clocked(Ranks):
    """It adds up the processor's time that goes into MPI, which is mostly waiting."""

    waited = 0.0

    def _collective(self):
        return _Timed(self, super()._collective())

    def start(self, *messages):
        return _Timed(self, super().start(*messages))


class _Timed:
    def __init__(self, ranks, inner):
        self._ranks, self._inner = ranks, inner

    def __getattr__(self, name):
        def call(*arguments):
            began = time.process_time()
            result = getattr(self._inner, name)(*arguments)
            self._ranks.waited += time.process_time() - began
            return result

        return call


def modelled(counts):
    print(
        "| ranks | an evaluation | a remap | memory | efficiency (model) |\n|---|---|---|---|---|"
    )
    alone = None
    for ranks in dict.fromkeys([1, *(counts or sized([4, 16, 64], [2]))]):
        found = job(_counts, sized(0.103, 0.7), ranks=ranks)
        both = found["evaluation"], found["remap"]
        seconds = np.dot([_seconds(ranks, *one) for one in both], [EVALUATIONS_PER_REMAP, 1])
        alone = alone or seconds
        cells = [f"{1e3 * work:.0f} ms, {sent / 2**20:.1f} MiB" for work, sent, *_ in both]
        cells += [f"{found['memory']:.0f} MiB", f"{alone / (ranks * seconds):.0%}"]
        print(f"| {ranks} | {' | '.join(cells)} |", flush=True)
    print(f"for {found['particles']:,} particles")


def _seconds(ranks, work, sent, messages, collectives):
    return work + sent / BYTES_PER_SECOND + LATENCY * (messages + collectives * math.log2(ranks))


def _counts(world, resolution):
    """The busiest rank's, for an evaluation with its share of a step, and for a remap."""
    ranks = Clocked(world.comm)
    # A small run loads the kernels, and so keeps them out of the time and the memory.
    small = Simulation(Case.from_tables(CASE, {"grid.resolution": 0.7}), Ranks())
    for _ in range(3):
        small.step()
    forget_peak()
    before = mebibytes("VmRSS")
    simulation = Simulation(Case.from_tables(CASE, {"grid.resolution": resolution}), ranks)
    # The second step checks the tolerance, which later ones seldom do.
    simulation.step()
    simulation.step()

    def counted(action):
        first = time.process_time() - ranks.waited, *astuple(ranks.traffic)
        action()
        return np.subtract((time.process_time() - ranks.waited, *astuple(ranks.traffic)), first)

    stepper = simulation.state.solver.stepper
    remap, evaluations = counted(stepper.remap_if_due), stepper.evaluations
    step = counted(simulation.step) / (stepper.evaluations - evaluations)
    return {
        "evaluation": world.max(step).tolist(),
        "remap": world.max(remap).tolist(),
        "memory": float(world.max(mebibytes("VmHWM") - before)),
        "particles": last(simulation, "particles"),
    }


if __name__ == "__main__":
    serve(globals())
