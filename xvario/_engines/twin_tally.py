"""The commonest sums, tuned: Δ² or √|Δ| in few bins, with no weights."""

from typing import NamedTuple

import numpy as np

from xvario._arrays import Array, Floats
from xvario._engines.ahead import look_ahead, measure_ahead
from xvario._engines.lanes import evens, load, odds, root, size, spread, store
from xvario._engines.row import Row, aligned_zeros
from xvario._engines.runtime.compiling import inlined, kernel
from xvario._engines.terms import FIRST_TERM, LENGTH, PAIRS

#: Beyond this many bins, the table outgrows the cache.
MOST_BINS = 100
#: Neighbours often share their bins, so copies of each entry take turns and need not wait.
_TURNS = 4
#: An entry holds four sums for each turn, and after those a count for each turn.
_COUNTS, _ENTRY = 4 * _TURNS, 5 * _TURNS


class TwinTally(NamedTuple):
    """Adding to a bin is what a pair costs most, so this adds two pairs at once.

    The table has an entry for each first bin and each second bin. Its sums are the length and
    term of a pair in the first, then those of a pair in the second.
    """

    roots: bool
    #: The number of bins, and one more for the pairs that count nowhere.
    cells: np.uint64
    #: The flat table, as floats and as integers.
    sums: Floats
    counts: Array

    def add_row(self, row: Row, tail: int, count: int) -> None:
        # Constant arguments give each term a loop of its own.
        if self.roots:
            _add_twins(self, True, row, count)
        else:
            _add_twins(self, False, row, count)


def new_twin_tally(roots: bool, bins: int) -> TwinTally:
    table = aligned_zeros((bins + 1) ** 2 * _ENTRY)
    return TwinTally(roots, np.uint64(bins + 1), table, table.view(np.int64))


@inlined
def _add_twins(tally: TwinTally, roots: bool, row: Row, count: int) -> None:
    ahead, value = look_ahead(row), spread(row.tail_value)
    for start in range(0, count, 2 * _TURNS):
        for turn in range(0, _TURNS, 2):
            k = start + 2 * turn
            lengths, change = load(row.lengths, k), load(row.values, k) - value
            terms = root(size(change)) if roots else change * change
            measure_ahead(ahead, row, k)
            twins = evens(lengths, terms), odds(lengths, terms)
            for each in range(2):
                first, second = row.bins[np.uintp(k + each)], row.bins[np.uintp(k + each + 2)]
                entry = (first * tally.cells + second) * np.uintp(_ENTRY)
                sums = entry + np.uintp(4 * (turn + each))
                store(tally.sums, sums, load(tally.sums, sums) + twins[each])
                tally.counts[entry + np.uintp(_COUNTS + turn + each)] += 1


@kernel
def move_sums(tally: TwinTally, table: Floats) -> None:
    """Empty the tally into a table of sums (rows, cells), but for its row of weights."""
    cells = table.shape[1]
    for entry in range(cells * cells):
        for turn in range(_TURNS):
            count, sums = entry * _ENTRY + _COUNTS + turn, entry * _ENTRY + 4 * turn
            for half in range(2 if tally.counts[count] else 0):
                cell = entry % cells if half else entry // cells
                table[PAIRS, cell] += tally.counts[count]
                table[LENGTH, cell] += tally.sums[sums + 2 * half]
                table[FIRST_TERM, cell] += tally.sums[sums + 2 * half + 1]
            tally.counts[count] = 0
            store(tally.sums, sums, spread(0.0))
