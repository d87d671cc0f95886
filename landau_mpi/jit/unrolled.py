"""Compiling an expansion into one run of vector instructions, with no loops or index tables.

The formula is plain Python. It runs once, while its kernel compiles, on stand-ins for numbers
that write down the arithmetic done to them.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from llvmlite import ir
from numba.core import types
from numba.extending import intrinsic

from landau_mpi.jit.lanes import DOUBLES, LANES, address_of, in_every_lane

Formula = Callable[[int, int, Sequence[Any], Callable[[int], Any]], Sequence[Any]]


@dataclass(frozen=True)
class _Traced:
    """Eight doubles. Sums and products with the integer 0 leave no instruction."""

    builder: Any
    vector: Any

    def __add__(self, other: Any) -> Any:
        return self if other == 0 else self._emit(self.builder.fadd, other)

    def __mul__(self, other: Any) -> Any:
        return 0 if other == 0 else self._emit(self.builder.fmul, other)

    __radd__, __rmul__ = __add__, __mul__

    def _emit(self, instruction: Any, other: Any) -> Any:
        operand = other.vector if isinstance(other, _Traced) else DOUBLES([float(other)] * LANES)
        return _Traced(self.builder, instruction(self.vector, operand, flags=("contract",)))


def unrolled(formula: Formula) -> Any:
    """Turn `formula(a, b, values, moment)` into `add(a, b, values, moments, row, fields, packet)`.

    In a kernel, `add` adds the formula's results to `fields[packet]`, which is (results, 8).
    a and b are constant integers, `values` is a tuple of `Lanes`, and `moment(i)` is
    `moments[row, i]`. Both arrays are C-contiguous.
    """

    def add(
        _context: Any, a: Any, b: Any, values: Any, moments: Any, row: Any, fields: Any, packet: Any
    ) -> Any:
        def lower(context: Any, builder: Any, _signature: Any, arguments: Any) -> None:
            def start_of(kind: Any, array: Any, index: Any) -> Any:
                array = context.make_array(kind)(context, builder, array)
                size = builder.extract_value(array.shape, 1)
                size = builder.mul(size, size.type(LANES if kind.ndim == 3 else 1))
                return address_of(builder, array.data, builder.mul(index, size))

            inputs = start_of(moments, *arguments[3:5])
            outputs = start_of(fields, *arguments[5:7])
            int32 = ir.IntType(32)

            def moment(index: int) -> _Traced:
                number = builder.load(
                    address_of(builder, inputs, int32(index)), typ=DOUBLES.element
                )
                return _Traced(builder, in_every_lane(builder, number))

            lanes = [builder.extract_value(arguments[2], i) for i in range(len(values))]
            traced = [_Traced(builder, vector) for vector in lanes]
            for i, result in enumerate(formula(a.literal_value, b.literal_value, traced, moment)):
                address = address_of(builder, outputs, int32(i * LANES))
                updated = _Traced(builder, builder.load(address, align=8, typ=DOUBLES)) + result
                builder.store(updated.vector, address, align=8)

        return types.void(a, b, values, moments, types.intp, fields, types.intp), lower

    compiled = intrinsic(prefer_literal=True)(add)
    # Look like an inlined function, so that the cache notices edits to the formula's module.
    compiled.py_func, compiled.__module__ = formula, formula.__module__
    return compiled
