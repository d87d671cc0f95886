"""Candidates for `adaptive`: time error against evaluations, on the same equations.

They are those of the fixed frame, where one weighted norm serves the whole run.
"""

import numpy as np
from schemes import SCHEMES
from scipy.integrate import solve_ivp
from yardstick import ALONE, sized

from landau_mpi import Case, Simulation
from landau_mpi.solvers.particle.stepping.protocols import norm

CASES = sized({"bkw2d": 60, "coulomb2d": 60, "rosenbluth": 24}, {"rosenbluth": 10})
RIVALS = {"Bogacki-Shampine 3(2)": "RK23", "Dormand-Prince 5(4)": "RK45"}


def compare():
    print("evaluations (weighted error in thermal speeds) at tolerances 1e-3, 1e-4 and 1e-5")
    for name, cells in CASES.items():
        settings = {"grid.cells": cells, "method.remap": "never", "output.snapshot_interval": 1e3}
        _compare_on(name, Case.load(name, SCHEMES["fixed frame"] | settings))


def _compare_on(name, case):
    simulation = Simulation(case, ALONE)
    (start,), system = (
        simulation.state.solver.stepper.state.particles,
        simulation.state.solver.stepper.system(),
    )

    def vector(velocities):
        parts = system.layout.zeros()
        parts.velocities[0][:] = velocities
        return parts.vector

    def velocities_of(vector):
        return system.layout.parts(vector).velocities[0]

    spread = np.sqrt(
        start.weights @ (start.velocities**2).sum(axis=0) / start.weights.sum() / case.dimension
    )
    # In these variables SciPy's plain RMS norm is our weighted one.
    scale = np.sqrt(start.weights / start.weights.mean() * case.dimension) / spread

    def rival(method, tolerance):
        def rate(time, y):
            found = system.rate(time, vector(y.reshape(-1, len(scale)) / scale))
            return (scale * velocities_of(found)).ravel()

        y = (scale * start.velocities).ravel()
        found = solve_ivp(rate, (0, case.time.end), y, method, rtol=1e-12, atol=tolerance)
        end = vector(found.y[:, -1].reshape(-1, len(scale)) / scale)
        return found.nfev, velocities_of(system.restore_budget(end))

    def ours(tolerance):
        run = Simulation(case.with_values({"time.tolerance": tolerance}), ALONE)
        evaluations = run.run().diagnostics["evaluations"][-1]
        velocities, _, ids = run.particles()
        return evaluations, velocities[np.argsort(ids)][np.argsort(np.argsort(start.ids))].T

    _, exact = rival("RK45", 1e-8)
    methods = {"Chebyshev (ours)": ours} | {
        label: lambda t, m=m: rival(m, t) for label, m in RIVALS.items()
    }
    for label, method in methods.items():
        results = (method(tolerance) for tolerance in (1e-3, 1e-4, 1e-5))
        cells = (f"{n} ({norm(system, vector(v - exact)):.0e})" for n, v in results)
        print(f"{name}, {label}:", *cells, sep="  ")
