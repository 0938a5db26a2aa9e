"""The middle values of |Δ| and of |√|Δ| − median √|Δ||, in one pass after a histogram of |Δ|.

The histogram bounds the median, and so each bucket's deviations. That leaves a few buckets on each
side of the median that may hold the ranks, and tells how many pairs surely come before them.
"""

import numpy as np

from xvario._arrays import Array, Floats, Integers, Mask
from xvario._engines import ranks
from xvario._engines.key_passes import KeyPasses
from xvario._engines.keys import LAST_KEY, Windows, key_of_size, pick, value_of


def select_with_root_deviations(passes: KeyPasses, middles: Integers) -> Floats | None:
    """Sizes and deviations (2, 2, bins) at the two middle ranks; None if too many are in doubt."""
    histogram = passes.histogram
    bins = np.flatnonzero(histogram.counts[0, :-1].any(axis=1))
    counts, wanted = histogram.counts[0, bins], middles[:, bins]
    ends = histogram.ends((0, bins[:1]), np.arange(counts.shape[1]))
    central, below = _central_buckets(counts, wanted)
    sides, nearer = _side_buckets(counts, wanted, central, ends)
    chosen = np.stack([central, *sides])
    if (held := int((counts * chosen.sum(axis=0, dtype=np.uint8)).sum())) > ranks.MOST_KEYS_HELD:
        return None
    keys, owners = passes.fetch(_windows(chosen, bins, middles.shape[1] + 1, *ends), held)
    sizes, aside = value_of(keys), owners > middles.shape[1]
    found = np.full((2, *middles.shape), np.nan)
    found[0][:, bins] = pick(sizes[~aside], owners[~aside], bins, wanted - below)
    cells = owners[aside] % (middles.shape[1] + 1)
    deviations = np.abs(np.sqrt(sizes[aside]) - np.sqrt(found[0]).mean(axis=0)[cells])
    found[1][:, bins] = pick(deviations, cells, bins, wanted - nearer)
    return found


def _central_buckets(counts: Integers, wanted: Integers) -> tuple[Mask, Integers]:
    """The buckets that hold the ranks, and the number of pairs below those."""
    reached = np.cumsum(counts, axis=1)
    below = reached <= wanted[0, :, None]
    return ~below & (reached - counts <= wanted[-1, :, None]), (counts * below).sum(axis=1)


def _side_buckets(
    counts: Integers, wanted: Integers, central: Mask, ends: tuple[Array, Array]
) -> tuple[Mask, Integers]:
    """The buckets that may hold the deviations' ranks, and the number of pairs surely nearer."""
    least, most = np.sqrt(value_of(np.clip(ends, key_of_size(0), key_of_size(np.inf))))
    first, last = _first_and_last(central)
    low, high = least - most[last, None], most - least[first, None]
    near, far = np.maximum(np.maximum(low, -high), 0), np.maximum(-low, high)
    surely_nearer = far < _at_rank(near, counts, wanted[0])
    doubtful = ~surely_nearer & (near <= _at_rank(far, counts, wanted[-1]))
    sides = np.stack([_hull(doubtful & (low < 0)), _hull(doubtful & (low >= 0))])
    return sides, (counts * (surely_nearer & ~sides.any(axis=0))).sum(axis=1)


def _at_rank(bounds: Floats, counts: Integers, rank: Integers) -> Floats:
    """The value at a rank in each bin, if every pair had its bucket's bound."""
    order = np.argsort(bounds, axis=1, kind="stable")
    reached = np.cumsum(np.take_along_axis(counts, order, axis=1), axis=1)
    position = (reached <= rank[:, None]).sum(axis=1, keepdims=True)
    return np.take_along_axis(bounds, np.take_along_axis(order, position, axis=1), axis=1)


def _hull(chosen: Mask) -> Mask:
    """The buckets from the first chosen one to the last."""
    from_first = np.logical_or.accumulate(chosen, axis=1)
    return from_first & np.logical_or.accumulate(chosen[:, ::-1], axis=1)[:, ::-1]


def _first_and_last(chosen: Mask) -> tuple[Integers, Integers]:
    return chosen.argmax(axis=-1), chosen.shape[-1] - 1 - chosen[..., ::-1].argmax(axis=-1)


def _windows(chosen: Mask, bins: Integers, cells: int, low: Array, high: Array) -> Windows:
    lows, highs = np.full((2, len(chosen), cells), LAST_KEY)
    (first, last), used = _first_and_last(chosen), chosen.any(axis=-1)
    lows[:, bins], highs[:, bins] = np.where(used, [low[first], high[last]], LAST_KEY)
    return Windows(lows, highs)
