"""The terms and scores of pairs, worked out from their values."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from xvario._arrays import Floats
from xvario._engines import terms
from xvario._engines.points.fan import Fan
from xvario._engines.runtime.compiling import helper, inlined
from xvario._engines.runtime.vectors import Vector, four, load, root, size, spread, store


def pack(wanted: Sequence[terms.Term]) -> Floats:
    """Turn terms into an array (terms, numbers) that kernels can read."""
    return np.array([term.packed() for term in wanted]).reshape(-1, len(terms.ONE.packed()))


@helper
def add_term(
    term: Floats, tails: Floats, heads: Floats, factors: Floats, out: Floats, count: int
) -> None:
    """Add ``factors * term(tails, heads)`` to ``out``, skipping pairs with a missing value."""
    shape, floor = term[0], term[7]
    u, v = (term[1], term[2], term[3]), (term[4], term[5], term[6])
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
    """Put the lower value of each pair first, for pairs that have no bearing to point by."""
    for k in range(count):
        lows[k], highs[k] = (tails[k], heads[k]) if tails[k] <= heads[k] else (heads[k], tails[k])
    return lows, highs


@helper
def fan_term(term: Floats, weighted: bool, fan: Fan, out: Floats, count: int) -> None:
    """Write each pair's term to ``out``, times its factor if ``weighted``. None is missing."""
    if term[0] == terms.SQUARED_DIFFERENCE and not weighted:
        value = fan.tail_value
        for k in range(count):
            out[k] = (fan.values[k] - value) ** 2
        return
    for k in range(count):
        out[k] = 0.0
    if not fan.oriented:
        _orient(fan, count)
    add_term(term, fan.starts, fan.ends, fan.factors if weighted else fan.ones, out, count)


@inlined
def _orient(fan: Fan, count: int) -> None:
    value, fan.oriented = fan.tail_value, True
    for k in range(count):
        other = fan.values[k]
        forward = (fan.signs[k] > 0) | ((fan.signs[k] == 0) & (value <= other))
        fan.starts[k], fan.ends[k] = (value, other) if forward else (other, value)


class Scoring(NamedTuple):
    """One step's `Scores` for kernels, with one more bin for the pairs that count nowhere."""

    #: None for √|Δ|, which is quicker and spares compiling the other terms.
    term: Floats | None
    centres: Floats
    factors: Floats
    limit: float


def new_scoring(scores: terms.Scores) -> Scoring:
    term = None if scores.term == terms.ROOT_SIZE else pack([scores.term])[0]
    centres, factors = np.append(scores.centre, 0.0), np.append(scores.factor, 0.0)
    return Scoring(term, centres, factors, float(scores.limit))


@inlined
def score(scoring: Scoring | None, fan: Fan, count: int) -> None:
    """Set the fan's scores, and take the pairs beyond the limit out of their bins."""
    if scoring is None:
        return
    rooted, value = not _work_out_if_any(scoring.term, fan, count), spread(fan.tail_value)
    for k in range(count // 4):
        at = np.uintp(4 * k)
        term = root(size(load(fan.values, at) - value)) if rooted else load(fan.scores, at)
        centres, factors = _by_bin(scoring.centres, fan, at), _by_bin(scoring.factors, fan, at)
        store(fan.scores, at, (term - centres) * factors)
    nowhere = np.uint32(scoring.centres.size - 1)
    for k in range(count if scoring.limit < np.inf else 0):
        fan.bins[k] = nowhere if abs(fan.scores[k]) > scoring.limit else fan.bins[k]


@inlined
def _work_out_if_any(term: Floats | None, fan: Fan, count: int) -> bool:
    if term is not None:
        fan_term(term, False, fan, fan.scores, count)
    return term is not None


@inlined
def _by_bin(table: Floats, fan: Fan, at: np.uintp) -> Vector:
    bins = fan.bins[at:]
    return four(table[bins[0]], table[bins[1]], table[bins[2]], table[bins[3]])


@inlined
def fan_biweight(shape: int, fan: Fan, out: Floats, count: int) -> None:
    for k in range(count):
        scored = fan.scores[k]
        room = 16.0 - scored * scored
        room = room if room > 0.0 else 0.0
        if shape == terms.PSI:
            out[k] = scored * room * room
        else:
            out[k] = room * (5.0 * room - 64.0) if shape == terms.PSI_SLOPE else room * room / 256
