"""Scans: a case at every combination of some keys' values, each on one rank."""

from landau_mpi.run.scans.scan import Scan, load_scan, scan

__all__ = ["Scan", "load_scan", "scan"]
