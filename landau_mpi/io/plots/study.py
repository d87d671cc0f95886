"""The outcome of a resolution study, and its table and figure."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from landau_mpi.errors import RunError
from landau_mpi.physics.norms import NORMS


@dataclass(frozen=True)
class Study:
    """The `values` of the knob, "cells" or "resolution", from coarse to fine.

    For each species it has the spacing in each run, the relative errors by norm, and the final
    temperatures. Those end with the finest run's, even if that is the reference.
    """

    reference: str
    knob: str
    si: bool
    values: list[float] = field(default_factory=list)
    spacings: dict[str, list[float]] = field(default_factory=dict)
    errors: dict[str, dict[str, list[float]]] = field(default_factory=dict)
    temperatures: dict[str, list[float]] = field(default_factory=dict)

    @property
    def spacing_label(self) -> str:
        return "h/width" if self.knob == "resolution" else "h (m/s)" if self.si else "h"

    def final_temperature(self, name: str) -> tuple[float, float]:
        """That of the finest run, with the larger change of the last two refinements as error."""
        finest = self.temperatures[name][-3:]
        return finest[-1], float(np.abs(np.diff(finest)).max())

    def order(self, name: str, norm: str) -> float:
        """The least-squares slope of log error against log spacing."""
        if len(set(self.spacings[name])) < 2:
            return float("nan")
        errors = np.maximum(self.errors[name][norm], 1e-300)
        return float(np.polyfit(np.log(self.spacings[name]), np.log(errors), 1)[0])


def write_study(study: Study, folder: Path) -> tuple[Path, Path]:
    table, figure = folder / "convergence.csv", folder / "convergence.png"
    _write_table(study, table)
    _draw(study, figure)
    return table, figure


def _write_table(study: Study, path: Path) -> None:
    measures = (f"{kind}_{norm}" for kind in ("error", "order") for norm in NORMS)
    rows: list[list[object]] = [["species", study.knob, "h", *measures, "temperature"]]
    for name, errors in study.errors.items():
        orders = [study.order(name, norm) for norm in NORMS]
        runs = zip(study.values, study.spacings[name], *(errors[n] for n in NORMS), strict=True)
        rows += [
            [name, *run, *orders, t] for run, t in zip(runs, study.temperatures[name], strict=False)
        ]
    try:
        path.write_text("".join(",".join(map(str, row)) + "\n" for row in rows))
    except OSError as error:
        raise RunError(f"cannot write {path}: {error.strerror}") from None


def _draw(study: Study, path: Path) -> None:
    from landau_mpi.io.plots.figures import draw_orders, panels, save

    figure, axes = panels(1, len(study.errors))
    for panel, (name, errors) in zip(axes.flat, study.errors.items(), strict=True):
        draw_orders(panel, study.spacings[name], errors, {n: study.order(name, n) for n in NORMS})
        panel.set(title=f"{name}, against {study.reference}", xlabel=study.spacing_label)
    save(figure, path)
