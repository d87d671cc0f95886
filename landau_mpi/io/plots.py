"""PNG figures of one run, or of several laid over each other."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from landau_mpi.arrays import Array
from landau_mpi.io.figures import NORM_NAMES, cut, panels, save
from landau_mpi.io.folder import PLOT_FOLDER, PLOT_NAMES
from landau_mpi.io.snapshot import StoredDensity, read_density
from landau_mpi.physics.distributions import Solution

_TIMES_SHOWN = 4
_STYLES = ("-", "--", ":", "-.")


@dataclass(frozen=True)
class PlottedRun:
    """`species` gives each one's exact solution as a function of time, or None."""

    label: str
    columns: dict[str, Array]
    snapshots: list[Path]
    species: dict[str, Solution | None]
    si: bool

    def densities(self, name: str) -> list[StoredDensity]:
        picks = np.linspace(0, len(self.snapshots) - 1, min(_TIMES_SHOWN, len(self.snapshots)))
        return [read_density(self.snapshots[round(pick)], name) for pick in picks]


def draw_runs(runs: Sequence[PlottedRun], folder: Path) -> list[Path]:
    """Draw every figure that the runs have the data for, into a run's folder."""
    figures = (draw(runs) for draw in (_histories, _errors, _slices, _maps))
    return [
        save(figure, folder / PLOT_FOLDER / f"{name}.png")
        for name, figure in zip(PLOT_NAMES, figures, strict=True)
        if figure
    ]


def _histories(runs: Sequence[PlottedRun]) -> Figure:
    figure, axes = panels(2, 3)
    for index, run in enumerate(runs):
        c, time = run.columns, run.columns["time"]
        curves = {
            "relative entropy": c["relative_entropy"],
            "dissipation": c["dissipation"],
            "relative change in energy": c["energy"] / (c["energy"][0] or 1) - 1,
            "entropy": c["entropy"],
            "step": np.where(c["dt"] > 0, c["dt"], np.nan),
        }
        for panel, (title, values) in zip(axes.flat[1:], curves.items(), strict=True):
            panel.plot(time, values, label=run.label)
            panel.set(title=title)
        keys = [(name, f"{name}_temperature_{axis}") for name in run.species for axis in "xyz"]
        for colour, (name, key) in enumerate(key for key in keys if key[1] in c):
            label = None if index else f"{name}, {key[-1]}"
            axes[0, 0].plot(time, c[key], _STYLES[index % 4], color=f"C{colour}", label=label)
    axes[0, 0].set(title="temperature (eV)" if runs[0].si else "temperature")
    for panel in axes[0, 1:]:
        if any((line.get_ydata() > 0).any() for line in panel.lines):
            panel.set_yscale("log", nonpositive="mask")
    for panel in axes.flat:
        panel.set(xlabel="time (s)" if runs[0].si else "time")
    for panel in axes[0, :2]:
        panel.legend(fontsize="small")
    return figure


def _errors(runs: Sequence[PlottedRun]) -> Figure | None:
    known = [
        (run, name) for run in runs for name in run.species if f"{name}_error_l2" in run.columns
    ]
    if not known:
        return None
    figure, axes = panels(1, 3)
    for panel, (norm, title) in zip(axes.flat, NORM_NAMES.items(), strict=True):
        for run, name in known:
            errors = run.columns[f"{name}_error_{norm}"]
            panel.semilogy(run.columns["time"], errors, label=f"{run.label}, {name}")
        panel.set(title=f"relative {title} error", xlabel="time")
    axes[0, 0].legend(fontsize="small")
    return figure


def _slices(runs: Sequence[PlottedRun]) -> Figure | None:
    names = list(dict.fromkeys(name for run in runs if run.snapshots for name in run.species))
    if not names:
        return None
    figure, axes = panels(len(names), _TIMES_SHOWN)
    for row, name in zip(axes, names, strict=True):
        for index, run in enumerate(run for run in runs if name in run.species):
            for panel, density in zip(row, run.densities(name), strict=False):
                panel.plot(
                    density.axes[0], cut(density, 1), label=f"{run.label}, t = {density.time:.3g}"
                )
                if (exact := run.species[name]) and index == 0:
                    line = np.linspace(density.axes[0][0], density.axes[0][-1], 400)
                    centre = [axis.mean(keepdims=True) for axis in density.axes[1:]]
                    values = exact(density.time)([line, *centre]).ravel()
                    panel.plot(line, values, "k:", label="exact", zorder=3)
                panel.set(xlabel="$v_x$", ylabel=f"f of {name}")
                panel.legend(fontsize="small", loc="lower center")
    return _without_empty_panels(figure)


def _maps(runs: Sequence[PlottedRun]) -> Figure | None:
    shown = [(run, name) for run in runs if run.snapshots for name in run.species]
    if not shown:
        return None
    figure, axes = panels(len(shown), _TIMES_SHOWN)
    for row, (run, name) in zip(axes, shown, strict=True):
        for panel, density in zip(row, run.densities(name), strict=False):
            figure.colorbar(panel.pcolormesh(*density.axes[:2], cut(density, 2).T, cmap="magma"))
            title = f"{run.label}, {name}, t = {density.time:.3g}"
            panel.set(title=title, xlabel="$v_x$", ylabel="$v_y$", aspect="equal")
    return _without_empty_panels(figure)


def _without_empty_panels(figure: Figure) -> Figure:
    for panel in figure.axes:
        panel.set_visible(panel.has_data())
    return figure
