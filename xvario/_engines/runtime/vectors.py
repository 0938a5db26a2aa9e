"""Four floats in one vector register, for the loops that the compiler cannot vectorise itself.

Those are the loops that use a bin chosen by the data, or that mix two kinds of work to keep more of
the processor busy. LLVM maps a vector onto one AVX register, or onto two of SSE or NEON. The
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


class Vector(Protocol):
    """Four floats, which exist only in compiled code and are combined lane by lane."""

    def __add__(self, other: Self) -> Self: ...
    def __sub__(self, other: Self) -> Self: ...
    def __mul__(self, other: Self) -> Self: ...


class _VectorType(types.Type):
    """A `Vector` as Numba knows it."""


_VECTOR_TYPE = _VectorType("Vector")


@extending.register_model(_VectorType)
class _VectorModel(extending.models.PrimitiveModel):
    """A `Vector` as LLVM holds it."""

    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _DOUBLES)


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    start = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.bitcast(builder.gep(start, [arguments[1]]), _DOUBLES.as_pointer())


@extending.intrinsic
def load(_: Any, array: Any, start: Any) -> Any:
    """Return ``array[start : start + 4]``. No bounds are checked."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=8)

    return _VECTOR_TYPE(array, types.intp), generate


@extending.intrinsic
def store(_: Any, array: Any, start: Any, values: Any) -> Any:
    """Set ``array[start : start + 4]`` to the values. No bounds are checked."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=8)

    return types.void(array, types.intp, _VECTOR_TYPE), generate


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
        return _VECTOR_TYPE(_VECTOR_TYPE), lambda _, builder, __, arguments: emit(
            builder, arguments[0]
        )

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
    kind = ir.FunctionType(_DOUBLES, [_DOUBLES])
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v4f64")
    return builder.call(function, [values])


def _shuffle(*lanes: int) -> Callable[[Vector, Vector], Vector]:
    """Make a function that picks these four among the eight lanes of two vectors."""

    def typed(_: Any, left: Any, right: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return builder.shuffle_vector(*arguments, ir.Constant(ir.VectorType(_LANE, 4), lanes))

        return _VECTOR_TYPE(_VECTOR_TYPE, _VECTOR_TYPE), generate

    return extending.intrinsic(typed)


def _define(operation: Callable[..., Any], instruction: str) -> None:
    @extending.type_callable(operation)
    def typed(_: Any) -> Any:
        return lambda left, right: _VECTOR_TYPE if left == right == _VECTOR_TYPE else None

    @extending.lower_builtin(operation, _VectorType, _VectorType)
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return getattr(builder, instruction)(*arguments, flags=["contract"])


root, size = _unary(partial(_call_llvm, "sqrt")), _unary(partial(_call_llvm, "fabs"))
evens, odds = _shuffle(0, 4, 2, 6), _shuffle(1, 5, 3, 7)
swap_neighbours = _shuffle(1, 0, 3, 2)
_lows, _highs = _shuffle(0, 1, 4, 5), _shuffle(2, 3, 6, 7)
_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")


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
