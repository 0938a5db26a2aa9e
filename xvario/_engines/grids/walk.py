"""A walk over a grid's pairs, offset by offset, for the robust estimators, which need only |Δ|.

It measures no pair. A fan holds runs of one offset, so all its pairs share one bin.
"""

from collections import deque
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from xvario._arrays import Floats, Mask
from xvario._engines.grids.direct_sums import map_offsets
from xvario._engines.grids.lines import Lines
from xvario._engines.grids.offsets import GridPass, Offsets
from xvario._engines.grids.runs import Rows, count_runs, ends_of, find_run, new_rows
from xvario._engines.grids.sums import grid_pass
from xvario._engines.points.fan import BLOCK, LANES, Fan, new_fan
from xvario._engines.points.walk import PointEngine, Tally
from xvario._engines.runtime.compiling import inlined, kernel
from xvario._engines.runtime.vectors import above_zero, add_at, load, root, size, spread, store
from xvario._engines.runtime.workers import PerThread, Workers
from xvario._engines.terms import Scores
from xvario._space.binning import Bins
from xvario._space.sites import Sites


class GridEngine:
    """The lattice of the ``present`` sites, which is walked as a `PointEngine` walks its tree.

    A tally finds |Δ| in the fan's first term, NaN where a value is missing. In place of a tail, it
    is told the pairs' bin.
    """

    def __init__(self, sites: Sites, present: Mask, bins: Bins, workers: Workers) -> None:
        self._sites, self._present = sites, present
        self.bins, self.workers = bins, workers

    @cached_property
    def as_points(self) -> PointEngine:
        """The engine for any term but |Δ|."""
        return PointEngine(self._sites, self._present, self.bins, self.workers)

    def route(self, values: Floats) -> GridPass:
        """Plan a walk over one step's ``values`` (sites,)."""
        return grid_pass(self._sites, self.bins, values[None], None, (), self.workers)

    def fill(self, route: GridPass, tally: Callable[[], Tally]) -> None:
        """Walk all pairs, each share of them into the tally that ``tally()`` returns."""
        walker = _walker(route)
        deque(map_offsets(route, lambda lines, offsets: walker(lines, offsets, tally())), maxlen=0)

    def sum_biweight(self, values: Floats, scores: Scores) -> Floats:
        """Sum ψ and its slope (2, bins) for the scores of √|Δ| among (pooled steps, sites)."""
        routes = map(self.route, self.workers.progress.over(list(values)))
        return np.sum([_sum_biweight(route, scores) for route in routes], axis=0)


def _sum_biweight(route: GridPass, scores: Scores) -> Floats:
    walker, shape = _walker(route), (2, scores.centre.size, 4)

    def task(lines: Lines, offsets: Offsets) -> Floats:
        walker(
            lines, offsets, _BiweightTally(scores.centre, scores.factor, sums := np.zeros(shape))
        )
        return sums

    return sum(map_offsets(route, task), np.zeros(shape)).sum(axis=-1)


def _walker(route: GridPass) -> Callable[[Lines, Offsets, Tally], None]:
    rows, fans = new_rows(route.grid, route.values[0]), PerThread(new_fan)
    return lambda lines, offsets, tally: _walk(rows, lines, offsets, tally, fans.own())


class _BiweightTally(NamedTuple):
    """A tally that sums ψ and its slope, as `fan_biweight` defines them, in four parts each."""

    centres: Floats
    factors: Floats
    sums: Floats

    def add_fan(self, fan: Fan, tail: int, count: int) -> None:
        centre, factor = spread(self.centres[tail]), spread(self.factors[tail])
        pull, slope, limit = spread(0.0), spread(0.0), spread(4.0)
        for k in range(0, count, 4):
            # This moves a missing pair's score to the lower limit, where it has no weight.
            score = above_zero((root(load(fan.terms[0], k)) - centre) * factor + limit) - limit
            room = above_zero(limit * limit - score * score)
            pull = pull + score * room * room
            slope = slope + room * (spread(5.0) * room - spread(64.0))
        add_at(self.sums[0, tail], 0, pull)
        add_at(self.sums[1, tail], 0, slope)


@kernel
def _walk(rows: Rows, lines: Lines, offsets: Offsets, tally: Tally, fan: Fan) -> None:
    """Fill the fan from each offset's runs, and tally it whenever it is full."""
    for entry in range(offsets.bin.size):
        runs, filled = count_runs(rows, lines, offsets, entry), 0
        for number in range(runs):
            run, done, last = find_run(rows, lines, offsets, entry, number), 0, number == runs - 1
            tails, heads = ends_of(rows.values, run)
            while done < run.pairs or (last and filled):
                taken = min(run.pairs - done, BLOCK - filled)
                filled, done = _take(tails, heads, done, taken, fan, filled), done + taken
                if filled == BLOCK or (last and done == run.pairs):
                    for k in range(0, LANES, 4):
                        store(fan.terms[0], filled + k, spread(np.nan))
                    tally.add_fan(fan, int(offsets.bin[entry]), (filled + LANES - 1) & -LANES)
                    filled = 0


@inlined
def _take(tails: Floats, heads: Floats, first: int, count: int, fan: Fan, filled: int) -> int:
    """Put some of a run's sizes into the fan, and return how full it is then.

    Whole vectors are taken: those that overshoot the run end in missing pairs.
    """
    for start in range(0, count, 8):
        for k in start, start + 4:
            store(fan.terms[0], filled + k, size(load(heads, first + k) - load(tails, first + k)))
    return filled + ((count + 7) & -8)
