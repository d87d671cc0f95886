"""What all figures share: panels, files, cuts through f, and orders of convergence."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import ScalarFormatter

from landau_mpi.arrays import Floats
from landau_mpi.errors import InputError
from landau_mpi.io.store.snapshot import StoredDensity

NORM_NAMES = {"l1": "L¹", "l2": "L²", "linf": "L∞"}


def panels(rows: int, columns: int, **sharing: Any) -> tuple[Figure, Any]:
    figure = Figure(figsize=(4.2 * columns, 3.3 * rows), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **sharing)


def line_style(index: int) -> str:
    return ("-", "--", ":", "-.")[index % 4]


def save(figure: Figure, path: Path) -> Path:
    for panel in figure.axes:
        _make_ticks_readable(panel)
    # Ticks change as the panels are laid out, and their labels then need room of their own.
    figure.draw_without_rendering()
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        figure.savefig(path, dpi=110)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    return path


def draw_orders(
    panel: Any, spacings: list[float], errors: dict[str, list[float]], orders: dict[str, float]
) -> None:
    """Errors against the spacing, a line for each norm."""
    for norm, values in errors.items():
        panel.loglog(spacings, values, "o-", label=f"{NORM_NAMES[norm]}, order {orders[norm]:.2f}")
    panel.set(xlabel="h", ylabel="relative error")
    panel.set_xticks(spacings, [f"{spacing:.3g}" for spacing in spacings])
    panel.set_xticks([], minor=True)
    panel.legend(fontsize="small")


def cut(density: StoredDensity, kept: tuple[int, ...]) -> Floats:
    """The density along some axes, where the other velocities are at the box's centre."""
    values = np.moveaxis(density.values, kept, range(len(kept)))
    while values.ndim > len(kept):
        count = values.shape[-1]
        if count % 2 or count < 4:
            values = values[..., count // 2]
        else:
            values = values[..., count // 2 - 2 : count // 2 + 2] @ np.array([-1, 9, 9, -1]) / 16
    return values


def _make_ticks_readable(panel: Any) -> None:
    """Whole values, with a power of ten but no offset. A constant is drawn flat."""
    for axis in (panel.xaxis, panel.yaxis):
        if isinstance(formatter := axis.get_major_formatter(), ScalarFormatter):
            formatter.set_useOffset(False)
            formatter.set_useMathText(True)
            formatter.set_powerlimits((-2, 4))
    low, high = panel.get_ylim()
    if panel.get_yscale() == "linear" and high - low < 1e-7 * abs(high):
        panel.set_ylim(low - 0.05 * abs(low), high + 0.05 * abs(high))
