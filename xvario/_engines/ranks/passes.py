"""The passes that order statistics need: counting ordinals in buckets, and fetching a few."""

from collections.abc import Callable
from functools import cached_property, reduce
from operator import iadd
from typing import Any, TypeVar

import numpy as np

from xvario._arrays import Array, Floats, Integers
from xvario._engines.grids.offsets import GridPass
from xvario._engines.grids.walk import GridEngine
from xvario._engines.points.formulas import pack
from xvario._engines.points.walk import PointEngine, Route, Tally
from xvario._engines.ranks.ordinals import (
    LAST_ORDINAL,
    Brackets,
    Buckets,
    ordinal_of_size,
    value_of,
)
from xvario._engines.ranks.tallies import (
    BracketTally,
    FetchTally,
    GridHistogramTally,
    GridSieve,
    HistogramTally,
    Scale,
    Sieve,
)
from xvario._engines.runtime.workers import PerThread
from xvario._engines.terms import ROOT_SIZE, SIZE, Scores, Term

Kind = TypeVar("Kind", bound=Tally)

_MOST_PAIRS_FETCHED = 2_000_000
_MOST_COUNTERS = 2**20
#: More buckets leave fewer ordinals to fetch, but fall out of the cache.
_PAIRS_PER_BUCKET, _MOST_BUCKET_BITS, _BRACKET_BUCKET_BITS = 10_000, 15, 11
#: The histogram of a size spans 16 powers of two, which are 2 ** 56 ordinals.
_SPAN_BITS = 56


class TermPasses:
    """Passes that look at one term of the pairs among ``values`` (pooled steps, sites).

    ``pairs``, their number, sets how fine the first buckets are.
    """

    def __init__(
        self,
        engine: PointEngine | GridEngine,
        values: Floats,
        term: Term,
        scores: Scores | None,
        pairs: int,
    ) -> None:
        self._routes: list[Route | GridPass]
        if isinstance(engine, GridEngine) and term == SIZE:
            self._routes = [engine.route(each) for each in values]
        else:
            engine = engine.as_points if isinstance(engine, GridEngine) else engine
            self._routes = [
                engine.route(each, term.signed, scores) for each in engine.ordered(values)
            ]
        self._fill: Callable[[Any, Callable[[], Tally]], None] = engine.fill
        self._progress, self._cells = engine.workers.progress, engine.bins.size + 1
        self.on_grid = isinstance(engine, GridEngine)
        self._whole = self.on_grid and np.array_equal(values, np.rint(values), equal_nan=True)
        largest = np.nanmax(values) - np.nanmin(values)
        largest = largest**0.5 if scores and scores.term == ROOT_SIZE else largest
        buckets = max(pairs // _PAIRS_PER_BUCKET, min(pairs // self._cells, 128), 8)
        bits = min(buckets.bit_length() - 1, _bits_for(self._cells, _MOST_BUCKET_BITS))
        shift = (64 if term.signed else _SPAN_BITS) - bits
        first = 0 if term.signed else (int(ordinal_of_size(largest)) >> shift) + 1 - 2**bits
        packed = None if term == SIZE else pack([term])[0]
        self._scale = Scale(
            packed,
            np.uint32(shift - 32),
            np.int32(first),
            np.int32(2**bits),
            np.int32(engine.bins.size),
        )
        self._shift = np.uint64(shift)

    def can_fetch(self, pairs: int) -> bool:
        return pairs <= _MOST_PAIRS_FETCHED

    def only_value(self, low: Array, high: Array) -> Floats:
        """Return the one value that the term can have in each range of ordinals, else NaN.

        Many rasters hold whole numbers, and then a narrow bucket has room for only one difference.
        """
        least, most = value_of(low), value_of(high)
        if self._whole:
            with np.errstate(invalid="ignore"):  # The outermost ordinals are those of NaNs.
                least, most = np.ceil(least), np.floor(most)
        return np.where(least == most, least, np.nan)

    @cached_property
    def histogram(self) -> Buckets:
        """The histogram of all the ordinals, as a single bracket."""
        scale, shape = self._scale, (1, self._cells)
        size = self._cells * int(scale.buckets)
        kind = GridHistogramTally if self.on_grid else HistogramTally
        tallies = self._run(lambda: kind(scale, np.zeros(size, np.int64)))
        return Buckets(
            np.full(shape, np.uint64(scale.first) << self._shift),
            np.full(shape, self._shift),
            reduce(iadd, (tally.counts for tally in tallies)).reshape(*shape, -1),
            np.full(shape, ordinal_of_size(0) if scale.term is None else np.uint64(0)),
            np.full(shape, LAST_ORDINAL),
        )

    def count(self, brackets: Brackets) -> Buckets:
        """Count the ordinals in buckets that spread over each bracket."""
        low, high = brackets
        bits, sieve = _bits_for(low.size, _BRACKET_BUCKET_BITS), self._sieve(brackets)
        shift = np.maximum(np.frexp((high - low).astype(float))[1] - bits, 0).astype(np.uint64)

        def empty() -> BracketTally:
            counts = np.zeros((*low.shape, 2**bits), np.int64)
            return BracketTally(sieve, Buckets(low, shift, counts, low | LAST_ORDINAL, low * 0))

        *_, counts, least, greatest = zip(*(each.buckets for each in self._run(empty)), strict=True)
        return Buckets(low, shift, reduce(iadd, counts), np.min(least, 0), np.max(greatest, 0))

    def fetch(self, brackets: Brackets, held: int) -> tuple[Array, Integers]:
        """Return the ``held`` ordinals in the brackets, in any order, and each one's bracket."""
        sieve, room = self._sieve(brackets), held + 1
        tallies = self._run(
            lambda: FetchTally(
                sieve, np.empty(room, np.uint64), np.empty(room, np.uint32), np.zeros(1, int)
            )
        )
        return (
            np.concatenate([tally.ordinals[: tally.filled[0]] for tally in tallies]),
            np.concatenate([tally.owners[: tally.filled[0]] for tally in tallies]),
        )

    def _sieve(self, brackets: Brackets) -> Sieve | GridSieve:
        if self.on_grid:
            least, greatest = ordinal_of_size(0), ordinal_of_size(np.inf)
            ends = value_of(np.clip(np.array(brackets), least, greatest))
            return GridSieve(brackets, ends.T.copy())
        scale, (numbers, bins) = self._scale, np.nonzero(brackets.low < LAST_ORDINAL)
        ends = (np.array(brackets)[:, numbers, bins] >> self._shift).astype(int)
        first, last = np.clip(ends - scale.first, 0, scale.buckets - 1)
        changes = np.zeros((self._cells, scale.buckets + 1), np.int16)
        np.add.at(changes, (bins, first), 1)
        np.add.at(changes, (bins, last + 1), -1)
        holes = changes.cumsum(axis=1, dtype=np.int16)[:, :-1] != 0
        return Sieve(scale, holes.view(np.uint8).ravel(), brackets)

    def _run(self, empty: Callable[[], Kind]) -> list[Kind]:
        """Fill one tally for each thread. Counts and sets do not depend on which met what."""
        tallies = PerThread(empty)
        for route in self._progress.over(self._routes):
            self._fill(route, tallies.own)
        return list(tallies.made.values())


def _bits_for(histograms: int, most: int) -> int:
    return int(np.clip(np.log2(_MOST_COUNTERS / histograms), 3, most))
