"""The particles of one cell, as rows of (vx, vy, vz, weight) that move eight at a time.

In 2D, vz is zero and stays so. A row is one load, wherever a shuffle has sent the particle.
"""

from collections.abc import Sequence
from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils, types
from numba.core.types.containers import Tuple, UniTuple
from numba.extending import intrinsic

from landau_mpi.jit.lanes import LANES, _lanes, address_of

WEIGHT, COLUMNS = 3, 4

_ROW = ir.VectorType(ir.DoubleType(), COLUMNS)
_VELOCITIES = UniTuple(_lanes, 3)
_PARTICLES = Tuple([_VELOCITIES, _lanes])


def _gather(_context: Any, rows: Any, indices: Any, _first: Any) -> Any:
    """The velocities and weights of the rows that eight consecutive indices name."""

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        addresses = _addresses(context, builder, signature, arguments)
        parts = [builder.load(address, align=8, typ=_ROW) for address in addresses]
        while len(parts) > 1:
            halves = zip(parts[::2], parts[1::2], strict=True)
            parts = [_picked(builder, a, b, range(2 * a.type.count)) for a, b in halves]
        (block,), size = parts, LANES * COLUMNS
        columns = [_picked(builder, block, block, range(k, size, COLUMNS)) for k in range(COLUMNS)]
        velocities = context.make_tuple(builder, _VELOCITIES, columns[:WEIGHT])
        return context.make_tuple(builder, _PARTICLES, [velocities, columns[WEIGHT]])

    return _PARTICLES(rows, indices, types.intp), lower


def _scatter(_context: Any, rows: Any, indices: Any, _first: Any, _v: Any, _weights: Any) -> Any:
    """The reverse of `gather`."""

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        x, y, z = (builder.extract_value(arguments[3], k) for k in range(3))
        planar = _picked(builder, x, y, range(2 * LANES))
        rest = _picked(builder, z, arguments[4], range(2 * LANES))
        by_row = [row + k * LANES for row in range(LANES) for k in range(COLUMNS)]
        block = _picked(builder, planar, rest, by_row)
        for row, address in enumerate(_addresses(context, builder, signature, arguments)):
            picks = range(row * COLUMNS, (row + 1) * COLUMNS)
            builder.store(_picked(builder, block, block, picks), address, align=8)

    return types.void(rows, indices, types.intp, _VELOCITIES, _lanes), lower


gather, scatter = intrinsic(_gather), intrinsic(_scatter)


def _picked(builder: Any, first: Any, second: Any, picks: Sequence[int]) -> Any:
    mask = ir.VectorType(ir.IntType(32), len(picks))(list(picks))
    return builder.shuffle_vector(first, second, mask)


def _addresses(context: Any, builder: Any, signature: Any, arguments: Any) -> list[Any]:
    word, addresses = arguments[2].type, []

    def address(argument: int, index: Any) -> Any:
        array = context.make_array(signature.args[argument])(context, builder, arguments[argument])
        if numba.config.BOUNDSCHECK:
            cgutils.do_boundscheck(context, builder, index, array.nitems)
        return address_of(builder, array.data, index)

    for k in range(LANES):
        row = builder.load(address(1, builder.add(arguments[2], word(k))), typ=word)
        addresses.append(address(0, builder.mul(row, word(COLUMNS))))
    return addresses
