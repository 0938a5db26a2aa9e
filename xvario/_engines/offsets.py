"""The offsets between a grid's cells. All pairs at one offset share their length and bins."""

from typing import NamedTuple

import numpy as np

from xvario._arrays import Array, Floats, Mask
from xvario._engines.row import BLOCK, Row, new_row
from xvario._engines.ruler import GIVEN, Ruler, measure_lengths
from xvario._engines.runtime.compiling import inlined, kernel
from xvario._engines.sorter import Sorter, next_layer, survey


class Lines(NamedTuple):
    """A line joins ``rows`` rows, ``stride`` apart from ``row`` on, with those ``rise`` further.

    Its offsets are the shifts of ``first`` to ``last`` columns. The head at shift s lies at
    ``origin + scale * turn[s]``, where ``turn`` is the grid's table of shifts.
    """

    row: Array
    rise: Array
    rows: Array
    stride: Array
    first: Array
    last: Array
    scale: Floats
    tail: Floats
    origin: Floats


class Offsets(NamedTuple):
    """One entry for each offset and bin that holds it."""

    line: Array
    shift: Array
    bin: Array
    length: Floats
    sign: Array

    def where(self, kept: Mask | slice) -> "Offsets":
        return Offsets(*(array[kept] for array in self))


def list_offsets(
    ruler: Ruler, sorter: Sorter, lines: Lines, turns: Floats, lengths: Floats
) -> Offsets:
    """``turns`` is (2, shifts) and ``lengths`` (lines, shifts), both centred on no shift."""
    room = int((lines.last - lines.first + 1).sum() * 1.1) + 1
    while True:
        offsets = Offsets(*(np.empty(room, kind) for kind in ("u4", "i4", "u4", "f8", "i1")))
        needed = _list(ruler, sorter, lines, turns, lengths, new_row(), offsets)
        if needed < room:
            return offsets.where(slice(needed))
        room = needed + 1


@kernel
def _list(
    ruler: Ruler,
    sorter: Sorter,
    lines: Lines,
    turns: Floats,
    lengths: Floats,
    row: Row,
    offsets: Offsets,
) -> int:
    filled, centre = 0, turns.shape[1] // 2
    for line in range(lines.row.size):
        tail = lines.tail[line, 0], lines.tail[line, 1], lines.tail[line, 2]
        for first in range(lines.first[line], lines.last[line] + 1, BLOCK):
            count, start = min(BLOCK, lines.last[line] + 1 - first), centre + first
            _place_heads(lines, line, turns[0, start:], turns[1, start:], row, count)
            for k in range(count if ruler.method == GIVEN else 0):
                row.lengths[k] = lengths[line, start + k]
            measure_lengths(ruler, tail, row, count)
            survey(ruler, sorter, tail, row, count)
            more = True
            while more:
                more = next_layer(sorter, row, count)
                for k in range(count):
                    slot = np.uintp(min(filled, offsets.line.size - 1))
                    offsets.line[slot], offsets.shift[slot] = line, first + k
                    offsets.bin[slot], offsets.length[slot] = row.bins[k], row.lengths[k]
                    offsets.sign[slot] = row.signs[k] if sorter.signed else 1.0
                    filled += row.bins[k] != sorter.nowhere
    return filled


@inlined
def _place_heads(lines: Lines, line: int, x: Floats, y: Floats, row: Row, count: int) -> None:
    scale, origin = lines.scale[line], lines.origin[line]
    origin_x, origin_y, origin_z = origin[0], origin[1], origin[2]
    for k in range(count):
        row.x[k], row.y[k], row.z[k] = origin_x + scale * x[k], origin_y + scale * y[k], origin_z
