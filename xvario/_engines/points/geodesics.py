"""Geodesics by Vincenty's series, with PROJ for the pairs whose length or bin is in doubt.

A geodesic is a great circle on an auxiliary sphere, where latitudes are reduced and the ends lie a
little further apart in longitude. That *excess* is found by iteration, for a whole fan at once.
"""

import math
from typing import NamedTuple, Protocol, cast

import numpy as np

from xvario._arrays import Array, Floats
from xvario._engines.points.binning import Binning, deal_bins, find_bins
from xvario._engines.points.fan import BLOCK, Fan, aligned_zeros
from xvario._engines.points.geometry import Metric, Point, half_angle
from xvario._engines.runtime.compiling import helper, inlined, kernel
from xvario._space.sites import Sites
from xvario._space.space import cosine_sine

#: The share by which a length from the series may differ from PROJ's.
ERROR = 1e-9
#: The series hold up to this flattening, which takes in the Earth and Mars.
MOST_FLATTENING = 1 / 160
#: Rounding spoils arcs below this many radians: 13 m on the Earth.
SHORTEST_ARC = 2e-6
#: Nearer to antipodes the iteration may find a geodesic that is not the shortest.
LONGEST_ARC = math.radians(175)
_FEWEST_ROUNDS, _MOST_ROUNDS = 3, 6
#: The share of a length that an unfinished iteration may leave.
_SETTLED = 1e-11


class _Ellipsoid(NamedTuple):
    """The shape of the globe, and where the sites lie on it."""

    major: float
    flattening: float
    #: The cosine and sine of each site's reduced latitude, then of its longitude: (sites, 4).
    angles: Floats
    #: Their unit vectors (3, sites), which give bearings.
    points: Floats


class _Arcs(Protocol):
    """A fan's great circles on the auxiliary sphere. Like a fan, it is a NumPy record."""

    head_cosine: Floats
    head_sine: Floats
    #: Of the difference in longitude on the ellipsoid.
    turn_cosine: Floats
    turn_sine: Floats
    excess: Floats
    #: By how much the last round changed the excess.
    change: Floats
    arc: Floats
    cosine: Floats
    sine: Floats
    #: The sine of the azimuth at which the great circle crosses the equator.
    slant: Floats
    #: The cosine of twice the arc from there to the midpoint.
    middle: Floats
    lengths: Floats
    #: Anything but 0 sends the pair to PROJ.
    doubt: Floats


_RECORD = np.dtype((np.record, [(name, "f8", BLOCK + 8) for name in _Arcs.__annotations__]))


