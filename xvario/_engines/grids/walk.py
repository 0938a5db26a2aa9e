"""A walk over a grid's pairs, offset by offset, for the robust estimators, which need only |Δ|.

It measures no pair. A tally takes in a run at a time, whose pairs share one bin.
"""

from collections import deque
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import NamedTuple, Protocol, TypeVar

import numpy as np

from xvario._arrays import Floats, Mask
from xvario._engines.grids.direct_sums import map_offsets
from xvario._engines.grids.lines import Lines
from xvario._engines.grids.offsets import GridPass, Offsets, grid_pass
from xvario._engines.grids.runs import Rows, count_runs, ends_of, find_run, new_rows
from xvario._engines.points.walk import PointEngine
from xvario._engines.runtime.compiling import kernel
from xvario._engines.runtime.vectors import above_zero, add_at, load, root, size, spread
from xvario._engines.runtime.workers import Workers
from xvario._engines.terms import Scores
from xvario._space.binning import Bins
from xvario._space.sites import Sites


class RunTally(Protocol):
    """A named tuple of arrays that takes in runs. Its method is compiled into the walk.

    It may read a little past a run's end, where every pair lacks a value.
    """

    def add_run(self, tails: Floats, heads: Floats, cell: int) -> None: ...


Kind = TypeVar("Kind", bound=RunTally)


class GridEngine:
    """The lattice of the ``present`` sites, which is walked as a `PointEngine` walks its tree."""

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

    def fill(self, route: GridPass, tally: Callable[[], RunTally]) -> None:
        """Walk all pairs, each share of them into the tally that ``tally()`` returns."""
        deque(_walk_shares(route, tally), maxlen=0)

    def sum_biweight(self, values: Floats, scores: Scores) -> Floats:
        """Sum ψ and its slope (2, bins) for the scores of √|Δ| among (pooled steps, sites)."""
        total = np.zeros((2, self.bins.size, 4))

        def empty() -> _BiweightTally:
            return _BiweightTally(scores.centre, scores.factor, np.zeros_like(total))

        for each in self.workers.progress.over(list(values)):
            for tally in _walk_shares(self.route(each), empty):
                total += tally.sums
        return total.sum(axis=-1)


def _walk_shares(route: GridPass, new_tally: Callable[[], Kind]) -> Iterator[Kind]:
    rows = new_rows(route.grid, route.values[0])

    def task(lines: Lines, offsets: Offsets) -> Kind:
        _walk(rows, lines, offsets, tally := new_tally())
        return tally

    return map_offsets(route, task)


class _BiweightTally(NamedTuple):
    """A tally that sums ψ and its slope, as `fan_biweight` defines them, in four parts each."""

    centres: Floats
    factors: Floats
    sums: Floats

    def add_run(self, tails: Floats, heads: Floats, cell: int) -> None:
        centre, factor = self.centres[cell], self.factors[cell]
        pull, slope = spread(0.0), spread(0.0)
        for k in range(0, heads.size, 4):
            score = (root(size(load(heads, k) - load(tails, k))) - centre) * factor
            # This moves a missing pair's score to the lower limit, where it has no weight.
            score = above_zero(score + 4.0) - 4.0
            room = above_zero(16.0 - score * score)
            pull = pull + score * room * room
            slope = slope + room * (5.0 * room - 64.0)
        add_at(self.sums[0, cell], 0, pull)
        add_at(self.sums[1, cell], 0, slope)


@kernel
def _walk(rows: Rows, lines: Lines, offsets: Offsets, tally: RunTally) -> None:
    for entry in range(offsets.bin.size):
        for number in range(count_runs(rows, lines, offsets, entry)):
            run = find_run(rows, lines, offsets, entry, number)
            tails, heads = ends_of(rows.values, run)
            tally.add_run(tails, heads[: run.pairs], int(offsets.bin[entry]))
