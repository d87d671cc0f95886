"""Implicit steps, in time or towards a steady state."""
