"""How far density and score, and the mesh sum, are from the core's peak and from its memory's.

Only the multiply-adds of stencils, splines and the products with waves count as work.
Only the particles' own arrays count as traffic. So both shares are lower bounds.
"""

import ctypes
import math
from unittest.mock import patch

import numpy as np
from yardstick import c_library, last, phase_seconds, rosenbluth, seconds, sized

from landau_mpi.solvers.particle.pairs.mesh import mesh
from landau_mpi.solvers.particle.scheme import tail_for
from landau_mpi.solvers.particle.score.gaussian import stencil_width

# Of a particle in 3D: w and wG go to 4³ nodes, and nine fields come back from them.
SPLINE_OPERATIONS = 2 * (4 + 9) * 4**3
# Read to spread, then read and written to gather.
NUMBERS_MOVED = {"density and score": 4 + 3 + 4, "pair sum": 7 + 6 + 3}


def main_kernels():
    peak, bandwidth = _peak_operations(), _bandwidth()
    print(f"one core: {peak / 1e9:.1f} GFLOP/s, and {bandwidth / 1e9:.1f} GB/s from memory")
    simulation = rosenbluth(sized(60, 12), "mesh", steps=3)
    count, lattice = last(simulation, "particles"), simulation.state.solver.stepper.box(0)
    tail = tail_for(simulation.case.method.tolerance)
    width = stencil_width(lattice.epsilon, lattice.spacing, tail)
    with patch.object(mesh, "Convolution", wraps=mesh.Convolution) as convolve:
        simulation.step()
    transforms = [_convolution_operations(*call.args) for call in convolve.call_args_list]
    # A node takes one multiply-add to spread and two to gather, and a row three more.
    operations = {
        "density and score": count * 2 * (3 * width**3 + 3 * width**2),
        "pair sum": count * SPLINE_OPERATIONS + sum(transforms),
    }
    print(f"the paper's scheme, {count} particles, {simulation.methods()[1]}")
    times = phase_seconds(simulation, sized(16, 1))
    for phase, work in operations.items():
        rate, traffic = work / times[phase], 8 * NUMBERS_MOVED[phase] * count / times[phase]
        print(
            f"{phase}: {1e9 * times[phase] / count:.0f} ns a particle, {rate / 1e9:.1f} GFLOP/s, "
            f"{rate / peak:.0%} of the peak and {traffic / bandwidth:.0%} of the bandwidth"
        )


def _peak_operations():
    function, rounds = c_library().multiply_adds, ctypes.c_long(sized(50_000_000, 1000))
    function.restype = ctypes.c_long

    def chains():
        return function(rounds, ctypes.byref(ctypes.c_double(0.5)))

    return chains() / min(seconds(chains) for _ in range(3))


def _bandwidth():
    """Of adding one array to another, both far larger than the caches."""
    a, b = np.ones((2, sized(1 << 25, 1000)))
    return 3 * a.nbytes / min(seconds(lambda: np.add(a, b, out=a)) for _ in range(3))


def _convolution_operations(source, target, amplitudes, _share):
    """Four channels go to the waves and nine come back, as eight parts of half the length."""
    counts, operations = list(amplitudes.shape[1:]), 0
    for channels, box in ((4, source), (9, target)):
        halves = [len(nodes) / 2 for nodes in box]
        products = sum(math.prod(counts[: k + 1] + halves[k:]) for k in range(3))
        operations += 2 * 8 * channels * products
    return operations
