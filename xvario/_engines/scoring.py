"""The score of each pair in a row, and the biweight's functions of it."""

from typing import Any, NamedTuple

import numpy as np

from xvario._arrays import Floats
from xvario._engines import terms
from xvario._engines.formulas import pack
from xvario._engines.lanes import four, load, root, size, spread, store
from xvario._engines.row import Row
from xvario._engines.row_terms import work_out
from xvario._engines.runtime.compiling import inlined


class Scoring(NamedTuple):
    """`Scores` for the kernels, with one more bin for the pairs that count nowhere."""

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
def score(scoring: Scoring | None, row: Row, count: int) -> None:
    if scoring is None:
        return
    rooted, value = not _work_out_if_any(scoring.term, row, count), spread(row.tail_value)
    for k in range(count // 4):
        at = np.uintp(4 * k)
        term = root(size(load(row.values, at) - value)) if rooted else load(row.scores, at)
        centres, factors = _by_bin(scoring.centres, row, at), _by_bin(scoring.factors, row, at)
        store(row.scores, at, (term - centres) * factors)
    nowhere = np.uint32(scoring.centres.size - 1)
    for k in range(count if scoring.limit < np.inf else 0):
        row.bins[k] = nowhere if abs(row.scores[k]) > scoring.limit else row.bins[k]


@inlined
def _work_out_if_any(term: Floats | None, row: Row, count: int) -> bool:
    if term is not None:
        work_out(term, False, row, row.scores, count)
    return term is not None


@inlined
def _by_bin(table: Floats, row: Row, at: np.uintp) -> Any:
    bins = row.bins[at:]
    return four(table[bins[0]], table[bins[1]], table[bins[2]], table[bins[3]])


@inlined
def work_out_biweight(shape: int, row: Row, out: Floats, count: int) -> None:
    for k in range(count):
        scored = row.scores[k]
        room = 16.0 - scored * scored
        room = room if room > 0.0 else 0.0
        if shape == terms.PSI:
            out[k] = scored * room * room
        else:
            out[k] = room * (5.0 * room - 64.0) if shape == terms.PSI_SLOPE else room * room / 256
