"""A shortcut for the biweight: the median of √|Δ| and its median deviation, in the same passes.

A histogram of |Δ| bounds the median, and so each bucket's deviations from it. That leaves a few
buckets on each side that may hold the middle deviations, and tells how many pairs surely come
before them. Those buckets are fetched, or first counted again in finer ones.
"""

from typing import NamedTuple

import numpy as np

from xvario._arrays import Array, Floats, Integers, Mask
from xvario._engines.ranks.ordinals import (
    LAST_ORDINAL,
    Brackets,
    Buckets,
    ordinal_of_size,
    pick,
    value_of,
)
from xvario._engines.ranks.passes import TermPasses

#: Three finer counts tell neighbouring floats apart, and one more confirms ties.
_MOST_RECOUNTS = 4


class _Candidates(NamedTuple):
    """The buckets of |Δ| that may hold the middle pairs, in three rows (3, bins, buckets).

    The first row is for the median, and the others for the deviations below it and above it.
    ``ranks`` (2, 2, bins) are the middle ranks among the first row's pairs, and among the others'.
    """

    counts: Integers
    low: Array
    high: Array
    ranks: Integers


def select_with_root_deviations(passes: TermPasses, middles: Integers) -> Floats | None:
    """Return |Δ| and |√|Δ| − median| at the two ``middles`` ranks, as (2, 2, bins).

    The answer is None if too many pairs would have to be fetched.
    """
    bins = np.flatnonzero(passes.histogram.counts[0, :-1].any(axis=1))
    found = np.full((2, *middles.shape), np.nan)
    candidates = _from_histogram(passes.histogram, bins, middles[:, bins])
    for recounts_left in range(_MOST_RECOUNTS if passes.on_grid else 0, -1, -1):
        candidates = _narrowed(candidates)
        sizes = passes.only_value(candidates.low, candidates.high)
        if not np.isnan(sizes[candidates.counts > 0]).any():
            found[..., bins] = _from_counts(candidates, sizes)
            return found
        brackets = _brackets(candidates, bins, middles.shape[1] + 1)
        if passes.can_fetch(held := int(candidates.counts.sum())):
            found[..., bins] = _from_pairs(
                *passes.fetch(brackets, held), brackets, bins, candidates.ranks
            )
            return found
        if recounts_left:
            finer, at = passes.count(brackets), (np.arange(3)[:, None, None], bins[:, None])
            ends = finer.ends(at, np.arange(finer.counts.shape[2]))
            candidates = _Candidates(finer.counts[:, bins], *ends, candidates.ranks)
    return None


def _from_histogram(histogram: Buckets, bins: Integers, middles: Integers) -> _Candidates:
    used = np.flatnonzero(histogram.counts[0, bins].any(axis=0))
    counts, low, high = histogram.counts[0, bins][:, used], *histogram.ends((0, bins[:1]), used)
    above = used > histogram.find((0, bins), middles[-1])[0][:, None]
    rows = np.stack([counts, counts * ~above, counts * above])
    low, high = (np.broadcast_to(end, rows.shape) for end in (low, high))
    return _Candidates(rows, low, high, np.stack([middles, middles]))


def _narrowed(candidates: _Candidates) -> _Candidates:
    """Keep the buckets that may still hold a middle pair, and count off the pairs before them."""
    counts, low, high, (middles, middle_deviations) = candidates
    reached = counts[0].cumsum(axis=1)
    first, last = (reached <= middles[..., None]).sum(axis=-1, keepdims=True)
    buckets, bins = np.arange(counts.shape[2]), np.arange(len(reached))[:, None]
    median_from, median_to = _root(low[0, bins, first]), _root(high[0, bins, last])
    least, most = _root(low[1:]) - median_to, _root(high[1:]) - median_from
    near, far = np.maximum(np.maximum(least, -most), 0), np.maximum(-least, most)
    nearer = far < _at_rank(near, counts[1:], middle_deviations[0])
    farther = near > _at_rank(far, counts[1:], middle_deviations[-1])
    sides = _hull(~nearer & ~farther & (counts[1:] > 0))
    before = (
        (counts[0] * (buckets < first)).sum(axis=1),
        (counts[1:] * (nearer & ~sides)).sum((0, 2)),
    )
    kept = np.stack([(first <= buckets) & (buckets <= last), *sides])
    # Each row's few kept buckets move to its front, which makes all later work small.
    at = kept.argmax(axis=-1, keepdims=True) + np.arange(kept.sum(axis=-1).max())
    inside, at = at < buckets.size, np.minimum(at, buckets.size - 1)
    counts, low, high, kept = (
        np.take_along_axis(each, at, -1) for each in (counts, low, high, kept)
    )
    return _Candidates(
        counts * (kept & inside), low, high, candidates.ranks - np.array(before)[:, None]
    )


def _root(ordinals: Array) -> Floats:
    return np.sqrt(value_of(np.clip(ordinals, ordinal_of_size(0), ordinal_of_size(np.inf))))


def _from_counts(candidates: _Candidates, sizes: Floats) -> Floats:
    """Find the middle pairs where each bucket holds only one of the ``sizes``."""
    counts, _, _, (middles, middle_deviations) = candidates
    middle = np.hstack([_at_rank(sizes[:1], counts[:1], rank) for rank in middles])
    deviations = np.abs(np.sqrt(sizes[1:]) - np.sqrt(middle).mean(axis=1)[:, None])
    deviation = [_at_rank(deviations, counts[1:], rank) for rank in middle_deviations]
    return np.stack([middle.T, np.hstack(deviation).T])


def _from_pairs(
    ordinals: Array, owners: Integers, brackets: Brackets, bins: Integers, ranks: Integers
) -> Floats:
    """Find the middle pairs among those fetched."""
    sizes, (rows, cells) = value_of(ordinals), np.divmod(owners, brackets.low.shape[1])
    middle = pick(sizes[rows == 0], cells[rows == 0], bins, ranks[0])
    sizes, cells, medians = sizes[rows > 0], cells[rows > 0], np.zeros(brackets.low.shape[1])
    medians[bins] = np.sqrt(middle).mean(axis=0)
    return np.stack([middle, pick(np.abs(np.sqrt(sizes) - medians[cells]), cells, bins, ranks[1])])


def _at_rank(bounds: Floats, counts: Integers, rank: Integers) -> Floats:
    """Return the value at a rank in each bin, if every pair in these rows had its bound."""
    bounds, counts = np.hstack(list(bounds)), np.hstack(list(counts))
    order = np.argsort(bounds, axis=1, kind="stable")
    reached = np.cumsum(np.take_along_axis(counts, order, axis=1), axis=1)
    position = (reached <= rank[:, None]).sum(axis=1, keepdims=True)
    return np.take_along_axis(bounds, np.take_along_axis(order, position, axis=1), axis=1)


def _hull(chosen: Mask) -> Mask:
    """Choose all the buckets from the first chosen one to the last."""
    from_first = np.logical_or.accumulate(chosen, axis=-1)
    return from_first & np.logical_or.accumulate(chosen[..., ::-1], axis=-1)[..., ::-1]


def _brackets(candidates: _Candidates, bins: Integers, cells: int) -> Brackets:
    lows, highs = np.full((2, 3, cells), LAST_ORDINAL)
    filled = candidates.counts > 0
    lows[:, bins] = candidates.low.min(axis=-1, where=filled, initial=LAST_ORDINAL)
    highs[:, bins] = candidates.high.max(axis=-1, where=filled, initial=0)
    return Brackets(lows, np.maximum(lows, highs))
