"""Eight doubles as one value inside kernels.

numba's automatic vectoriser stops at 256 bits and gives up on short loops. `Lanes` are LLVM
vectors, which become one AVX-512 register, or two or four on narrower machines. They take
+, −, × and / with each other and with floats.
"""

import operator
from collections.abc import Sequence
from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils, types
from numba.core.types.containers import UniTuple
from numba.extending import intrinsic as numba_intrinsic
from numba.extending import lower_builtin, models, register_model, type_callable

from landau_mpi.jit.cache import cpu_features

LANES, HALF = 8, 4
Lanes = Any
# Then 32 `Lanes` fit in the registers; otherwise about eight.
HAS_AVX512 = "+avx512f" in cpu_features()

DOUBLES = ir.VectorType(ir.DoubleType(), LANES)
_HALF = ir.VectorType(ir.DoubleType(), HALF)
_INTEGERS = ir.VectorType(ir.IntType(64), LANES)
_INT32 = ir.IntType(32)
_MANTISSA_BITS = 52


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="landau_mpi.Lanes")


_lanes = _LanesType()
register_model(_LanesType)(
    lambda manager, numba_type: models.PrimitiveModel(manager, numba_type, DOUBLES)
)


def _intrinsic(definition: Any) -> Any:
    return numba_intrinsic(prefer_literal=True)(definition)


def _constant(vector_type: Any, value: float) -> Any:
    return ir.Constant(vector_type, [value] * LANES)


def in_every_lane(builder: Any, number: Any) -> Any:
    first = builder.insert_element(DOUBLES(ir.Undefined), number, _INT32(0))
    return builder.shuffle_vector(first, first, _constant(ir.VectorType(_INT32, LANES), 0))


def _vectors(context: Any, builder: Any, signature: Any, arguments: Any) -> list[Any]:
    """The arguments as vectors, with numbers repeated in every lane."""
    vectors = []
    for kind, value in zip(signature.args, arguments, strict=True):
        if kind != _lanes:
            value = in_every_lane(builder, context.cast(builder, value, kind, types.float64))
        vectors.append(value)
    return vectors


def _call(builder: Any, name: str, result: Any, *arguments: Any, **options: Any) -> Any:
    kind = ir.FunctionType(result, [argument.type for argument in arguments])
    function = cgutils.get_or_insert_function(builder.module, kind, name)
    return builder.call(function, arguments, **options)


def _define_operator(instruction: str, *operations: Any) -> None:
    def typer(left: Any, right: Any) -> Any:
        fits = all(kind == _lanes or isinstance(kind, types.Number) for kind in (left, right))
        return _lanes if fits and _lanes in (left, right) else None

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        operands = _vectors(context, builder, signature, arguments)
        return getattr(builder, instruction)(*operands, flags=("contract",))

    for operation in operations:
        type_callable(operation)(lambda _context: typer)
        for operands in ((_lanes, _lanes), (_lanes, types.Number), (types.Number, _lanes)):
            lower_builtin(operation, *operands)(lower)


_define_operator("fadd", operator.add, operator.iadd)
_define_operator("fsub", operator.sub, operator.isub)
_define_operator("fmul", operator.mul, operator.imul)
_define_operator("fdiv", operator.truediv, operator.itruediv)


def address_of(builder: Any, doubles: Any, index: Any) -> Any:
    """An opaque pointer to `doubles[index]`: each load from it says what it loads."""
    address = builder.gep(doubles, [index], source_etype=ir.DoubleType())
    # numba's pointers may be typed, and llvmlite skips a cast from those to opaque ones.
    address.type = ir.PointerType()
    return address


def _address(context: Any, builder: Any, signature: Any, arguments: Any, count: int = LANES) -> Any:
    """In the first argument, at the flat index that is the second."""
    assert signature.args[0].layout == "C" and signature.args[0].dtype == types.float64
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    index = context.cast(builder, arguments[1], signature.args[1], types.intp)
    if numba.config.BOUNDSCHECK:
        for end in (index, builder.add(index, index.type(count - 1))):
            cgutils.do_boundscheck(context, builder, end, array.nitems)
    return address_of(builder, array.data, index)


def _shuffled(builder: Any, first: Any, second: Any, picks: Sequence[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.VectorType(_INT32, len(picks))(list(picks)))


@_intrinsic
def load(_context: Any, array: Any, index: Any) -> Any:
    """The eight values from a flat index of a C-contiguous array."""

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=8, typ=DOUBLES)

    return _lanes(array, index), lower


@_intrinsic
def store(_context: Any, array: Any, index: Any, values: Any) -> Any:
    """Write eight values from a flat index of a C-contiguous array."""

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=8)

    return types.void(array, index, values), lower


