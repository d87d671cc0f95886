"""Uniform B-splines of even `order`, which is the number of nodes that one touches."""

import math
from functools import cache

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.jit.compiler import inlined
from landau_mpi.jit.lanes import LANES, Lanes, load


@cache
def spline_pieces(order: int) -> Floats:
    """Row k holds the coefficient of t^k in each node's weight, t being the place in a cell."""
    pieces = np.zeros((order, LANES))
    for node in range(order):
        for knot in range(order - node):
            power = np.polynomial.Polynomial([order - 1 - node - knot, 1]) ** (order - 1)
            pieces[:, node] += (-1) ** knot * math.comb(order, knot) * power.coef
    return pieces / math.factorial(order - 1)


@inlined
def spline_weights(order: int, pieces: Floats, t: float) -> Lanes:
    """The weights of the nodes in the first lanes, and zeros in the rest."""
    weights = load(pieces, (order - 1) * LANES)
    for k in range(order - 2, -1, -1):
        weights = weights * t + load(pieces, k * LANES)
    return weights
