"""From particles to their density, its entropy and the gradient F of that entropy."""
