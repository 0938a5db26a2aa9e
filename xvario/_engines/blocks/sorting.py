"""Sorting the blocks of some leaves and a bough into the whole, the split and the rest.

A block is the pairs of a leaf's tails with a node's heads. A whole block lies in one ring, far
enough off for the node's moments to serve. A split block has a twig's heads and two rings to choose
from. Both lie clear of every sector's border.
"""

from typing import NamedTuple

import numpy as np

from xvario._arrays import Array, Floats
from xvario._engines.blocks.balls import (
    CLEARANCE,
    END,
    LEVELS,
    NODES_PER_BOUGH,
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

#: Longer chords on the unit sphere tell their arcs too poorly.
_LONGEST_CHORD = 1.98
#: The share by which rounding could have moved the bounds on a block's chords.
_MARGIN = 1e-13
#: The rows of `Blocks.bounds`: the cells of the least and greatest chord; a positive number if the
#: node's moments serve; a bit for each sector that holds the pairs; and one for each sector that
#: they point against.
NEAR, FAR, _CLEAR, INSIDE, AGAINST = range(5)
#: The rows of `Blocks.numbers`: each block's leaf, node and first ring, and then the numbers of the
#: blocks of each kind.
LEAF_OF, NODE_OF, RING_OF, WHOLE, SPLIT, REST = range(6)


class Blocks(NamedTuple):
    """Room for all the blocks that some leaves can make with a bough's nodes."""

    bounds: Floats
    numbers: Array


def new_blocks(leaves: int) -> Blocks:
    most = leaves * NODES_PER_BOUGH + 2 * WIDE
    return Blocks(aligned_zeros(AGAINST + 1, most), np.zeros((REST + 1, most), np.uint32))


@kernel
def sort_blocks(
    balls: Balls,
    rings: Rings,
    wedges: Wedges,
    curved: bool,
    leaves: tuple[int, int],
    bough: int,
    blocks: Blocks,
) -> tuple[int, int, int]:
    """List the whole blocks, the split ones and the rest, and return their counts.

    The processor cannot foresee a block's kind, so no branch depends on it.
    """
    bounds, numbers = blocks
    done, count, whole, split, rest = 0, 0, 0, 0, 0
    for leaf in range(leaves[0], leaves[1]):
        count = _open(numbers, count, leaf, bough * WIDE)
    for level in range(LEVELS):
        for k in numbers[REST, :rest]:
            children = balls.limbs + WIDE * numbers[NODE_OF, k]
            count = _open(numbers, count, np.intp(numbers[LEAF_OF, k]), children)
        for k in range(done, count, WIDE):
            _bound(balls.nodes, rings.density, wedges, curved, bounds, numbers, k)
        most_crossed, rest = 1 if level == LEVELS - 1 else -1, 0
        for block in range(np.uintp(done), np.uintp(count)):
            ring = rings.guide[np.uint32(bounds[NEAR, block])]
            crossed = rings.guide[np.uint32(bounds[FAR, block]) + 1] - ring
            is_whole = (crossed == 0) & (bounds[_CLEAR, block] > 0)
            wanted, can_split = ring < len(rings.edges), crossed <= most_crossed
            numbers[RING_OF, block] = ring
            numbers[WHOLE, np.uintp(whole)] = numbers[SPLIT, np.uintp(split)] = block
            numbers[REST, np.uintp(rest)] = block
            whole += wanted & is_whole
            split += wanted & ~is_whole & can_split
            rest += wanted & ~is_whole & ~can_split
        done = count
    return whole, split, rest


@pasted
def _open(numbers: Array, count: int, leaf: int | np.intp, first_node: int) -> int:
    for lane in range(WIDE):
        block = np.uintp(count + lane)
        numbers[LEAF_OF, block], numbers[NODE_OF, block] = leaf, first_node + lane
    return count + WIDE


@pasted
def _bound(
    nodes: Floats,
    density: float,
    wedges: Wedges,
    curved: bool,
    bounds: Floats,
    numbers: Array,
    k: int,
) -> None:
    """Fill the bounds of the blocks that one leaf makes with a vector of nodes, from ``k`` on."""
    leaf, node, row = nodes[:, numbers[LEAF_OF, k]], numbers[NODE_OF, k], nodes.shape[1]
    x, y = load_wide(nodes, X * row + node) - leaf[X], load_wide(nodes, Y * row + node) - leaf[Y]
    z, radii = (
        load_wide(nodes, Z * row + node) - leaf[Z],
        load_wide(nodes, RADIUS * row + node) + leaf[RADIUS],
    )
    apart, clearance = root(x * x + y * y + z * z), load_wide(nodes, CLEARANCE * row + node)
    near, far = apart * (1 - _MARGIN) - radii, (apart + radii) * (1 + _MARGIN)
    clear = apart - leaf[RADIUS] - clearance
    # Where this is not positive, the pairs cannot be summed together.
    certain = load_wide(nodes, START * row + node) - leaf[START]
    if curved:
        certain, farthest = _least(certain, _LONGEST_CHORD - far), apart + leaf[RADIUS]
        clear = _least(clear, 4.0 - farthest * farthest - clearance * clearance)
    inside, against = spread_wide(1.0), spread_wide(0.0)
    if wedges.directions.size:
        margin, inside, against = _find_wedges(wedges, curved, leaf, x, y, z, radii, far)
        certain = _least(certain, margin)
        near = if_above(inside, 0.0, near, if_above(margin, 0.0, np.inf, near))
    near = if_above(load_wide(nodes, END * row + node), leaf[START], near * density, np.inf)
    near, far = if_above(near, 0.0, near, 0.0), far * density
    row, last = bounds.shape[1], spread_wide(CELLS - 1.0)
    store(bounds, NEAR * row + k, _least(near, last))
    store(bounds, FAR * row + k, if_above(certain, 0.0, _least(far, last), float(CELLS)))
    store(bounds, _CLEAR * row + k, clear)
    store(bounds, INSIDE * row + k, inside)
    store(bounds, AGAINST * row + k, against)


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
