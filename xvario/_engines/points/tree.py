"""A tree of boxes over the sites, so that pairs out of reach are never visited."""

from typing import NamedTuple

import numpy as np

from xvario._arrays import Array, Floats, Integers
from xvario._engines.points.fan import BLOCK, LANES, Fan
from xvario._engines.runtime.compiling import inlined, kernel, pasted
from xvario._space.sites import Sites
from xvario._space.space import comparable_longitudes

LEAF = 32


class Tree(NamedTuple):
    """The sites in leaves of `LEAF` neighbours, under a binary tree of bounding boxes.

    Node 1 is the root, node n has the children 2n and 2n + 1, and the second half are the leaves.
    """

    #: Cartesian coordinates (3, sites).
    points: Floats
    #: Each node's lowest three coordinates, then its highest three.
    boxes: Floats
    squared_reach: float


def order_along_curve(points: Sites) -> Integers:
    """Order points so that any run of them is compact."""
    x, y, z = points.x, points.y, points.z
    if z is not None and np.ptp(z):
        return _order_in_volume(np.array([x, y, z]))
    return _order_on_plane(comparable_longitudes(x, y) if points.space.curved else x, y)


def _order_in_volume(axes: Floats) -> Integers:
    number_bits = axes.shape[1].bit_length()
    levels = (63 - number_bits) // 3
    scale = (2**levels - 1) / np.ptp(axes, axis=1).max()
    cells = ((axes - axes.min(axis=1, keepdims=True)) * scale).astype(np.uint32)
    positions = np.zeros(axes.shape[1], np.int64)
    _hilbert_positions_in_volume(cells[0], cells[1], cells[2], levels, positions)
    return np.sort(positions << number_bits | np.arange(positions.size)) & (2**number_bits - 1)


@kernel
def _hilbert_positions_in_volume(
    x: Array, y: Array, z: Array, levels: int, positions: Array
) -> None:
    """Follow Skilling (2004): undo each level's turns, and read the octants as a Gray code."""
    for level in range(levels - 1, -1, -1):
        below = (1 << level) - 1
        for k in range(positions.size):
            a, b, c = np.int64(x[k]), np.int64(y[k]), np.int64(z[k])
            first, second, third = (a >> level) & 1, (b >> level) & 1, (c >> level) & 1
            code = 7 * ((positions[k] & 1) ^ first) ^ 3 * second ^ third
            positions[k] = 8 * positions[k] + code
            a ^= below * first
            swap = (a ^ b) & below & (second - 1)
            a, b = a ^ swap ^ below * second, b ^ swap
            swap = (a ^ c) & below & (third - 1)
            x[k], y[k], z[k] = a ^ swap ^ below * third, b, c ^ swap


def _order_on_plane(x: Floats, y: Floats) -> Integers:
    """Order the sites along a Hilbert curve, on which any run of them is compact."""
    if x.size <= BLOCK:
        return np.lexsort((x, y))
    # Sorting each site's number along with its position is several times faster than argsort.
    number_bits = x.size.bit_length()
    levels = (63 - number_bits) // 2
    scale = (2**levels - 1) / (max(np.ptp(x), np.ptp(y)) or 1.0)
    columns, rows = (((axis - axis.min()) * scale).astype(np.uint32) for axis in (x, y))
    positions = np.zeros(x.size, np.int64)
    _hilbert_positions(columns, rows, levels, positions)
    return np.sort(positions << number_bits | np.arange(x.size)) & (2**number_bits - 1)


@kernel
def _hilbert_positions(columns: Array, rows: Array, levels: int, positions: Array) -> None:
    for level in range(levels - 1, -1, -1):
        for k in range(positions.size):
            right, up = (columns[k] >> level) & 1, (rows[k] >> level) & 1
            positions[k] = 4 * positions[k] + ((3 * right) ^ up)
            # Each lower quadrant holds the curve transposed, and the right one turned over too.
            change = ((columns[k] ^ rows[k]) ^ -right) & (up - 1)
            columns[k] ^= change
            rows[k] ^= change


