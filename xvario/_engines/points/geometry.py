"""The length and bearing of each pair in a fan, on a plane, in a volume or on a globe."""

import math
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from xvario._engines.points.fan import Fan
from xvario._engines.runtime.compiling import inlined, pasted
from xvario._engines.runtime.vectors import Vector, if_above, load, root, spread, store
from xvario._space.binning import Bins
from xvario._space.lags import ROUNDING
from xvario._space.sites import Sites

PLANE, SHORT_ARCS, ANY_ARCS, GIVEN, VOLUME = range(5)
Point = tuple[float, float, float]
#: Whether to measure from the next tail, whether it has a height, and its place in every lane.
NextTail = tuple[bool, bool, Vector, Vector, Vector]
Number = TypeVar("Number", float, Vector)

#: A midpoint closer than this to the axis, on the unit sphere, is on a pole or undefined.
_ON_AXIS = 1e-9


class Metric(NamedTuple):
    """How kernels measure. Geodesics are `GIVEN`: the caller puts their lengths into the fan."""

    method: int
    radius: float
    #: How far the rounding of the coordinates may have changed a length.
    slack: float
    #: No longer pair is in any bin.
    longest: float

    @property
    def curved(self) -> bool:
        return self.method not in (PLANE, VOLUME)


def new_metric(sites: Sites, bins: Bins) -> Metric:
    # Coordinates too coarse for the bins must not move every pair down a bin.
    space, slack = sites.space, min(sites.slack, bins.narrowest / 100)
    longest = bins.longest * (1 + ROUNDING) + slack
    if not space.curved:
        return Metric(VOLUME if space.solid else PLANE, math.nan, slack, longest)
    arcs = SHORT_ARCS if space.widest_angle(longest) < 1 else ANY_ARCS
    return Metric(GIVEN if space.axes else arcs, space.radius, slack, longest)


def _arcsine_series(limit: float, count: int) -> tuple[float, ...]:
    """Fit the coefficients of asin(√m) / √m in m, right to rounding on [0, limit].

    The C library's arcsine cannot be vectorised; a polynomial can.
    """
    fit = Chebyshev.interpolate(
        lambda m: (np.arcsin(np.sqrt(m)) / np.sqrt(m) - 1) / m, count - 2, domain=[0, limit]
    )
    return (1.0, *map(float, fit.convert(kind=Polynomial).coef))


_SHORT_SERIES = _arcsine_series(0.25, 12)
_LONG_SERIES = _arcsine_series(0.5, 20)


@inlined
def _sum_series(square: Number, series: tuple[float, ...]) -> Number:
    """Sum the series. Even and odd powers form two chains, which run side by side."""
    fourth = square * square
    even, odd = fourth * series[-2] + series[-4], fourth * series[-1] + series[-3]
    for power in range(len(series) - 6, -1, -2):
        even = even * fourth + series[power]
        odd = odd * fourth + series[power + 1]
    return even + odd * square


@pasted
def _arcsine_of_root(square: float, series: tuple[float, ...]) -> float:
    return math.sqrt(square) * _sum_series(square, series)


@pasted
def half_angle(sine: float, cosine: float) -> float:
    """Return half of an arc, given the squares of that half's sine and cosine."""
    angle = _arcsine_of_root(min(sine, cosine), _LONG_SERIES)
    return angle if sine <= cosine else math.pi / 2 - angle


@inlined
def embedded_lengths(method: int, squares: Vector) -> Vector:
    """Turn squared chords into lengths on a plane or the unit sphere, away from antipodes."""
    if method == PLANE:
        return root(squares)
    sine = squares * 0.25
    if method == SHORT_ARCS:
        return root(squares) * _sum_series(sine, _SHORT_SERIES)
    lesser = if_above(sine, 0.5, 1.0 - sine, sine)
    angle = root(lesser * 4.0) * _sum_series(lesser, _LONG_SERIES)
    return if_above(sine, 0.5, math.pi - angle, angle)


