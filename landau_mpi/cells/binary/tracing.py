"""Formulas on `Lanes`, written in plain Python and numpy.

A formula runs while its kernel compiles, on stand-ins that write down the arithmetic done to them.
That takes far less time than numba's typing of the same arithmetic, and vectors read as vectors.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.core.types.containers import BaseNamedTuple, BaseTuple
from numba.core.types.misc import VarArg
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin

from landau_mpi.jit.lanes import DOUBLES, LANES, _lanes, in_every_lane


@dataclass(frozen=True)
class Traced:
    """Eight doubles. Sums and products with the integer 0 leave no instruction."""

    builder: Any
    vector: Any

    def __add__(self, other: Any) -> Any:
        return self if _is_zero(other) else self._emit("fadd", self, other)

    def __sub__(self, other: Any) -> Any:
        return self if _is_zero(other) else self._emit("fsub", self, other)

    def __rsub__(self, other: Any) -> Any:
        return self._emit("fsub", other, self)

    def __mul__(self, other: Any) -> Any:
        return 0 if _is_zero(other) else self._emit("fmul", self, other)

    def __truediv__(self, other: Any) -> Any:
        return self._emit("fdiv", self, other)

    def __rtruediv__(self, other: Any) -> Any:
        return self._emit("fdiv", other, self)

    def __neg__(self) -> "Traced":
        return Traced(self.builder, self.builder.fneg(self.vector))

    def __abs__(self) -> "Traced":
        return self.at_least(-self)

    __radd__, __rmul__ = __add__, __mul__

    def sqrt(self) -> "Traced":
        kind, module = ir.FunctionType(DOUBLES, [DOUBLES]), self.builder.module
        function = cgutils.get_or_insert_function(module, kind, f"llvm.sqrt.v{LANES}f64")
        return Traced(self.builder, self.builder.call(function, [self.vector]))

    def if_below(self, limit: Any, then: Any, otherwise: Any) -> "Traced":
        below = self.builder.fcmp_ordered("<", self.vector, _vector(limit))
        return Traced(self.builder, self.builder.select(below, _vector(then), _vector(otherwise)))

    def at_most(self, limit: Any) -> "Traced":
        return self.if_below(limit, self, limit)

    def at_least(self, limit: Any) -> "Traced":
        return self.if_below(limit, limit, self)

    def _emit(self, name: str, left: Any, right: Any) -> Any:
        if isinstance(left, np.ndarray) or isinstance(right, np.ndarray):
            return NotImplemented
        instruction = getattr(self.builder, name)
        return Traced(self.builder, instruction(_vector(left), _vector(right), flags=("contract",)))


def formula(function: Callable[..., Any]) -> Callable[..., Any]:
    """Let kernels call a function. It stays a plain one, which other formulas can call.

    It gets `Traced` for numbers and `Lanes`, and arrays of those for even tuples. Named tuples keep
    their names. The kernel gets back `Lanes`, or tuples of them.
    """

    def traced(builder: Any, kinds: Any, values: Any) -> Any:
        return function(*(_stand_in(builder, *pair) for pair in zip(kinds, values, strict=True)))

    class Typing(AbstractTemplate):  # type: ignore[misc]
        key = function

        def generic(self, kinds: Any, _keywords: Any) -> Any:
            scrap = ir.Function(ir.Module(), ir.FunctionType(ir.VoidType(), []), "scrap")
            builder = ir.IRBuilder(scrap.append_basic_block())
            return _kind_of(traced(builder, kinds, [None] * len(kinds)))(*kinds)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def packed(result: Any) -> Any:
            if not isinstance(result, tuple | np.ndarray):
                return _vector(result)
            return context.make_tuple(builder, _kind_of(result), [*map(packed, result)])

        return packed(traced(builder, signature.args, values))

    infer_global(function, types.Function(Typing))
    lower_builtin(function, VarArg(types.Any))(lower)
    return function


def _is_zero(value: Any) -> bool:
    return isinstance(value, int) and value == 0


def _vector(value: Any) -> Any:
    return value.vector if isinstance(value, Traced) else DOUBLES([float(value)] * LANES)


def _kind_of(result: Any) -> Any:
    is_several = isinstance(result, tuple | np.ndarray)
    return BaseTuple.from_types([*map(_kind_of, result)]) if is_several else _lanes


def _stand_in(builder: Any, kind: Any, value: Any) -> Any:
    """While types are worked out, there are no values."""
    if isinstance(kind, BaseTuple):
        parts = [
            _stand_in(builder, part, value and builder.extract_value(value, k))
            for k, part in enumerate(kind)
        ]
        if isinstance(kind, BaseNamedTuple):
            return kind.instance_class(*parts)
        is_even = all(isinstance(part, Traced | np.ndarray) for part in parts)
        return np.array(parts) if is_even and len(set(kind)) == 1 else tuple(parts)
    if value is None:
        return Traced(builder, DOUBLES(ir.Undefined))
    if isinstance(kind, types.Integer):
        value = builder.sitofp(value, DOUBLES.element)
    return Traced(builder, value if kind == _lanes else in_every_lane(builder, value))
