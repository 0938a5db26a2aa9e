"""The terms of a pair's two values, for any runs of pairs."""

import math
from collections.abc import Sequence

import numpy as np

from xvario._arrays import Floats
from xvario._engines import terms
from xvario._engines.runtime.compiling import helper, inlined


def pack(wanted: Sequence[terms.Term]) -> Floats:
    return np.array([term.packed() for term in wanted]).reshape(-1, len(terms.ONE.packed()))


@helper
def add_term(
    term: Floats, tails: Floats, heads: Floats, factors: Floats, out: Floats, count: int
) -> None:
    """``out += factors * term(tails, heads)``, but for pairs with a value missing."""
    shape, floor = term[0], term[8]
    u, v = (term[2], term[3], term[4]), (term[5], term[6], term[7])
    if shape == terms.SQUARED_DIFFERENCE:
        for k in range(count):
            difference = heads[k] - tails[k]
            out[k] += _or_zero(factors[k] * difference * difference)
    elif shape == terms.PRODUCT:
        for k in range(count):
            product = _form(u, tails[k], heads[k]) * _form(v, tails[k], heads[k])
            out[k] += _or_zero(factors[k] * product)
    elif shape == terms.ABSOLUTE:
        for k in range(count):
            out[k] += _or_zero(factors[k] * abs(_form(u, tails[k], heads[k])))
    elif shape == terms.ROOT:
        for k in range(count):
            out[k] += _or_zero(factors[k] * math.sqrt(abs(_form(u, tails[k], heads[k]))))
    elif shape == terms.SQUARED_RATIO:
        for k in range(count):
            ratio = _form(u, tails[k], heads[k]) / max(_form(v, tails[k], heads[k]), floor)
            out[k] += _or_zero(factors[k] * ratio * ratio)


@inlined
def _form(coefficients: terms.Form, tail: float, head: float) -> float:
    return coefficients[0] * tail + (coefficients[1] * head + coefficients[2])


@inlined
def _or_zero(value: float) -> float:
    return value if value == value else 0.0


@inlined
def low_to_high(
    tails: Floats, heads: Floats, lows: Floats, highs: Floats, count: int
) -> tuple[Floats, Floats]:
    for k in range(count):
        lows[k], highs[k] = (tails[k], heads[k]) if tails[k] <= heads[k] else (heads[k], tails[k])
    return lows, highs