class Geodesics:
    """The lengths between some sites on an ellipsoid, whose unit vectors are ``points``."""

    def __init__(self, sites: Sites, points: Floats, metric: Metric) -> None:
        assert sites.space.axes is not None
        major, minor = sites.space.axes
        cosine, sine = cosine_sine(sites.y)
        reduced = np.array([major * cosine, minor * sine]) / np.hypot(major * cosine, minor * sine)
        angles = np.column_stack([*reduced, *cosine_sine(sites.x)])
        self._ellipsoid = _Ellipsoid(major, 1 - minor / major, angles, points)
        self._sites, self._metric = sites, metric

    def measure(self, binning: Binning, tails: range, fan: Fan, count: int) -> Floats:
        """Return the lengths (tails, heads) to a fan's heads, which fall in the bins of PROJ's."""
        lengths, sites = np.empty((len(tails), count)), self._sites
        if 0 <= self._ellipsoid.flattening <= MOST_FLATTENING:
            arcs = cast(_Arcs, aligned_zeros(_RECORD.itemsize // 8).view(_RECORD)[0])
            if not _measure(self._ellipsoid, self._metric, binning, tails[0], fan, arcs, lengths):
                return lengths
        else:
            lengths[:] = np.where(np.isnan(fan.x[:count]), np.nan, -1.0)
        rows, columns = np.nonzero(lengths < 0)
        tail, head = rows + tails[0], fan.site[columns]
        lengths[rows, columns] = sites.space.lengths(
            sites.x[tail], sites.y[tail], sites.x[head], sites.y[head]
        )
        return lengths


@kernel
def _measure(
    ellipsoid: _Ellipsoid,
    metric: Metric,
    binning: Binning,
    first: int,
    fan: Fan,
    arcs: _Arcs,
    lengths: Floats,
) -> int:
    """Fill in the lengths from the tails from ``first`` on. Mark doubts by -1, and count them."""
    count, doubts, points = lengths.shape[1], 0, ellipsoid.points
    for row in range(lengths.shape[0]):
        tail = first + row
        _solve(ellipsoid, tail, fan.site, arcs, count)
        place = points[0, tail], points[1, tail], points[2, tail]
        for side in -1.0, 1.0:
            _weigh_bins(metric, binning, place, side, fan, arcs, count)
        for k in range(count):
            padding, doubted = np.isnan(fan.x[k]), arcs.doubt[k] != 0
            lengths[row, k] = np.nan if padding else -1.0 if doubted else arcs.lengths[k]
            doubts += doubted & ~padding
    return doubts


@inlined
def _weigh_bins(
    metric: Metric, binning: Binning, tail: Point, side: float, fan: Fan, arcs: _Arcs, count: int
) -> None:
    """Add to the doubt the bins of lengths that err to one ``side``. The sides cancel if alike."""
    for k in range(count):
        fan.lengths[k] = arcs.lengths[k] * (1 + side * ERROR)
    find_bins(metric, binning, tail, fan, count)
    more = True
    while more:
        more = deal_bins(binning.bearings, fan, count)
        for k in range(count):
            arcs.doubt[k] += side * (binning.nowhere - np.int32(fan.bins[k]))


@helper
def _solve(ellipsoid: _Ellipsoid, tail: int, heads: Array, arcs: _Arcs, count: int) -> None:
    angles = ellipsoid.angles
    cosine, sine, x, y = angles[tail, 0], angles[tail, 1], angles[tail, 2], angles[tail, 3]
    for k in range(count):
        head = angles[np.uintp(heads[k])]
        arcs.head_cosine[k], arcs.head_sine[k], arcs.excess[k] = head[0], head[1], 0.0
        same = (head[2] == x) & (head[3] == y)  # So that a place is at no distance from itself.
        arcs.turn_cosine[k] = 1.0 if same else x * head[2] + y * head[3]
        arcs.turn_sine[k] = 0.0 if same else x * head[3] - y * head[2]
    for rounds in range(1, _MOST_ROUNDS + 1):
        _find_arcs(cosine, sine, arcs, count)
        _correct_excess(ellipsoid.flattening, sine, arcs, count)
        if rounds >= _FEWEST_ROUNDS and not _mark_doubts(arcs, count):
            break
    _find_lengths(ellipsoid.major, ellipsoid.flattening, arcs, count)


@inlined
def _find_arcs(tail_cosine: float, tail_sine: float, arcs: _Arcs, count: int) -> None:
    for k in range(count):
        excess, square = arcs.excess[k], arcs.excess[k] ** 2
        cosine = 1 - square * (1 / 2 - square * (1 / 24 - square * (1 / 720)))
        sine = excess * (1 - square * (1 / 6 - square * (1 / 120)))
        x = arcs.head_cosine[k] * (arcs.turn_cosine[k] * cosine - arcs.turn_sine[k] * sine)
        y = arcs.head_cosine[k] * (arcs.turn_sine[k] * cosine + arcs.turn_cosine[k] * sine)
        half = min(((x - tail_cosine) ** 2 + y * y + (arcs.head_sine[k] - tail_sine) ** 2) / 4, 1.0)
        arcs.arc[k], arcs.cosine[k] = half, 1 - 2 * half
        arcs.sine[k] = 2 * math.sqrt(half * (1 - half))
        arcs.slant[k] = tail_cosine * y / max(arcs.sine[k], SHORTEST_ARC / 10)
    for k in range(count):
        arcs.arc[k] = 2 * half_angle(arcs.arc[k], 1 - arcs.arc[k])


@inlined
def _correct_excess(flattening: float, tail_sine: float, arcs: _Arcs, count: int) -> None:
    for k in range(count):
        # Along the equator the middle is undefined, and does not matter.
        tilt = 1 - arcs.slant[k] ** 2
        middle = arcs.cosine[k] - 2 * tail_sine * arcs.head_sine[k] / max(tilt, 1e-15)
        c = flattening / 16 * tilt * (4 + flattening * (4 - 3 * tilt))
        wave = c * arcs.sine[k] * (middle + c * arcs.cosine[k] * (2 * middle**2 - 1))
        excess = (1 - c) * flattening * arcs.slant[k] * (arcs.arc[k] + wave)
        arcs.middle[k], arcs.change[k], arcs.excess[k] = middle, excess - arcs.excess[k], excess


@inlined
def _mark_doubts(arcs: _Arcs, count: int) -> int:
    """Doubt the arcs that are out of bounds or unsettled, and count the latter."""
    unsettled = 0
    for k in range(count):
        arc = arcs.arc[k]
        inside = (arc == 0) | ((arc >= SHORTEST_ARC) & (arc <= LONGEST_ARC))
        moving = arcs.change[k] ** 2 > 2 * _SETTLED * arc * arcs.sine[k]
        arcs.doubt[k] = 0.0 if inside & ~moving else 0.5
        unsettled += moving & inside
    return unsettled


@inlined
def _find_lengths(major: float, flattening: float, arcs: _Arcs, count: int) -> None:
    minor, eccentricity = major * (1 - flattening), 1 / (1 - flattening) ** 2 - 1
    for k in range(count):
        u, sine, middle = eccentricity * (1 - arcs.slant[k] ** 2), arcs.sine[k], arcs.middle[k]
        a = 1 + u / 16384 * (4096 + u * (u * (320 - 175 * u) - 768))
        b = u / 1024 * (256 + u * (u * (74 - 47 * u) - 128))
        third = b * (1 / 6) * middle * (4 * sine**2 - 3) * (4 * middle**2 - 3)
        wave = b * sine * (middle + b / 4 * (arcs.cosine[k] * (2 * middle**2 - 1) - third))
        # The arc misses the head by the last change, and Clairaut's rule says what that adds.
        arcs.lengths[k] = minor * a * (arcs.arc[k] - wave) + major * arcs.slant[k] * arcs.change[k]
