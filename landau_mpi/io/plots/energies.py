"""Figures of where the energy is, and where it goes."""

from collections.abc import Sequence
from itertools import permutations
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from landau_mpi.arrays import Floats
from landau_mpi.io.plots.figures import line_style, panels
from landau_mpi.io.plots.plotted_run import PlottedRun

_MOST_CURVES = 6
_FAINTEST, _DEEPEST = 1e-6, 1e-8  # of the highest peak, for curves and for colours


def spectra(runs: Sequence[PlottedRun]) -> Figure | None:
    """A row for each run and a panel for each species, with a curve for each of a few times."""
    if not (runs := [run for run in runs if run.snapshots]):
        return None
    figure, axes = panels(len(runs), max(len(run.species) for run in runs))
    for row, run in zip(axes, runs, strict=True):
        picks = np.unique(np.linspace(0, len(run.snapshots) - 1, _MOST_CURVES).round().astype(int))
        for panel, name in zip(row, run.species, strict=False):
            _draw_spectra(panel, run, name, run.snapshot_times[picks])
        for panel in row[len(run.species) :]:
            panel.set_axis_off()
        row[0].set(ylabel=run.with_unit("particles per volume and energy", "m⁻³/eV"))
        row[0].legend(fontsize="small", loc="lower left")
    return figure


def pitch(runs: Sequence[PlottedRun]) -> Figure | None:
    """A row for each run and a panel for each kinetic species, at the last snapshot."""
    if not (runs := [run for run in runs if run.snapshots and run.pitches]):
        return None
    figure, axes = panels(len(runs), max(len(run.pitches) for run in runs))
    for row, run in zip(axes, runs, strict=True):
        for panel, (name, read) in zip(row, run.pitches.items(), strict=False):
            energies, pitches, f = read()
            title = f"{run.label}, {name}, t = {run.snapshot_times[-1]:.3g}" + " s" * run.si
            panel.set(title=title, xlabel=run.with_unit("energy", "eV"), ylabel="pitch $v_z/v$")
            if peak := f.max(initial=0.0):
                shown = energies <= 1.1 * energies[f.max(axis=1) > _DEEPEST * peak].max()
                scale, values = LogNorm(_DEEPEST * peak, peak), f[shown].T.clip(_DEEPEST * peak)
                drawn = panel.pcolormesh(
                    energies[shown], pitches, values, norm=scale, shading="gouraud"
                )
                figure.colorbar(drawn, label=run.with_unit("per energy and pitch", "m⁻³/eV"))
        for panel in row[len(run.pitches) :]:
            panel.set_axis_off()
    return figure


def _draw_spectra(panel: Any, run: PlottedRun, name: str, times: Floats) -> None:
    curves = [run.spectrum(name, time) for time in times]
    for shade, time, curve in zip(np.linspace(0, 0.9, len(times)), times, curves, strict=True):
        label = f"t = {time:.3g}" + " s" * run.si
        panel.plot(*curve, color=colormaps["viridis"](shade), label=label)
    panel.set(title=f"{run.label}, {name}", xlabel=run.with_unit("energy", "eV"))
    energies, values = np.hstack(curves)
    if peak := values.max(initial=0.0):
        shown = energies[values > _FAINTEST * peak]
        panel.set_yscale("log", nonpositive="mask")
        panel.set(xscale="log", xlim=(shown.min() / 2, shown.max() * 2))
        panel.set(ylim=(_FAINTEST * peak, 3 * peak))
        panel.tick_params(which="minor", labelbottom=False)


def power(runs: Sequence[PlottedRun]) -> Figure | None:
    """A panel for each species, with the power that each other gives it, and that waves do."""
    curves = [
        (index, run, name, partner)
        for index, run in enumerate(runs)
        for name, partner in permutations(run.species, 2)
        if f"{name}_heating_by_{partner}" in run.columns
    ]
    curves += [
        (index, run, name, "waves")
        for index, run in enumerate(runs)
        for name in run.species
        if "waves" not in run.species and np.any(run.columns.get(f"{name}_heating_by_waves", 0))
    ]
    if not curves:
        return None
    names = list(dict.fromkeys(name for _, _, name, _ in curves))
    figure, (row,) = panels(1, len(names))
    for index, run, name, partner in curves:
        curve = run.columns["time"], run.columns[f"{name}_heating_by_{partner}"]
        label = f"by {partner}" + f", {run.label}" * (len(runs) > 1)
        row[names.index(name)].plot(
            *curve, line_style(index), color=f"C{[*names, partner].index(partner)}", label=label
        )
    for panel, name in zip(row, names, strict=True):
        panel.axhline(0, color="0.7", linewidth=0.7)
        panel.set(title=f"heating of {name}", xlabel=runs[0].label_of("time"))
        panel.legend(fontsize="small")
    row[0].set(ylabel=runs[0].label_of("NAME_heating_by_OTHER"))
    return figure
