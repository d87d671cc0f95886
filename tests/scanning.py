"""Small scans that several tests share."""

import csv

TINY = {"grid.cells": 12, "time.end": 0.05}
STRENGTHS = {"collisions.strength": [0.05, 0.02, 0.03]}


def flags(settings):
    return [f"--set={key}={value}" for key, value in settings.items()]


def table(folder):
    """The rows of scan.csv, without the one column that differs between equal scans."""
    with (folder / "scan.csv").open(encoding="utf-8", newline="") as file:
        return [row | {"wall_time": ""} for row in csv.DictReader(file)]


def files(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}
