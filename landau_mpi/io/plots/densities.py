"""Figures of f from the snapshots, with a column for each time."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from landau_mpi.io.plots.figures import cut, line_style, panels
from landau_mpi.io.plots.plotted_run import PlottedRun, times_to_show
from landau_mpi.io.store.snapshot import StoredDensity
from landau_mpi.physics.distributions import Solution

# Of the peak. Further down, the default cutoff and the ends of the stencils shape f.
_FAINTEST = 1e-7


def slices(runs: Sequence[PlottedRun]) -> Figure | None:
    """A row for each species and axis."""
    if not (runs := [run for run in runs if run.snapshots]):
        return None
    rows = dict.fromkeys(
        (name, axis) for run in runs for name in run.species for axis in range(run.dimension)
    )
    times = times_to_show(runs)
    figure, axes = panels(len(rows), len(times), sharey="row")
    for row, (name, axis) in zip(axes, rows, strict=True):
        for panel, time in zip(row, times, strict=True):
            _draw_slices(panel, runs, name, axis, time)
        row[0].set(ylabel=_f_label(runs[0], name))
    lines = {line.get_label(): line for panel in axes[:, 0] for line in panel.lines}
    figure.legend(handles=list(lines.values()), loc="outside upper center", ncols=len(lines))
    return figure


def tails(runs: Sequence[PlottedRun]) -> Figure | None:
    """The slices on a logarithmic scale."""
    if figure := slices(runs):
        peaks = [max(np.max(line.get_ydata()) for line in panel.lines) for panel in figure.axes]
        for panel, peak in zip(figure.axes, peaks, strict=True):
            if peak > 0:
                panel.set_yscale("log", nonpositive="mask")
                panel.set_ylim(_FAINTEST * peak, 10 * peak)
    return figure


def maps(runs: Sequence[PlottedRun]) -> Figure | None:
    """A row, with one colour scale, for each run, species and plane through the x axis."""
    if not (runs := [run for run in runs if run.snapshots]):
        return None
    rows = [
        (run, name, axis)
        for run in runs
        for name in run.species
        for axis in range(1, run.dimension)
    ]
    times = times_to_show(runs)
    figure, axes = panels(len(rows), len(times))
    for row, (run, name, axis) in zip(axes, rows, strict=True):
        densities = [run.density_near(name, time) for time in times]
        planes = [cut(density, (0, axis)) for density in densities]
        peak = max(plane.max() for plane in planes)
        for panel, density, plane in zip(row, densities, planes, strict=True):
            edges = density.axes[0], density.axes[axis]
            mesh = panel.pcolormesh(*edges, plane.T, cmap="magma", vmin=0, vmax=peak)
            panel.set(xlabel=_velocity_label(run, 0), ylabel=_velocity_label(run, axis))
            panel.set_title(f"{run.label}, {_time_label(run, density.time)}", y=1.06)
            panel.set_aspect("equal")
        _show_the_same_window(row)
        figure.colorbar(mesh, ax=row, label=_f_label(run, name), pad=0.01)
    return figure


def _show_the_same_window(row: Sequence[Any]) -> None:
    """Boxes follow their species, which only looks to move if the window stands still."""
    limits = np.array([(panel.get_xlim(), panel.get_ylim()) for panel in row])
    x, y = zip(limits.min(axis=(0, 2)), limits.max(axis=(0, 2)), strict=True)
    for panel in row:
        panel.set(xlim=x, ylim=y, facecolor="black")


def _draw_slices(panel: Any, runs: Sequence[PlottedRun], name: str, axis: int, time: float) -> None:
    titles, has_exact = {_time_label(runs[0], time): ""}, False
    for index, run in enumerate(runs):
        if name not in run.species or axis >= run.dimension:
            continue
        density = run.density_near(name, time)
        curve = density.axes[axis], cut(density, (axis,))
        panel.plot(*curve, line_style(index), color=f"C{index}", label=run.label)
        titles.setdefault(_time_label(run, density.time), f"{run.label} at ")
        if (exact := run.species[name]) and not has_exact:
            _draw_exact(panel, exact, density, axis)
            has_exact = True
    title = "\n".join(whose + when for when, whose in titles.items())
    panel.set(xlabel=_velocity_label(runs[0], axis), title=title)


def _draw_exact(panel: Any, exact: Solution, density: StoredDensity, axis: int) -> None:
    axes = [nodes.mean(keepdims=True) for nodes in density.axes]
    axes[axis] = np.linspace(density.axes[axis][0], density.axes[axis][-1], 400)
    panel.plot(axes[axis], exact(density.time)(axes).ravel(), "k", linewidth=0.7, label="exact")


def _velocity_label(run: PlottedRun, axis: int) -> str:
    name = "xyz"[axis]
    return run.with_unit(f"$p_{name}/m$" if run.is_relativistic else f"$v_{name}$", "m/s")


def _f_label(run: PlottedRun, name: str) -> str:
    return run.with_unit(f"f of {name}", "s³/m⁶" if run.dimension == 3 else "s²/m⁵")


def _time_label(run: PlottedRun, time: float) -> str:
    return f"t = {time:.3g}" + " s" * run.si
