"""The Coulomb kernel: all that the solver knows of collisions."""
