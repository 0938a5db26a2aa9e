"""The terms and scores of the pairs in a row. These have no missing values."""

import math
from typing import Any, NamedTuple

import numpy as np

from xvario._arrays import Floats
from xvario._engines import terms
from xvario._engines.compiling import helper, inlined
from xvario._engines.formulas import add_term, pack
from xvario._engines.lanes import four, load, root, size, spread, store
from xvario._engines.row import Row


class Scoring(NamedTuple):
    """`Scores` for the kernels, with one more bin for the pairs that count nowhere."""

    term: Floats
    centres: Floats
    factors: Floats
    limit: float


def new_scoring(scores: terms.Scores) -> Scoring:
    centres, factors = np.append(scores.centre, 0.0), np.append(scores.factor, 0.0)
    return Scoring(pack([scores.term])[0], centres, factors, float(scores.limit))


@inlined
def work_out(term: Floats, weighted: bool, row: Row, out: Floats, count: int) -> None:
    """``out = term``, times the row's factors if ``weighted``."""
    if weighted or term[1] or not _of_difference(term):
        _work_out_any(term, weighted, row, out, count)
        return
    squared, rooted, value = (
        term[0] == terms.SQUARED_DIFFERENCE,
        term[0] == terms.ROOT,
        row.tail_value,
    )
    for k in range(count):
        apart = abs(row.values[k] - value)
        out[k] = apart * apart if squared else math.sqrt(apart) if rooted else apart


@inlined
def _of_difference(term: Floats) -> bool:
    """Whether a term is Δ², |Δ| or √|Δ|, which need not know which end is which."""
    plain = term[0] in (terms.SQUARED_DIFFERENCE, terms.ABSOLUTE, terms.ROOT)
    return plain and term[2] == -1 and term[3] == 1 and term[4] == 0


@helper
def _work_out_any(term: Floats, weighted: bool, row: Row, out: Floats, count: int) -> None:
    if term[0] >= terms.PSI:
        _work_out_biweight(term[0], row, out, count)
        return
    for k in range(count):
        out[k] = 0.0
    if not term[1] and not row.oriented:
        _orient(row, count)
    starts, ends = (row.scores, row.scores) if term[1] else (row.starts, row.ends)
    add_term(term, starts, ends, row.factors if weighted else row.ones, out, count)


@inlined
def _work_out_biweight(shape: float, row: Row, out: Floats, count: int) -> None:
    if shape == terms.PSI:
        for k in range(count):
            out[k] = row.scores[k] * _room(row.scores[k]) ** 2
    elif shape == terms.PSI_SLOPE:
        for k in range(count):
            out[k] = _room(row.scores[k]) * (5.0 * _room(row.scores[k]) - 64.0)
    else:
        for k in range(count):
            out[k] = (_room(row.scores[k]) / 16.0) ** 2


@inlined
def _room(score: float) -> float:
    room = 16.0 - score * score
    return room if room > 0.0 else 0.0


@inlined
def _orient(row: Row, count: int) -> None:
    value, row.oriented = row.tail_value, True
    for k in range(count):
        other = row.values[k]
        forward = (row.signs[k] > 0) | ((row.signs[k] == 0) & (value <= other))
        row.starts[k], row.ends[k] = (value, other) if forward else (other, value)


@inlined
def score(scoring: Scoring | None, row: Row, count: int) -> None:
    if scoring is None:
        return
    rooted, value = scoring.term[0] == terms.ROOT, spread(row.tail_value)
    if not rooted:
        _work_out_any(scoring.term, False, row, row.scores, count)
    for k in range(count // 4):
        at = np.uintp(4 * k)
        term = root(size(load(row.values, at) - value)) if rooted else load(row.scores, at)
        centres, factors = _by_bin(scoring.centres, row, at), _by_bin(scoring.factors, row, at)
        store(row.scores, at, (term - centres) * factors)
    nowhere = np.uint32(scoring.centres.size - 1)
    for k in range(count if scoring.limit < np.inf else 0):
        row.bins[k] = nowhere if abs(row.scores[k]) > scoring.limit else row.bins[k]


@inlined
def _by_bin(table: Floats, row: Row, at: np.uintp) -> Any:
    bins = row.bins[at:]
    return four(table[bins[0]], table[bins[1]], table[bins[2]], table[bins[3]])
