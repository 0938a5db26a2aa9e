"""The length and bearing of each pair in a row."""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from xvario._engines.row import Row
from xvario._engines.runtime.compiling import inlined, pasted
from xvario._space.binning import Bins
from xvario._space.lags import ROUNDING
from xvario._space.sites import Sites
from xvario._space.space import Space

PLANE, SHORT_ARCS, ANY_ARCS, GIVEN = range(4)
Point = tuple[float, float, float]

#: A midpoint closer than this to the axis, on the unit sphere, is on a pole or undefined.
_ON_AXIS = 1e-9


class Ruler(NamedTuple):
    """How to measure. With `GIVEN`, the caller has put the lengths into the row."""

    method: int
    radius: float
    slack: float


def usable_slack(sites: Sites, bins: Bins) -> float:
    """Coordinates too coarse for the bins must not move every pair down a bin."""
    return min(sites.slack, bins.narrowest / 100)


def longest_pair(sites: Sites, bins: Bins) -> float:
    return bins.longest * (1 + ROUNDING) + usable_slack(sites, bins)


def new_ruler(space: Space, longest: float, slack: float) -> Ruler:
    if not space.curved:
        return Ruler(PLANE, math.nan, slack)
    if space.axes:
        return Ruler(GIVEN, space.radius, slack)
    return Ruler(SHORT_ARCS if space.widest_angle(longest) < 1 else ANY_ARCS, space.radius, slack)


def _arcsine_series(limit: float, count: int) -> tuple[float, ...]:
    """Coefficients of asin(√m) / √m in m, right to rounding on [0, limit].

    The C library's arcsine cannot be vectorised; a polynomial can.
    """
    fit = Chebyshev.interpolate(
        lambda m: (np.arcsin(np.sqrt(m)) / np.sqrt(m) - 1) / m, count - 2, domain=[0, limit]
    )
    return (1.0, *map(float, fit.convert(kind=Polynomial).coef))


_SHORT_SERIES = _arcsine_series(0.25, 12)
_LONG_SERIES = _arcsine_series(0.5, 20)


@inlined
def _arcsine_of_root(square: float, series: tuple[float, ...]) -> float:
    """Even and odd powers form two chains, which the processor runs side by side."""
    fourth, even, odd = square * square, series[-2], series[-1]
    for power in range(len(series) - 4, -1, -2):
        even = even * fourth + series[power]
        odd = odd * fourth + series[power + 1]
    return math.sqrt(square) * (even + odd * square)


@inlined
def _squared_norm(x: float, y: float, z: float) -> float:
    return x * x + y * y + z * z


@inlined
def measure_lengths(ruler: Ruler, tail: Point, row: Row, count: int) -> None:
    x, y, z = tail
    diameter = 2.0 * ruler.radius
    if ruler.method == PLANE:
        for k in range(count):
            east, north = row.x[k] - x, row.y[k] - y
            row.lengths[k] = math.sqrt(east * east + north * north)
    elif ruler.method == SHORT_ARCS:
        for k in range(count):
            sine = 0.25 * _squared_norm(row.x[k] - x, row.y[k] - y, row.z[k] - z)
            # Longer arcs all come out as 60°, which is beyond the last bin.
            row.lengths[k] = diameter * _arcsine_of_root(min(sine, 0.25), _SHORT_SERIES)
    elif ruler.method == ANY_ARCS:
        for k in range(count):
            sine = 0.25 * _squared_norm(row.x[k] - x, row.y[k] - y, row.z[k] - z)
            cosine = 0.25 * _squared_norm(row.x[k] + x, row.y[k] + y, row.z[k] + z)
            angle = _arcsine_of_root(min(sine, cosine), _LONG_SERIES)
            row.lengths[k] = diameter * (angle if sine <= cosine else math.pi / 2 - angle)


@pasted
def measure_bearings(ruler: Ruler, signed: bool, tail: Point, row: Row, count: int) -> None:
    """Split each length into east and north: on a globe, as seen from the pair's midpoint."""
    x, y, z = tail
    if ruler.method == PLANE:
        for k in range(count):
            row.east[k], row.north[k] = row.x[k] - x, row.y[k] - y
        for k in range(count if signed else 0):
            row.pointed[k] = 1.0 if row.lengths[k] > ruler.slack else 0.0
        return
    for k in range(count):
        middle_x, middle_y, middle_z = row.x[k] + x, row.y[k] + y, row.z[k] + z
        east = middle_x * (row.y[k] - y) - middle_y * (row.x[k] - x)
        north = (row.z[k] - z) * math.sqrt(_squared_norm(middle_x, middle_y, middle_z))
        off_axis = middle_x * middle_x + middle_y * middle_y > _ON_AXIS * _ON_AXIS
        pointed = off_axis & (row.lengths[k] > ruler.slack)
        row.east[k], row.north[k] = (east, north) if pointed else (0.0, 1.0)
        row.pointed[k] = 1.0 if pointed else 0.0
    for k in range(count):
        scale = row.lengths[k] / math.sqrt(row.east[k] ** 2 + row.north[k] ** 2)
        row.east[k], row.north[k] = row.east[k] * scale, row.north[k] * scale
