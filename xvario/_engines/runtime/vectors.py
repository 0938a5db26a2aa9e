"""Four or eight floats as one vector, for the loops that the compiler cannot vectorise itself.

Those are the loops that use a bin chosen by the data, or that mix two kinds of work to keep more of
the processor busy. LLVM maps a vector onto as many registers as it takes, of AVX, SSE or NEON. The
arguments typed `Any` are Numba's and LLVM's own objects, which have no stubs.
"""

import operator
from collections.abc import Callable
from functools import partial
from typing import Any, Protocol, Self

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils

from xvario._arrays import Floats
from xvario._engines.runtime.compiling import extending, inlined

_DOUBLES = ir.VectorType(ir.DoubleType(), 4)
_BITS = ir.VectorType(ir.IntType(64), 4)
_LANE = ir.IntType(32)
#: The upper half of the bits of infinity. Only those of NaN are greater.
_INFINITY = 0x7FF00000


#: The lanes of a wide vector.
WIDE = 8


class Vector(Protocol):
    """Floats that exist only in compiled code, and are combined lane by lane.

    A plain float stands for itself in every lane.
    """

    def __add__(self, other: Self | float) -> Self: ...
    def __sub__(self, other: Self | float) -> Self: ...
    def __mul__(self, other: Self | float) -> Self: ...
    def __rsub__(self, other: float) -> Self: ...
    def __rmul__(self, other: float) -> Self: ...
    def __rtruediv__(self, other: float) -> Self: ...


class _VectorType(types.Type):
    """A `Vector` as Numba knows it."""

    def __init__(self, lanes: int) -> None:
        super().__init__(f"Vector{lanes}")
        self.lanes = lanes


_VECTOR_TYPE, _WIDE_TYPE = _VectorType(4), _VectorType(WIDE)


@extending.register_model(_VectorType)
class _VectorModel(extending.models.PrimitiveModel):
    """A `Vector` as LLVM holds it."""

    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, ir.VectorType(ir.DoubleType(), kind.lanes))


def _address(context: Any, builder: Any, signature: Any, arguments: Any, kind: Any) -> Any:
    start = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    pointer = context.get_value_type(kind).as_pointer()
    return builder.bitcast(builder.gep(start, [arguments[1]]), pointer)


def _loader(kind: _VectorType) -> Callable[[Floats, int | np.integer], Vector]:
    """Make a function that reads a vector from an array, from some place on."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments, kind), align=8)

    def typed(_: Any, array: Any, start: Any) -> Any:
        return kind(array, types.intp), generate

    return extending.intrinsic(typed)


#: These return ``array[start : start + 4]`` and ``array[start : start + 8]``, and check no bounds.
load, load_wide = _loader(_VECTOR_TYPE), _loader(_WIDE_TYPE)


@extending.intrinsic
def store(_: Any, array: Any, start: Any, values: Any) -> Any:
    """Write the values to the array from ``start`` on. No bounds are checked."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = _address(context, builder, signature, arguments, values)
        builder.store(arguments[2], address, align=8)

    return types.void(array, types.intp, values), generate


def _in_lanes(builder: ir.IRBuilder, value: ir.Value, lanes: int) -> ir.Value:
    """Return a vector as it is, and a float in every lane."""
    if isinstance(value.type, ir.VectorType):
        return value
    empty = ir.Constant(ir.VectorType(value.type, lanes), ir.Undefined)
    first = builder.insert_element(empty, value, _LANE(0))
    return builder.shuffle_vector(first, empty, ir.Constant(ir.VectorType(_LANE, lanes), None))


