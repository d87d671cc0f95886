"""One core against the plain C loop. Each ratio is the median of interleaved rounds."""

import re
import subprocess
from functools import partial

import numba
import numpy as np
from any_version import step_seconds
from matplotlib.ticker import NullFormatter
from yardstick import (
    ALONE,
    FOLDER,
    ROUNDS,
    c_library,
    c_rates,
    c_seconds,
    evaluation_seconds,
    figure,
    last,
    phase_seconds,
    rosenbluth,
    seconds,
    sized,
)

from jobs import job
from landau_mpi.io.plots.figures import panels, save
from landau_mpi.solvers.particle.pairs.blocks import pairs_kernel
from landau_mpi.solvers.particle.pairs.direct import DirectSum
from landau_mpi.solvers.particle.pairs.group import Group
from landau_mpi.solvers.particle.score.density import FULL_TAIL
from landau_mpi.solvers.particle.score.grid import GridEntropy

# Enough steps to take in one check of the tolerance.
STEPS = {"mesh": sized(16, 1), "tree": 2, "direct": 1}


def kernels():
    cells = sized(40, 12)
    (particles,) = rosenbluth(cells, "mesh", steps=2).state.solver.stepper.state.particles
    entropy, lattice, count = (
        GridEntropy(ALONE, 2, False, FULL_TAIL),
        particles.lattice,
        len(particles),
    )
    scores = entropy(particles).gradient
    group = Group(particles.velocities, particles.weights, scores, lattice.spacing, lattice.origin)
    coulomb, fractional = DirectSum(ALONE, -3.0), DirectSum(ALONE, -1.5)
    few = group.take(np.arange(9))
    fractional(few, few)
    ours, theirs = (
        coulomb(group, group)[0][:, :50],
        c_rates(group.velocities, scores, group.weights, 50),
    )
    figure(
        "the direct sum's difference from the C loop",
        f"{np.abs(ours - theirs).max() / np.abs(theirs).max():.0e}",
    )
    figure(
        "widest vector registers", f"C {_widest(_c_assembly())}, ours {_widest(_our_assembly())}"
    )

    actions = (
        partial(coulomb, group, group),
        partial(fractional, group, group),
        partial(entropy, particles),
    )
    run = rosenbluth(cells, "direct")
    c, direct, other, score, in_run = np.array(
        [
            [c_seconds(count), *map(seconds, actions), phase_seconds(run, 1)["pair sum"]]
            for _ in range(ROUNDS)
        ]
    ).T
    figure("the C loop", f"{count**2 / np.median(c) / 1e9:.2f} × 10⁹ ordered pairs a second")
    figure(f"the direct sum, N = {cells}³", f"{np.median(c / direct):.2f} times as fast as that")
    figure("the same inside a run", f"{np.median(in_run / direct):.2f} times as long")
    figure("the same for γ = −1.5", f"{np.median(other / direct):.2f} times as long")
    figure(
        "density and score, full stencil", f"{np.median(score / c) * count:.0f} C pairs a particle"
    )


def whole_steps():
    cells = sized(60, 12)
    for method in ("mesh", "tree"):
        simulation = rosenbluth(cells, method, steps=3)
        c, step = np.array(
            [(c_seconds(cells**3), _step_seconds(simulation)) for _ in range(ROUNDS)]
        ).T
        figure(
            f"a whole step at n = {cells} with `{method}`",
            f"{np.median(step):.2g} s: {np.median(c / step):.0f} times as fast as the C loop",
        )


def side_by_side(other):
    task = step_seconds, sized(60, 12), STEPS["mesh"]
    ours, theirs = np.array([(job(*task), job(*task, checkout=other)) for _ in range(ROUNDS)]).T
    print(
        f"the paper's scheme, n = {task[1]}, mesh: {np.median(ours):.3g} s a step, and "
        f"{np.median(theirs):.3g} s in {other}: {np.median(theirs / ours):.2f} times as fast"
    )


def growth():
    sizes = sized((60, 120), (10, 14))
    for method, steps in sized(
        {"mesh": 4, "tree": 1, "default": 1}, {"mesh": 1, "default": 1}
    ).items():
        pair = [rosenbluth(cells, method, steps=2) for cells in sizes]
        small, large = np.array(
            [[evaluation_seconds(s, steps) for s in pair] for _ in range(ROUNDS)]
        ).T
        few, many = (last(simulation, "particles") for simulation in pair)
        figure(
            f"{many / few:.1f} times the particles, from n = {sizes[0]}, with "
            + ("the defaults" if method == "default" else f"`{method}`"),
            f"{np.median(large / small):.1f} times as long",
        )


def crossover():
    drawing, ((panel,),) = panels(1, 1)
    drawing.set_size_inches(6, 4)
    cells = np.array(sized([12, 16, 20, 26, 32, 40, 50, 60, 80], [10, 12]))
    panel.loglog(
        cells**3, c_seconds(40**3) * (cells / 40) ** 6, "k:", label="plain C pair sum alone"
    )
    for method, largest in (("direct", 40), ("tree", 80), ("mesh", 80)):
        timed = cells[cells <= largest]
        times = [
            _step_seconds(rosenbluth(n, method, steps=1 + (method != "direct"))) for n in timed
        ]
        panel.loglog(timed**3, times, "o-", label=method)
        print(
            method, *(f"{n}: {time:.3g} s" for n, time in zip(timed, times, strict=True)), sep="  "
        )
    panel.set(
        xlabel="particles", ylabel="seconds a step", title="The Rosenbluth problem on one core"
    )
    panel.xaxis.set_minor_formatter(NullFormatter())
    panel.legend()
    print(save(drawing, FOLDER / "crossover.png"))


def _step_seconds(simulation):
    return evaluation_seconds(simulation, STEPS[simulation.case.method.pair_sum])


def _c_assembly():
    c_library()
    return subprocess.run(
        ["objdump", "-d", FOLDER / "baseline.o"], capture_output=True, text=True
    ).stdout


def _our_assembly():
    # numba cannot show what it loaded from its cache, so compile the kernel again.
    cached = pairs_kernel(3, -1)
    fresh = numba.njit(cached.signatures[0], error_model="numpy")(cached.py_func)
    return fresh.inspect_asm(fresh.signatures[0])


def _widest(assembly):
    """The widest register among the packed fused multiply-adds."""
    return max(re.findall(r"vfn?madd\d+pd.*%([xyz]mm)", assembly), default="none")
