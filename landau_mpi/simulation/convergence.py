"""A case at several resolutions: its errors at the end time, and their orders."""

from collections.abc import Callable, Sequence

from landau_mpi.arrays import Floats
from landau_mpi.case import Case
from landau_mpi.case.bkw import exact_solution
from landau_mpi.errors import InputError
from landau_mpi.io.study import Study
from landau_mpi.physics.norms import NORMS, relative_errors
from landau_mpi.simulation.simulation import Simulation

# The paper's reference resolutions.
SPECTRAL_MODES = {2: 128, 3: 64}

# Runs a case to its end, under a name for its folder.
Runner = Callable[[Case, str], Simulation]


def with_cells(case: Case, cells: int) -> Case:
    own = [name for name, species in case.species.items() if species.grid.cells]
    return case.with_values(
        {"grid.cells": cells} | {f"species.{name}.grid.cells": None for name in own}
    )


def study(
    case: Case, cells: Sequence[int], reference: str, modes: int | None, run: Runner
) -> Study:
    """Errors against "exact", "spectral" or "finest"; "auto" is the first of these that applies."""
    cells, reference = sorted(set(cells)), _reference(case, reference)
    if len(cells) < (3 if reference == "finest" else 2):
        raise InputError("an order needs two resolutions in --cells, besides a finest reference")
    cases = {count: with_cells(case, count) for count in cells}
    best = None
    if reference == "spectral":
        spectral = with_cells(case, modes or SPECTRAL_MODES[case.dimension])
        best = run(spectral.with_values({"method.solver": "spectral"}), "spectral")
    elif reference == "finest":
        finest = cells.pop()
        best = run(cases[finest], f"cells-{finest}")

    result = Study(reference, cells, {}, {})
    for count in cells:
        simulation = run(cases[count], f"cells-{count}")
        for index, name in enumerate(case.species):
            errors = final_errors(simulation, best, index)
            result.spacings.setdefault(name, []).append(
                simulation.state.model.lattice(name).spacing
            )
            for norm in NORMS:
                result.errors.setdefault(name, {}).setdefault(norm, []).append(errors[norm])
    return result


def final_errors(
    simulation: Simulation, best: Simulation | None, index: int = 0
) -> dict[str, float]:
    """A species' errors on the mesh of a better run or, without one, against the exact solution."""
    name = list(simulation.case.species)[index]
    if best is None:
        return {norm: simulation.diagnostics[f"{name}_error_{norm}"][-1] for norm in NORMS}
    lattice = best.state.model.lattice(name)

    def density(run: Simulation) -> Floats:
        units = run.state.model.units
        target = None if run is best else units.scale_lattice(lattice)
        return run.state.solver.density(index, target) * units.phase_density(lattice.dimension)

    return relative_errors(simulation.ranks, density(simulation), density(best))


def _reference(case: Case, asked: str) -> str:
    if any(species.is_sampled for species in case.species.values()):
        raise InputError(
            "more cells do not refine given particles, so there is nothing to converge"
        )
    has_exact = exact_solution(case, next(iter(case.species))) is not None
    if asked == "exact" and not has_exact:
        raise InputError("this case has no exact solution: use --reference spectral or finest")
    if asked != "auto":
        return asked
    if has_exact:
        return "exact"
    return "spectral" if len(case.species) == 1 and case.method.solver == "particle" else "finest"
