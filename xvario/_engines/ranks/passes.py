"""The two passes that order statistics need: a histogram of all pairs, and a closer look at some.

Both count sizes. Where the sign matters, each bin is two *cells*, for the differences from 0 up
and for the negative ones. A size's *ordinal* is its bits read as an integer. Ordinals sort as the
sizes do, and can be cut into buckets with no rounding.
"""

import math
from collections.abc import Callable
from functools import cached_property, reduce
from operator import iadd
from typing import Any, TypeVar

import numpy as np

from xvario._arrays import Array, Floats, Integers
from xvario._engines.grids.walk import GridEngine
from xvario._engines.points.formulas import pack
from xvario._engines.points.walk import PointEngine
from xvario._engines.ranks import tallies
from xvario._engines.ranks.ranges import CUT, Ranges
from xvario._engines.runtime.workers import PerThread
from xvario._engines.terms import DIFFERENCE

Kind = TypeVar("Kind")

_MOST_PAIRS_FETCHED, _MOST_PAIRS_SORTED = 2_000_000, 20_000
#: So few pairs are all fetched at once, with no histogram.
_FEW_PAIRS = 5000
_MOST_COUNTERS = 2**20
#: More buckets leave fewer pairs to fetch, but fall out of the cache.
_PAIRS_PER_BUCKET, _MOST_BUCKET_BITS = 10_000, 15
#: A range is cut into fewer buckets if its pairs are held, as they then only shorten a sort.
_FINER_BUCKET_BITS, _HELD_BUCKET_BITS = 11, 7
#: The histogram spans 16 powers of two, which are 2 ** 56 ordinals.
_SPAN_BITS = 56


