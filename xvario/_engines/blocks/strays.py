"""A block's strays: the pairs that lie in the ring before or after that of its centre."""

import numpy as np

from xvario._arrays import Floats, Integers
from xvario._engines.blocks.balls import (
    RADIUS,
    SITE_WEIGHT,
    VALUE,
    Balls,
    Lanes,
    X,
    Y,
    Z,
    heads_of,
    sites_from,
    squared_chords,
    tails_of,
)
from xvario._engines.blocks.sorting import FIRST_RING, LAST_RING, LEAF_OF, NODE_OF, RING_OF
from xvario._engines.points.geometry import PLANE, Point, embedded_lengths
from xvario._engines.runtime.compiling import helper, inlined, pasted
from xvario._engines.runtime.vectors import (
    WIDE,
    Vector,
    add_at,
    count_bits,
    greatest,
    if_above,
    lowest_bit,
    spread_wide,
    totals,
    which_above,
)

#: A crossing is a block and an edge that it lies across. Its columns are the block's place in the
#: batch; 0 for the ring's inner edge or 1 for its outer; and, once it is marked, the first of a
#: `WORD` of heads and a bit for each of them that may have strays.
BLOCK, OUTER, FIRST_HEAD, MARKS = range(4)
WORD = 64
#: The share by which rounding could have moved the plane that marks the heads.
_MARGIN = 1e-14


@helper
def find_crossings(batch: Integers, crossings: Integers) -> np.uintp:
    """List a batch's crossings in ``crossings``, and return their count."""
    count = np.uintp(0)
    for block in range(len(batch)):
        for outer in range(2):
            crossings[count, BLOCK], crossings[count, OUTER] = block, outer
            farthest = batch[block, LAST_RING if outer else FIRST_RING]
            count += np.uintp(farthest != batch[block, RING_OF])
    return count


@helper
def mark_heads(
    balls: Balls, edges: Floats, method: int, batch: Integers, crossings: Integers, marked: Integers
) -> np.uintp:
    """List the crossings' words that may have strays in ``marked``, and return their count."""
    count = np.uintp(0)
    for k in range(len(crossings)):
        block = batch[np.uintp(crossings[k, BLOCK])]
        edge, side = edge_of(edges, block, crossings[k])
        slopes, limit = _plane_of_strays(balls, method, block, edge, side)
        first, end = heads_of(balls, block[NODE_OF])
        while first < end:
            marks = _beyond_plane(balls, method, first, min(end - first, WORD), slopes, limit)
            marked[count, BLOCK], marked[count, OUTER] = crossings[k, BLOCK], crossings[k, OUTER]
            marked[count, FIRST_HEAD], marked[count, MARKS] = first, marks
            count, first = count + np.uintp(marks != 0), first + WORD
    return count


@inlined
def edge_of(edges: Floats, block: Integers, crossing: Integers) -> tuple[float, float]:
    """Return a crossing's squared edge, and -1 if its strays are within that, else +1."""
    outer = crossing[OUTER]
    return edges[np.uintp(np.intp(block[RING_OF]) + outer - 1)], 2.0 * outer - 1.0


@pasted
def _plane_of_strays(
    balls: Balls, method: int, block: Integers, edge: float, side: float
) -> tuple[Point, float]:
    """Return a plane, as slopes and a limit, beyond which lie all the heads that have strays.

    With t and h the offsets of a tail and a head from the node's centre, their squared chord is
    t² - 2 t·h + h². The leaf's centre stands in for the tail in t·h, and the radii bound the rest.
    """
    leaf, node, sign = balls.nodes[:, block[LEAF_OF]], balls.nodes[:, block[NODE_OF]], 2 * side
    slopes = sign * (node[X] - leaf[X]), sign * (node[Y] - leaf[Y]), sign * (node[Z] - leaf[Z])
    play = node[RADIUS] * (2 * leaf[RADIUS] + max(side, 0.0) * node[RADIUS])
    limit = side * edge - play - _MARGIN * edge
    for axis in range(3):
        limit += slopes[axis] * node[axis] - _MARGIN * abs(slopes[axis] * node[axis])
    squares = squared_chords(tails_of(balls, block[LEAF_OF]), balls.nodes, block[NODE_OF], method)
    return slopes, limit - greatest(squares * side)


@pasted
def _beyond_plane(
    balls: Balls, method: int, first: int, count: int, slopes: Point, limit: float
) -> int:
    """Return a bit for each of a run of heads, set if it lies beyond the plane."""
    marks = 0
    for head in range(0, count, WIDE):
        heads = sites_from(balls, first + head)
        along = heads[X] * slopes[X] + heads[Y] * slopes[Y]
        if method != PLANE:
            along = along + heads[Z] * slopes[Z]
        marks |= which_above(along, limit) << head
    return marks & ((2 << (count - 1)) - 1)


@helper
def sum_strays(
    balls: Balls, edges: Floats, method: int, batch: Integers, marked: Integers, sums: Floats
) -> None:
    """Add the strays' pairs, weights, lengths and Δ² to the batch's sums (blocks, rings, 4)."""
    for k in range(len(marked)):
        crossing = marked[k]
        block = batch[np.uintp(crossing[BLOCK])]
        tails, (edge, side) = tails_of(balls, block[LEAF_OF]), edge_of(edges, block, crossing)
        # Constant arguments give the commonest cases loops of their own.
        if balls.weighted:
            found = _visit(balls.sites, tails, crossing, edge, side, method, True)
        elif method == PLANE:
            found = _visit(balls.sites, tails, crossing, edge, side, PLANE, False)
        else:
            found = _visit(balls.sites, tails, crossing, edge, side, method, False)
        add_at(sums, 12 * crossing[BLOCK] + 8 * crossing[OUTER], found)


@inlined
def _visit(
    sites: Floats,
    tails: Lanes,
    crossing: Integers,
    edge: float,
    side: float,
    method: int,
    weighted: bool,
) -> Vector:
    weights = lengths = squares = spread_wide(0.0)
    count, first, left = 0, crossing[FIRST_HEAD], crossing[MARKS]
    while left:
        head, left = np.uintp(first + lowest_bit(left)), left & (left - 1)
        chords = squared_chords(tails, sites, head, method)
        length, past, limit = embedded_lengths(method, chords), chords * side, edge * side
        change = weighed = if_above(past, limit, tails[VALUE] - sites[VALUE, head], 0.0)
        if weighted:
            weight = tails[SITE_WEIGHT] * sites[SITE_WEIGHT, head]
            weights = weights + if_above(past, limit, weight, 0.0)
            length, weighed = length * weight, change * weight
        count += count_bits(which_above(past, limit))
        lengths = lengths + if_above(past, limit, length, 0.0)
        squares = squares + weighed * change
    pairs = spread_wide(count / WIDE)
    return totals(pairs, weights if weighted else pairs, lengths, squares)
