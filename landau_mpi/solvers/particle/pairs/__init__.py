"""From velocities, weights and scores to dv/dt."""
