"""Sorting the blocks of some leaves and a bough into those that can be summed, and the rest.

A block is the pairs of a leaf's tails with a node's heads. To be summed, it must lie clear of every
sector's border. A twig's block may reach into the rings on either side of its centre's. That of a
larger node must lie in one ring, and far enough off for the node's series to serve.
"""

from typing import NamedTuple

import numpy as np

from xvario._arrays import Floats, Integers
from xvario._engines.blocks.balls import (
    CLEARANCE,
    END,
    LEVELS,
    RADIUS,
    START,
    Balls,
    X,
    Y,
    Z,
)
from xvario._engines.blocks.rings import CELLS, Rings, Wedges
from xvario._engines.points.fan import aligned_zeros
from xvario._engines.runtime.compiling import inlined, kernel, pasted
from xvario._engines.runtime.vectors import (
    WIDE,
    Vector,
    if_above,
    load_wide,
    root,
    size,
    spread_wide,
    store,
)

#: The share by which rounding could have moved the bounds on a block's chords.
_MARGIN = 1e-13
#: The columns of a list of blocks: the leaf and the node; the rings of the least chord, of that
#: between the centres and of the greatest; whether the node's series serves; a bit for each sector
#: that holds the pairs; and one for each sector that they point against.
LEAF_OF, NODE_OF, FIRST_RING, RING_OF, LAST_RING, CLEAR, INSIDE, AGAINST = range(8)


class Blocks(NamedTuple):
    """Room for all the blocks that some leaves can make with a bough's nodes.

    The lists run node by node, so that a node's sites and moments stay in the first cache.
    """

    summed: Integers
    #: The blocks that cannot be summed, with their first two columns only.
    rest: Integers
    #: The same for those that are yet to be sorted. Each stands for a vector of nodes.
    opened: Integers
    #: What `_bound` finds for each leaf: a vector for each column, with cells in place of rings.
    bounds: Floats


def new_blocks(leaves: int) -> Blocks:
    most = leaves * WIDE**LEVELS + 1
    summed, rest, opened = (np.empty((most, size), np.uint64) for size in (AGAINST + 1, 2, 2))
    # The spare column keeps the leaves' bounds from falling on the same cache sets.
    return Blocks(summed, rest, opened, aligned_zeros(leaves, AGAINST + 2, WIDE))


@kernel
def sort_blocks(
    balls: Balls,
    rings: Rings,
    wedges: Wedges,
    curved: bool,
    leaves: tuple[int, int],
    bough: int,
    blocks: Blocks,
) -> tuple[int, int]:
    """List the blocks that can be summed, and the rest. Returns the count of each."""
    opened, count, summed = blocks.opened, leaves[1] - leaves[0], 0
    for k in range(count):
        opened[k, LEAF_OF], opened[k, NODE_OF] = leaves[0] + k, bough * WIDE
    for level in range(LEVELS):
        start = rest = 0
        while start < count:
            batch = _with_first_node(opened[start:count])
            for k in range(len(batch)):
                _bound(balls.nodes, rings, wedges, curved, batch[k], blocks.bounds[k])
            summed, rest = _deal(rings, batch, level == LEVELS - 1, blocks, summed, rest)
            start += len(batch)
        count = rest
        for k in range(count):
            opened[k, LEAF_OF] = blocks.rest[k, LEAF_OF]
            opened[k, NODE_OF] = balls.limbs + WIDE * np.intp(blocks.rest[k, NODE_OF])
    return summed, count


@pasted
def _with_first_node(opened: Integers) -> Integers:
    end = 1
    while end < len(opened) and opened[end, NODE_OF] == opened[0, NODE_OF]:
        end += 1
    return opened[:end]


@pasted
def _deal(
    rings: Rings, batch: Integers, twigs: bool, blocks: Blocks, summed: int, rest: int
) -> tuple[int, int]:
    """Append a bounded batch to the two lists, but for the blocks that lie beyond all the rings.

    The processor cannot foresee a block's list, so no branch depends on it.
    """
    guide, bounds = rings.guide, blocks.bounds
    for lane in range(WIDE):
        for k in range(len(batch)):
            first = guide[np.uint32(bounds[k, FIRST_RING, lane])]
            ring = guide[np.uint32(bounds[k, RING_OF, lane])]
            last = guide[np.uint32(bounds[k, LAST_RING, lane]) + 1]
            clear, wanted = bounds[k, CLEAR, lane] > 0, first < len(rings.edges)
            block, left = blocks.summed[np.uintp(summed)], blocks.rest[np.uintp(rest)]
            block[LEAF_OF] = left[LEAF_OF] = batch[k, LEAF_OF]
            block[NODE_OF] = left[NODE_OF] = batch[k, NODE_OF] + np.uintp(lane)
            block[FIRST_RING], block[RING_OF], block[LAST_RING] = first, ring, last
            block[CLEAR], block[INSIDE] = clear, int(bounds[k, INSIDE, lane])
            block[AGAINST] = int(bounds[k, AGAINST, lane])
            fits = (ring - first <= 1) & (last - ring <= 1) if twigs else (first == last) & clear
            summed, rest = summed + (wanted & fits), rest + (wanted & ~fits)
    return summed, rest


