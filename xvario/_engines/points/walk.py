"""The walk over all pairs within reach, which hands them fan by fan to a tally.

What a pass finds out depends only on its tally. `PointEngine` cuts the walk into tasks.
"""

import math
from collections import deque
from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple, Protocol, TypeVar

import numpy as np

from xvario._arrays import Array, Floats, Integers, Mask
from xvario._engines import terms
from xvario._engines.points.binning import Binning, deal_bins, find_bins, new_binning
from xvario._engines.points.fan import Fan, new_fan
from xvario._engines.points.formulas import Scoring, new_scoring, score
from xvario._engines.points.geodesics import Geodesics
from xvario._engines.points.geometry import (
    GIVEN,
    PLANE,
    VOLUME,
    Metric,
    measure_lengths,
    new_metric,
)
from xvario._engines.points.tree import (
    LEAF,
    Tree,
    build_tree,
    count_neighbours,
    gather,
    gather_listed,
    order_along_curve,
)
from xvario._engines.runtime.compiling import inlined, kernel, pasted
from xvario._engines.runtime.workers import PerThread, Workers
from xvario._space.binning import Bins
from xvario._space.sites import Sites

Filled = TypeVar("Filled")

_PAIRS_PER_TASK = 4_000_000
_LEAVES_SURVEYED = 256
_GEODESIC_SLOWNESS = 10


class Tally(Protocol):
    """A named tuple of arrays that takes in pairs. Its method is compiled into the walk."""

    def add_fan(self, fan: Fan, tail: int, count: int) -> None: ...


Walker = Callable[[Tally], None]


class Route(NamedTuple):
    """Everything that a walk needs but its tally. ``values`` are (sites,), in the tree's order."""

    tree: Tree
    metric: Metric
    binning: Binning
    scoring: Scoring | None
    values: Floats
    #: Meet each pair from both of its ends, not just once.
    both_ways: bool


class Share(NamedTuple):
    """The leaves to walk from. For geodesics, one leaf and one block from ``position`` on."""

    first_leaf: int
    last_leaf: int
    position: int = 0
    #: The lengths (tails, heads) of that block.
    lengths: Floats = np.zeros((0, 0))
    #: Blocks to walk in place of a single leaf, as (blocks, tails or heads, start or end).
    listed: Integers = np.zeros((0, 2, 2), np.intp)


class Walks(Protocol):
    """Whatever cuts a walk into tasks, as `PointEngine` does."""

    @property
    def bins(self) -> Bins: ...

    def run(
        self, route: Route, task: Callable[[Walker], Filled], effort: float = 1.0
    ) -> Iterator[Filled]: ...


