"""The sectors or map cell of each pair in a row, and the sense in which it points."""

import math
from typing import NamedTuple

import numpy as np

from xvario._engines.row import Row
from xvario._engines.ruler import Point, Ruler, measure_bearings
from xvario._engines.runtime.compiling import helper, inlined, pasted
from xvario._engines.sectors import Sectors, deal_next_sectors, find_sectors, new_sectors
from xvario._space.binning import Bins, MapBins
from xvario._space.directions import Directions
from xvario._space.lags import ROUNDING

#: Without directions a pair points within [0°, 180°), which is this one sector's rule.
_EVERY_DIRECTION = Directions(np.array([90.0]), 90.0)


class Compass(NamedTuple):
    sectors: Sectors
    slack: float
    signed: bool
    #: The width of a map's cells, or 0 for sectors; and their number to each side of the centre.
    width: float
    outward: int


def new_compass(bins: Bins, slack: float, signed: bool) -> Compass | None:
    if isinstance(bins, MapBins):
        directions, cells = _EVERY_DIRECTION, (bins.width * (1 + ROUNDING), bins.outward)
    elif bins.directions or signed:
        directions, cells = bins.directions or _EVERY_DIRECTION, (0.0, 0)
    else:
        return None
    return Compass(new_sectors(directions, slack, bins.size), slack, signed, *cells)


@helper
def take_bearings(compass: Compass, ruler: Ruler, tail: Point, row: Row, count: int) -> None:
    """The row's bins hold the lags so far."""
    measure_bearings(ruler, compass.signed, tail, row, count)
    for k in range(count):
        row.lags[k] = row.bins[k]
    if compass.width:
        _find_map_cells(compass, row, count)
    else:
        find_sectors(compass.sectors, row, count)


@helper
def deal_layer(compass: Compass, row: Row, count: int) -> bool:
    if compass.width:
        return False
    sectors = compass.sectors
    more = False if row.dealt else deal_next_sectors(sectors, row, count)
    for k in range(count if compass.signed else 0):
        served = row.bins[k] != sectors.nowhere
        sector = np.uint32(row.bins[k] - row.lags[k] * sectors.sines.size if served else 0)
        row.signs[k] = _sense(sectors.sines[sector], sectors.cosines[sector], compass.slack, row, k)
    return more


@pasted
def _find_map_cells(compass: Compass, row: Row, count: int) -> None:
    for k in range(count):
        east = np.trunc((abs(row.east[k]) - compass.slack) / compass.width + 0.5)
        north = np.trunc((abs(row.north[k]) - compass.slack) / compass.width + 0.5)
        cell = math.copysign(east, row.east[k]) * (2 * compass.outward + 1)
        cell += math.copysign(north, row.north[k])
        inside = (row.lags[k] == 0) & (max(east, north) <= compass.outward)
        row.bins[k] = np.int32(abs(cell) if inside else float(compass.sectors.nowhere))
        row.signs[k] = (
            _sense(1.0, 0.0, compass.slack, row, k)
            if cell == 0
            else math.copysign(row.pointed[k], cell)
        )


@inlined
def _sense(sine: float, cosine: float, slack: float, row: Row, k: int) -> float:
    """Whether pair k points within [θ − 90°, θ + 90°) of the direction θ."""
    along = row.east[k] * sine + row.north[k] * cosine
    leftward = row.north[k] * sine - row.east[k] * cosine
    on_border = abs(along) <= row.lengths[k] * ROUNDING + slack
    return math.copysign(row.pointed[k], leftward if on_border else along)
