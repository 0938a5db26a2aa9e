"""The k-th smallest spacing among sorted numbers, by bisection."""

import numpy as np

from xvario._arrays import Floats

_SPACINGS_LISTED_PER_NUMBER = 4


def bisect_spacing(ordered: Floats, rank: int) -> float:
    """Return the ``rank``-th smallest ``ordered[j] - ordered[i]`` with i < j, counting from 1.

    For each i, the candidates are the j from ``first[i]`` to before ``last[i]``. They are halved
    until they are few enough to list, or all equal but for rounding.

    >>> bisect_spacing(np.array([0.0, 1.0, 3.0, 7.0]), 4)
    4.0
    """
    size = ordered.size
    first, last = np.searchsorted(ordered, ordered, "right"), np.full(size, size)
    # Counting the j from 0 on, and not from i + 1, adds this many to any count of spacings.
    rank += size * (size + 1) // 2
    if first.sum() >= rank:
        return 0.0
    low, high = 0.0, float(ordered[-1] - ordered[0])
    while (last - first).sum() > _SPACINGS_LISTED_PER_NUMBER * size:
        if not low < (probe := (low + high) / 2) < high:
            some = np.flatnonzero(last > first)
            return float(np.median(ordered[first[some]] - ordered[some]))
        within = np.searchsorted(ordered, ordered + probe, "right")
        if within.sum() >= rank:
            high, last = probe, within
        else:
            low, first = probe, within
    counts = last - first
    lower = np.repeat(np.arange(size), counts)
    upper = np.arange(lower.size) + (last - np.cumsum(counts))[lower]
    return float(np.sort(ordered[upper] - ordered[lower])[rank - first.sum() - 1])
