"""The pairs one by one, for what cannot be had from sums or ranks."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from xvario._arrays import Array, Floats, Mask
from xvario._engines.points.fan import Fan
from xvario._engines.points.walk import PointEngine, Walker
from xvario._engines.runtime.compiling import inlined
from xvario._engines.terms import Lottery, PairList, draw_lots

_FIRST_ROOM = 250_000

_draw_lots = inlined(draw_lots)


def list_pairs(
    engine: PointEngine, values: Floats, wanted: Mask, lottery: Lottery | None = None
) -> Iterator[PairList]:
    """Yield the pairs in the ``wanted`` bins, a task's worth at a time.

    ``values`` (sites,), the tickets and the answer all have the sites in the engine's order.
    """
    lottery = lottery or Lottery(np.zeros(0, np.uint64), 1.0)
    tickets, cutoff, wanted = lottery.tickets, lottery.cutoff, np.append(wanted, False)
    room = min(_FIRST_ROOM, values.size**2)

    def task(walk: Walker) -> _ListTally:
        nonlocal room
        while True:
            size = room
            arrays = np.empty((size, 3), np.int32), np.empty((size, 3)), np.zeros(1, int)
            walk(tally := _ListTally(wanted, tickets, cutoff, *arrays))
            if tally.filled[0] <= size:
                return tally
            room = int(1.25 * tally.filled[0])

    for tally in engine.run(engine.route(values, signed=True), task):
        used = slice(tally.filled[0])
        yield PairList(*tally.numbers[used].T.copy(), *tally.measures[used].T.copy())


class _ListTally(NamedTuple):
    """A tally that writes down the pairs of some bins, each in the sense that it points.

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

    def add_fan(self, fan: Fan, tail: int, count: int) -> None:
        for k in range(count):
            head, slot = fan.site[k], self.filled[0]
            if not self.wanted[fan.bins[k]]:
                continue
            if (
                self.tickets.size
                and _draw_lots(self.tickets[tail], self.tickets[head]) > self.cutoff
            ):
                continue
            self.filled[0] += 1
            if slot < self.numbers.shape[0]:
                lower_first = fan.signs[k] == 0 and fan.tail_value <= fan.values[k]
                forward = fan.signs[k] > 0 or lower_first
                numbers, measures = self.numbers[slot], self.measures[slot]
                numbers[0], numbers[1] = (tail, head) if forward else (head, tail)
                numbers[2] = fan.bins[k]
                measures[0], measures[1], measures[2] = fan.lengths[k], fan.east[k], fan.north[k]
