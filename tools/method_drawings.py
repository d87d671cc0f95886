"""The two drawings of the method page, in 2D. `gallery.py` saves them."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from landau_mpi.solvers.particle.lattice.frames import Frame


def idea():
    """The paper's three steps on a coarse lattice, for two bumps under Coulomb collisions."""
    spacing = 0.5
    epsilon, v = 0.64 * spacing**2, spacing * _square(10)
    weights = _bump(v, (-1.3, 0.4), np.eye(2) / 0.75) + _bump(v, (1.3, -0.4), np.eye(2) / 0.75)
    v, weights = v[:, weights > 1e-5], weights[weights > 1e-5]

    def mollifiers(points):
        offsets = points[:, :, None] - v[:, None, :]
        return offsets, weights * np.exp(-(offsets**2).sum(axis=0) / (2 * epsilon))

    z, near = mollifiers(v)
    score = -(z * near).sum(axis=2) / near.sum(axis=1) / epsilon
    difference = score[:, :, None] - score[:, None, :]
    squares = np.maximum((z**2).sum(axis=0), 1e-12)
    across = difference - z * (z * difference).sum(axis=0) / squares
    motion = -(across / np.sqrt(squares)) @ weights

    titles = ["Particles stand for f", "The score points up their density", "Pairs push each other"]
    figure, panels = _panels(titles, 3.5, 2.6)
    shown, fine = weights > 0.015, 0.07 * _square(55)
    density = mollifiers(fine)[1].sum(axis=1)
    panels[0].scatter(*v, s=70 * weights + 1, color="C0", linewidths=0)
    panels[0].add_patch(Circle((1.25, -0.25), np.sqrt(epsilon), fill=False, color="C3"))
    arrow = {"arrowstyle": "-", "color": "C3"}
    panels[0].annotate("one mollifier", (1.25, 0.15), (0.4, 1.95), color="C3", arrowprops=arrow)
    for panel, arrows, colour in zip(panels[1:], (score, motion), ("k", "C3"), strict=True):
        levels = density.max() * np.linspace(0.02, 1, 9)
        panel.tricontourf(*fine, density, levels, cmap="Blues", vmax=1.7 * density.max())
        arrows = arrows[:, shown] / np.hypot(*arrows[:, shown]).max()
        panel.quiver(*v[:, shown], *arrows, color=colour, scale=1.6, scale_units="xy", width=0.005)
    return figure


def lattices():
    """The nodes that three kinds of lattice give to the species that each suits."""
    titles = ["The fixed frame", "An own frame", "A graded lattice"]
    figure, panels = _panels(titles, 3.5, 3.0)
    origin, fine = np.zeros(2), 0.035 * _square(105)
    center, shape = np.array([0.7, 0.4]), np.array([[1.5, -0.55], [-0.55, 1.9]])
    radii = np.hypot(*fine)
    core_and_shell = np.exp(-(radii**2) / 0.06) + 0.5 * np.exp(-((radii - 2.1) ** 2) / 0.3)
    drawn = [
        (Frame(origin, np.eye(2) / 0.45), _bump(fine, center, shape), np.inf),
        (Frame(center, shape / 0.5), _bump(fine, center, shape), 6.8),
        (Frame(origin, np.eye(2) / 0.085, 0.2), core_and_shell, 13.2),
    ]
    for panel, (frame, f, reach) in zip(panels, drawn, strict=True):
        panel.tricontourf(*fine, f, np.linspace(0.03, 1.001, 9), cmap="Blues", vmax=1.7)
        nodes = _square(14)
        nodes = frame.velocities(nodes[:, np.hypot(*nodes) < reach])
        panel.scatter(*nodes, s=4, color="k", linewidths=0)
    return figure


def _square(half):
    axis = np.arange(-half, half) + 0.5
    return np.reshape(np.meshgrid(axis, axis), (2, -1))


def _bump(v, center, matrix):
    return np.exp(-((matrix @ (v - np.reshape(center, (2, 1)))) ** 2).sum(axis=0) / 2)


def _panels(titles, width, height):
    figure = Figure(figsize=(9, 3 * height / width + 0.35), layout="constrained")
    panels = figure.subplots(1, len(titles))
    for panel, title in zip(panels, titles, strict=True):
        panel.set(title=title, xlim=(-width, width), ylim=(-height, height), aspect="equal")
        panel.set(xticks=[], yticks=[])
    return figure, panels
