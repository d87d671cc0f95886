"""A deterministic particle solver for the homogeneous Landau equation."""
