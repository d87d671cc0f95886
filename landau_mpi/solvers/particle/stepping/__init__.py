"""Time integrators. They see only a time, a state vector and a `System`."""

from collections.abc import Callable

from landau_mpi.solvers.particle.stepping.adaptive import Adaptive
from landau_mpi.solvers.particle.stepping.discrete_gradient import DiscreteGradient
from landau_mpi.solvers.particle.stepping.explicit import Euler, Heun
from landau_mpi.solvers.particle.stepping.protocols import Integrator, StepOptions

INTEGRATORS: dict[str, Callable[[StepOptions], Integrator]] = {
    "euler": Euler,
    "heun": Heun,
    "adaptive": Adaptive,
    "discrete-gradient": DiscreteGradient,
}

__all__ = ["INTEGRATORS", "Integrator", "StepOptions"]
