"""Tallies that count or fetch a term's keys."""

from typing import NamedTuple

import numpy as np

from xvario._arrays import Array, Floats
from xvario._engines.ahead import look_ahead, measure_ahead
from xvario._engines.keys import Buckets, Windows, key_of, upper_key
from xvario._engines.row import Row
from xvario._engines.row_terms import work_out
from xvario._engines.runtime.compiling import inlined


class Scale(NamedTuple):
    """Buckets that all bins share, so that vectors can find them.

    A key's bucket is ``(upper half >> shift) - first``, or the nearest that there is.
    """

    #: None for |Δ|, which is quicker and spares compiling the other terms.
    term: Floats | None
    shift: np.uint32
    first: np.int32
    buckets: np.int32


class HistogramTally(NamedTuple):
    scale: Scale
    #: A flat counter for each bin and bucket.
    counts: Array

    def add_row(self, row: Row, tail: int, count: int) -> None:
        _find_counters(self.scale, row, count)
        ahead = look_ahead(row)
        for k in range(0, count, 4):
            measure_ahead(ahead, row, k)
            for each in range(4):
                self.counts[row.counters[np.uintp(k + each)]] += 1


class Sieve(NamedTuple):
    """A quick test that turns away most of the pairs that are in no window."""

    scale: Scale
    #: For each bin and bucket, 1 if it overlaps a window.
    holes: Array
    windows: Windows


class BucketTally(NamedTuple):
    sieve: Sieve
    buckets: Buckets

    def add_row(self, row: Row, tail: int, count: int) -> None:
        base, shift, counts, least, greatest = self.buckets
        last = np.uint64(counts.shape[2] - 1)
        for k in row.chosen[: _sift(self.sieve, row, count)]:
            for window in range(counts.shape[0]):
                key, at = key_of(row.terms[0, k]), (window, row.bins[k])
                if self.sieve.windows.low[at] <= key <= self.sieve.windows.high[at]:
                    counts[at][min((key - base[at]) >> shift[at], last)] += 1
                    least[at], greatest[at] = min(least[at], key), max(greatest[at], key)


class KeyTally(NamedTuple):
    """The keys in each window, with the flat number of that window.

    Every key is written and only then kept or not, so the arrays need one place to spare.
    """

    sieve: Sieve
    keys: Array
    owners: Array
    filled: Array

    def add_row(self, row: Row, tail: int, count: int) -> None:
        low, high = self.sieve.windows
        for k in row.chosen[: _sift(self.sieve, row, count)]:
            key, cell = key_of(row.terms[0, k]), row.bins[k]
            for window in range(low.shape[0]):
                slot = np.uintp(min(self.filled[0], self.keys.size - 1))
                self.keys[slot], self.owners[slot] = key, window * low.shape[1] + cell
                self.filled[0] += (low[window, cell] <= key) & (key <= high[window, cell])


@inlined
def _find_counters(scale: Scale, row: Row, count: int) -> None:
    terms, last = row.terms[0], np.int32(scale.buckets - 1)
    _work_out_ranked(scale.term, row, count)
    # Only the upper halves matter, and twice as many of those fit a vector.
    for k in range(count):
        row.counters[k] = np.float64(terms[k]).view(np.uint64) >> np.uint64(32)
    shift = scale.shift & np.uint32(31)  # Shows the compiler that 32 bits will do.
    for k in range(count):
        bucket = np.int32((upper_key(row.counters[k]) >> shift) - scale.first)
        row.counters[k] = row.bins[k] * scale.buckets + min(max(bucket, np.int32(0)), last)


@inlined
def _work_out_ranked(term: Floats | None, row: Row, count: int) -> None:
    out, value = row.terms[0], row.tail_value
    if term is not None:
        work_out(term, False, row, out, count)
        return
    for k in range(count):
        out[k] = abs(row.values[k] - value)


@inlined
def _sift(sieve: Sieve, row: Row, count: int) -> int:
    """List the pairs that pass in the row's ``chosen``, and return their number."""
    _find_counters(sieve.scale, row, count)
    ahead, passed = look_ahead(row), 0
    for k in range(0, count, 4):
        measure_ahead(ahead, row, k)
        counters, holes = row.counters[np.uintp(k) :], sieve.holes
        four = holes[counters[0]], holes[counters[1]], holes[counters[2]], holes[counters[3]]
        if four[0] | four[1] | four[2] | four[3]:
            for each in range(4):
                row.chosen[np.uintp(passed)] = k + each
                passed += four[each]
    return passed
