"""Collision kernel, initial distributions, exact solutions and moments."""
