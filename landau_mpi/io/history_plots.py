"""Figures of the diagnostics against time. A run keeps its line style in every panel."""

from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from landau_mpi.io.figures import NORM_NAMES, line_style, panels
from landau_mpi.io.plotted_run import PlottedRun

# Apart from the default colours, which stand for runs.
_COMPONENT_COLOURS = colormaps["Dark2"]


def histories(runs: Sequence[PlottedRun]) -> Figure:
    figure, axes = panels(2, 4)
    named = runs[0].with_unit
    _by_component(axes[0, 0], runs, "temperature", "eV")
    _by_component(axes[1, 0], runs, "drift", "m/s")
    for index, run in enumerate(runs):
        c = run.columns
        curves = {
            named("entropy", "m⁻³"): c["entropy"],
            named("relative entropy", "m⁻³"): c["relative_entropy"],
            named("dissipation", "m⁻³/s"): c["dissipation"],
            "relative change in energy": c["energy"] / (c["energy"][0] or 1) - 1,
            named("time step", "s"): np.where(c["dt"] > 0, c["dt"], np.nan),
            "particles": c["particles"],
        }
        for panel, (title, values) in zip(axes[:, 1:].flat, curves.items(), strict=True):
            panel.plot(c["time"], values, line_style(index), label=run.label)
            panel.set(title=title)
    for panel in axes[0, 2:]:
        if any((line.get_ydata() > 0).any() for line in panel.lines):
            panel.set_yscale("log", nonpositive="mask")
    for panel in axes.flat:
        panel.set(xlabel=named("time", "s"))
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


def _by_component(panel: Any, runs: Sequence[PlottedRun], quantity: str, unit: str) -> None:
    """A colour for each species and axis."""
    colours: dict[str, Any] = {}
    for index, run in enumerate(runs):
        for name, axis in product(run.species, "xyz"[: run.dimension]):
            label = f"{name}, {axis}"
            is_new = label not in colours
            colour = colours.setdefault(label, _COMPONENT_COLOURS(len(colours) % 8))
            curve = run.columns["time"], run.columns[f"{name}_{quantity}_{axis}"]
            panel.plot(*curve, line_style(index), color=colour, label=label if is_new else None)
    panel.set(title=runs[0].with_unit(quantity, unit))
