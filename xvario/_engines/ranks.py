"""Exact order statistics of a term in every bin, without holding the pairs.

Each wanted rank has a window of keys known to hold it. A pass counts the window's keys in buckets
and narrows it to one of them; once few enough keys are left, a last pass fetches them. Keys are
64-bit integers, so this ends after a few passes whatever the values, ties included.
"""

from dataclasses import dataclass

import numpy as np

from xvario._arrays import Array, Floats, Integers
from xvario._engines.key_passes import KeyPasses
from xvario._engines.keys import LAST_KEY, Buckets, Windows, pick, value_of

MOST_KEYS_HELD = 2_000_000


@dataclass
class _Targets:
    """Arrays (ranks, bins): each rank's window, the keys in it, and the rank among those."""

    low: Array
    high: Array
    size: Integers
    rank: Integers

    def open(self) -> tuple[Array, Array, Array]:
        """The row and bin of each unsettled rank, and its window's number within that bin."""
        unsettled = (self.low < self.high) & (self.size > 0)
        repeated = np.zeros_like(unsettled)
        repeated[1:] = (self.low[1:] == self.low[:-1]) & (self.high[1:] == self.high[:-1])
        windows = np.cumsum(unsettled & ~repeated, axis=0) - 1
        rows, bins = np.nonzero(unsettled)
        return rows, bins, windows[rows, bins]


def select(passes: KeyPasses, counts: Integers, ranks: Integers) -> Floats:
    """The term's values at ``ranks`` (ranks, bins), which count from 0 and rise down each column.

    There are ``counts`` pairs in each bin.
    """
    lows, highs = np.zeros(ranks.shape, np.uint64), np.full(ranks.shape, LAST_KEY)
    targets = _Targets(lows, highs, np.broadcast_to(counts, ranks.shape).copy(), ranks.copy())
    if counts.sum() > MOST_KEYS_HELD:
        _narrow(targets, passes.histogram)
    while (found := _windows(targets)) is not None:
        windows, held = found
        if held <= MOST_KEYS_HELD:
            _settle(targets, windows, *passes.fetch(windows, held))
        else:
            _narrow(targets, passes.count(windows))
    return np.where(counts > 0, value_of(targets.low), np.nan)


def _windows(targets: _Targets) -> tuple[Windows, int] | None:
    """The distinct open windows and the number of keys in them all."""
    rows, bins, numbers = targets.open()
    if not rows.size:
        return None
    shape = numbers.max() + 1, targets.low.shape[1] + 1
    low, high, sizes = np.full(shape, LAST_KEY), np.full(shape, LAST_KEY), np.zeros(shape, np.int64)
    for by_window, by_rank in (low, targets.low), (high, targets.high), (sizes, targets.size):
        by_window[numbers, bins] = by_rank[rows, bins]
    return Windows(low, high), int(sizes.sum())


def _narrow(targets: _Targets, buckets: Buckets) -> None:
    rows, bins, numbers = targets.open()
    reached = np.append(0, buckets.counts.cumsum())
    first = np.ravel_multi_index((numbers, bins, 0), buckets.counts.shape)
    among_all = reached[first] + targets.rank[rows, bins]
    found = np.searchsorted(reached, among_all, "right") - 1
    targets.low[rows, bins], targets.high[rows, bins] = buckets.ends((numbers, bins), found - first)
    targets.size[rows, bins] = reached[found + 1] - reached[found]
    targets.rank[rows, bins] = among_all - reached[found]


def _settle(targets: _Targets, windows: Windows, keys: Array, owners: Integers) -> None:
    rows, bins, numbers = targets.open()
    found = pick(keys, owners, numbers * windows.low.shape[1] + bins, targets.rank[rows, bins])
    targets.low[rows, bins] = targets.high[rows, bins] = found
