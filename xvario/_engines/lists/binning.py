"""The length, bearing and bins of given pairs, by the same rules as the kernels in `points`."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from xvario._arrays import Floats, Integers, Mask
from xvario._space.binning import Bins, LagBins, MapBins
from xvario._space.directions import Directions
from xvario._space.lags import ROUNDING, Lags
from xvario._space.sites import Sites
from xvario._space.space import Space, cosine_sine

#: A midpoint closer than this to the axis, on the unit sphere, is on a pole or undefined.
_ON_AXIS = 1e-9
#: What rounding may do to the squared sine of an angle.
_SQUARED_ROUNDING = 2e-15


class Separations(NamedTuple):
    """How the heads of some pairs lie from their tails; on a globe, as seen from the midpoint."""

    length: Floats
    east: Floats
    north: Floats
    #: False where a pair has no length or no defined bearing.
    pointed: Mask

    def take(self, which: Integers) -> "Separations":
        length, east, north, pointed = self
        return Separations(length[which], east[which], north[which], pointed[which])


def slack_of(sites: Sites, bins: Bins) -> float:
    """Return the allowance for rounded coordinates, which must not move every pair down a bin."""
    return min(sites.slack, bins.narrowest / 100)


def separate(space: Space, tails: Floats, heads: Floats, slack: float) -> Separations:
    """Measure the pairs between the Cartesian ``tails`` and ``heads``, each (3, pairs)."""
    if not space.curved:
        east, north = heads[0] - tails[0], heads[1] - tails[1]
        length = np.sqrt(east * east + north * north)
        return Separations(length, east, north, length > slack)
    chord, middle = heads - tails, heads + tails
    if space.axes:
        length = space.lengths(*_degrees(tails), *_degrees(heads))
    else:
        length = 2 * space.radius * np.arctan2(norm(chord), norm(middle))
    pointed = (norm(middle[:2]) > _ON_AXIS) & (length > slack)
    east = np.where(pointed, middle[0] * chord[1] - middle[1] * chord[0], 0.0)
    north = np.where(pointed, chord[2] * norm(middle), 1.0)
    scale = length / np.sqrt(east * east + north * north)
    return Separations(length, east * scale, north * scale, pointed)


def norm(vectors: Floats) -> Floats:
    """Return the lengths of vectors whose components run along the first axis."""
    return np.sqrt((vectors * vectors).sum(axis=0))


def _degrees(points: Floats) -> tuple[Floats, Floats]:
    longitude, latitude = np.arctan2(points[1], points[0]), np.arctan2(points[2], norm(points[:2]))
    return np.degrees(longitude), np.degrees(latitude)


def find_bins(
    bins: Bins, apart: Separations, slack: float
) -> Iterator[tuple[Integers, Integers, Mask]]:
    """Yield the numbers of some pairs, their bins, and whether each points from head to tail.

    There is one such triple for each direction, since a pair is in every sector that holds it.
    """
    if isinstance(bins, MapBins):
        yield _map_cells(bins, apart, slack)
        return
    lags = _lags(bins.lags, apart.length, slack)
    for sector, azimuth in enumerate(bins.directions.azimuths if bins.directions else [90.0]):
        held = lags >= 0
        if bins.directions:
            held &= _in_sector(bins.directions, azimuth, apart, slack)
        which = np.flatnonzero(held)
        cells = lags.take(which) * sectors_of(bins) + sector
        yield which, cells, _backward(azimuth, apart, slack).take(which)


def sectors_of(bins: LagBins) -> int:
    """Return the number of bins that each lag has."""
    return bins.directions.azimuths.size if bins.directions else 1


def _lags(lags: Lags, length: Floats, slack: float) -> Integers:
    """Return each length's lag, or -1. One that is on an edge but for rounding goes below it."""
    lower, upper = (edge * (1 + ROUNDING) + slack for edge in (lags.lower, lags.upper))
    lower[0] = lower[0] if lags.lower[0] else -1.0
    if upper.size == 1:
        return ((length > lower[0]) & (length <= upper[0])).astype(np.intp) - 1
    found = np.searchsorted(upper[:-1], length)
    return np.where((length > lower.take(found)) & (length <= upper[-1]), found, -1)


def _in_sector(directions: Directions, azimuth: float, apart: Separations, slack: float) -> Mask:
    """Tell which pairs lie no farther to the side than the sector's border and the bandwidth."""
    cosine, sine = cosine_sine(azimuth)
    sideways = np.abs(apart.east * cosine - apart.north * sine)
    cosine, sine = cosine_sine(directions.tolerance)
    border, leeway = apart.length * sine, apart.length * ROUNDING + slack
    room = border**2 + leeway * (2 * border * cosine + leeway) + _SQUARED_ROUNDING * apart.length**2
    return (sideways**2 <= room) & (sideways <= directions.bandwidth * (1 + ROUNDING) + slack)


def _backward(azimuth: float, apart: Separations, slack: float) -> Mask:
    """Tell which pairs do not point within [θ − 90°, θ + 90°) of the direction θ."""
    cosine, sine = (0.0, 1.0) if azimuth == 90 else cosine_sine(azimuth)
    along = apart.east * sine + apart.north * cosine
    on_border = np.abs(along) <= apart.length * ROUNDING + slack
    return np.signbit(np.where(on_border, apart.north * sine - apart.east * cosine, along))


def _map_cells(bins: MapBins, apart: Separations, slack: float) -> tuple[Integers, Integers, Mask]:
    east, north = (
        np.copysign(np.trunc((np.abs(part) - slack) / (bins.width * (1 + ROUNDING)) + 0.5), part)
        for part in (apart.east, apart.north)
    )
    cells = (east * (2 * bins.outward + 1) + north).astype(np.intp)
    which = np.flatnonzero(np.maximum(np.abs(east), np.abs(north)) <= bins.outward)
    backward = np.where(cells == 0, _backward(90.0, apart, slack), cells < 0)
    return which, np.abs(cells[which]), backward[which]
