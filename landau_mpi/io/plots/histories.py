"""Figures of the diagnostics against time. A run keeps its line style in every panel."""

from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from landau_mpi.io.plots.figures import NORM_NAMES, line_style, panels
from landau_mpi.io.plots.plotted_run import PlottedRun
from landau_mpi.problem.columns import energy_of_budget

# Apart from the default colours, which stand for runs. Many species get a hue each, in shades.
_FEW_COLOURS, _SHADED_COLOURS, _SHADES = colormaps["Dark2"], colormaps["tab20b"], 4

# Temperatures that span more than this factor are drawn on a logarithmic scale.
_WIDE_RANGE = 30


def histories(runs: Sequence[PlottedRun]) -> Figure:
    figure, axes = panels(2, 4)
    named = runs[0].label_of
    _by_component(axes[0, 0], runs, "temperature")
    temperatures = np.hstack([line.get_ydata() for line in axes[0, 0].lines])
    if temperatures.max() > _WIDE_RANGE * temperatures[temperatures > 0].min(initial=np.inf):
        axes[0, 0].set_yscale("log", nonpositive="mask")
    _by_component(axes[1, 0], runs, "drift")
    for index, run in enumerate(runs):
        c, budget = run.columns, energy_of_budget(run.columns)
        curves = {
            named("entropy"): c["entropy"],
            named("relative_entropy"): c["relative_entropy"],
            named("dissipation"): c["dissipation"],
            "drift of the energy budget": (budget - budget[0]) / (c["energy"].max() or 1),
            named("dt"): np.where(c["dt"] > 0, c["dt"], np.nan),
            "particles": c["particles"],
        }
        for panel, (title, values) in zip(axes[:, 1:].flat, curves.items(), strict=True):
            panel.plot(c["time"], values, line_style(index), label=run.label)
            panel.set(title=title)
    for panel in axes[0, 2:]:
        if any((line.get_ydata() > 0).any() for line in panel.lines):
            panel.set_yscale("log", nonpositive="mask")
    for panel in axes.flat:
        panel.set(xlabel=named("time"))
    figure.legend(handles=list(axes[0, 1].lines), loc="outside upper center", ncols=len(runs))
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside left center")
    return figure


def errors(runs: Sequence[PlottedRun]) -> Figure | None:
    known = [
        (run, name) for run in runs for name in run.species if f"{name}_error_l2" in run.columns
    ]
    if not known:
        return None
    figure, axes = panels(1, 3)
    for panel, (norm, title) in zip(axes.flat, NORM_NAMES.items(), strict=True):
        for run, name in known:
            values = run.columns[f"{name}_error_{norm}"]
            panel.semilogy(run.columns["time"], values, label=f"{run.label}, {name}")
        panel.set(title=f"relative {title} error", xlabel="time")
    axes[0, 0].legend(fontsize="small")
    return figure


def _by_component(panel: Any, runs: Sequence[PlottedRun], quantity: str) -> None:
    """A colour for each species and axis."""
    names = list(dict.fromkeys(name for run in runs for name in run.species))
    d, labelled = max(run.dimension for run in runs), set()
    for index, run in enumerate(runs):
        for name, axis in product(run.species, range(run.dimension)):
            if len(names) * d <= _FEW_COLOURS.N:
                colour = _FEW_COLOURS(names.index(name) * d + axis)
            else:
                colour = _SHADED_COLOURS((names.index(name) * _SHADES + axis) % _SHADED_COLOURS.N)
            label = None if (name, axis) in labelled else f"{name}, {'xyz'[axis]}"
            labelled.add((name, axis))
            curve = run.columns["time"], run.columns[f"{name}_{quantity}_{'xyz'[axis]}"]
            panel.plot(*curve, line_style(index), color=colour, label=label)
    panel.set(title=runs[0].label_of(f"NAME_{quantity}_x"))
