"""Candidates among scattered sites: all pairs between two nodes of a tree."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from xvario._arrays import Floats, Integers
from xvario._engines.draws.candidates import Found, Target, split
from xvario._engines.lists.binning import norm, separate
from xvario._engines.runtime import sizing
from xvario._engines.runtime.workers import slices
from xvario._space.sites import Sites

_NODES_AT_ONCE = 16_384


class Tree:
    """The sites with a value, step after pooled step, in an order that keeps neighbours together.

    Node n of level k holds the 2^k sites from number n 2^k on. The ``values`` are
    (pooled steps, sites).
    """

    def __init__(self, sites: Sites, values: Floats) -> None:
        orders = [_along_curve(sites, sites.in_fixed_order(each)) for each in values]
        self.space, order = sites.space, np.concatenate(orders)
        self.steps = np.repeat(np.arange(len(orders)), [each.size for each in orders])
        self.numbers = self.steps * sites.size + order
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
    """The pairs between the nodes ``first`` and ``second`` of one level of a tree."""

    tree: Tree
    level: int
    first: Integers
    second: Integers

    @classmethod
    def whole(cls, tree: Tree) -> Self:
        return cls(tree, len(tree.balls), np.zeros(1, int), np.zeros(1, int))

    @property
    def boxes(self) -> int:
        return self.first.size

    @property
    def count(self) -> int:
        return self.boxes * 4**self.level

    def halved(self, target: Target) -> Self | None:
        if self.level == 1:
            return None
        parts = [self._children(some, target) for some in slices(self.boxes, _NODES_AT_ONCE)]
        first, second = map(np.concatenate, zip(*parts, strict=True))
        return replace(self, level=self.level - 1, first=first, second=second)

    def _children(self, some: slice, target: Target) -> tuple[Integers, Integers]:
        level, steps = self.level - 1, self.tree.steps
        centres, radii = self.tree.balls[level - 1]
        first = np.add(2 * self.first[some, None], [0, 0, 1, 1]).ravel()
        second = np.add(2 * self.second[some, None], [0, 1, 0, 1]).ravel()
        last_step = steps.take(((first + 1) << level) - 1, mode="clip")
        share_a_step = last_step >= steps.take(second << level, mode="clip")
        kept = (first <= second) & (second < radii.size) & share_a_step
        first, second = first[kept], second[kept]
        ends = centres.take(first, axis=1), centres.take(second, axis=1)
        kept = target.may_hold(*ends, radii[first] + radii[second])
        return first[kept], second[kept]

    def at(self, positions: Integers, slack: float) -> Found:
        tree, size = self.tree, 2**self.level
        box, within = split(positions, size * size)
        tail, head = split(within, size)
        tail, head = tail + size * self.first[box], head + size * self.second[box]
        real = (tail < head) & (head < tree.steps.size)
        if tree.steps[0] != tree.steps[-1]:
            real &= tree.steps.take(tail, mode="clip") == tree.steps.take(head, mode="clip")
        tail, head = tail[real], head[real]
        ends = tree.points.take(tail, axis=1), tree.points.take(head, axis=1)
        return Found(tree.numbers[tail], tree.numbers[head], separate(tree.space, *ends, slack))
