"""Initial distributions, exact solutions, moments and plasma formulas."""
