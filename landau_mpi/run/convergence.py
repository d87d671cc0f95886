"""A case at several resolutions: its errors at the end time, and their orders."""

from collections.abc import Callable, Sequence

from landau_mpi.case import Case
from landau_mpi.case.bkw import exact_solution
from landau_mpi.errors import InputError
from landau_mpi.io.plots.study import Study
from landau_mpi.parallel import Ranks
from landau_mpi.physics.norms import NORMS, relative_errors
from landau_mpi.run.run_state import first_job
from landau_mpi.run.simulation import Simulation
from landau_mpi.solvers import chosen_solver
from landau_mpi.stopwatch import Stopwatch

# The paper's reference resolutions.
SPECTRAL_MODES = {2: 128, 3: 64}

_REFERENCE_RESOLUTION = 0.4

_EXAMPLES = {"cells": "40,60,80", "resolution": "0.6,0.5,0.4"}

# Runs a case to its end, under a name for its folder.
Runner = Callable[[Case, str], Simulation]


def with_knob(case: Case, knob: str, value: float) -> Case:
    """The case with `grid.cells` or `grid.resolution` set for every species."""
    dropped = ["cells"] if knob == "cells" else ["resolution", "cells"]
    tables = ["grid", *(f"species.{name}.grid" for name in case.species)]
    changes = {f"{table}.{key}": None for table in tables for key in dropped}
    return case.with_values(changes | {f"grid.{knob}": value})


def runs_of_study(
    case: Case, values: Sequence[float], reference: str, modes: int | None, knob: str = "cells"
) -> dict[str, Case]:
    """The cases to run, by name. A reference that has to be computed comes first."""
    values = sorted(set(values), reverse=knob != "cells")
    reference = _reference(with_knob(case, knob, values[0]) if values else case, reference, modes)
    if len(values) < 2:
        raise InputError(
            f"--{knob} needs two resolutions or more to fit an order, as in {_EXAMPLES[knob]}"
        )
    if len(values) < 3 and reference == "finest" and knob == "cells":
        raise InputError("--cells needs three resolutions or more, as the finest is the reference")
    runs = {}
    if reference == "spectral":
        modes = modes or SPECTRAL_MODES[case.dimension]
        for_spectral = {"method.solver": "spectral", "method.frame": None}
        plain = {"grid.resolution": None, "grid.grading": None}
        runs[f"spectral-{modes}"] = with_knob(case, "cells", modes).with_values(
            for_spectral | plain
        )
    elif reference == "axisymmetric":
        runs[reference] = _on_splines(case)
    elif reference == "finest":
        values.insert(0, values.pop())
    return runs | {f"{knob}-{value}": with_knob(case, knob, value) for value in values}


def study(
    case: Case,
    values: Sequence[float],
    reference: str,
    modes: int | None,
    run: Runner,
    knob: str = "cells",
) -> Study:
    """Errors against "exact", "axisymmetric", "spectral" or "finest".

    "auto" is the first of these that applies. Given `modes`, it passes over the second.
    """
    cases = runs_of_study(case, values, reference, modes, knob)
    result = Study(
        _reference(with_knob(case, knob, values[0]), reference, modes), knob, case.units == "SI"
    )
    simulations = (run(one, name) for name, one in cases.items())
    best = None if result.reference == "exact" else next(simulations)
    for simulation in simulations:
        result.values.append(getattr(simulation.case.grid, knob))
        _note_temperatures(result, simulation)
        for index, name in enumerate(case.species):
            errors = final_errors(simulation, best, index)
            grid, spacing = simulation.case.grid_of(name), result.values[-1]
            if knob == "cells":
                spacing = 2 * (grid.half_width or 1.0) / spacing
            result.spacings.setdefault(name, []).append(spacing)
            for norm in NORMS:
                result.errors.setdefault(name, {}).setdefault(norm, []).append(errors[norm])
    if best is not None and result.reference == "finest":
        _note_temperatures(result, best)
    return result


def final_errors(
    simulation: Simulation, best: Simulation | None, index: int = 0
) -> dict[str, float]:
    """A species' errors on the box of a better run or, without one, against the exact solution."""
    name = list(simulation.case.species)[index]
    if best is None:
        return {norm: simulation.diagnostics[f"{name}_error_{norm}"][-1] for norm in NORMS}
    box = best.state.solver.box(index)
    ours, better = (run.state.solver.density(index, box) for run in (simulation, best))
    return relative_errors(simulation.ranks, ours, better)


def _note_temperatures(result: Study, simulation: Simulation) -> None:
    for name in simulation.case.species:
        temperature = float(simulation.diagnostics[f"{name}_temperature"][-1])
        result.temperatures.setdefault(name, []).append(temperature)


def _on_splines(case: Case) -> Case:
    """The plasma without the settings of its own solver, on finer cells than usual."""
    grids = ["grid", *(f"species.{name}.grid" for name in case.species)]
    plain = dict.fromkeys([*grids, "method", "time.step", "time.integrator", "time.tolerance"])
    own = {"method.solver": "axisymmetric", "grid.resolution": _REFERENCE_RESOLUTION}
    return case.with_values(plain).with_values(own)


def _solver_of(case: Case) -> str | None:
    """None if it is refused. Each rank finds out for itself."""
    try:
        return chosen_solver(first_job(Ranks(), Stopwatch(), case)[0])
    except InputError:
        return None


def _reference(case: Case, asked: str, modes: int | None) -> str:
    if any(map(case.moves_given_particles, case.species)):
        raise InputError(
            "given particles that are moved themselves cannot be refined; leave method.frame, "
            "method.remap and grid.epsilon to their defaults"
        )
    has_exact = exact_solution(case, next(iter(case.species))) is not None
    if asked == "exact" and not has_exact:
        raise InputError("this case has no exact solution: use --reference spectral or finest")
    if asked == "spectral" and len(case.species) > 1:
        raise InputError("the spectral solver takes one species only: use --reference finest")
    if asked != "auto":
        return asked
    if has_exact:
        return "exact"
    is_given = any(species.has_given_particles for species in case.species.values())
    may_be_symmetric = case.dimension == 3 and not (modes or is_given)
    if may_be_symmetric and _solver_of(_on_splines(case)) and _solver_of(case) == "particle":
        return "axisymmetric"
    suits_spectral = (
        len(case.species) == 1 and case.method.solver != "spectral" and case.is_free_relaxation
    )
    return "spectral" if suits_spectral else "finest"
