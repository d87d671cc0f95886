"""Redraw every figure of Carrillo, Hu, Wang and Wu (2020), and measure the paper's claims.

    python tools/paper_figures.py [--quick] [--out runs/paper] [FIGURE ...]

It runs alone or under mpiexec. Finished runs in the folder are reused, and stopped ones go on.
At the paper's resolutions it takes about an hour of one core, mostly for the direct sums of
figure 7. With --quick, coarse and short runs only show that it works.
"""

import argparse
import warnings
from functools import cache, partial
from itertools import product
from pathlib import Path

import numpy as np
from benchmark.schemes import SCHEMES

from landau_mpi import Case, LandauWarning, Simulation
from landau_mpi.io.plots.figures import cut, draw_orders, panels, save
from landau_mpi.io.store.checkpoint import has_checkpoint
from landau_mpi.io.store.snapshot import list_snapshots, read_density
from landau_mpi.parallel import ranks_of
from landau_mpi.run.convergence import final_errors, study

VARIANTS = SCHEMES | {
    prefix + pair_sum: SCHEMES[scheme] | {"method.pair_sum": pair_sum}
    for scheme, prefix in (("paper", ""), ("default", "default-"))
    for pair_sum in ("direct", "tree", "mesh")
}
CELLS = {
    "bkw2d": [60, 80, 100, 120, 150],
    "bkw3d": [20, 30, 40, 50, 60],
    "coulomb2d": [60, 80, 100, 120],
    "rosenbluth": [40, 50, 60],
}
MODES = {"coulomb2d": 128, "rosenbluth": 64}
QUICK_ENDS = {"bkw2d": 0.5, "bkw3d": 5.6, "coulomb2d": 2.0, "rosenbluth": 2.0}


