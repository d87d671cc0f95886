"""Splines on cells of speed and pitch, and the choice of those cells."""
