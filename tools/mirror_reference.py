"""The confinement time in a plugged mirror, by linear finite elements that fit the edge.

    python tools/mirror_reference.py

A trace of electrons collides with baths of electrons and protons at its own temperature. It is lost
where v_z² − (R − 1) v⊥² > 2 eφ/m. With f = M g for the Maxwellian M, the slowest decay is the least
λ of ∫ M ∇g·D∇u = λ ∫ M g u. Speeds are in √(T/m), and rates in ν = n e⁴ lnΛ/(4π ε₀² √m T^1.5).
It shares nothing with the package.
"""

import numpy as np
from scipy import sparse
from scipy.constants import m_e, m_p
from scipy.sparse.linalg import eigsh
from scipy.special import erf, gammainc


def diffusion(v):
    """Along the velocity and across it."""
    x = np.outer([1, np.sqrt(m_p / m_e)], v) / np.sqrt(2)
    chandrasekhar = gammainc(1.5, x**2) / (2 * x**2)
    return chandrasekhar.sum(0) / v, (erf(x) - chandrasekhar).sum(0) / (2 * v)


def mesh(ratio, barrier, cells):
    """Nodes as (speed, pitch ≥ 0), the triangles between them, and which nodes are on the edge."""
    escape = np.sqrt(2 * barrier)
    beyond = escape + 4 * np.linspace(0, 1, 2 * cells + 1) ** 2
    speeds = np.concatenate([np.linspace(0, escape, 2 * cells, endpoint=False), beyond])
    top = np.sqrt((ratio - 1 + (escape / np.maximum(speeds, escape)) ** 2) / ratio)
    shares = 1 - np.linspace(1, 0, cells + 1) ** 2
    nodes = np.stack(np.broadcast_arrays(speeds[:, None], np.outer(top, shares)), axis=-1)
    index = np.arange(nodes.size // 2).reshape(nodes.shape[:2])
    a, b, c, d = index[:-1, :-1], index[1:, :-1], index[1:, 1:], index[:-1, 1:]
    triangles = np.stack([a, b, c, a, c, d], axis=-1).reshape(-1, 3)
    return nodes.reshape(-1, 2), triangles, index[2 * cells :, -1]


def on_one_mesh(ratio, barrier, cells):
    nodes, triangles, edge = mesh(ratio, barrier, cells)
    corners = np.concatenate([nodes[triangles], np.ones((len(triangles), 3, 1))], axis=2)
    slopes = np.linalg.inv(corners)[:, :2]  # [triangle, variable, corner]
    v, pitch = nodes[triangles].mean(axis=1).T
    masses = np.abs(np.linalg.det(corners)) * v**2 * np.exp(-(v**2) / 2)
    along, across = diffusion(v)
    weights = masses * np.array([along, across * (1 - pitch**2) / v**2])
    blocks = np.einsum("at,tai,taj->tij", weights, slopes, slopes)
    places = np.repeat(triangles, 3, axis=1).ravel(), np.tile(triangles, 3).ravel()
    kept = np.setdiff1d(np.arange(len(nodes)), edge)
    stiffness = sparse.csc_array((blocks.ravel(), places))[kept][:, kept]
    mass = sparse.diags_array(np.bincount(triangles.ravel(), np.repeat(masses / 3, 3))[kept])
    return 1 / eigsh(stiffness, 1, mass, sigma=0, return_eigenvectors=False)[0]


def confinement_time(ratio, barrier):
    """τν for the mirror ratio R and the barrier eφ/T, extrapolated from two meshes."""
    coarse, fine = (on_one_mesh(ratio, barrier, cells) for cells in (40, 80))
    return (4 * fine - coarse) / 3


if __name__ == "__main__":
    for barrier in (3, 5):
        print(f"R = 10, eφ/T = {barrier}: τν/2^1.5 = {confinement_time(10, barrier) / 2**1.5:.4g}")
