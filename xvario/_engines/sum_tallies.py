"""Tallies that sum the terms of each row of pairs by bin."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from xvario._arrays import Array, Floats
from xvario._engines.ahead import look_ahead, measure_ahead
from xvario._engines.formulas import pack
from xvario._engines.lanes import add_to_group, load, transpose
from xvario._engines.row import Row, aligned_zeros
from xvario._engines.row_terms import work_out
from xvario._engines.runtime.compiling import inlined
from xvario._engines.scoring import work_out_biweight
from xvario._engines.terms import PSI, Term

TURNS = 8


class SumTally(NamedTuple):
    """For each bin: the sum of lengths, the number of pairs, and then the sum of each term."""

    terms: Floats
    #: One for each site, or none. They weigh lengths and terms.
    weights: Floats
    #: (sheets, groups of four). Each sheet has a group for each bin, and holds four of its sums.
    sums: Floats
    #: Neighbours often share a bin, and would wait for one another's additions, so `TURNS` copies
    #: of the bins take turns. These are the groups from one copy to the next, or 0 for none.
    turn_stride: int
    #: The groups from one tail's sums to the next's, or 0 to add up all tails.
    tail_stride: int

    def add_row(self, row: Row, tail: int, count: int) -> None:
        weighted = self.weights.size > 0
        for k in range(count if weighted else 0):
            row.factors[k] = self.weights[tail] * self.weights[row.site[k]]
        for k in range(count if weighted else 0):
            row.terms[0, k] = row.factors[k] * row.lengths[k]
        first, second = row.terms[0] if weighted else row.lengths[:], row.ones[:]
        for sheet in range(self.sums.shape[0]):
            for number in range(max(4 * sheet - 2, 0), min(4 * sheet + 2, self.terms.shape[0])):
                work_out(self.terms[number], weighted, row, row.terms[(number + 2) % 4], count)
            sums = self.sums[sheet, 4 * tail * self.tail_stride :]
            _add_by_bin(first, second, row, sums, self.turn_stride, count)
            first, second = row.terms[0], row.terms[1]


class BiweightTally(NamedTuple):
    """As `SumTally`, for one or two of the biweight's terms, with no weights."""

    shapes: Array
    sums: Floats
    turn_stride: int
    tail_stride: int

    def add_row(self, row: Row, tail: int, count: int) -> None:
        for number in range(self.shapes.size):
            work_out_biweight(self.shapes[number], row, row.terms[2 + number], count)
        sums = self.sums[0, 4 * tail * self.tail_stride :]
        _add_by_bin(row.lengths, row.ones, row, sums, self.turn_stride, count)


def new_sum_tally(
    terms: Sequence[Term], weights: Floats, groups: int, turn_stride: int, tail_stride: int
) -> SumTally | BiweightTally:
    sums = aligned_zeros(math.ceil((2 + len(terms)) / 4), 4 * groups)
    if any(term.shape >= PSI for term in terms):
        assert all(term.shape >= PSI for term in terms) and len(terms) <= 2 and not weights.size
        return BiweightTally(
            np.array([term.shape for term in terms]), sums, turn_stride, tail_stride
        )
    return SumTally(pack(terms), weights, sums, turn_stride, tail_stride)


@inlined
def _add_by_bin(
    first: Floats, second: Floats, row: Row, sums: Floats, stride: int, count: int
) -> None:
    """Add four numbers of each pair to its bin. The last two are the row's last two terms."""
    ahead, third, fourth = look_ahead(row), row.terms[2], row.terms[3]
    for start in range(0, count, TURNS):
        for turn in range(0, TURNS, 4):
            k = start + turn
            groups = transpose(load(first, k), load(second, k), load(third, k), load(fourth, k))
            measure_ahead(ahead, row, k)
            for each in range(4):
                add_to_group(
                    sums, row.bins[np.uintp(k + each)] + (turn + each) * stride, groups[each]
                )
