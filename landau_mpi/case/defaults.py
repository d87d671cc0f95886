"""The keys whose defaults depend on other keys."""

from typing import Any

from landau_mpi.case.bkw import bkw_offset
from landau_mpi.case.case import Case
from landau_mpi.case.schema import frame_for
from landau_mpi.problem.starts import BKWStart


def fill_defaults(case: Case) -> Case:
    time, method = case.time, case.method
    grids = [*map(case.grid_of, case.species)]
    defaults: dict[str, Any] = {}
    if case.collisions.avalanche and case.collisions.relativistic == "auto":
        defaults["collisions.relativistic"] = True
    if not method.frame and method.solver != "axisymmetric":
        defaults["method.frame"] = frame_for(method, grids)
    if method.solver == "spectral":
        defaults["time.integrator"] = "heun"
    elif time.tolerance is None:
        defaults["time.tolerance"] = time.default_tolerance
    if case.output.snapshot_interval is None:
        defaults["output.snapshot_interval"] = time.duration / 10 or 1.0
    for name, species in case.species.items():
        for index, start in enumerate(species.initial):
            if isinstance(start, BKWStart) and start.offset is None:
                entry = f".{index}" if len(species.initial) > 1 else ""
                defaults[f"species.{name}.initial{entry}.offset"] = bkw_offset(case, start)
    return case.filled(defaults)
