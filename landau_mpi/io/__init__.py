"""Files: diagnostics, snapshots, checkpoints, readers of users' data, and plots."""
