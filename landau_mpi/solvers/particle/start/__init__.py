"""The first lattices and particles, and the choices that a case leaves open."""
