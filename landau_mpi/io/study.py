"""The outcome of a resolution study, and its table and figure."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from landau_mpi.errors import RunError
from landau_mpi.physics.norms import NORMS


@dataclass(frozen=True)
class Study:
    """For each species, its spacing in each run and its relative errors by norm."""

    reference: str
    cells: list[int]
    spacings: dict[str, list[float]]
    errors: dict[str, dict[str, list[float]]]
    si: bool

    @property
    def spacing_label(self) -> str:
        return "h (m/s)" if self.si else "h"

    def order(self, name: str, norm: str) -> float:
        """The least-squares slope of log error against log spacing."""
        errors = np.maximum(self.errors[name][norm], 1e-300)
        return float(np.polyfit(np.log(self.spacings[name]), np.log(errors), 1)[0])


def write_study(study: Study, folder: Path) -> tuple[Path, Path]:
    table, figure = folder / "convergence.csv", folder / "convergence.png"
    _write_table(study, table)
    _draw(study, figure)
    return table, figure


def _write_table(study: Study, path: Path) -> None:
    measures = (f"{kind}_{norm}" for kind in ("error", "order") for norm in NORMS)
    rows: list[list[object]] = [["species", "cells", "h", *measures]]
    for name, errors in study.errors.items():
        orders = [study.order(name, norm) for norm in NORMS]
        runs = zip(study.cells, study.spacings[name], *(errors[n] for n in NORMS), strict=True)
        rows += [[name, *run, *orders] for run in runs]
    try:
        path.write_text("".join(",".join(map(str, row)) + "\n" for row in rows))
    except OSError as error:
        raise RunError(f"cannot write {path}: {error.strerror}") from None


def _draw(study: Study, path: Path) -> None:
    from landau_mpi.io.figures import draw_orders, panels, save

    figure, axes = panels(1, len(study.errors))
    for panel, (name, errors) in zip(axes.flat, study.errors.items(), strict=True):
        draw_orders(panel, study.spacings[name], errors, {n: study.order(name, n) for n in NORMS})
        panel.set(title=f"{name}, against {study.reference}", xlabel=study.spacing_label)
    save(figure, path)
