"""The passes that order statistics need: counting keys in buckets, and fetching a few."""

from collections.abc import Callable
from functools import cached_property, reduce
from operator import iadd
from typing import TypeVar

import numpy as np

from xvario._arrays import Array, Integers
from xvario._engines.formulas import pack
from xvario._engines.key_tallies import BucketTally, HistogramTally, KeyTally, Scale, Sieve
from xvario._engines.keys import LAST_KEY, Buckets, Windows, key_of_size
from xvario._engines.points import PointEngine
from xvario._engines.runtime.workers import PerThread
from xvario._engines.terms import SIZE, Term
from xvario._engines.walk import Route, Tally

Kind = TypeVar("Kind", bound=Tally)

_MOST_COUNTERS = 2**20
#: More buckets leave fewer keys to fetch, but fall out of the cache.
_PAIRS_PER_BUCKET, _MOST_BUCKET_BITS, _WINDOW_BUCKET_BITS = 10_000, 15, 11
#: The histogram of a size spans 16 powers of two, which are 2 ** 56 keys.
_SPAN_BITS = 56


class KeyPasses:
    """Over the pairs of all ``routes``, which are the pooled steps of one step.

    They hold ``pairs`` pairs in all. The term's ``largest`` value need only be a guess.
    """

    def __init__(
        self, engine: PointEngine, routes: list[Route], term: Term, pairs: int, largest: float
    ) -> None:
        self._engine, self._routes, self._cells = engine, routes, engine.bins.size + 1
        buckets = max(pairs // _PAIRS_PER_BUCKET, min(pairs // self._cells, 128), 8)
        bits = min(buckets.bit_length() - 1, _bits_for(self._cells, _MOST_BUCKET_BITS))
        shift = (64 if term.signed else _SPAN_BITS) - bits
        first = 0 if term.signed else (int(key_of_size(largest)) >> shift) + 1 - 2**bits
        packed = None if term == SIZE else pack([term])[0]
        self._scale = Scale(packed, np.uint32(shift - 32), np.int32(first), np.int32(2**bits))
        self._shift = np.uint64(shift)

    @cached_property
    def histogram(self) -> Buckets:
        """That of all keys, as a single window."""
        scale, shape = self._scale, (1, self._cells)
        size = self._cells * int(scale.buckets)
        tallies = self._run(lambda: HistogramTally(scale, np.zeros(size, np.int64)))
        return Buckets(
            np.full(shape, np.uint64(scale.first) << self._shift),
            np.full(shape, self._shift),
            reduce(iadd, (tally.counts for tally in tallies)).reshape(*shape, -1),
            np.zeros(shape, np.uint64),
            np.full(shape, LAST_KEY),
        )

    def count(self, windows: Windows) -> Buckets:
        """Histograms whose buckets spread over each window."""
        low, high = windows
        bits, sieve = _bits_for(low.size, _WINDOW_BUCKET_BITS), self._sieve(windows)
        shift = np.maximum(np.frexp((high - low).astype(float))[1] - bits, 0).astype(np.uint64)

        def empty() -> BucketTally:
            counts = np.zeros((*low.shape, 2**bits), np.int64)
            return BucketTally(sieve, Buckets(low, shift, counts, low | LAST_KEY, low * 0))

        *_, counts, least, greatest = zip(*(each.buckets for each in self._run(empty)), strict=True)
        return Buckets(low, shift, reduce(iadd, counts), np.min(least, 0), np.max(greatest, 0))

    def fetch(self, windows: Windows, held: int) -> tuple[Array, Integers]:
        """The ``held`` keys in the windows, in any order, and the flat number of each's window."""
        sieve, room = self._sieve(windows), held + 1
        tallies = self._run(
            lambda: KeyTally(
                sieve, np.empty(room, np.uint64), np.empty(room, np.uint32), np.zeros(1, int)
            )
        )
        return (
            np.concatenate([tally.keys[: tally.filled[0]] for tally in tallies]),
            np.concatenate([tally.owners[: tally.filled[0]] for tally in tallies]),
        )

    def _sieve(self, windows: Windows) -> Sieve:
        scale, (numbers, bins) = self._scale, np.nonzero(windows.low < LAST_KEY)
        first, last = (
            np.clip(
                (keys[numbers, bins] >> self._shift).astype(int) - scale.first, 0, scale.buckets - 1
            )
            for keys in windows
        )
        changes = np.zeros((self._cells, scale.buckets + 1), np.int16)
        np.add.at(changes, (bins, first), 1)
        np.add.at(changes, (bins, last + 1), -1)
        holes = changes.cumsum(axis=1, dtype=np.int16)[:, :-1] != 0
        return Sieve(scale, holes.view(np.uint8).ravel(), windows)

    def _run(self, empty: Callable[[], Kind]) -> list[Kind]:
        """One tally for each thread. Counts and sets of keys do not depend on which met what."""
        tallies = PerThread(empty)
        for route in self._engine.workers.progress.over(self._routes):
            self._engine.fill(route, tallies.own)
        return list(tallies.made.values())


def _bits_for(histograms: int, most: int) -> int:
    return int(np.clip(np.log2(_MOST_COUNTERS / histograms), 3, most))
