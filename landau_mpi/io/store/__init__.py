"""A run's folder: its claim, rows, snapshots and checkpoints."""
