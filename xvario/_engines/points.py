"""The point engine: passes over the pairs of any sites, cut into tasks for the threads."""

import math
from collections import deque
from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import pairwise
from typing import TypeVar

import numpy as np

from xvario._arrays import Floats, Mask
from xvario._engines import terms
from xvario._engines.row import Row, new_row
from xvario._engines.ruler import GIVEN, longest_pair, new_ruler, usable_slack
from xvario._engines.runtime.workers import PerThread, Workers
from xvario._engines.scoring import new_scoring
from xvario._engines.sorter import new_sorter
from xvario._engines.tree import LEAF, build_tree, count_neighbours, curve_order, gather
from xvario._engines.walk import Route, Span, Tally, walk
from xvario._space.binning import Bins
from xvario._space.sites import Sites
from xvario._space.space import comparable_longitudes

Filled = TypeVar("Filled")
Walker = Callable[[Tally], None]

_PAIRS_PER_TASK = 4_000_000
_LEAVES_SURVEYED = 256
_GEODESIC_SLOWNESS = 50


class PointEngine:
    """The geometry of the ``present`` sites, built once for any number of passes and steps."""

    def __init__(self, sites: Sites, present: Mask, bins: Bins, workers: Workers) -> None:
        numbers = np.flatnonzero(present)
        space = sites.space
        kept = sites if numbers.size == sites.size and not sites.gridded else sites.take(numbers)
        order = curve_order(
            comparable_longitudes(kept.x, kept.y) if space.curved else kept.x, kept.y
        )
        #: The number that each of the engine's sites has among ``sites``.
        self.numbers = numbers[order]
        self.bins, self.workers = bins, workers
        self._sites = kept.take(order)
        longest, self._slack = longest_pair(sites, bins), usable_slack(sites, bins)
        points = space.embed(self._sites.x, self._sites.y)
        self._tree = build_tree(points, space.embedded_reach(longest))
        self._ruler = new_ruler(space, longest, self._slack)

    def route(
        self,
        values: Floats,
        signed: bool,
        scores: terms.Scores | None = None,
        both_ways: bool = False,
    ) -> Route:
        """A pass over one step's ``values``, which are in the engine's order."""
        sorter = new_sorter(self.bins, self._slack, signed or bool(scores and scores.term.signed))
        scoring = new_scoring(scores) if scores else None
        return Route(self._tree, self._ruler, sorter, scoring, values, both_ways)

    def run(
        self, route: Route, task: Callable[[Walker], Filled], effort: float = 1.0
    ) -> Iterator[Filled]:
        """Call ``task`` for each share of the pairs, with a function that walks that share.

        ``effort`` is the work for each pair; below 1 it makes tasks longer, to spread their set-up.
        """

        rows = PerThread(new_row)

        def run_share(leaves: tuple[int, int]) -> Filled:
            return task(lambda tally: self._walk(route, tally, rows.own(), *leaves))

        slowness = _GEODESIC_SLOWNESS if self._ruler.method == GIVEN else 0
        return self.workers.map(run_share, self._shares(effort + slowness))

    def fill(self, route: Route, tally: Callable[[], Tally]) -> None:
        """Walk all pairs, each share into what ``tally`` gives it."""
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

    def _walk(self, route: Route, tally: Tally, row: Row, first: int, last: int) -> None:
        if route.ruler.method != GIVEN:
            walk(route, tally, row, Span(first, last))
            return
        for leaf in range(first, last):
            position = 0 if route.both_ways else leaf * LEAF
            while position < route.values.size:
                count, onward = gather(route.tree, route.values, leaf, position, row)
                walk(
                    route,
                    tally,
                    row,
                    Span(leaf, leaf + 1, position, self._geodesics(leaf, row, count)),
                )
                position = onward

    def _geodesics(self, leaf: int, row: Row, count: int) -> Floats:
        tails, heads, sites = slice(leaf * LEAF, (leaf + 1) * LEAF), row.site[:count], self._sites
        lengths = sites.space.lengths(
            sites.x[tails, None], sites.y[tails, None], sites.x[heads], sites.y[heads]
        )
        return np.where(np.isnan(row.x[:count]), np.nan, lengths)
