"""Particles for the tests of the treecode."""

import numpy as np

from landau_mpi.solvers.particle.pairs.group import Group


def group_of(velocities, weights, scores):
    return Group(velocities, weights, scores, spacing=0.01, origin=np.zeros(len(velocities)))


def cloud(dimension, count, seed=0, width=1.0):
    """Normally distributed particles with uneven weights and a smooth, nonlinear score."""
    random = np.random.default_rng(seed)
    v = random.normal(size=(dimension, count))
    return group_of(width * v, random.uniform(0.5, 1.5, count), np.sin(v + v[::-1] ** 2 / 4))


def lattice(dimension, cells):
    """The centres of the cells of [−1, 1]^d."""
    return (np.indices((cells,) * dimension).reshape(dimension, -1) + 0.5) * 2 / cells - 1


def shell(dimension, cells):
    """Rosenbluth's shell on a jittered lattice, its score without the fit a + b v."""
    v = lattice(dimension, cells)
    v += np.random.default_rng(1).uniform(-0.5, 0.5, v.shape) / cells
    speed = np.linalg.norm(v, axis=0)
    weights = np.exp(-10 * (speed / 0.3 - 1) ** 2)
    weights /= weights.sum()
    scores = -20 / 0.3 * (speed / 0.3 - 1) * v / speed
    centred = v - (v @ weights)[:, None]
    scores -= (scores @ weights)[:, None]
    scores -= centred * (weights * centred * scores).sum() / (weights * centred**2).sum()
    return group_of(v, weights, scores)


def awkward(name, dimension):
    group = cloud(dimension, 1500)
    v, weights = group.velocities, group.weights
    if name == "strays":
        v[:, :3] *= 1e6
    elif name == "clusters":
        v[:, :500] = 1e-4 * v[:, :500] + 0.5
        v[:, 500:1000] = 1e-2 * v[:, 500:1000] - 0.5
    elif name == "many identical":
        v[:, :900] = 0.25
    elif name == "all identical":
        v[:] = 0.25
    elif name == "flat":
        v[0] = 1.0
    elif name == "zero weights":
        weights[v[0] > 0] = 0.0
    else:
        return group.take(np.arange({"none": 0, "one": 1, "two": 2}[name]))
    return group


AWKWARD = [
    *("strays", "clusters", "many identical", "all identical", "flat", "zero weights"),
    *("none", "one", "two"),
]
