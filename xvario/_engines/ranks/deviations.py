"""A shortcut for the biweight: the median of √|Δ| and its median deviation, in one fetch.

A histogram of |Δ| bounds the median, and so each bucket's deviations from it. That leaves a few
buckets on each side that may hold the middle deviations, and tells how many pairs surely come
before them.
"""

import numpy as np

from xvario._arrays import Array, Floats, Integers, Mask
from xvario._engines.ranks.ordinals import LAST_ORDINAL, Brackets, ordinal_of_size, pick, value_of
from xvario._engines.ranks.passes import TermPasses


def select_with_root_deviations(passes: TermPasses, middles: Integers) -> Floats | None:
    """Return |Δ| and |√|Δ| − median| at the two ``middles`` ranks, as (2, 2, bins).

    The answer is None if too many pairs would have to be fetched.
    """
    histogram = passes.histogram
    bins = np.flatnonzero(histogram.counts[0, :-1].any(axis=1))
    counts, wanted = histogram.counts[0, bins], middles[:, bins]
    buckets = np.arange(counts.shape[1])
    ends = histogram.ends((0, bins[:1]), buckets)
    (first, last), (below, _) = histogram.find((0, bins), wanted)
    sides, nearer = _side_buckets(counts, wanted, first, last, ends)
    central = (first[:, None] <= buckets) & (buckets <= last[:, None])
    chosen = np.stack([central, *sides])
    if not passes.can_fetch(held := int((counts * chosen.sum(axis=0, dtype=np.uint8)).sum())):
        return None
    ordinals, owners = passes.fetch(_brackets(chosen, bins, middles.shape[1] + 1, *ends), held)
    sizes, aside = value_of(ordinals), owners > middles.shape[1]
    found = np.full((2, *middles.shape), np.nan)
    found[0][:, bins] = pick(sizes[~aside], owners[~aside], bins, wanted - below)
    cells = owners[aside] % (middles.shape[1] + 1)
    deviations = np.abs(np.sqrt(sizes[aside]) - np.sqrt(found[0]).mean(axis=0)[cells])
    found[1][:, bins] = pick(deviations, cells, bins, wanted - nearer)
    return found


def _side_buckets(
    counts: Integers, wanted: Integers, first: Integers, last: Integers, ends: tuple[Array, Array]
) -> tuple[Mask, Integers]:
    """Find the buckets that may hold the middle deviations, and count the pairs surely nearer.

    The median itself lies in the buckets from ``first`` to ``last``.
    """
    least, most = np.sqrt(value_of(np.clip(ends, ordinal_of_size(0), ordinal_of_size(np.inf))))
    low, high = least - most[last, None], most - least[first, None]
    near, far = np.maximum(np.maximum(low, -high), 0), np.maximum(-low, high)
    surely_nearer = far < _at_rank(near, counts, wanted[0])
    doubtful = ~surely_nearer & (near <= _at_rank(far, counts, wanted[-1]))
    sides = np.stack([_hull(doubtful & (low < 0)), _hull(doubtful & (low >= 0))])
    return sides, (counts * (surely_nearer & ~sides.any(axis=0))).sum(axis=1)


def _at_rank(bounds: Floats, counts: Integers, rank: Integers) -> Floats:
    """Return the value at a rank in each bin, if every pair had its bucket's bound."""
    order = np.argsort(bounds, axis=1, kind="stable")
    reached = np.cumsum(np.take_along_axis(counts, order, axis=1), axis=1)
    position = (reached <= rank[:, None]).sum(axis=1, keepdims=True)
    return np.take_along_axis(bounds, np.take_along_axis(order, position, axis=1), axis=1)


def _hull(chosen: Mask) -> Mask:
    """Choose all the buckets from the first chosen one to the last."""
    from_first = np.logical_or.accumulate(chosen, axis=1)
    return from_first & np.logical_or.accumulate(chosen[:, ::-1], axis=1)[:, ::-1]


def _brackets(chosen: Mask, bins: Integers, cells: int, low: Array, high: Array) -> Brackets:
    lows, highs = np.full((2, len(chosen), cells), LAST_ORDINAL)
    first, last = chosen.argmax(axis=-1), -1 - chosen[..., ::-1].argmax(axis=-1)
    used = chosen.any(axis=-1)
    lows[:, bins], highs[:, bins] = np.where(used, [low[first], high[last]], LAST_ORDINAL)
    return Brackets(lows, highs)