def build_tree(points: Floats, reach: float) -> Tree:
    starts = np.arange(0, points.shape[1], LEAF)
    level = 1 << (starts.size - 1).bit_length()
    boxes = np.tile(np.repeat([np.inf, -np.inf], 3), (2 * level, 1))
    boxes[level : level + starts.size, :3] = np.minimum.reduceat(points, starts, axis=1).T
    boxes[level : level + starts.size, 3:] = np.maximum.reduceat(points, starts, axis=1).T
    while level > 1:
        left, right = boxes[level : 2 * level : 2], boxes[level + 1 : 2 * level : 2]
        boxes[level // 2 : level, :3] = np.minimum(left[:, :3], right[:, :3])
        boxes[level // 2 : level, 3:] = np.maximum(left[:, 3:], right[:, 3:])
        level //= 2
    return Tree(points, boxes, reach * reach)


@inlined
def _squared_separation(low: float, high: float, other_low: float, other_high: float) -> float:
    apart = max(max(other_low - high, low - other_high), 0.0)
    return apart * apart


@inlined
def _next_leaf(tree: Tree, leaf: int, start: int) -> int:
    """Find the first leaf from ``start`` on within reach of ``leaf``, or one past the last."""
    leaves = tree.boxes.shape[0] // 2
    box, node = tree.boxes[leaves + leaf], leaves + start
    while True:
        other, apart = tree.boxes[node], 0.0
        for axis in range(3):
            apart += _squared_separation(box[axis], box[axis + 3], other[axis], other[axis + 3])
        if apart > tree.squared_reach:
            while node & 1:
                node >>= 1
            if node == 0:
                return leaves
            node += 1
        elif node < leaves:
            node *= 2
        else:
            return node - leaves


@kernel
def count_neighbours(tree: Tree, leaves: Array, counts: Array) -> None:
    """Count, for each of ``leaves``, the leaves from it on that are within its reach."""
    total = tree.boxes.shape[0] // 2
    for k in range(leaves.size):
        other = leaves[k]
        while other < total:
            counts[k] += 1
            other = _next_leaf(tree, leaves[k], other + 1) if other + 1 < total else total


@kernel
def gather(tree: Tree, values: Floats, leaf: int, position: int, fan: Fan) -> tuple[int, int]:
    """Fill the fan with the next sites from ``position`` on that have a value and are in reach.

    Returns their padded count, and the position to go on from.
    """
    box, count = tree.boxes[tree.boxes.shape[0] // 2 + leaf], 0
    low, high = (box[0], box[1], box[2]), (box[3], box[4], box[5])
    while position < values.size and count < BLOCK:
        start = min(max(position, LEAF * _next_leaf(tree, leaf, position // LEAF)), values.size)
        position = min(start // LEAF * LEAF + LEAF, start + BLOCK - count, values.size)
        x, y, z = tree.points[0, start:], tree.points[1, start:], tree.points[2, start:]
        run = values[start:position]
        for k in range(run.size):
            apart = _squared_separation(low[0], high[0], x[k], x[k]) + _squared_separation(
                low[1], high[1], y[k], y[k]
            )
            apart += _squared_separation(low[2], high[2], z[k], z[k])
            fan.chosen[k] = (apart <= tree.squared_reach) & (run[k] == run[k])
        for k in range(run.size):
            slot = np.uintp(count)
            fan.site[slot], fan.values[slot] = start + k, run[k]
            fan.x[slot], fan.y[slot], fan.z[slot] = x[k], y[k], z[k]
            count += fan.chosen[k]
    return _pad(fan, count, values.size - 1), position


@pasted
def gather_listed(
    tree: Tree, values: Floats, blocks: Integers, position: int, fan: Fan
) -> tuple[int, int]:
    """Do as `gather` does, for the heads of the next blocks that have the same tails."""
    first_tail, count = blocks[position, 0, 0], 0
    while position < len(blocks) and blocks[position, 0, 0] == first_tail:
        start, end = blocks[position, 1, 0], blocks[position, 1, 1]
        if count + end - start > BLOCK:
            break
        for k in range(end - start):
            slot, site = np.uintp(count + k), np.uintp(start + k)
            fan.site[slot], fan.values[slot] = site, values[site]
            fan.x[slot], fan.y[slot] = tree.points[0, site], tree.points[1, site]
            fan.z[slot] = tree.points[2, site]
        count, position = count + end - start, position + 1
    return _pad(fan, count, values.size - 1), position


@pasted
def _pad(fan: Fan, count: int, last_site: int) -> int:
    while count % LANES:
        fan.site[count], fan.x[count] = last_site, np.nan
        count += 1
    return count