class Passes:
    """Passes over Δ if ``signed``, else over |Δ|, among ``values`` (pooled steps, sites).

    ``pairs``, their number, sets how fine the histogram is.
    """

    def __init__(
        self, engine: PointEngine | GridEngine, values: Floats, signed: bool, pairs: int
    ) -> None:
        self._routes: list[Any]
        if isinstance(engine, GridEngine) and not signed:
            self._routes = [engine.route(each) for each in values]
        else:
            engine = engine.as_points if isinstance(engine, GridEngine) else engine
            self._routes = [engine.route(each, signed) for each in engine.ordered(values)]
        self._engine: Any = engine
        self._on_grid, self._signed = isinstance(engine, GridEngine), signed
        self._whole = np.array_equal(values, np.rint(values), equal_nan=True)
        self._bins = engine.bins.size
        self._cells = (self._bins + 1) << signed
        # The square root balances the work on the buckets with that on the pairs in one of them.
        buckets = max(pairs // _PAIRS_PER_BUCKET, math.isqrt(4 * pairs // self._cells), 8)
        bits = min(buckets.bit_length() - 1, _bits_for(self._cells, _MOST_BUCKET_BITS))
        self._pairs, self._few = pairs, pairs <= min(_FEW_PAIRS, _MOST_PAIRS_FETCHED)
        bits = 0 if self._few else bits
        self._shift = _SPAN_BITS - bits
        last = int(_ordinals(abs(np.nanmax(values) - np.nanmin(values)))) >> self._shift
        self._scale = tallies.Scale(
            pack([DIFFERENCE])[0] if signed else None,
            np.uint32(self._shift - 32),
            np.int32(max(last + 1 - 2**bits, 0)),
            np.int32(2**bits),
            np.int32(self._bins),
        )

    @cached_property
    def histogram(self) -> Ranges:
        """The ranges of all the pairs, in order."""
        if self._few:
            return self._each_pair()
        scale = self._scale
        kind = tallies.GridHistogramTally if self._on_grid else tallies.HistogramTally
        made = self._run(lambda: kind(scale, np.zeros(self._cells * int(scale.buckets), np.int64)))
        counts = reduce(iadd, (tally.counts for tally in made)).reshape(self._cells, -1)
        counts[self._bins :: self._bins + 1] = 0
        cells, buckets = np.nonzero(counts)
        start = (buckets + scale.first) << self._shift
        last = np.minimum(start + (2**self._shift - 1), _ordinals(np.inf))
        ranges = self._ranges(cells, start * (buckets > 0), last, counts[cells, buckets])
        return ranges.in_order() if self._signed else ranges

    def _each_pair(self) -> Ranges:
        cells = np.flatnonzero(np.arange(self._cells) % (self._bins + 1) < self._bins)
        low, high = np.zeros_like(cells), np.full(cells.size, _ordinals(np.inf))
        # Only the total of these counts is known, and only that is used.
        ranges = self._ranges(cells, low, high, np.where(cells, 0, self._pairs))
        return self._cut(ranges, np.arange(cells.size), None)[0].in_order()

    def narrow(self, judge: Callable[[Ranges], Array]) -> Ranges:
        """Cut the histogram's ranges finer for as long as ``judge`` gives any that verdict."""
        ranges, fetched = self.histogram, None
        while True:
            ranges, verdicts = ranges.lumped(judge(ranges))
            chosen = (verdicts == CUT) & (ranges.low < ranges.high)
            if not chosen.any():
                return ranges
            finer, fetched = self._cut(ranges, np.flatnonzero(chosen), fetched)
            both = zip(ranges.take(~chosen), finer, strict=True)
            ranges = Ranges._make(map(np.concatenate, both)).in_order()

    def _cut(
        self, ranges: Ranges, chosen: Integers, fetched: Integers | None
    ) -> tuple[Ranges, Integers | None]:
        """Cut the chosen ranges into their single values if those are few, else into buckets.

        Their pairs are returned too if all could be held. Given as ``fetched``, they spare a walk.
        Of more pairs only the distinct values are gathered, which may be few if data were rounded.
        """
        targets, pairs = self._targets(ranges.take(chosen)), int(ranges.pairs[chosen].sum())
        held = pairs <= _MOST_PAIRS_FETCHED
        room = pairs + 1 if held else _MOST_PAIRS_FETCHED // 16
        bits = _bits_for(chosen.size, _HELD_BUCKET_BITS if held else _FINER_BUCKET_BITS)
        shift = np.maximum(np.frexp(targets.high - targets.low)[1] - bits, 0).astype(np.int64)

        def empty() -> tallies.Findings:
            counts = np.zeros((chosen.size, 2**bits), np.int64)
            buckets = shift, counts, targets.high.copy(), targets.low.copy()
            slots = np.zeros(0 if held else 2 * room + 1, np.int32)
            rows = np.empty((room, 3), np.int64), np.zeros(1, int), slots
            return tallies.Findings(targets, *buckets, *rows)

        if fetched is not None:
            tallies.take_in_rows(findings := empty(), fetched)
            made = [findings]
        else:
            kind: Any = tallies.GridSieveTally if self._on_grid else tallies.SieveTally
            sieve = self._windows(targets, chosen) if self._on_grid else self._holes(targets)
            made = [each.findings for each in self._run(lambda: kind(self._scale, sieve, empty()))]
        if any(each.filled[0] == room for each in made):
            return self._bucket_ranges(made), None
        rows = np.concatenate([each.rows[: each.filled[0]] for each in made])
        if held and fetched is None and pairs > _MOST_PAIRS_SORTED:
            return self._bucket_ranges(made), rows
        return self._ranges(rows[:, 0], rows[:, 1], rows[:, 1], rows[:, 2]), None

    def _targets(self, ranges: Ranges) -> tallies.Targets:
        """Turn ranges of values in bins into ranges of ordinals in cells."""
        cells = ranges.bin + (ranges.low < 0) * np.int64(self._bins + 1)
        low, high = np.sort(_ordinals(np.abs([ranges.low, ranges.high])), axis=0)
        order = np.lexsort((low, cells))
        starts = np.searchsorted(cells[order], np.arange(self._cells + 1))
        return tallies.Targets(cells[order], low[order], high[order], starts)

    def _bucket_ranges(self, made: list[tallies.Findings]) -> Ranges:
        targets, shift = made[0].targets, made[0].shift
        counts = reduce(iadd, (each.counts for each in made))
        target, bucket = np.nonzero(counts)
        least = np.min([each.least for each in made], axis=0)[target]
        greatest = np.max([each.greatest for each in made], axis=0)[target]
        start = targets.low[target] + (bucket << shift[target])
        last = start + np.minimum((1 << shift[target]) - 1, greatest - start)
        cells, pairs = targets.cell[target], counts[target, bucket]
        return self._ranges(cells, np.maximum(start, least), last, pairs)

    def _ranges(self, cells: Integers, low: Integers, high: Integers, pairs: Integers) -> Ranges:
        """Turn ranges of ordinals in cells into ranges of values in bins."""
        least, most = low.view(float), high.view(float)
        if self._whole:  # A narrow bucket then has room for only one difference.
            least, most = np.ceil(least), np.floor(most)
        if self._signed:
            negative, cells = np.divmod(cells, self._bins + 1)
            least, most = np.where(negative, [-most, -least], [least, most])
        return Ranges(cells.astype(np.min_scalar_type(self._bins)), least, most, pairs)

    def _holes(self, targets: tallies.Targets) -> Array:
        """Mark the histogram's buckets that hold a target. None lies across two."""
        holes = np.zeros((self._cells, self._scale.buckets), np.uint8)
        holes[targets.cell, np.maximum((targets.low >> self._shift) - self._scale.first, 0)] = 1
        return holes.ravel()

    def _windows(self, targets: tallies.Targets, numbers: Integers) -> tallies.Targets:
        """Join the targets that have no other pairs between them, to spare comparisons."""
        first = np.append(True, (np.diff(numbers) > 1) | (np.diff(targets.cell) > 0))
        cells, high = targets.cell[first], targets.high[np.roll(first, -1)]
        starts = np.searchsorted(cells, np.arange(self._cells + 1))
        return tallies.Targets(cells, targets.low[first], high, starts)

    def _run(self, empty: Callable[[], Kind]) -> list[Kind]:
        """Fill one tally for each thread. Counts and sets do not depend on which met what."""
        own = PerThread(empty)
        for route in self._engine.workers.progress.over(self._routes):
            self._engine.fill(route, own.own)
        return list(own.made.values())


def _ordinals(sizes: Floats | float) -> Integers:
    return np.asarray(sizes, float).view(np.int64)


def _bits_for(histograms: int, most: int) -> int:
    return int(np.clip(np.log2(_MOST_COUNTERS / histograms), 3, most))
