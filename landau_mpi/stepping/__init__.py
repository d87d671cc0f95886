"""Time integrators. They see a `Flow`: a rate, a norm, the entropy and the invariants."""

from collections.abc import Callable

from landau_mpi.stepping.adaptive import Adaptive
from landau_mpi.stepping.discrete_gradient import DiscreteGradient
from landau_mpi.stepping.explicit import Euler, Heun
from landau_mpi.stepping.flow import Integrator, StepOptions

INTEGRATORS: dict[str, Callable[[StepOptions], Integrator]] = {
    "euler": Euler,
    "heun": Heun,
    "adaptive": Adaptive,
    "discrete-gradient": DiscreteGradient,
}

__all__ = ["INTEGRATORS", "Integrator", "StepOptions"]
