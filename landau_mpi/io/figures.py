"""What all figures share: panels, files, cuts through f, and orders of convergence."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from landau_mpi.arrays import Floats
from landau_mpi.errors import InputError
from landau_mpi.io.snapshot import StoredDensity

NORM_NAMES = {"l1": "L¹", "l2": "L²", "linf": "L∞"}


def panels(rows: int, columns: int) -> tuple[Figure, Any]:
    figure = Figure(figsize=(4.2 * columns, 3.3 * rows), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False)


def save(figure: Figure, path: Path) -> Path:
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
    panel.set_xticks(spacings, [f"{spacing:.2g}" for spacing in spacings])
    panel.set_xticks([], minor=True)
    panel.legend(fontsize="small")


def cut(density: StoredDensity, kept_axes: int) -> Floats:
    """The density along its first axes, where the other velocities are at the box's centre."""
    values = density.values
    while values.ndim > kept_axes:
        count = values.shape[-1]
        if count % 2 or count < 4:
            values = values[..., count // 2]
        else:
            values = values[..., count // 2 - 2 : count // 2 + 2] @ np.array([-1, 9, 9, -1]) / 16
    return values
