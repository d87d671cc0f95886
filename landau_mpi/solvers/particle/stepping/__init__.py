"""Time integrators. They see only a time, a state vector and a `System`.

An adaptive step takes up to 250 stages in own frames, and 40 in the fixed frame. In own frames the
error of a long step is read from its stages, so that a fast mode counts at its own size and does
not shorten the step. A remap or a change of mesh wakes the fast modes. So the step after a remap
starts shorter, by the share that the last one needed, and a run that has reached long steps does
not go back to linear splines for the little that they would save.

A fixed explicit step is refused if it would move the particles by a quarter of a thermal speed or
misplace them by a hundredth, leave the energy 2% off, or raise the entropy by 10⁻³ a particle.
"""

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
