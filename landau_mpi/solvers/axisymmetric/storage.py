"""A stepper as values that JSON can hold and one array, and back."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.physics.moments import Moments
from landau_mpi.solvers.axisymmetric.cells.mesh import Mesh
from landau_mpi.solvers.axisymmetric.equations import Equations
from landau_mpi.solvers.axisymmetric.frame import Frame
from landau_mpi.solvers.axisymmetric.plan import Plan
from landau_mpi.solvers.axisymmetric.stepping.history import History
from landau_mpi.solvers.axisymmetric.stepping.newton import Jacobian
from landau_mpi.solvers.axisymmetric.stepping.stepper import Progress, Stepper


def stored(stepper: Stepper) -> tuple[dict[str, Any], Floats]:
    """The array has the history's states, and then the one that the Jacobian is made from."""
    plan, jacobian = stepper.equations.plan, stepper.jacobian
    values = {
        "frame": asdict(plan.frame),
        "typical": [asdict(own) for own in plan.typical],
        "widths": plan.widths,
        "mesh": asdict(stepper.equations.mesh),
        "ages": stepper.history.ages,
        "progress": asdict(stepper.progress),
        "jacobian": jacobian and [jacobian.time, jacobian.gamma],
    }
    return values, np.concatenate(
        [*stepper.history.states, *([jacobian.state] if jacobian else [])]
    )


def stored_start(values: Mapping[str, Any]) -> tuple[Frame, list[Moments], list[float]]:
    """What a plan takes from the start of its run."""
    frame = Frame(**values["frame"] | {"axis": np.array(values["frame"]["axis"])})
    typical = [
        Moments(own["density"], np.array(own["drift"]), np.array(own["variances"]))
        for own in values["typical"]
    ]
    return frame, typical, values["widths"]


def restored(plan: Plan, values: Mapping[str, Any], numbers: Floats) -> Stepper:
    mesh = values["mesh"]
    edges = {"speeds": np.array(mesh["speeds"]), "pitches": list(map(np.array, mesh["pitches"]))}
    equations = Equations(plan, Mesh(**mesh | edges))
    states = numbers.reshape(-1, equations.size)
    history = History(states[: len(values["ages"])].copy(), values["ages"])
    stepper = Stepper(equations, history, Progress(**values["progress"]))
    if values["jacobian"]:
        (time, gamma), state = values["jacobian"], states[-1].copy()
        with np.errstate(all="ignore"):
            stepper.jacobian = Jacobian(equations, state, equations.rates(time, state), gamma)
    return stepper
