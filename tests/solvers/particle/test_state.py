from dataclasses import replace

import numpy as np
from cases import lumpy_particles
from scipy.special import exprel

from landau_mpi.solvers.particle.state import State, StatePacking


def test_weights_follow_steady_births_and_losses_exactly():
    p = lumpy_particles(2, 13, 0.1)
    decay = np.r_[-1e-9, 0.0, 0.0999, 0.1, np.geomspace(1e-20, 1e4, len(p) - 4)]
    for before, births in ((1.0, 0.0), (0.0, 1.0), (0.3, 2.0), (1.0, -1e-3)):
        layout = StatePacking(State(0.0, [replace(p, weights=np.full(len(p), before))]), [True])
        parts = layout.parts(layout.vector())
        parts.decay(0)[:], parts.births(0)[:] = decay, births
        lost = np.maximum(decay, 0)
        expected = before * np.exp(-lost) + max(births, 0) * exprel(-lost)
        found = layout.state(1.0, parts.vector).particles[0].weights
        assert (np.abs(found - expected) <= 1e-14 * (1 + lost / 10) * expected + 1e-300).all()
