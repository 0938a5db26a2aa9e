"""The length, bearing and bins of given pairs, by the same rules as the kernels in `points`."""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from xvario._arrays import Floats, Integers, Mask
from xvario._space.binning import Bins, LagBins, MapBins
from xvario._space.directions import SQUARED_ROUNDING, Dips, Directions
from xvario._space.lags import ROUNDING, Lags
from xvario._space.sites import Sites
from xvario._space.space import Space, cosine_sine

#: A midpoint closer than this to the axis, on the unit sphere, is on a pole or undefined.
_ON_AXIS = 1e-9
#: Up to so many lags, comparing with every edge is quicker than a binary search.
_FEW_LAGS = 64


class Separations(NamedTuple):
    """How the heads of some pairs lie from their tails; on a globe, as seen from the midpoint."""

    length: Floats
    east: Floats
    north: Floats
    #: False where a pair has no length or no defined bearing.
    pointed: Mask
    #: The rise, in three dimensions.
    up: Floats | None = None

    def take(self, which: Integers) -> "Separations":
        return Separations._make(None if each is None else each.take(which) for each in self)

    def in_plan(self) -> "Separations":
        """The pairs as they lie on a map."""
        if self.up is None:
            return self
        length = np.sqrt(self.east**2 + self.north**2)
        return Separations(length, self.east, self.north, self.pointed & (length > 0))


def slack_of(sites: Sites, bins: Bins) -> float:
    """Return the allowance for rounded coordinates, which must not move every pair down a bin."""
    return min(sites.slack, bins.narrowest / 100)


def separate(space: Space, tails: Floats, heads: Floats, slack: float) -> Separations:
    """Measure the pairs between the Cartesian ``tails`` and ``heads``, each (3, pairs)."""
    if not space.curved:
        east, north = heads[0] - tails[0], heads[1] - tails[1]
        squares, up = east * east + north * north, heads[2] - tails[2] if space.solid else None
        length = np.sqrt(squares if up is None else squares + up * up)
        return Separations(length, east, north, length > slack, up)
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

    There is one such triple for each direction and dip, since a pair is in all that hold it.
    """
    if isinstance(bins, MapBins):
        yield _map_cells(bins, apart, slack)
        return
    lags, plan = _lags(bins.lags, apart.length, slack), apart.in_plan()
    in_lags = lags >= 0
    room = _room(bins.directions, plan.length, slack) if bins.directions else None
    for sector, (azimuth, dip) in enumerate(bins.cones.tolist()):
        held = in_lags
        if room is not None and dip != 90:
            cosine, sine = _cosine_sine(azimuth)
            held = held & ((plan.east * cosine - plan.north * sine) ** 2 <= room)
        if apart.up is None:
            which = np.flatnonzero(held)
            own = plan if which.size == lags.size else plan.take(which)
            backward = _backward(azimuth, own, slack)
        else:
            backward = _backward(azimuth, plan, slack)
            at_dip, backward = _in_section(bins, dip, apart, plan.length, backward, slack)
            which = np.flatnonzero(held & at_dip)
            backward = backward.take(which)
        yield which, lags.take(which) * sectors_of(bins) + sector, backward


def sectors_of(bins: LagBins) -> int:
    """Return the number of bins that each lag has."""
    return bins.size // bins.shape[0]


def _lags(lags: Lags, length: Floats, slack: float) -> Integers:
    """Return each length's lag, or -1. One that is on an edge but for rounding goes below it."""
    lower, upper = (edge * (1 + ROUNDING) + slack for edge in (lags.lower, lags.upper))
    lower[0] = lower[0] if lags.lower[0] else -1.0
    if upper.size == 1:
        return ((length > lower[0]) & (length <= upper[0])).astype(np.intp) - 1
    if upper.size <= _FEW_LAGS:
        found = (length > upper[:-1, None]).view(np.uint8).sum(axis=0, dtype=np.uint8).astype(int)
    else:
        found = np.searchsorted(upper[:-1], length)
    return (found + 1) * ((length > lower.take(found)) & (length <= upper[-1])) - 1


def _room(wedge: Directions | Dips, length: Floats, slack: float) -> Floats:
    """Return the square of how far to the side the wedge's border and bandwidth let a pair lie."""
    cosine, sine = _cosine_sine(wedge.tolerance)
    border, leeway = length * sine, length * ROUNDING + slack
    room = border**2 + leeway * (2 * border * cosine + leeway) + SQUARED_ROUNDING * length**2
    widest = wedge.bandwidth * (1 + ROUNDING) + slack
    return np.minimum(room, widest * widest)


def _in_section(
    bins: LagBins, dip: float, apart: Separations, run: Floats, backward: Mask, slack: float
) -> tuple[Mask | bool, Mask]:
    """Tell which pairs lie at a dip, and which point against it, given which do so on a map.

    A vertical pair points down. So do all pairs that slope, at a dip that has no direction.
    """
    assert apart.up is not None
    backward = np.where(run > slack, backward, apart.up > 0)
    if bins.dips is None:
        return True, backward
    (level, steep), drop = _cosine_sine(dip), np.where(backward, apart.up, -apart.up)
    if bins.directions or dip == 0:
        along, across = run * level + drop * steep, run * steep - drop * level
    else:
        along, across = drop, run * abs(steep) - abs(drop) * level
    against = along < -(apart.length * ROUNDING + slack)
    return across**2 <= _room(bins.dips, apart.length, slack), backward ^ against


def _backward(azimuth: float, apart: Separations, slack: float) -> Mask:
    """Tell which pairs do not point within [θ − 90°, θ + 90°) of the direction θ."""
    cosine, sine = _cosine_sine(azimuth)
    along = apart.east * sine + apart.north * cosine
    on_border = np.flatnonzero(np.abs(along) <= apart.length * ROUNDING + slack)
    along[on_border] = apart.north[on_border] * sine - apart.east[on_border] * cosine
    return np.signbit(along)


@lru_cache(maxsize=256)
def _cosine_sine(degrees: float) -> tuple[float, float]:
    cosine, sine = cosine_sine(degrees)
    return float(cosine), float(sine)


def _map_cells(bins: MapBins, apart: Separations, slack: float) -> tuple[Integers, Integers, Mask]:
    east, north = (
        np.copysign(np.trunc((np.abs(part) - slack) / (bins.width * (1 + ROUNDING)) + 0.5), part)
        for part in (apart.east, apart.north)
    )
    cells = (east * (2 * bins.outward + 1) + north).astype(np.intp)
    which = np.flatnonzero(np.maximum(np.abs(east), np.abs(north)) <= bins.outward)
    backward = np.where(cells == 0, _backward(90.0, apart, slack), cells < 0)
    return which, np.abs(cells[which]), backward[which]
