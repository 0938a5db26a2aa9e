"""The terms of the pairs in a row. These have no missing values."""

from xvario._arrays import Floats
from xvario._engines import terms
from xvario._engines.formulas import add_term
from xvario._engines.row import Row
from xvario._engines.runtime.compiling import helper, inlined


@helper
def work_out(term: Floats, weighted: bool, row: Row, out: Floats, count: int) -> None:
    """``out = term``, times the row's factors if ``weighted``."""
    if term[0] == terms.SQUARED_DIFFERENCE and not weighted:
        value = row.tail_value
        for k in range(count):
            out[k] = (row.values[k] - value) ** 2
        return
    for k in range(count):
        out[k] = 0.0
    scored = term[1]
    if not (scored or row.oriented):
        _orient(row, count)
    starts, ends = (row.scores, row.scores) if scored else (row.starts, row.ends)
    add_term(term, starts, ends, row.factors if weighted else row.ones, out, count)


@inlined
def _orient(row: Row, count: int) -> None:
    value, row.oriented = row.tail_value, True
    for k in range(count):
        other = row.values[k]
        forward = (row.signs[k] > 0) | ((row.signs[k] == 0) & (value <= other))
        row.starts[k], row.ends[k] = (value, other) if forward else (other, value)
