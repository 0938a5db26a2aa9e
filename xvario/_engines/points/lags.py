"""The lag that holds each pair in a fan."""

import math
from typing import NamedTuple

import numpy as np

from xvario._arrays import Array, Floats
from xvario._engines.points.fan import Fan
from xvario._engines.runtime.compiling import inlined, pasted
from xvario._space.lags import ROUNDING, Lags

_GUIDE_SIZE = 4096


class LagEdges(NamedTuple):
    """The lags' edges, moved up by the rounding so that ties go to the lower lag."""

    shortest: float
    longest: float
    #: The number of lags, which is also the lag of a length that is in none.
    lags: int
    #: Even bins are found by arithmetic: from ``start``, ``density`` of them to a unit of length,
    #: each of which fills the share ``filled`` of its interval. If they are ``whole``, they start
    #: at 0, leave no gaps and end with a full bin.
    even: bool
    whole: bool
    start: float
    density: float
    filled: float
    #: Others are searched for, from ``guide[length * density]`` on.
    upper: Floats
    guide: Array


def new_lag_edges(lags: Lags, slack: float) -> LagEdges:
    lower, upper = (edge * (1 + ROUNDING) + slack for edge in (lags.lower, lags.upper))
    widths = upper - lower
    period = (lower[-1] - lower[0]) / (lower.size - 1) if lower.size > 1 else widths[0]
    unevenness = max(
        np.abs(lower - lower[0] - period * np.arange(lower.size)).max(),
        np.abs(widths[:-1] - widths[0]).max(initial=0.0),
        widths[-1] - widths[0],
    )
    ends = lower[0] if lags.lower[0] else -1.0, upper[-1], lower.size
    if unevenness <= (rounding := 8e-15 * upper[-1]):
        filled = widths[0] / period if widths[0] < period * (1 - ROUNDING) else math.inf
        whole = not lags.lower[0] and abs(lower[0] + lower.size * period - upper[-1]) <= rounding
        return LagEdges(
            *ends, True, bool(whole), lower[0], 1 / period, filled, upper, np.zeros(0, np.uint32)
        )
    starts = np.arange(-1, _GUIDE_SIZE) * upper[-1] / _GUIDE_SIZE
    guide = np.searchsorted(upper, starts).astype(np.uint32)
    return LagEdges(*ends, False, False, 0.0, _GUIDE_SIZE / upper[-1], math.inf, upper, guide)


@inlined
def find_lags(edges: LagEdges, fan: Fan, count: int) -> None:
    if not edges.even:
        _search_lags(edges, fan, count)
        return
    beyond, offset = float(edges.lags), -edges.start * edges.density
    for k in range(count):
        lag = fan.lengths[k] * edges.density + offset
        fan.bins[k] = np.int32(lag if lag < beyond else beyond)
    last, none = np.int32(edges.lags - 1), np.int32(edges.lags)
    for k in range(0 if edges.whole else count):
        length, found = fan.lengths[k], min(np.int32(fan.bins[k]), last)
        in_gap = length * edges.density + offset - found > edges.filled
        fan.bins[k] = (
            found if (length > edges.shortest) & (length <= edges.longest) & ~in_gap else none
        )


@pasted
def _search_lags(edges: LagEdges, fan: Fan, count: int) -> None:
    for k in range(count):
        length, found = fan.lengths[k], np.intp(edges.lags)
        if edges.shortest < length <= edges.longest:
            found = np.intp(edges.guide[np.uint32(length * edges.density)])
            while length > edges.upper[found]:
                found += 1
        fan.bins[k] = found
