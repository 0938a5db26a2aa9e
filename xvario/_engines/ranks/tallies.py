"""The tallies of the two passes, for the walks over points and over grids.

Buckets and sieves look only at the upper half of an ordinal, since twice as many fit a vector.
"""

from typing import NamedTuple

import numpy as np

from xvario._arrays import Array, Floats, Integers
from xvario._engines.grids.runs import sizes_at
from xvario._engines.points.fan import Fan
from xvario._engines.points.formulas import fan_term
from xvario._engines.points.geometry import claim_next_tail, measure_next_tail
from xvario._engines.runtime.compiling import inlined, kernel
from xvario._engines.runtime.vectors import WIDE, buckets_of, lowest_bit, which_between

_HALF, _GOLDEN_RATIO = np.uint64(32), np.uint64(0x9E3779B97F4A7C15)


class Scale(NamedTuple):
    """The histogram's buckets, which all cells share so that vector instructions can find them.

    An ordinal's bucket is ``(upper half >> shift) - first``, or the nearest that there is.
    """

    #: Δ as a packed term. None for |Δ|, which is quicker and spares compiling the terms.
    term: Floats | None
    shift: np.uint32
    first: np.int32
    buckets: np.int32
    #: The bin of the pairs that count nowhere.
    nowhere: np.int32


class HistogramTally(NamedTuple):
    """A tally that counts all the pairs by cell and bucket."""

    scale: Scale
    #: A flat counter for each cell and bucket.
    counts: Array

    def add_fan(self, fan: Fan, tail: int, count: int) -> None:
        _find_counters(self.scale, fan, count)
        next_tail = claim_next_tail(fan)
        for k in range(0, count, 4):
            measure_next_tail(next_tail, fan, k)
            for each in range(4):
                self.counts[fan.counters[np.uintp(k + each)]] += 1


class GridHistogramTally(NamedTuple):
    """A `HistogramTally` for the runs of a grid."""

    scale: Scale
    counts: Array

    def add_run(self, tails: Floats, heads: Floats, cell: int) -> None:
        _, shift, first, buckets, nowhere = self.scale
        own, missing = cell * buckets, nowhere * buckets
        counters = buckets_of(sizes_at(tails, heads, 0), shift, first, own, missing)
        for k in range(WIDE, heads.size + WIDE, WIDE):
            # Finding the counters a round ahead keeps the additions from waiting for them.
            following = buckets_of(sizes_at(tails, heads, k), shift, first, own, missing)
            for each in range(WIDE):
                self.counts[counters[each]] += 1
            counters = following


class Targets(NamedTuple):
    """Ranges of ordinals to look into, in order and with their ends included."""

    cell: Integers
    low: Integers
    high: Integers
    #: Where each cell's targets start, and where the last one's end.
    starts: Integers


class Findings(NamedTuple):
    """What a pass finds out about the pairs in some targets."""

    targets: Targets
    #: The pairs (targets, buckets) in buckets of ``2 ** shift`` ordinals, and the extremes met.
    shift: Integers
    counts: Integers
    least: Integers
    greatest: Integers
    #: For as long as there is room, rows of a cell, an ordinal and its number of pairs.
    rows: Integers
    filled: Integers
    #: A hash table of row numbers from 1 on, through which equal pairs share a row. May be empty.
    slots: Array


class SieveTally(NamedTuple):
    """A tally of the pairs in the targets. A quick test turns away most of the others."""

    scale: Scale
    #: For each of the histogram's counters, 1 if it holds a target.
    holes: Array
    findings: Findings

    def add_fan(self, fan: Fan, tail: int, count: int) -> None:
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
        for k in fan.chosen[:passed]:
            cell = fan.bins[k] + (fan.terms[0, k] < 0) * (self.scale.nowhere + 1)
            _take_in(self.findings, cell, _ordinal(fan.terms[0, k]))


