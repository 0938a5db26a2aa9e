"""A term's exact value at any rank in every bin.

Each wanted rank has a bracket of ordinals known to hold it. A pass counts the bracket's ordinals in
buckets and narrows it to one of them; once few enough are left, a last pass fetches them. Ordinals
have 64 bits, so this ends after a few passes whatever the values, ties included.
"""

from dataclasses import dataclass

import numpy as np

from xvario._arrays import Array, Floats, Integers
from xvario._engines.ranks.ordinals import LAST_ORDINAL, Brackets, Buckets, pick, value_of
from xvario._engines.ranks.passes import TermPasses


@dataclass
class _Targets:
    """Each rank's bracket, the pairs in it, and its rank among those. All are (ranks, bins)."""

    low: Array
    high: Array
    size: Integers
    rank: Integers

    def open(self) -> tuple[Array, Array, Array]:
        """Return each unsettled rank's row and bin, and its bracket's number within that bin."""
        unsettled = (self.low < self.high) & (self.size > 0)
        repeated = np.zeros_like(unsettled)
        repeated[1:] = (self.low[1:] == self.low[:-1]) & (self.high[1:] == self.high[:-1])
        brackets = np.cumsum(unsettled & ~repeated, axis=0) - 1
        rows, bins = np.nonzero(unsettled)
        return rows, bins, brackets[rows, bins]


def select(passes: TermPasses, counts: Integers, ranks: Integers) -> Floats:
    """Return the term's values at ``ranks`` (ranks, bins), given ``counts`` pairs in each bin.

    The ranks count from 0, and rise down each column.
    """
    lows, highs = np.zeros(ranks.shape, np.uint64), np.full(ranks.shape, LAST_ORDINAL)
    targets = _Targets(lows, highs, np.broadcast_to(counts, ranks.shape).copy(), ranks.copy())
    if not passes.can_fetch(counts.sum()):
        _narrow(targets, passes.histogram)
    known = passes.only_value(targets.low, targets.high)
    targets.size[~np.isnan(known)] = 0
    while (found := _brackets(targets)) is not None:
        brackets, held = found
        if passes.can_fetch(held):
            _settle(targets, brackets, *passes.fetch(brackets, held))
        else:
            _narrow(targets, passes.count(brackets))
    return np.where(counts > 0, np.where(np.isnan(known), value_of(targets.low), known), np.nan)


def _brackets(targets: _Targets) -> tuple[Brackets, int] | None:
    """Return the distinct open brackets and the number of pairs in them all, if any is open."""
    rows, bins, numbers = targets.open()
    if not rows.size:
        return None
    shape = numbers.max() + 1, targets.low.shape[1] + 1
    low, high, sizes = (
        np.full(shape, LAST_ORDINAL),
        np.full(shape, LAST_ORDINAL),
        np.zeros(shape, np.int64),
    )
    for by_bracket, by_rank in (low, targets.low), (high, targets.high), (sizes, targets.size):
        by_bracket[numbers, bins] = by_rank[rows, bins]
    return Brackets(low, high), int(sizes.sum())


def _narrow(targets: _Targets, buckets: Buckets) -> None:
    rows, bins, numbers = targets.open()
    bucket, below = buckets.find((numbers, bins), targets.rank[rows, bins])
    targets.low[rows, bins], targets.high[rows, bins] = buckets.ends((numbers, bins), bucket)
    targets.size[rows, bins] = buckets.counts[numbers, bins, bucket]
    targets.rank[rows, bins] -= below


def _settle(targets: _Targets, brackets: Brackets, ordinals: Array, owners: Integers) -> None:
    rows, bins, numbers = targets.open()
    found = pick(ordinals, owners, numbers * brackets.low.shape[1] + bins, targets.rank[rows, bins])
    targets.low[rows, bins] = targets.high[rows, bins] = found
