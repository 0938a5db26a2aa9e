"""A tuned tally for the commonest sums: Δ² or √|Δ| in few bins, with no weights."""

from functools import reduce
from typing import NamedTuple

import numpy as np

from xvario._arrays import Array, Floats
from xvario._engines.points.fan import Fan, aligned_zeros
from xvario._engines.points.geometry import claim_next_tail, measure_next_tail
from xvario._engines.points.walk import Route, Walker, Walks
from xvario._engines.runtime.compiling import inlined, kernel
from xvario._engines.runtime.vectors import (
    add_at,
    evens,
    load,
    odds,
    root,
    size,
    spread,
    store,
)
from xvario._engines.runtime.workers import PerThread
from xvario._engines.terms import FIRST_TERM, LENGTH, PAIRS, WEIGHT

#: Beyond this many bins, the table outgrows the cache.
MOST_TWO_PAIR_BINS = 100
#: Neighbours often share their bins, so copies of each entry take turns and need not wait.
_TURNS = 4
#: An entry holds four sums for each turn, and after those a count for each turn.
_COUNTS, _ENTRY = 4 * _TURNS, 5 * _TURNS


def sum_two_pairs_at_once(engine: Walks, route: Route, roots: bool) -> Floats:
    """Return the table of sums (rows, bins) whose one term is √|Δ| if ``roots``, else Δ²."""
    cells = engine.bins.size + 1
    rooms = PerThread(lambda: aligned_zeros(cells**2 * _ENTRY))

    def task(walk: Walker) -> Floats:
        room = rooms.own()
        walk(tally := _TwoPairTally(roots, np.uint64(cells), room, room.view(np.int64)))
        _move_sums(tally, table := np.zeros((FIRST_TERM + 1, cells)))
        return table

    total = reduce(np.add, engine.run(route, task))
    total[WEIGHT] = total[PAIRS]
    return total[:, :-1]


class _TwoPairTally(NamedTuple):
    """A tally that adds two pairs at once, since adding to a bin is what a pair costs most.

    Its table has an entry for each first bin and each second bin. An entry's sums are the length
    and term of a pair in the first, then those of a pair in the second.
    """

    roots: bool
    #: The number of bins, and one more for the pairs that count nowhere.
    cells: np.uint64
    #: The flat table, as floats and as integers.
    sums: Floats
    counts: Array

    def add_fan(self, fan: Fan, tail: int, count: int) -> None:
        # Constant arguments give each term a loop of its own.
        if self.roots:
            _add_two_at_a_time(self, True, fan, count)
        else:
            _add_two_at_a_time(self, False, fan, count)


@inlined
def _add_two_at_a_time(tally: _TwoPairTally, roots: bool, fan: Fan, count: int) -> None:
    next_tail, value = claim_next_tail(fan), spread(fan.tail_value)
    for start in range(0, count, 2 * _TURNS):
        for turn in range(0, _TURNS, 2):
            k = start + 2 * turn
            lengths, change = load(fan.lengths, k), load(fan.values, k) - value
            terms = root(size(change)) if roots else change * change
            measure_next_tail(next_tail, fan, k)
            both = evens(lengths, terms), odds(lengths, terms)
            for each in range(2):
                first, second = fan.bins[np.uintp(k + each)], fan.bins[np.uintp(k + each + 2)]
                entry = (first * tally.cells + second) * np.uintp(_ENTRY)
                add_at(tally.sums, entry + np.uintp(4 * (turn + each)), both[each])
                tally.counts[entry + np.uintp(_COUNTS + turn + each)] += 1


@kernel
def _move_sums(tally: _TwoPairTally, table: Floats) -> None:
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