class GridSieveTally(NamedTuple):
    """A `SieveTally` for the runs of a grid, which have one cell and so need few comparisons."""

    scale: Scale
    #: A few ranges that cover the targets.
    windows: Targets
    findings: Findings

    def add_run(self, tails: Floats, heads: Floats, cell: int) -> None:
        _, lows, highs, starts = self.windows
        first, last = np.uintp(starts[cell]), np.uintp(starts[cell + 1])
        for start in range(0, heads.size if first < last else 0, 4 * WIDE):
            inside = 0
            for window in range(first, last):
                low, high = lows[window] >> 32, highs[window] >> 32
                for k in range(0, 4 * WIDE, WIDE):
                    inside |= which_between(sizes_at(tails, heads, start + k), low, high) << k
            while inside:
                pair, inside = np.uintp(start + lowest_bit(inside)), inside & (inside - 1)
                _take_in(self.findings, cell, _ordinal(heads[pair] - tails[pair]))


@kernel
def take_in_rows(findings: Findings, rows: Integers) -> None:
    """Look for the targets' pairs among rows that hold one pair each."""
    for row in range(len(rows)):
        _take_in(findings, rows[row, 0], rows[row, 1])


@inlined
def _ordinal(difference: float) -> np.int64:
    return np.float64(abs(difference)).view(np.int64)


@inlined
def _take_in(findings: Findings, cell: int, ordinal: np.int64) -> None:
    """Count a pair and write it down, if it is in one of its cell's targets."""
    targets = findings.targets
    target, left = targets.starts[cell], targets.starts[cell + 1] - targets.starts[cell]
    while left > 1:
        target += (targets.low[target + left // 2] <= ordinal) * (left // 2)
        left -= left // 2
    if left and targets.low[target] <= ordinal <= targets.high[target]:
        findings.counts[target, (ordinal - targets.low[target]) >> findings.shift[target]] += 1
        findings.least[target] = min(findings.least[target], ordinal)
        findings.greatest[target] = max(findings.greatest[target], ordinal)
        if findings.filled[0] < len(findings.rows):
            _write_down(findings, cell, ordinal)


@inlined
def _write_down(findings: Findings, cell: int, ordinal: np.int64) -> None:
    rows, filled, slots = findings.rows, findings.filled, findings.slots
    if slots.size:
        mixed = np.uint64(ordinal + cell) * _GOLDEN_RATIO >> _HALF
        slot = np.intp(mixed * np.uint64(slots.size) >> _HALF)
        while slots[slot]:
            row = rows[slots[slot] - 1]
            if row[0] == cell and row[1] == ordinal:
                row[2] += 1
                return
            slot = (slot + 1) % slots.size
        slots[slot] = filled[0] + 1
    row = rows[filled[0]]
    row[0], row[1], row[2] = cell, ordinal, 1
    filled[0] += 1


@inlined
def _find_counters(scale: Scale, fan: Fan, count: int) -> None:
    """Put each pair's Δ or |Δ| in the fan's first term, and its cell and bucket in the counters."""
    last, terms = np.int32(scale.buckets - 1), fan.terms[0]
    shift = scale.shift & np.uint32(31)  # Shows the compiler that 32 bits will do.
    signed = _work_out_term(scale.term, fan, count)
    for k in range(count):
        fan.counters[k] = np.float64(terms[k]).view(np.uint64) >> _HALF
    for k in range(count):
        bucket = np.int32((np.uint32(fan.counters[k] & 0x7FFFFFFF) >> shift) - scale.first)
        fan.counters[k] = fan.bins[k] * scale.buckets + min(max(bucket, np.int32(0)), last)
    for k in range(count if signed else 0):
        fan.counters[k] += (terms[k] < 0) * (scale.nowhere + 1) * scale.buckets


@inlined
def _work_out_term(term: Floats | None, fan: Fan, count: int) -> bool:
    out, value = fan.terms[0], fan.tail_value
    if term is not None:
        fan_term(term, False, fan, out, count)
        return True
    for k in range(count):
        out[k] = abs(fan.values[k] - value)
    return False
