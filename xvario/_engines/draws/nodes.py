"""Candidates among scattered sites: all pairs between two nodes of a tree."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from xvario._arrays import Floats, Integers
from xvario._engines.draws.candidates import Found, Target, split
from xvario._engines.lists.binning import norm
from xvario._engines.runtime import sizing
from xvario._engines.runtime.workers import slices
from xvario._space.sites import Sites

_NODES_AT_ONCE = 16_384
_QUARTERS = np.array([[[0, 0, 1, 1]], [[0, 1, 0, 1]]])


class Tree:
    """The sites with a value, step after pooled step, in an order that keeps neighbours together.

    Node n of level k holds the 2^k sites from number n 2^k on. The ``values`` are
    (pooled steps, sites).
    """

    def __init__(self, sites: Sites, values: Floats) -> None:
        orders = [_along_curve(sites, sites.in_fixed_order(each)) for each in values]
        order = np.concatenate(orders)
        steps = np.repeat(np.arange(len(orders)), [each.size for each in orders])
        self.numbers = steps * sites.size + order
        #: Each site's pooled step, or None if there is only one.
        self.steps = steps if len(orders) > 1 else None
        self.points = sites.take(order).cartesian()
        #: For each level from 1 on, the centres and the radii of the nodes.
        self.balls: list[tuple[Floats, Floats]] = []
        low = high = self.points
        while not self.balls or low.shape[1] > 1:
            starts = np.arange(0, low.shape[1], 2)
            low, high = np.minimum.reduceat(low, starts, 1), np.maximum.reduceat(high, starts, 1)
            rounding = 1e-15 * norm(high)
            self.balls.append(((low + high) / 2, norm(high - low) / 2 + rounding))


def _along_curve(sites: Sites, numbers: Integers) -> Integers:
    """Sort along the Hilbert curve. For a few sites that is not worth loading the compiler."""
    if numbers.size <= sizing.MOST_PLAIN_SITES:
        return numbers
    from xvario._engines.points.tree import order_along_curve

    return numbers[order_along_curve(sites.take(numbers))]


@dataclass(frozen=True, eq=False)
class NodePairs:
    """The pairs between two nodes of one level of a tree. ``corners`` are their numbers."""

    tree: Tree
    target: Target
    level: int
    corners: Integers

    @classmethod
    def whole(cls, tree: Tree, target: Target) -> Self:
        return cls(tree, target, len(tree.balls), np.zeros((2, 1), int))

    @property
    def count(self) -> int:
        return self.corners.shape[1] * 4**self.level

    def halved(self) -> Self | None:
        if self.level == 1:
            return None
        parts = [self._children(some) for some in slices(self.corners.shape[1], _NODES_AT_ONCE)]
        return replace(self, level=self.level - 1, corners=np.concatenate(parts, axis=1))

    def _children(self, some: slice) -> Integers:
        level, steps = self.level - 1, self.tree.steps
        centres, radii = self.tree.balls[level - 1]
        first, second = corners = (2 * self.corners[:, some, None] + _QUARTERS).reshape(2, -1)
        kept = (first <= second) & (second < radii.size)
        if steps is not None:
            last_step = steps.take(((first + 1) << level) - 1, mode="clip")
            kept &= last_step >= steps.take(second << level, mode="clip")
        first, second = corners = corners.compress(kept, axis=1)
        ends = centres.take(first, axis=1), centres.take(second, axis=1)
        blur = radii.take(first) + radii.take(second)
        return corners.compress(self.target.may_hold(*ends, blur), axis=1)

    def at(self, positions: Integers) -> Found:
        tree, size = self.tree, 2**self.level
        box, within = split(positions, size * size)
        tail, head = split(within, size)
        tail += self.corners[0].take(box) << self.level
        head += self.corners[1].take(box) << self.level
        real = (tail < head) & (head < tree.numbers.size)
        if tree.steps is not None:
            real &= tree.steps.take(tail, mode="clip") == tree.steps.take(head, mode="clip")
        # Most candidates may be far off, and the square of a chord is the quickest way to tell.
        squares, (shortest, longest) = np.zeros(tail.size), self.target.chords
        for axis in tree.points:
            squares += (axis.take(head, mode="clip") - axis.take(tail, mode="clip")) ** 2
        kept = np.flatnonzero(real & (squares >= max(shortest, 0) ** 2) & (squares <= longest**2))
        ends = tail.take(kept), head.take(kept)
        tails, heads = (tree.points.take(end, axis=1) for end in ends)
        return self.target.among(tree.numbers[ends[0]], tree.numbers[ends[1]], tails, heads)