@_intrinsic
def load_half(_context: Any, array: Any, index: Any) -> Any:
    """Four values from a flat index, in each half of the lanes."""

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, signature, arguments, HALF)
        half = builder.load(address, align=8, typ=_HALF)
        return _shuffled(builder, half, half, range(LANES))

    return _lanes(array, index), lower


@_intrinsic
def prefetch(_context: Any, array: Any, index: Any) -> Any:
    """Start to bring the value at a flat index into the cache."""

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = _address(context, builder, signature, arguments, 1)
        to_read, to_keep, as_data = _INT32(0), _INT32(3), _INT32(1)
        _call(builder, "llvm.prefetch.p0", ir.VoidType(), address, to_read, to_keep, as_data)

    return types.void(array, index), lower


@_intrinsic
def crossed(_context: Any, values: Any, bits: Any) -> Any:
    """Each lane trades with the one whose number differs from its own in these constant bits."""
    picks = [k ^ bits.literal_value for k in range(LANES)]
    return _lanes(values, bits), lambda _c, builder, _s, at: _shuffled(builder, at[0], at[0], picks)


@_intrinsic
def swap_lanes(_context: Any, first: Any, second: Any, bit: Any) -> Any:
    """Trade the lanes of the first whose number has this constant bit for the second's others."""
    picks = [LANES + k - bit.literal_value if k & bit.literal_value else k for k in range(LANES)]

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        both = (picks, [k + bit.literal_value for k in picks])
        pair = [_shuffled(builder, arguments[0], arguments[1], one) for one in both]
        return context.make_tuple(builder, signature.return_type, pair)

    return UniTuple(_lanes, 2)(first, second, bit), lower


@_intrinsic
def splat(_context: Any, number: Any) -> Any:
    """A number in every lane."""
    return _lanes(number), lambda *call: _vectors(*call)[0]


@_intrinsic
def lane_numbers(_context: Any) -> Any:
    """0, 1, …, 7."""
    return _lanes(), lambda *_: DOUBLES([float(lane) for lane in range(LANES)])


@_intrinsic
def lane(_context: Any, values: Any, index: Any) -> Any:
    """The number in one lane."""
    return types.float64(values, index), lambda _c, builder, _s, at: builder.extract_element(*at)


@_intrinsic
def with_lane(_context: Any, values: Any, index: Any, number: Any) -> Any:
    """The values, with another number in one lane."""

    def lower(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.insert_element(arguments[0], arguments[2], arguments[1])

    return _lanes(values, index, types.float64), lower


@_intrinsic
def total(_context: Any, values: Any) -> Any:
    """The sum of the lanes."""

    def lower(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        name, zero = f"llvm.vector.reduce.fadd.v{LANES}f64", ir.DoubleType()(-0.0)
        return _call(builder, name, zero.type, zero, arguments[0], fastmath=("reassoc",))

    return types.float64(values), lower


@_intrinsic
def if_less(_context: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    """Lane by lane, `then` where left < right, and `otherwise` elsewhere."""

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        left, right, then, otherwise = _vectors(context, builder, signature, arguments)
        return builder.select(builder.fcmp_ordered("<", left, right), then, otherwise)

    return _lanes(left, right, then, otherwise), lower


@_intrinsic
def sqrt(_context: Any, values: Any) -> Any:
    def lower(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return _call(builder, f"llvm.sqrt.v{LANES}f64", DOUBLES, *arguments)

    return _lanes(values), lower


@_intrinsic
def floor(_context: Any, values: Any) -> Any:
    def lower(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return _call(builder, f"llvm.floor.v{LANES}f64", DOUBLES, *arguments)

    return _lanes(values), lower


@_intrinsic
def rough_inverse_sqrt(_context: Any, values: Any) -> Any:
    """1/√x to 14 bits, on processors with `HAS_AVX512`."""

    def lower(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        (x,), every_lane = arguments, ir.IntType(8)(-1)
        return _call(builder, "llvm.x86.avx512.rsqrt14.pd.512", DOUBLES, x, x, every_lane)

    return _lanes(values), lower


@_intrinsic
def bits_to_exponent(_context: Any, values: Any) -> Any:
    """The double whose exponent field is the low bits of x, and whose mantissa is 1."""

    def lower(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        bits = builder.bitcast(arguments[0], _INTEGERS)
        return builder.bitcast(builder.shl(bits, _constant(_INTEGERS, _MANTISSA_BITS)), DOUBLES)

    return _lanes(values), lower


@_intrinsic
def exponent_to_bits(_context: Any, values: Any) -> Any:
    """2⁵² plus the exponent field of a positive x."""

    def lower(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        bits = builder.bitcast(arguments[0], _INTEGERS)
        field = builder.lshr(bits, _constant(_INTEGERS, _MANTISSA_BITS))
        base = builder.bitcast(_constant(DOUBLES, 2.0**_MANTISSA_BITS), _INTEGERS)
        return builder.bitcast(builder.or_(field, base), DOUBLES)

    return _lanes(values), lower
