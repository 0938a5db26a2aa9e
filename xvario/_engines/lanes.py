"""Four floats in one vector register, for the loops that the compiler cannot vectorise itself.

Those are the loops that use a bin chosen by the data, or that mix two kinds of work to keep more
of the processor busy. LLVM maps the vectors onto whatever there is: one AVX register, or two of
SSE or NEON.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from xvario._arrays import Floats
from xvario._engines.runtime.compiling import extending, inlined

_VECTOR = ir.VectorType(ir.DoubleType(), 4)
_BITS = ir.VectorType(ir.IntType(64), 4)
_LANE = ir.IntType(32)


class _FourType(types.Type):
    pass


_FOUR = _FourType("Four")


@extending.register_model(_FourType)
class _FourModel(extending.models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    start = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.bitcast(builder.gep(start, [arguments[1]]), _VECTOR.as_pointer())


@extending.intrinsic
def load(_: Any, array: Any, start: Any) -> Any:
    """``array[start : start + 4]``"""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=8)

    return _FOUR(array, types.intp), generate


@extending.intrinsic
def store(_: Any, array: Any, start: Any, values: Any) -> Any:
    """``array[start : start + 4] = values``"""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=8)

    return types.void(array, types.intp, _FOUR), generate


@extending.intrinsic
def four(_: Any, a: Any, b: Any, c: Any, d: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = ir.Constant(_VECTOR, ir.Undefined)
        for number, value in enumerate(arguments):
            vector = builder.insert_element(vector, value, _LANE(number))
        return vector

    return _FOUR(*[types.float64] * 4), generate


@extending.intrinsic
def above_zero(_: Any, values: Any) -> Any:
    """The values, with 0 for those that are negative or NaN."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        zeros = ir.Constant(_VECTOR, [0.0] * 4)
        return builder.select(builder.fcmp_ordered(">", arguments[0], zeros), arguments[0], zeros)

    return _FOUR(_FOUR), generate


@extending.intrinsic
def rough_inverse_root(_: Any, values: Any) -> Any:
    """1 / √values, to 3.5 % for normal numbers, from halving and negating the exponent."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        halved = builder.lshr(builder.bitcast(arguments[0], _BITS), ir.Constant(_BITS, [1] * 4))
        bias = ir.Constant(_BITS, [0x5FE6EB50C7B537A9] * 4)
        return builder.bitcast(builder.sub(bias, halved), _VECTOR)

    return _FOUR(_FOUR), generate


def _shuffle(*lanes: int) -> Any:
    """A choice among the eight lanes of two vectors."""

    def typed(_: Any, left: Any, right: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return builder.shuffle_vector(*arguments, ir.Constant(ir.VectorType(_LANE, 4), lanes))

        return _FOUR(_FOUR, _FOUR), generate

    return extending.intrinsic(typed)


def _elementwise(name: str) -> Any:
    def typed(_: Any, values: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            kind = ir.FunctionType(_VECTOR, [_VECTOR])
            function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v4f64")
            return builder.call(function, arguments)

        return _FOUR(_FOUR), generate

    return extending.intrinsic(typed)


def _define(operation: Callable[..., Any], instruction: str) -> None:
    @extending.type_callable(operation)
    def typed(_: Any) -> Any:
        return lambda left, right: _FOUR if left == right == _FOUR else None

    @extending.lower_builtin(operation, _FourType, _FourType)
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return getattr(builder, instruction)(*arguments, flags=["contract"])


root, size = _elementwise("sqrt"), _elementwise("fabs")
evens, odds = _shuffle(0, 4, 2, 6), _shuffle(1, 5, 3, 7)
swap_neighbours = _shuffle(1, 0, 3, 2)
_lows, _highs = _shuffle(0, 1, 4, 5), _shuffle(2, 3, 6, 7)
_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")


@inlined
def spread(value: float) -> Any:
    return four(value, value, value, value)


@inlined
def add_to_group(array: Floats, group: int, values: Any) -> None:
    """``array[4 * group : 4 * group + 4] += values``"""
    store(array, 4 * group, load(array, 4 * group) + values)


@inlined
def transpose(a: Any, b: Any, c: Any, d: Any) -> tuple[Any, Any, Any, Any]:
    even, odd = (evens(a, b), evens(c, d)), (odds(a, b), odds(c, d))
    return _lows(*even), _lows(*odd), _highs(*even), _highs(*odd)
