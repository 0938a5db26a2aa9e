"""The k-th smallest spacing among sorted numbers, which Genton's estimator needs."""

import itertools

import numpy as np

from xvario._arrays import Floats
from xvario._engines.runtime.compiling import kernel
from xvario._engines.runtime.interrupts import interruptible

_SECANT_STEPS = 16


def select_spacing(ordered: Floats, rank: int) -> float:
    """Return the ``rank``-th smallest ``ordered[j] - ordered[i]`` with i < j, counting from 1.

    Each probe takes linear time and moves an end of the bracket onto a real spacing. The count is
    smooth enough for secants as a rule; halving the bits ends the search within 64 more probes.

    >>> select_spacing(np.array([0.0, 1.0, 3.0, 7.0]), 4)
    4.0
    """
    low, high = 0.0, float(ordered[-1] - ordered[0])
    probe = float(ordered[ordered.size * 5 // 8] - ordered[ordered.size * 3 // 8])
    last_probe, last_count = 0.0, 0
    for steps in interruptible(itertools.count()):
        if not low < high:
            break
        if steps > _SECANT_STEPS or not low <= probe < high:
            probe = float((np.array([low, high]).view(np.uint64).sum() // np.uint64(2)).view(float))
        count, below, above = _count_spacings(ordered, probe)
        low, high = (low, below) if count >= rank else (above, high)
        slope = (probe - last_probe) / (count - last_count) if count != last_count else np.nan
        last_probe, last_count = probe, count
        probe = min(max(probe + (rank - 0.5 - count) * slope, low), np.nextafter(high, 0))
    return low


@kernel
def _count_spacings(ordered: Floats, limit: float) -> tuple[int, float, float]:
    """Count the spacings up to ``limit``; return also the widest of them and the next wider."""
    count, below, above, start = 0, 0.0, np.inf, 0
    for end in range(ordered.size):
        while ordered[end] - ordered[start] > limit:
            start += 1
        count += end - start
        below = max(below, ordered[end] - ordered[start])
        if start > 0:
            above = min(above, ordered[end] - ordered[start - 1])
    return count, below, above