@inlined
def _squared_norm(x: float, y: float, z: float) -> float:
    return x * x + y * y + z * z


@inlined
def measure_lengths(metric: Metric, tail: Point, fan: Fan, count: int) -> None:
    x, y, z = tail
    diameter = 2.0 * metric.radius
    if metric.method == PLANE:
        for k in range(count):
            east, north = fan.x[k] - x, fan.y[k] - y
            fan.lengths[k] = math.sqrt(east * east + north * north)
    elif metric.method == VOLUME:
        for k in range(count):
            fan.lengths[k] = math.sqrt(_squared_norm(fan.x[k] - x, fan.y[k] - y, fan.z[k] - z))
    elif metric.method == SHORT_ARCS:
        for k in range(count):
            sine = 0.25 * _squared_norm(fan.x[k] - x, fan.y[k] - y, fan.z[k] - z)
            # Longer arcs all come out as 60°, which is beyond the last bin.
            fan.lengths[k] = diameter * _arcsine_of_root(min(sine, 0.25), _SHORT_SERIES)
    elif metric.method == ANY_ARCS:
        for k in range(count):
            sine = 0.25 * _squared_norm(fan.x[k] - x, fan.y[k] - y, fan.z[k] - z)
            cosine = 0.25 * _squared_norm(fan.x[k] + x, fan.y[k] + y, fan.z[k] + z)
            fan.lengths[k] = diameter * half_angle(sine, cosine)


@pasted
def measure_bearings(metric: Metric, signed: bool, tail: Point, fan: Fan, count: int) -> None:
    """Split each length into east and north: on a globe, as seen from the pair's midpoint."""
    x, y, z = tail
    if metric.method in (PLANE, VOLUME):
        for k in range(count):
            fan.east[k], fan.north[k] = fan.x[k] - x, fan.y[k] - y
        for k in range(count if signed else 0):
            fan.pointed[k] = 1.0 if fan.lengths[k] > metric.slack else 0.0
        return
    for k in range(count):
        middle_x, middle_y, middle_z = fan.x[k] + x, fan.y[k] + y, fan.z[k] + z
        east = middle_x * (fan.y[k] - y) - middle_y * (fan.x[k] - x)
        north = (fan.z[k] - z) * math.sqrt(_squared_norm(middle_x, middle_y, middle_z))
        off_axis = middle_x * middle_x + middle_y * middle_y > _ON_AXIS * _ON_AXIS
        pointed = off_axis & (fan.lengths[k] > metric.slack)
        fan.east[k], fan.north[k] = (east, north) if pointed else (0.0, 1.0)
        fan.pointed[k] = 1.0 if pointed else 0.0
    for k in range(count):
        scale = fan.lengths[k] / math.sqrt(fan.east[k] ** 2 + fan.north[k] ** 2)
        fan.east[k], fan.north[k] = fan.east[k] * scale, fan.north[k] * scale


@inlined
def claim_next_tail(fan: Fan) -> NextTail:
    """Promise to call `measure_next_tail` for the whole fan.

    Off the globe a tally can measure the next tail's lengths while it adds up this tail's pairs.
    Square roots and additions to bins use different parts of the processor, so in one loop they
    take little longer than the slower does alone. A second loop over the fan measures nothing.
    """
    measuring = fan.next_tail >= 0 and fan.measured != fan.next_tail
    fan.measured = fan.next_tail
    solid = not math.isnan(fan.next_z)
    return measuring, solid, spread(fan.next_x), spread(fan.next_y), spread(fan.next_z)


@inlined
def measure_next_tail(next_tail: NextTail, fan: Fan, k: int) -> None:
    """Overwrite four lengths, from ``k`` on, with those from the next tail."""
    measuring, solid, x, y, z = next_tail
    if measuring:
        east, north = load(fan.x, k) - x, load(fan.y, k) - y
        squares = east * east + north * north
        if solid:
            up = load(fan.z, k) - z
            squares = squares + up * up
        store(fan.lengths, k, root(squares))
