"""Plasmas with an axis, in units where the usual mass, density, temperature and B are 1."""

import numpy as np


def gas(density=1.0, temperature=1.0, **keys):
    return {"kind": "maxwellian", "density": density, "temperature": temperature, **keys}


def plasma(end, field=None, strength=1.0, **species):
    tables = {"dimension": 3, "collisions": {"strength": strength}, "species": species}
    tables |= {"field": {"electric": field}} if field else {}
    return tables | {"time": {"end": end}, "method": {"solver": "axisymmetric"}}


def bath(mass=1.0, **keys):
    return {"model": "background", "mass": mass, "initial": gas(**keys)}


def everything(axis=(0, 0, 1), end=1.0):
    """Every model, a pulse, a beam into an empty species, a loss and an edge."""
    axis = np.divide(axis, np.linalg.norm(axis))
    along = " + ".join(f"{x!r} * v{name}" for x, name in zip(axis.tolist(), "xyz", strict=True))
    beam = {"kind": "fast", "density": 0.05, "energy": 6, "spread": 0.25, "direction": [*axis]}
    return plasma(
        end,
        [f"{x!r} * 0.3 * heaviside(t - 0.3) * heaviside(0.6 - t)" for x in axis.tolist()],
        0.3,
        fast={"source": beam, "loss_rate": "0.1 * v"},
        cold={"mass": 3, "initial": gas(1, 0.5), "lost_where": f"{along} - 1.2"},
        warm={"model": "maxwellian", "mass": 2, "initial": gas(drift=[*(-0.2 * axis)])},
        wall=bath(50, density=0.3, temperature=0.3),
    ) | {"grid": {"resolution": 1.1}, "output": {"snapshot_interval": 0.5}}
