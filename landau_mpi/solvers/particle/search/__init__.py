"""Spatial search over distributed points: cell lists and trees."""
