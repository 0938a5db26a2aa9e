"""Measuring the next tail's lengths on a plane, while a tally deals out this tail's pairs.

Square roots and work on bins keep different parts of the processor busy, so in one loop they take
little longer than the slower does alone.
"""

from typing import Any

from xvario._engines.lanes import load, root, spread, store
from xvario._engines.row import Row
from xvario._engines.runtime.compiling import inlined

#: Whether to measure, and the next tail's x and y in every lane.
Ahead = tuple[bool, Any, Any]


@inlined
def look_ahead(row: Row) -> Ahead:
    """Undertake to call `measure_ahead` for the whole row, whose lengths are then the next tail's.

    If a tally goes over the row again, nothing more is measured.
    """
    measuring = row.next_tail >= 0 and row.measured != row.next_tail
    row.measured = row.next_tail
    return measuring, spread(row.next_x), spread(row.next_y)


@inlined
def measure_ahead(ahead: Ahead, row: Row, k: int) -> None:
    """Overwrite four lengths from ``k`` on."""
    measuring, x, y = ahead
    if measuring:
        east, north = load(row.x, k) - x, load(row.y, k) - y
        store(row.lengths, k, root(east * east + north * north))