class Paper:
    """One method for each figure. Every rank runs and draws; rank 0 saves and prints."""

    def __init__(self, folder, quick):
        self.folder, self.quick, self.ranks = folder, quick, ranks_of()
        self.run = cache(self.run)

    def cells(self, name):
        return [n // 3 for n in CELLS[name][-3:]] if self.quick else CELLS[name]

    def modes(self, name):
        return MODES[name] * 3 // 8 if self.quick else MODES[name]

    def case(self, name):
        return Case.load(name, {"time.end": QUICK_ENDS[name]} if self.quick else {})

    def run(self, name, variant, cells, step=None):
        settings = VARIANTS[variant] | {"grid.cells": cells} | ({"time.step": step} if step else {})
        case, folder = self.case(name).with_values(settings), self.path(name, variant, cells, step)
        if self.ranks.on_root(lambda: has_checkpoint(folder)):
            simulation = Simulation.resume(folder, case)
        else:
            simulation = Simulation(case)
        simulation.run(folder, overwrite=True)
        return simulation

    def path(self, *labels):
        return self.folder / "runs" / "-".join(str(label) for label in labels if label)

    def say(self, text):
        if self.ranks.is_root:
            print(text, flush=True)

    def draw_slice(self, panel, labels, share, *style, axis=0, **options):
        """f along an axis through the box's centre, at a share of the run's time."""
        self.run(*labels)
        snapshots = list_snapshots(self.path(*labels))
        density = read_density(snapshots[round(share * (len(snapshots) - 1))][1], "plasma")
        panel.plot(density.axes[axis], cut(density, (axis,)), *style, markersize=3, **options)
        panel.set(xlabel=f"$v_{'xyz'[axis]}$", ylabel="f", title=f"t = {density.time:g}")
        panel.legend(fontsize="x-small", loc="upper left", handlelength=1)

    def draw_convergence(self, row, name):
        for panel, variant in zip(row, ("paper", "default"), strict=True):

            def run(case, _label, variant=variant):
                is_spectral = case.method.solver == "spectral"
                return self.run(name, "spectral" if is_spectral else variant, case.grid.cells)

            modes = self.modes(name) if name in MODES else None
            found = study(self.case(name), self.cells(name), "auto", modes, run)
            errors = found.errors["plasma"]
            orders = {norm: found.order("plasma", norm) for norm in errors}
            draw_orders(panel, found.spacings["plasma"], errors, orders)
            panel.set(title="the paper's scheme" if variant == "paper" else "the default")
            self.say(
                f"{name}, {variant}, against {found.reference}: orders "
                + ", ".join(f"{norm} {order:.2f}" for norm, order in orders.items())
                + f"; L2 errors at {found.values}: "
                + ", ".join(f"{error:.2e}" for error in errors["l2"])
            )

    def bkw_errors(self, name):
        figure, (row,) = panels(1, 3)
        for cells in self.cells(name):
            columns = self.run(name, "paper", cells).diagnostics
            row[0].semilogy(columns["time"], columns["plasma_error_l2"], label=f"n = {cells}")
        row[0].set(xlabel="t", ylabel="relative L² error", title=name)
        row[0].legend(fontsize="small")
        self.draw_convergence(row[1:], name)
        return figure

    def figure1(self):
        return self.bkw_errors("bkw2d")

    def figure2(self):
        figure, ((energy, entropy),) = panels(1, 2)
        cells = self.cells("bkw2d")[0]
        runs = {f"Δt = {dt}": ("paper", cells, dt) for dt in (0.02, 0.01, 0.005)}
        for label, labels in (runs | {"default": ("default", cells)}).items():
            c = self.run("bkw2d", *labels).diagnostics
            drift = c["energy"] / c["energy"][0] - 1
            energy.plot(c["time"], drift, label=label)
            entropy.semilogy(c["time"], c["relative_entropy"], label=label)
            self.say(f"bkw2d, {label}: energy drift {np.abs(drift).max():.3e}")
        energy.set(xlabel="t", title="relative change in energy")
        entropy.set(xlabel="t", title="relative entropy")
        energy.legend(fontsize="small")
        return figure

    def figure3(self):
        return self.bkw_errors("bkw3d")

    def against_spectral(self, panel, name, runs, share, axis=0):
        draw = partial(self.draw_slice, panel, axis=axis)
        draw((name, "spectral", self.modes(name)), share, "k", label="spectral")
        for variant, cells in runs:
            draw((name, variant, cells), share, "o", label=f"{variant}, n = {cells}")

    def figure4(self):
        figure, grid = panels(2, 3)
        runs = [("paper", self.cells("coulomb2d")[-1])]
        for axis, row in enumerate(grid):
            for panel, share in zip(row, (0, 0.5, 1), strict=True):
                self.against_spectral(panel, "coulomb2d", runs, share, axis)
        return figure

    def figure5(self):
        figure, ((along_x, along_y, peak),) = panels(1, 3)
        runs = [("paper", cells) for cells in self.cells("coulomb2d")]
        for panel, axis in ((along_x, 0), (along_y, 1), (peak, 0)):
            self.against_spectral(panel, "coulomb2d", runs, 1, axis)
        top = peak.get_ylim()[1]
        peak.set(xlim=(-3, 0.5), ylim=(0.8 * top, top), title="the peak, enlarged")
        return figure

    def figure6(self):
        figure, (row,) = panels(1, 2)
        self.draw_convergence(row, "coulomb2d")
        return figure

    def figure7(self):
        figure, ((slices, times),) = panels(1, 2)
        counts = self.cells("rosenbluth")[:2]
        for cells in counts:
            for variant, style in (("direct", "-"), ("tree", "o")):
                labels = ("rosenbluth", variant, cells)
                self.draw_slice(slices, labels, 1, style, label=f"{variant}, n = {cells}")
            for prefix, pair_sum in product(("", "default-"), ("tree", "mesh")):
                runs = (self.run("rosenbluth", prefix + s, cells) for s in (pair_sum, "direct"))
                self.say(
                    f"rosenbluth, n = {cells}, {prefix}{pair_sum} against {prefix}direct: "
                    f"L2 {final_errors(*runs)['l2']:.1e}"
                )
        for variant in ("direct", "tree"):
            walls = (self.run("rosenbluth", variant, n).diagnostics["wall_time"] for n in counts)
            seconds = [np.diff(wall).min() for wall in walls]
            times.semilogy(np.power(counts, 3), seconds, "o-", label=variant)
        times.set(xlabel="particles", title="seconds for the quickest step")
        times.legend(fontsize="small")
        return figure

    def figure8(self):
        best = self.run("rosenbluth", "spectral", self.modes("rosenbluth"))
        runs = list(product(("tree", "default"), self.cells("rosenbluth")[1:]))
        for variant, cells in runs:
            error = final_errors(self.run("rosenbluth", variant, cells), best)["l2"]
            self.say(f"rosenbluth, {variant}, n = {cells}, against spectral: L2 {error:.2e}")
        figure, grid = panels(2, 3)
        for panel, share in zip(grid.flat, (0, 0.1, 0.2, 0.4, 0.7, 1), strict=True):
            self.against_spectral(panel, "rosenbluth", runs[:3], share)
        return figure


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("figures", nargs="*", type=int, default=range(1, 9), metavar="FIGURE")
    parser.add_argument("--quick", action="store_true")
    parser.add_argument("--out", type=Path)
    arguments = parser.parse_args()
    if arguments.quick:
        warnings.simplefilter("ignore", LandauWarning)
    folder = arguments.out or Path("runs", "paper-quick" if arguments.quick else "paper")
    paper = Paper(folder, arguments.quick)
    for number in arguments.figures:
        figure = getattr(paper, f"figure{number}")()
        if paper.ranks.is_root:
            print(save(figure, folder / f"figure{number}.png"), flush=True)


if __name__ == "__main__":
    main()
