"""Tallies that count a term's ordinals, or fetch some of them."""

from typing import NamedTuple

import numpy as np

from xvario._arrays import Array, Floats
from xvario._engines.points.fan import Fan
from xvario._engines.points.formulas import fan_term
from xvario._engines.points.geometry import claim_next_tail, measure_next_tail
from xvario._engines.ranks.ordinals import Brackets, Buckets, ordinal_of, upper_ordinal
from xvario._engines.runtime.compiling import inlined
from xvario._engines.runtime.vectors import lowest_bit, which_between

#: The upper half of infinity's ordinal. Only NaN's is greater.
_INFINITY = np.uint32(0xFFF00000)


class Scale(NamedTuple):
    """Buckets that all bins share, so that vector instructions can find them.

    An ordinal's bucket is ``(upper half >> shift) - first``, or the nearest that there is.
    """

    #: None for |Δ|, which is quicker and spares compiling the other terms.
    term: Floats | None
    shift: np.uint32
    first: np.int32
    buckets: np.int32
    #: The bin of the pairs that count nowhere.
    nowhere: np.int32


class HistogramTally(NamedTuple):
    """A tally that counts all the pairs by bin and bucket."""

    scale: Scale
    #: A flat counter for each bin and bucket.
    counts: Array

    def add_fan(self, fan: Fan, tail: int, count: int) -> None:
        _find_counters(self.scale, fan, count)
        next_tail = claim_next_tail(fan)
        for k in range(0, count, 4):
            measure_next_tail(next_tail, fan, k)
            for each in range(4):
                self.counts[fan.counters[np.uintp(k + each)]] += 1


class GridHistogramTally(NamedTuple):
    """A `HistogramTally` for the grid engine, whose fans hold the sizes of one bin."""

    scale: Scale
    counts: Array

    def add_fan(self, fan: Fan, tail: int, count: int) -> None:
        scale, last = self.scale, np.int32(self.scale.buckets - 1)
        own, nowhere = np.int32(tail * scale.buckets), np.int32(scale.nowhere * scale.buckets)
        shift = _take_upper_halves(scale, fan, count)
        for k in range(count):
            ordinal = np.uint32(fan.counters[k] | 1 << 31)
            bucket = np.int32(np.uint32(ordinal >> shift) - scale.first)
            counter = np.int32(own + min(max(bucket, np.int32(0)), last))
            # Missing pairs take turns, or each would wait for the last one's addition.
            fan.counters[k] = np.int32(nowhere + (k & 7)) if ordinal > _INFINITY else counter
        for k in range(0, count, 8):
            for each in range(8):
                self.counts[fan.counters[np.uintp(k + each)]] += 1


class Sieve(NamedTuple):
    """A quick test that turns away most of the pairs that are in no bracket."""

    scale: Scale
    #: For each bin and bucket, 1 if it overlaps a bracket.
    holes: Array
    brackets: Brackets

    def sift(self, fan: Fan, tail: int, count: int) -> int:
        """List the pairs that pass in the fan's ``chosen``, and return their number."""
        _find_counters(self.scale, fan, count)
        next_tail, passed = claim_next_tail(fan), 0
        for k in range(0, count, 4):
            measure_next_tail(next_tail, fan, k)
            counters, holes = fan.counters[np.uintp(k) :], self.holes
            four = holes[counters[0]], holes[counters[1]], holes[counters[2]], holes[counters[3]]
            if four[0] | four[1] | four[2] | four[3]:
                for each in range(4):
                    fan.chosen[np.uintp(passed)] = k + each
                    passed += four[each]
        return passed


class GridSieve(NamedTuple):
    """A `Sieve` for the grid engine, whose fans have one bin and so need few comparisons."""

    brackets: Brackets
    #: The brackets' least and greatest sizes, as (bins + 1, brackets, 2).
    ends: Floats

    def sift(self, fan: Fan, tail: int, count: int) -> int:
        ends, passed = self.ends[tail], 0
        for start in range(0, count, 64):
            inside = 0
            for bracket in range(ends.shape[0]):
                low, high = ends[bracket, 0], ends[bracket, 1]
                for k in range(0, 64, 16):
                    inside |= which_between(fan.terms[0], start + k, low, high) << k
            inside &= -1 if count - start >= 64 else (1 << count - start) - 1
            while inside:
                pair = np.uintp(start + lowest_bit(inside))
                fan.chosen[np.uintp(passed)], fan.bins[pair] = pair, tail
                inside, passed = inside & (inside - 1), passed + 1
        return passed


class BracketTally(NamedTuple):
    """A tally that counts the pairs within each bracket, in finer buckets."""

    sieve: Sieve | GridSieve
    buckets: Buckets

    def add_fan(self, fan: Fan, tail: int, count: int) -> None:
        base, shift, counts, least, greatest = self.buckets
        last = np.uint64(counts.shape[2] - 1)
        for k in fan.chosen[: self.sieve.sift(fan, tail, count)]:
            for bracket in range(counts.shape[0]):
                ordinal, at = ordinal_of(fan.terms[0, k]), (bracket, fan.bins[k])
                if self.sieve.brackets.low[at] <= ordinal <= self.sieve.brackets.high[at]:
                    counts[at][min((ordinal - base[at]) >> shift[at], last)] += 1
                    least[at], greatest[at] = min(least[at], ordinal), max(greatest[at], ordinal)


class FetchTally(NamedTuple):
    """A tally that writes down the ordinals in each bracket, with that bracket's flat number.

    Every ordinal is written and only then kept or not, so the arrays need one place to spare.
    """

    sieve: Sieve | GridSieve
    ordinals: Array
    owners: Array
    filled: Array

    def add_fan(self, fan: Fan, tail: int, count: int) -> None:
        low, high = self.sieve.brackets
        for k in fan.chosen[: self.sieve.sift(fan, tail, count)]:
            ordinal, cell = ordinal_of(fan.terms[0, k]), fan.bins[k]
            for bracket in range(low.shape[0]):
                slot = np.uintp(min(self.filled[0], self.ordinals.size - 1))
                self.ordinals[slot], self.owners[slot] = ordinal, bracket * low.shape[1] + cell
                self.filled[0] += (low[bracket, cell] <= ordinal) & (ordinal <= high[bracket, cell])


@inlined
def _find_counters(scale: Scale, fan: Fan, count: int) -> None:
    last = np.int32(scale.buckets - 1)
    _work_out_ranked(scale.term, fan, count)
    shift = _take_upper_halves(scale, fan, count)
    for k in range(count):
        bucket = np.int32((upper_ordinal(fan.counters[k]) >> shift) - scale.first)
        fan.counters[k] = fan.bins[k] * scale.buckets + min(max(bucket, np.int32(0)), last)


@inlined
def _take_upper_halves(scale: Scale, fan: Fan, count: int) -> np.uint32:
    """Put the upper half of each term's bits in the counters, and return the shift to a bucket.

    Only those halves matter, and twice as many of them fit a vector.
    """
    terms = fan.terms[0]
    for k in range(count):
        fan.counters[k] = np.float64(terms[k]).view(np.uint64) >> np.uint64(32)
    return scale.shift & np.uint32(31)  # Shows the compiler that 32 bits will do.


@inlined
def _work_out_ranked(term: Floats | None, fan: Fan, count: int) -> None:
    out, value = fan.terms[0], fan.tail_value
    if term is not None:
        fan_term(term, False, fan, out, count)
        return
    for k in range(count):
        out[k] = abs(fan.values[k] - value)