class PointEngine:
    """The tree of the ``present`` sites, built once for any number of passes and steps."""

    def __init__(self, sites: Sites, present: Mask, bins: Bins, workers: Workers) -> None:
        numbers, space = np.flatnonzero(present), sites.space
        kept = sites if numbers.shape == sites.shape else sites.take(numbers)
        order = order_along_curve(kept)
        #: The number that each of the engine's sites has among ``sites``.
        self.numbers = numbers[order]
        self.bins, self.workers = bins, workers
        self._sites = kept.take(order)
        self.metric = new_metric(sites, bins)
        points = space.embed(self._sites.x, self._sites.y, self._sites.z)
        self._tree = build_tree(points, space.embedded_reach(self.metric.longest))

    @property
    def pairs_in_reach(self) -> float:
        """About how many pairs a walk visits."""
        return float(self._pairs_from_leaf[0])

    @property
    def leaf_width(self) -> float:
        """The median length across a leaf's box, from corner to corner."""
        boxes = self._tree.boxes[len(self._tree.boxes) // 2 :][
            : math.ceil(self.numbers.size / LEAF)
        ]
        width = float(np.median(np.linalg.norm(boxes[:, 3:] - boxes[:, :3], axis=1)))
        return width * self.metric.radius if self.metric.curved else width

    def ordered(self, array: Array) -> Array:
        """Put an array (..., sites) into the engine's order, without the absent sites."""
        return array.take(self.numbers, axis=-1)

    def route(
        self,
        values: Floats,
        signed: bool,
        scores: terms.Scores | None = None,
        both_ways: bool = False,
    ) -> Route:
        """Plan a walk over one step's ``values`` (sites,), which are in the engine's order."""
        signed = signed or bool(scores and scores.term.signed)
        binning = new_binning(self.bins, self.metric.slack, signed, self._sites.space.solid)
        scoring = new_scoring(scores) if scores else None
        return Route(self._tree, self.metric, binning, scoring, values, both_ways)

    def run(
        self, route: Route, task: Callable[[Walker], Filled], effort: float = 1.0
    ) -> Iterator[Filled]:
        """Call ``task`` for each share of the pairs, with a function that walks that share.

        ``effort`` is the work for each pair; below 1 it makes tasks longer, to spread their set-up.
        """
        fans = PerThread(new_fan)

        def run_share(leaves: tuple[int, int]) -> Filled:
            return task(lambda tally: self._walk(route, tally, fans.own(), *leaves))

        slowness = _GEODESIC_SLOWNESS if self.metric.method == GIVEN else 0
        return self.workers.map(run_share, self._shares(effort + slowness))

    def fill(self, route: Route, tally: Callable[[], Tally]) -> None:
        """Walk all pairs, each share of them into the tally that ``tally()`` returns."""
        deque(self.run(route, lambda walk: walk(tally())), maxlen=0)

    def _shares(self, effort: float) -> list[tuple[int, int]]:
        leaves = math.ceil(self.numbers.size / LEAF)
        if self.numbers.size**2 / 2 * effort <= _PAIRS_PER_TASK:
            return [(0, leaves)]
        left = self._pairs_from_leaf * effort / _PAIRS_PER_TASK
        # The last tasks get ever shorter, so that the threads finish together.
        tasks = np.floor(left + 2 * np.log1p(2 * left))
        return list(pairwise([0, *(np.flatnonzero(np.diff(tasks)) + 1).tolist(), leaves]))

    @cached_property
    def _pairs_from_leaf(self) -> Floats:
        leaves = np.arange(math.ceil(self.numbers.size / LEAF))
        surveyed = leaves[:: math.ceil(leaves.size / _LEAVES_SURVEYED)].copy()
        counts = np.zeros(surveyed.size)
        count_neighbours(self._tree, surveyed, counts)
        pairs = np.interp(leaves, surveyed, counts) * LEAF**2
        return np.cumsum(pairs[::-1])[::-1]

    def _walk(self, route: Route, tally: Tally, fan: Fan, first: int, last: int) -> None:
        if route.metric.method != GIVEN:
            walk(route, tally, fan, Share(first, last))
            return
        for leaf in range(first, last):
            tails = range(leaf * LEAF, min(leaf * LEAF + LEAF, route.values.size))
            position = 0 if route.both_ways else leaf * LEAF
            while position < route.values.size:
                count, onward = gather(route.tree, route.values, leaf, position, fan)
                lengths = self._geodesics.measure(route.binning, tails, fan, count)
                walk(route, tally, fan, Share(leaf, leaf + 1, position, lengths))
                position = onward

    @cached_property
    def _geodesics(self) -> Geodesics:
        return Geodesics(self._sites, self._tree.points, self.metric)


@kernel
def walk(route: Route, tally: Tally, fan: Fan, share: Share) -> None:
    """Tally the pairs of each leaf's sites with those in reach, a block of these at a time."""
    for leaf in range(share.first_leaf, share.last_leaf):
        first, last = leaf * LEAF, min(leaf * LEAF + LEAF, route.values.size)
        position = max(share.position, 0 if route.both_ways else first)
        while position < (len(share.listed) or route.values.size):
            if share.listed.size:
                first, last = share.listed[position, 0, 0], share.listed[position, 0, 1]
                count, position = gather_listed(
                    route.tree, route.values, share.listed, position, fan
                )
            else:
                count, position = gather(route.tree, route.values, leaf, position, fan)
            fan.measured = -1
            for tail in range(first, last):
                if count and not np.isnan(route.values[tail]):
                    for k in range(count if route.metric.method == GIVEN else 0):
                        fan.lengths[k] = share.lengths[tail - first, k]
                    _visit(route, tally, fan, tail, count)
            if route.metric.method == GIVEN:
                return


@pasted
def _visit(route: Route, tally: Tally, fan: Fan, tail: int, count: int) -> None:
    place = route.tree.points[0, tail], route.tree.points[1, tail], route.tree.points[2, tail]
    if fan.measured != tail:
        measure_lengths(route.metric, place, fan, count)
    find_bins(route.metric, route.binning, place, fan, count)
    _drop_repeats(route.both_ways, route.binning.nowhere, fan, tail, count)
    following, more = min(tail + 1, route.values.size - 1), True
    fan.next_x, fan.next_y = route.tree.points[0, following], route.tree.points[1, following]
    solid = route.metric.method == VOLUME
    fan.next_z = route.tree.points[2, following] if solid else np.nan
    while more:
        more = deal_bins(route.binning.bearings, fan, count)
        fan.next_tail = following if (solid or route.metric.method == PLANE) and not more else -1
        fan.tail_value, fan.oriented = route.values[tail], False
        score(route.scoring, fan, count)
        tally.add_fan(fan, tail, count)


@inlined
def _drop_repeats(both_ways: bool, nowhere: int, fan: Fan, tail: int, count: int) -> None:
    """Leave out the tail itself and, as a rule, the sites that have met it already."""
    for k in range(count):
        if fan.site[k] > tail:
            break
        if fan.site[k] == tail or not both_ways:
            fan.bins[k], fan.sectors[k] = nowhere, 0
