"""One pass over the pairs of scattered sites, which hands them row by row to a tally."""

from typing import NamedTuple, Protocol

import numpy as np

from xvario._arrays import Floats
from xvario._engines.row import Row
from xvario._engines.ruler import GIVEN, PLANE, Ruler, measure_lengths
from xvario._engines.runtime.compiling import inlined, kernel, pasted
from xvario._engines.scoring import Scoring, score
from xvario._engines.sorter import Sorter, next_layer, survey
from xvario._engines.tree import LEAF, Tree, gather


class Tally(Protocol):
    """A named tuple of arrays, whose method is compiled into the walk."""

    def add_row(self, row: Row, tail: int, count: int) -> None: ...


class Route(NamedTuple):
    """Everything that a pass needs but its tally."""

    tree: Tree
    ruler: Ruler
    sorter: Sorter
    scoring: Scoring | None
    values: Floats
    #: Meet each pair from both of its ends, not just once.
    both_ways: bool


class Span(NamedTuple):
    """The leaves to walk from. With a `GIVEN` ruler, one leaf and one block from ``position``."""

    first_leaf: int
    last_leaf: int
    position: int = 0
    #: The lengths (tails, heads) of that block.
    lengths: Floats = np.zeros((0, 0))


@kernel
def walk(route: Route, tally: Tally, row: Row, span: Span) -> None:
    """Tally the pairs of each leaf's sites with those in reach, a block of these at a time."""
    for leaf in range(span.first_leaf, span.last_leaf):
        position = max(span.position, 0 if route.both_ways else leaf * LEAF)
        while position < route.values.size:
            count, position = gather(route.tree, route.values, leaf, position, row)
            row.measured = -1
            for tail in range(leaf * LEAF, min(leaf * LEAF + LEAF, route.values.size)):
                if count and not np.isnan(route.values[tail]):
                    for k in range(count if route.ruler.method == GIVEN else 0):
                        row.lengths[k] = span.lengths[tail - leaf * LEAF, k]
                    _visit(route, tally, row, tail, count)
            if route.ruler.method == GIVEN:
                return


@pasted
def _visit(route: Route, tally: Tally, row: Row, tail: int, count: int) -> None:
    place = route.tree.points[0, tail], route.tree.points[1, tail], route.tree.points[2, tail]
    if row.measured != tail:
        measure_lengths(route.ruler, place, row, count)
    survey(route.ruler, route.sorter, place, row, count)
    _drop_repeats(route.both_ways, route.sorter.nowhere, row, tail, count)
    following, more = min(tail + 1, route.values.size - 1), True
    row.next_x, row.next_y = route.tree.points[0, following], route.tree.points[1, following]
    while more:
        more = next_layer(route.sorter, row, count)
        row.next_tail = following if route.ruler.method == PLANE and not more else -1
        row.tail_value, row.oriented = route.values[tail], False
        score(route.scoring, row, count)
        tally.add_row(row, tail, count)


@inlined
def _drop_repeats(both_ways: bool, nowhere: int, row: Row, tail: int, count: int) -> None:
    """A site is no pair with itself, and the sites before it have met it already."""
    for k in range(count):
        if row.site[k] > tail:
            break
        if row.site[k] == tail or not both_ways:
            row.bins[k], row.sectors[k] = nowhere, 0
