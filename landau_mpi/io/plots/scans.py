"""Figures of a scan: its columns against each varied key."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from landau_mpi.errors import InputError, nearest
from landau_mpi.io.plots.figures import panels
from landau_mpi.io.plots.plotted_run import as_text

if TYPE_CHECKING:
    import xarray

# What people scan for, with the most likely first.
_OF_INTEREST = (
    "fusion_.*",
    "current_[xyz]",
    ".*_runaway_density",
    ".*_loss_rate",
    ".*_temperature",
    ".*_density",
    ".*_heating_by_.*",
    ".*_error_l2",
    "entropy",
)
_MOST_PANELS, _ACROSS, _MOST_LABELS = 9, 3, 10
# Values that span more than this factor are drawn on a logarithmic scale.
_WIDE_RANGE = 30
_ROUND_OFF = 1e-9


def scan_figures(results: xarray.Dataset, columns: Sequence[str] | None) -> Iterator[Figure]:
    """One for each key with several values, in which the other keys make the lines."""
    known = [str(name) for name, values in results.items() if values.dtype.kind in "if"]
    if not known:
        raise InputError("no case of this scan has finished")
    for name in columns or ():
        if name not in known:
            raise InputError(f"the scan has no column {name!r:.80}: {nearest(name, known)}")
    columns = columns or _changing(results, known)[:_MOST_PANELS] or ["energy"]
    keys = [str(key) for key in results["status"].dims]
    varied = [key for key in keys if results.sizes[key] > 1] or keys[:1]
    results = results.squeeze([key for key in keys if key not in varied])
    for key in varied:
        yield _against(results, key, [other for other in varied if other != key], columns)


def _changing(results: xarray.Dataset, known: list[str]) -> list[str]:
    def changes(name: str) -> bool:
        # A component is judged beside its whole vector.
        whole = [one for one in known if re.sub("_[xyz]$", "", one) == re.sub("_[xyz]$", "", name)]
        size = max(float(abs(results[one]).max()) for one in whole)
        return float(results[name].max() - results[name].min()) > _ROUND_OFF * size

    wanted = (name for pattern in _OF_INTEREST for name in known if re.fullmatch(pattern, name))
    return list(filter(changes, dict.fromkeys(wanted)))


def _against(
    results: xarray.Dataset, key: str, others: list[str], columns: Sequence[str]
) -> Figure:
    is_text = results[key].dtype.kind == "U"
    results = results if is_text else results.sortby(key)
    x = np.arange(results.sizes[key]) if is_text else results[key].values
    labels = [", ".join(map(_short, one)) for one in product(*(results[k].values for k in others))]
    labelled = np.linspace(0, len(labels) - 1, min(len(labels), _MOST_LABELS)).round()
    colours = colormaps["viridis"](np.linspace(0, 0.85, len(labels)))
    figure, axes = panels(math.ceil(len(columns) / _ACROSS), min(len(columns), _ACROSS))
    for panel, name in zip(axes.flat, columns, strict=False):
        lines = results[name].transpose(*others, key).values.reshape(-1, len(x))
        for index, (y, label) in enumerate(zip(lines, labels, strict=True)):
            shown = label if index in labelled else None
            panel.plot(x, y, "o" if is_text else "o-", ms=4, color=colours[index], label=shown)
        panel.set(title=_label(results[name]), xlabel=_label(results[key]))
        if is_text:
            panel.set_xticks(x, map(_short, results[key].values), rotation=20, ha="right")
        elif _is_wide(x) and np.median(x) < (x[0] + x[-1]) / 3:  # not if evenly spaced
            panel.set_xscale("log")
        if _is_wide(lines):
            panel.set_yscale("log")
    for panel in axes.flat[len(columns) :]:
        panel.remove()
    if others:
        title = ",\n".join(_label(results[other]) for other in others)
        entries = axes[0, 0].get_legend_handles_labels()
        across = min(len(labelled), 2 * min(len(columns), _ACROSS))
        figure.legend(*entries, title=title, loc="outside upper center", ncols=across)
    return figure


def _is_wide(values: Any) -> bool:
    finite = values[np.isfinite(values)]
    return bool(finite.size and finite.max() > _WIDE_RANGE * finite.min() > 0)


def _label(values: xarray.DataArray) -> str:
    unit = values.attrs.get("units")
    text = f"{values.name} ({unit})" if unit else str(values.name)
    return "\n= ".join(map(as_text, text.split("+")))


def _short(value: Any) -> str:
    if not isinstance(value, str):
        return f"{value:g}"
    return as_text(value if len(value) <= 36 else f"{value[:17]}…{value[-18:]}")
