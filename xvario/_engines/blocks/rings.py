"""The bins as they look from a ball: rings between the lags' edges, and wedges for the sectors.

Lengths here are chords between embedded sites, which rise with the true lengths.
"""

import math
from typing import NamedTuple

import numpy as np

from xvario._arrays import Array, Floats, Integers
from xvario._engines.points.binning import Bearings
from xvario._engines.points.geometry import ANY_ARCS, PLANE, SHORT_ARCS, Metric
from xvario._space.binning import LagBins
from xvario._space.lags import ROUNDING, Lags
from xvario._space.space import cosine_sine

#: Chords are looked up in this many even cells, which reach a little past the last edge.
CELLS, _PAST_LAST_EDGE = 4096, 1.01
#: Longer than any chord in reach, on the unit sphere or on a plane in units of its reach.
_BEYOND = 3.0
#: On the unit sphere: where the short arcs' series ends, and where chords tell arcs too poorly.
_LONGEST_CHORDS = {SHORT_ARCS: 1.0, ANY_ARCS: 1.98}
#: A float holds a bit for each of this many sectors.
MOST_SECTORS = 52


class Rings(NamedTuple):
    """The lags and the gaps between them, each by its outer edge."""

    #: The squares of the edges.
    edges: Floats
    #: The number of edges below each cell. Its last entry is so large that a block which ends there
    #: lies across too many edges to be summed.
    guide: Array
    #: The cells to a unit of chord.
    density: float
    #: The longest chord whose length can be told.
    longest: float


class Wedges(NamedTuple):
    """The sectors, for telling whether two balls' pairs all lie on one side of each border."""

    #: The sine and cosine of each direction; none where bearings do not matter.
    directions: Floats
    #: The sine and cosine of the tolerance.
    sine: float
    cosine: float
    #: This serves on a plane only.
    bandwidth: float
    slack: float


def new_rings(lags: Lags, metric: Metric, unit: float) -> tuple[Rings, Integers]:
    """Return the rings in this unit of length, and the ring of each lag."""
    gaps = lags.lower - np.append(0.0, lags.upper[:-1]) > ROUNDING * (lags.upper - lags.lower)
    gaps[0] = lags.lower[0] > 0
    outer = np.sort(np.append(lags.lower[gaps], lags.upper))
    chords = (outer * (1 + ROUNDING) + metric.slack) / unit
    curved = metric.method != PLANE
    chords = np.where(chords < math.pi, 2 * np.sin(chords / 2), _BEYOND) if curved else chords
    chords = np.minimum(chords, _BEYOND)
    density = CELLS / (_PAST_LAST_EDGE * chords[-1])
    guide = np.append(np.searchsorted(chords * density, np.arange(CELLS + 1)), chords.size + 3)
    longest = _LONGEST_CHORDS.get(metric.method, math.inf)
    rings = Rings(chords**2, guide.astype(np.int32), density, longest)
    return rings, np.arange(gaps.size) + np.cumsum(gaps)


def new_wedges(bins: LagBins, bearings: Bearings | None, unit: float) -> Wedges:
    if bearings is None:
        return Wedges(np.zeros((0, 2)), 1.0, 0.0, math.inf, 0.0)
    sectors = bearings.sectors
    cosine, sine = map(float, cosine_sine(bins.directions.tolerance if bins.directions else 90.0))
    directions = np.column_stack([sectors.sines, sectors.cosines])
    return Wedges(directions, sine, cosine, sectors.bandwidth / unit, bearings.slack / unit)