@pasted
def _bound(
    nodes: Floats, rings: Rings, wedges: Wedges, curved: bool, opened: Integers, bounds: Floats
) -> None:
    """Fill the bounds of the blocks that one leaf makes with a vector of nodes."""
    leaf, node, row = nodes[:, opened[LEAF_OF]], np.intp(opened[NODE_OF]), nodes.shape[1]
    x, y = load_wide(nodes, X * row + node) - leaf[X], load_wide(nodes, Y * row + node) - leaf[Y]
    z = load_wide(nodes, Z * row + node) - leaf[Z]
    radii = load_wide(nodes, RADIUS * row + node) + leaf[RADIUS]
    apart, clearance = root(x * x + y * y + z * z), load_wide(nodes, CLEARANCE * row + node)
    near, far = apart * (1 - _MARGIN) - radii, (apart + radii) * (1 + _MARGIN)
    clear = apart - leaf[RADIUS] - clearance
    # Where this is not positive, the pairs cannot be summed together.
    certain = load_wide(nodes, START * row + node) - leaf[START]
    if curved:
        certain, farthest = _least(certain, rings.longest - far), apart + leaf[RADIUS]
        clear = _least(clear, 4.0 - farthest * farthest - clearance * clearance)
    inside, against = spread_wide(1.0), spread_wide(0.0)
    if wedges.directions.size:
        margin, inside, against = _find_wedges(wedges, curved, leaf, x, y, z, radii, far)
        certain = _least(certain, margin)
        near = if_above(inside, 0.0, near, if_above(margin, 0.0, np.inf, near))
    near = if_above(load_wide(nodes, END * row + node), leaf[START], near * rings.density, np.inf)
    near, far = if_above(near, 0.0, near, 0.0), far * rings.density
    last = spread_wide(CELLS - 1.0)
    store(bounds, FIRST_RING * WIDE, _least(near, last))
    store(bounds, RING_OF * WIDE, _least(apart * rings.density, last))
    store(bounds, LAST_RING * WIDE, if_above(certain, 0.0, _least(far, last), float(CELLS)))
    store(bounds, CLEAR * WIDE, clear)
    store(bounds, INSIDE * WIDE, inside)
    store(bounds, AGAINST * WIDE, against)


@inlined
def _least(one: Vector, other: Vector) -> Vector:
    return if_above(one, other, other, one)


@pasted
def _find_wedges(
    wedges: Wedges,
    curved: bool,
    leaf: Floats,
    x: Vector,
    y: Vector,
    z: Vector,
    play: Vector,
    far: Vector,
) -> tuple[Vector, Vector, Vector]:
    """Return how far the pairs stay from every border, and the bits `INSIDE` and `AGAINST`."""
    east, north = x, y
    if curved:
        # These are half of what `measure_bearings` finds, and change little faster than the ends.
        sum_x, sum_y, sum_z = x + 2 * leaf[X], y + 2 * leaf[Y], z + 2 * leaf[Z]
        east = y * leaf[X] - x * leaf[Y]
        north = z * root(sum_x * sum_x + sum_y * sum_y + sum_z * sum_z) * 0.5
        play = play * (far * 0.5 + 1.0) + 1e-8
    # This is more than all the leeway that a pair on a border is given.
    play = play + far * 2e-7 + 3 * wedges.slack
    margin, inside, against, bit = spread_wide(np.inf), spread_wide(0.0), spread_wide(0.0), 1.0
    for sector in range(len(wedges.directions)):
        sine, cosine = wedges.directions[sector, 0], wedges.directions[sector, 1]
        along, across = east * sine + north * cosine, size(east * cosine - north * sine)
        depth = _least(
            size(along) * wedges.sine - across * wedges.cosine, wedges.bandwidth - across
        )
        margin = _least(margin, size(depth) - play)
        inside = if_above(depth, 0.0, inside + bit, inside)
        against, bit = if_above(along, 0.0, against, against + bit), 2 * bit
    return margin, inside, against
