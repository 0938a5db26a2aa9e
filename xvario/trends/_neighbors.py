"""SciPy's k-d tree as flat arrays, which compiled code can search for nearest neighbours."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from xvario._arrays import Floats, Integers
from xvario._engines.runtime.compiling import allocating_kernel

_LEAF_SIZE = 32
_BUCKET_SIZE = 4
_MOST_BUCKETS = 2048


class Tree(NamedTuple):
    """A k-d tree's nodes in depth-first order, over ``points`` of shape (3, sites).

    A node holds the sites from ``start`` to ``stop``, in the box from ``lower`` to ``upper``.
    ``after`` is the first node beyond its descendants; so that of a leaf is the next node.
    """

    points: Floats
    start: Integers
    stop: Integers
    after: Integers
    lower: Floats
    upper: Floats

    def size(self, node: int) -> int:
        return int(self.stop[node] - self.start[node])

    def halves(self, node: int) -> list[int]:
        """Return the node's two children, or none if it is a leaf."""
        return [] if self.after[node] == node + 1 else [node + 1, int(self.after[node + 1])]


def build_tree(points: Floats) -> tuple[Tree, Integers]:
    """Return the tree of ``points`` (3, sites), and the order in which it holds them."""
    source = cKDTree(points.T, leafsize=_LEAF_SIZE)
    ranges, waiting = [], [source.tree]
    while waiting:
        node = waiting.pop()
        ranges.append((node.start_idx, node.end_idx))
        waiting += [node.greater, node.lesser] if node.lesser else []
    start, stop = np.array(ranges).T.copy()
    # The spare point lets a range stop at the end.
    padded = source.data[np.append(source.indices, 0)]
    ends = np.minimum, np.maximum
    lower, upper = (end.reduceat(padded, np.ravel(ranges))[::2].copy() for end in ends)
    after = np.asarray(np.searchsorted(start, stop))
    return Tree(padded[:-1].T.copy(), start, stop, after, lower, upper), source.indices


# SciPy's own query takes 2.5 times as long for 30 neighbours, and 15 times as long for 1,500.
@allocating_kernel
def nearest(
    tree: Tree, site: int, rank: int, reach: float, found: Integers, squares: Floats
) -> tuple[int, float]:
    """Find the sites nearer than the ``rank``-th nearest, which must be within ``reach``.

    They go to ``found``, and their squared distances to ``squares``; any at the very place of
    ``site`` are among them. Returns their number, and the distance of the ``rank``-th.
    """
    candidates = _within(tree, site, (reach * (1 + 1e-9)) ** 2, found, squares)
    limit = _select(squares[:candidates], rank - 1)
    count = 0
    for candidate in range(candidates):
        square = squares[candidate]
        found[count], squares[count] = found[candidate], square
        count += (square < limit) | (square == 0)
    return count, np.sqrt(limit)


@allocating_kernel
def squared_distance(points: Floats, one: int, other: int) -> float:
    return (
        (points[0, one] - points[0, other]) ** 2
        + (points[1, one] - points[1, other]) ** 2
        + (points[2, one] - points[2, other]) ** 2
    )


@allocating_kernel
def _within(tree: Tree, site: int, limit: float, found: Integers, squares: Floats) -> int:
    points, start, stop, after, lower, upper = tree
    count = node = 0
    while node < len(start):
        gap = 0.0
        for axis in range(3):
            here = points[axis, site]
            gap += max(lower[node, axis] - here, here - upper[node, axis], 0.0) ** 2
        if gap > limit:
            node = after[node]
            continue
        if after[node] == node + 1:
            for other in range(start[node], stop[node]):
                square = squared_distance(points, site, other)
                found[count], squares[count] = other, square
                count += square <= limit
        node += 1
    return count


# Numba's np.partition takes three to five times as long.
@allocating_kernel
def _select(squares: Floats, position: int) -> float:
    """Find what sorting would put at ``position``, by searching one bucket after another."""
    while True:
        least = most = squares[0]
        for square in squares:
            least, most = min(least, square), max(most, square)
        if least == most:
            return least
        buckets = min(2 + len(squares) // _BUCKET_SIZE, _MOST_BUCKETS)
        scale, counts = buckets / (most - least), np.zeros(buckets + 1, np.intp)
        for square in squares:
            counts[int((square - least) * scale)] += 1
        bucket = 0
        while position >= counts[bucket]:
            position -= counts[bucket]
            bucket += 1
        members, count = np.empty(counts[bucket]), 0
        for square in squares:
            if int((square - least) * scale) == bucket:
                members[count] = square
                count += 1
        squares = members
