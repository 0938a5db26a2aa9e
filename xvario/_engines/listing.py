"""The pairs themselves, for what cannot be had from sums or ranks."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from xvario._arrays import Array, Floats, Mask
from xvario._engines.points import PointEngine, Walker
from xvario._engines.row import Row
from xvario._engines.runtime.compiling import inlined

_FIRST_ROOM = 250_000


class Listed(NamedTuple):
    """Pairs, each from ``tail`` to ``head`` in the sense that it points."""

    tail: Array
    head: Array
    bin: Array
    length: Array
    #: The components of the length, up to a common sign.
    east: Array
    north: Array


class Lottery(NamedTuple):
    """Keeps about ``share`` of the pairs, by a random ticket for each site."""

    tickets: Array
    share: float


def list_pairs(
    engine: PointEngine, values: Floats, wanted: Mask, lottery: Lottery | None = None
) -> Iterator[Listed]:
    """The pairs in the ``wanted`` bins, a task's worth at a time, in the engine's site numbers."""
    tickets, share = lottery or (np.zeros(0, np.uint64), 1.0)
    cutoff, wanted = np.uint64(min(int(share * 2**64), 2**64 - 1)), np.append(wanted, False)
    room = min(_FIRST_ROOM, values.size**2)

    def task(walk: Walker) -> PairTally:
        nonlocal room
        while True:
            size = room
            arrays = np.empty((size, 3), np.int32), np.empty((size, 3)), np.zeros(1, int)
            walk(tally := PairTally(wanted, tickets, cutoff, *arrays))
            if tally.filled[0] <= size:
                return tally
            room = int(1.25 * tally.filled[0])

    for tally in engine.run(engine.route(values, signed=True), task):
        used = slice(tally.filled[0])
        yield Listed(*tally.numbers[used].T.copy(), *tally.measures[used].T.copy())


class PairTally(NamedTuple):
    """The pairs in some bins, each in the sense that it points.

    ``filled`` goes on counting when the arrays are full, which tells how large they must be.
    """

    wanted: Array
    #: A random integer for each site, or none. Only pairs that draw ``cutoff`` or less are kept.
    tickets: Array
    cutoff: np.uint64
    #: (pairs, 3): start, end and bin; and length, east and north.
    numbers: Array
    measures: Floats
    filled: Array

    def add_row(self, row: Row, tail: int, count: int) -> None:
        for k in range(count):
            head, slot = row.site[k], self.filled[0]
            if not self.wanted[row.bins[k]]:
                continue
            if self.tickets.size and draw(self.tickets[tail], self.tickets[head]) > self.cutoff:
                continue
            self.filled[0] += 1
            if slot < self.numbers.shape[0]:
                lower_first = row.signs[k] == 0 and row.tail_value <= row.values[k]
                forward = row.signs[k] > 0 or lower_first
                numbers, measures = self.numbers[slot], self.measures[slot]
                numbers[0], numbers[1] = (tail, head) if forward else (head, tail)
                numbers[2] = row.bins[k]
                measures[0], measures[1], measures[2] = row.lengths[k], row.east[k], row.north[k]


def mix(first: Array, second: Array) -> Array:
    """A random integer for a pair, whichever way round, from those of its sites."""
    mixed = first + second
    mixed = (mixed ^ (mixed >> np.uint64(31))) * np.uint64(0x9E3779B97F4A7C15)
    return (mixed ^ (mixed >> np.uint64(29))) * np.uint64(0xD1342543DE82EF95)


draw = inlined(mix)