@extending.intrinsic
def spread_wide(_: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _in_lanes(builder, arguments[0], WIDE)

    return _WIDE_TYPE(types.float64), generate


@extending.intrinsic
def if_above(_: Any, values: Any, limit: Any, above: Any, otherwise: Any) -> Any:
    """Take ``above`` in the lanes where the values exceed the limit, else ``otherwise``."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        left, right, *choices = (_in_lanes(builder, each, values.lanes) for each in arguments)
        return builder.select(builder.fcmp_ordered(">", left, right), *choices)

    return values(values, limit, above, otherwise), generate


@extending.intrinsic
def which_above(_: Any, values: Any, limit: Any) -> Any:
    """Return a bit for each lane, set where the values exceed the limit."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        above = builder.fcmp_ordered(">", *(_in_lanes(builder, a, values.lanes) for a in arguments))
        return builder.zext(builder.bitcast(above, ir.IntType(values.lanes)), ir.IntType(64))

    return types.int64(values, limit), generate


def _reduction(name: str, *start: ir.Value) -> Callable[[Vector], float]:
    """Make a function that reduces a vector's lanes to one float, in whatever order is quickest."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        given = *start, *arguments
        kind = ir.FunctionType(ir.DoubleType(), [each.type for each in given])
        full_name = f"llvm.vector.reduce.{name}.v{signature.args[0].lanes}f64"
        function = cgutils.get_or_insert_function(builder.module, kind, full_name)
        return builder.call(function, given, fastmath=["reassoc"] if start else ["nnan"])

    return extending.intrinsic(lambda _, values: (types.float64(values), generate))


#: The lanes of `greatest` must hold no NaN.
total, greatest = _reduction("fadd", ir.DoubleType()(0.0)), _reduction("fmax")


def _upper_halves(builder: ir.IRBuilder, values: ir.Value, *numbers: ir.Value) -> list[ir.Value]:
    """Return the upper 32 bits of a wide vector's lanes, then each integer as such a vector."""
    bits = builder.bitcast(values, ir.VectorType(ir.IntType(64), WIDE))
    halves = builder.trunc(builder.lshr(bits, bits.type(32)), ir.VectorType(_LANE, WIDE))
    return [halves, *(_in_lanes(builder, each, WIDE) for each in numbers)]


@extending.intrinsic
def which_between(_: Any, sizes: Any, low: Any, high: Any) -> Any:
    """Return a bit for each lane of a wide vector, set if its upper half is within [low, high]."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        halves, lows, highs = _upper_halves(builder, *arguments)
        inside = builder.icmp_unsigned("<=", builder.sub(halves, lows), builder.sub(highs, lows))
        return builder.zext(builder.bitcast(inside, ir.IntType(WIDE)), ir.IntType(64))

    return types.int64(sizes, types.int32, types.int32), generate


@extending.intrinsic
def buckets_of(_: Any, sizes: Any, shift: Any, first: Any, start: Any, missing: Any) -> Any:
    """Return ``start + max((upper half >> shift) - first, 0)`` for each lane of a wide vector.

    NaN gets ``missing`` plus its lane, so that no addition to its counter waits for the last one.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        halves, shifts, firsts, starts, spare = _upper_halves(builder, *arguments)
        shifted = builder.lshr(halves, shifts)
        shifted = builder.select(builder.icmp_signed(">", shifted, firsts), shifted, firsts)
        found = builder.select(
            builder.icmp_signed(">", halves, halves.type(_INFINITY)),
            builder.add(spare, halves.type(list(range(WIDE)))),
            builder.add(shifted, builder.sub(starts, firsts)),
        )
        lanes = [builder.extract_element(found, _LANE(lane)) for lane in range(WIDE)]
        return context.make_tuple(builder, signature.return_type, lanes)

    return types.UniTuple(types.uint32, WIDE)(sizes, *[types.int32] * 4), generate


@extending.intrinsic
def lowest_bit(_: Any, bits: Any) -> Any:
    """Return the place of the lowest bit that is set."""
    return bits(bits), lambda _, builder, __, given: builder.cttz(given[0], cgutils.true_bit)


@extending.intrinsic
def count_bits(_: Any, bits: Any) -> Any:
    return bits(bits), lambda _, builder, __, given: builder.ctpop(given[0])


@extending.intrinsic
def four(_: Any, a: Any, b: Any, c: Any, d: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = ir.Constant(_DOUBLES, ir.Undefined)
        for number, value in enumerate(arguments):
            vector = builder.insert_element(vector, value, _LANE(number))
        return vector

    return _VECTOR_TYPE(*[types.float64] * 4), generate


def _unary(emit: Callable[[ir.IRBuilder, ir.Value], ir.Value]) -> Callable[[Vector], Vector]:
    """Make a function of one vector from the code that emits its instructions."""

    def typed(_: Any, values: Any) -> Any:
        return values(values), lambda _, builder, __, arguments: emit(builder, arguments[0])

    return extending.intrinsic(typed)


@_unary
def above_zero(builder: ir.IRBuilder, values: ir.Value) -> ir.Value:
    """Put 0 in place of the values that are negative or NaN."""
    zeros = ir.Constant(_DOUBLES, [0.0] * 4)
    return builder.select(builder.fcmp_ordered(">", values, zeros), values, zeros)


@_unary
def rough_inverse_root(builder: ir.IRBuilder, values: ir.Value) -> ir.Value:
    """Estimate 1 / √values, to 3.5 % for normal numbers, by halving and negating the exponent."""
    halved = builder.lshr(builder.bitcast(values, _BITS), ir.Constant(_BITS, [1] * 4))
    bias = ir.Constant(_BITS, [0x5FE6EB50C7B537A9] * 4)
    return builder.bitcast(builder.sub(bias, halved), _DOUBLES)


def _call_llvm(name: str, builder: ir.IRBuilder, values: ir.Value) -> ir.Value:
    kind, name = ir.FunctionType(values.type, [values.type]), f"llvm.{name}.v{values.type.count}f64"
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [values])


def _shuffle(*lanes: int) -> Callable[[Vector, Vector], Vector]:
    """Make a function that picks these four among the lanes of two vectors."""

    def typed(_: Any, left: Any, right: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return builder.shuffle_vector(*arguments, ir.Constant(ir.VectorType(_LANE, 4), lanes))

        return _VECTOR_TYPE(left, right), generate

    return extending.intrinsic(typed)


def _combined_type(left: Any, right: Any) -> Any:
    kinds = {left, right} - {types.float64}
    return kinds.pop() if kinds in ({_VECTOR_TYPE}, {_WIDE_TYPE}) else None


def _define(operation: Callable[..., Any], instruction: str) -> None:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vectors = (_in_lanes(builder, each, signature.return_type.lanes) for each in arguments)
        return getattr(builder, instruction)(*vectors, flags=["contract"])

    extending.type_callable(operation)(lambda _: _combined_type)
    for kinds in (_VectorType, _VectorType), (_VectorType, types.Float), (types.Float, _VectorType):
        extending.lower_builtin(operation, *kinds)(generate)


root, size = _unary(partial(_call_llvm, "sqrt")), _unary(partial(_call_llvm, "fabs"))
evens, odds = _shuffle(0, 4, 2, 6), _shuffle(1, 5, 3, 7)
swap_neighbours = _shuffle(1, 0, 3, 2)
_lows, _highs = _shuffle(0, 1, 4, 5), _shuffle(2, 3, 6, 7)
_first_half, _second_half = _shuffle(0, 1, 2, 3), _shuffle(4, 5, 6, 7)
_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")


@inlined
def spread(value: float) -> Vector:
    return four(value, value, value, value)


@inlined
def add_at(array: Floats, start: int | np.integer, values: Vector) -> None:
    """Add the values to ``array[start : start + 4]``. No bounds are checked."""
    store(array, start, load(array, start) + values)


@inlined
def transpose(a: Vector, b: Vector, c: Vector, d: Vector) -> tuple[Vector, ...]:
    even, odd = (evens(a, b), evens(c, d)), (odds(a, b), odds(c, d))
    return _lows(*even), _lows(*odd), _highs(*even), _highs(*odd)


@inlined
def _folded(wide: Vector) -> Vector:
    return _first_half(wide, wide) + _second_half(wide, wide)


@inlined
def totals(a: Vector, b: Vector, c: Vector, d: Vector) -> Vector:
    """Add up the lanes of each of four wide vectors."""
    a, b, c, d = _folded(a), _folded(b), _folded(c), _folded(d)
    first, second = evens(a, b) + odds(a, b), evens(c, d) + odds(c, d)
    return _lows(first, second) + _highs(first, second)
