"""Sums of polynomial terms among dense sites, which visit only the pairs near the edge of a bin.

Each leaf of a tree of balls meets the nodes that follow it, from the limbs down to the twigs. The
blocks that cannot be summed go to the point engine's walk and tallies.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from xvario._arrays import Floats, Integers
from xvario._engines.blocks.adding import Room, add_blocks, new_room
from xvario._engines.blocks.balls import (
    END,
    LEAF,
    RADIUS,
    START,
    build_balls,
    halving_order,
)
from xvario._engines.blocks.choice import twig_size
from xvario._engines.blocks.moments import find_moments
from xvario._engines.blocks.products import FIRST_PRODUCT
from xvario._engines.blocks.rings import CELLS, new_rings, new_wedges
from xvario._engines.blocks.sorting import LEAF_OF, Blocks, new_blocks, sort_blocks
from xvario._engines.points.fan import new_fan
from xvario._engines.points.geometry import PLANE
from xvario._engines.points.sums import sum_fans
from xvario._engines.points.walk import Filled, PointEngine, Route, Share, Tally, Walker, walk
from xvario._engines.runtime.vectors import WIDE
from xvario._engines.runtime.workers import PerThread, slices
from xvario._engines.terms import FIRST_TERM, LENGTH, SQUARE, Term
from xvario._space.binning import LagBins

#: These all lie in one limb.
_TAILS_PER_TASK = 1024
_GOLDEN_RATIO = (1 + math.sqrt(5)) / 2


def sum_blocks(
    engine: PointEngine, values: Floats, weights: Floats | None, terms: Sequence[Term]
) -> Floats:
    """Return the table of sums (steps, rows, bins) for values and weights (steps, sites)."""
    table = np.zeros((len(values), FIRST_TERM + len(terms), engine.bins.size))
    filled = np.flatnonzero(np.count_nonzero(~np.isnan(values), axis=1) > 1)
    for step in engine.workers.progress.over(filled.tolist()):
        route = engine.route(values[step], any(term.signed for term in terms))
        blocks = _BlockWalk(engine, route, None if weights is None else weights[step], terms)
        table[step] = sum_fans(blocks, blocks.route, terms, blocks.weights)
        table[step] += blocks.table()
    return table


class _BlockWalk:
    """One pass over a step, which sums most pairs itself and walks only the rest into a tally.

    Its ``route`` and ``weights`` have the sites that hold a value, in its own order.
    """

    def __init__(
        self, engine: PointEngine, route: Route, weights: Floats | None, terms: Sequence[Term]
    ) -> None:
        assert isinstance(engine.bins, LagBins)
        self.bins, self._workers, self._terms = engine.bins, engine.workers, terms
        metric, curved = route.metric, route.metric.method != PLANE
        present = np.flatnonzero(~np.isnan(route.values))
        order = present[halving_order(route.tree.points.take(present, axis=1))]
        points, values = route.tree.points.take(order, axis=1), route.values[order]
        self.route = route._replace(tree=route.tree._replace(points=points), values=values)
        self.weights = None if weights is None else weights[order]
        # A plane is scaled by a power of two, which rounds nothing and keeps high powers in range.
        reach = min(metric.longest, 2 * np.ptp(points, axis=1).max())
        scale = 1.0 if curved else 2.0 ** math.frexp(reach)[1]
        self._unit = metric.radius if curved else scale
        twig = twig_size(engine, order.size / route.values.size)
        self._balls = build_balls(points / scale, values, self.weights, curved, twig)
        self._first_leaf = self._balls.level(LEAF).start
        self._moments = find_moments(self._balls, curved)
        self._rings, self._ring_of_lag = new_rings(self.bins.lags, metric, self._unit)
        self._wedges = new_wedges(self.bins, route.binning.bearings, self._unit)
        products = [term for term in terms if term != SQUARE]
        forms = np.array([(term.u, term.v) for term in products], float).reshape(-1, 2, 3)
        self._products = np.array([forms, forms[..., [1, 0, 2]]], order="C") if products else None
        self._rows = {SQUARE: FIRST_TERM} | {t: FIRST_PRODUCT + k for k, t in enumerate(products)}
        sectors = math.prod(self.bins.shape[1:])
        self._sums = np.zeros((len(self._rings.edges) + 3, sectors, FIRST_PRODUCT + len(products)))

    def run(
        self, route: Route, task: Callable[[Walker], Filled], effort: float = 1.0
    ) -> Iterator[Filled]:
        """Call ``task`` for the pairs that each share of tails leaves over, as the engine does."""
        fans, lists = PerThread(new_fan), PerThread(partial(new_blocks, _TAILS_PER_TASK // LEAF))
        rooms = PerThread(partial(new_room, self._balls.sizes[-2]))

        def walk_share(tails: slice, sums: Floats, tally: Tally) -> None:
            for bough in self._boughs_in_reach(tails.start // self._balls.sizes[0]):
                if (rest := self._meet(tails, bough, lists.own(), rooms.own(), sums)).size:
                    walk(route, tally, fans.own(), Share(0, 1, listed=rest))

        def run_share(tails: slice) -> tuple[Filled, Floats]:
            sums = np.zeros_like(self._sums)
            return task(partial(walk_share, tails, sums)), sums

        # Early tails have more heads after them. Mixed, the first tasks tell the pace of all.
        shares = slices(route.values.size, _TAILS_PER_TASK)
        shares.sort(key=lambda tails: tails.start // _TAILS_PER_TASK * _GOLDEN_RATIO % 1)
        for filled, sums in self._workers.map(run_share, shares):
            self._sums += sums
            yield filled

    def table(self) -> Floats:
        """Return the table of sums (rows, bins) of the pairs that `run` gave to no tally."""
        table = self._sums[1 + self._ring_of_lag].reshape(self.bins.size, -1).T
        table = table[[*range(FIRST_TERM), *(self._rows[term] for term in self._terms)]]
        table[LENGTH] *= self._unit
        return table

    def _boughs_in_reach(self, limb: int) -> list[int]:
        """List the boughs, from a limb's own on, that may hold pairs with it."""
        limbs = self._balls.nodes[:, limb : self._balls.limbs]
        apart = np.linalg.norm(limbs[:RADIUS] - limbs[:RADIUS, :1], axis=0)
        near = (apart - limbs[RADIUS] - limbs[RADIUS, 0]) * self._rings.density < CELLS
        return list(np.unique((limb + np.flatnonzero(near)) // WIDE))

    def _meet(self, tails: slice, bough: int, blocks: Blocks, room: Room, sums: Floats) -> Integers:
        """Add the tails' blocks with a bough, and list those that are left as `Share` does."""
        balls, edges, method = self._balls, self._rings.edges, self.route.metric.method
        first, last = (
            self._first_leaf + math.ceil(end / LEAF) for end in (tails.start, tails.stop)
        )
        summed, left = sort_blocks(
            balls, self._rings, self._wedges, method != PLANE, (first, last), bough, blocks
        )
        listed = blocks.summed[:summed], blocks.rest[left:]
        left += add_blocks(balls, self._moments, edges, method, self._products, *listed, room, sums)
        rest = blocks.rest[:left].astype(np.intp)
        rest = rest[np.argsort((rest[:, LEAF_OF] - first).astype(np.uint16), kind="stable")]
        return balls.nodes[START : END + 1].T[rest].astype(np.intp, order="C")
