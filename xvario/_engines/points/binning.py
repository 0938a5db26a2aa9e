"""The bins of each pair in a fan: by lag and direction, or by cell of a variogram map.

Sectors may overlap, so a pair can be in several bins. `find_bins` finds them all, and `deal_bins`
then puts them into the fan, one for each pair at a time.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from xvario._engines.points.cones import Cones, find_cones, new_cones, sense_in_cone
from xvario._engines.points.fan import Fan
from xvario._engines.points.geometry import Metric, Point, measure_bearings
from xvario._engines.points.lags import LagEdges, find_lags, new_lag_edges
from xvario._engines.points.sectors import Sectors, deal_next_sectors, find_sectors, new_sectors
from xvario._engines.runtime.compiling import inlined, pasted
from xvario._space.binning import Bins, LagBins, MapBins
from xvario._space.directions import EVERY_DIRECTION
from xvario._space.lags import ROUNDING, Lags


class Bearings(NamedTuple):
    """What kernels need where a pair's bearing decides its bin, or which end is its tail."""

    sectors: Sectors
    slack: float
    signed: bool
    #: The width of a map's cells, or 0 for sectors; and their number to each side of the centre.
    width: float
    outward: int
    #: If ``solid``, the cones find the sectors, of which there is one for each direction and dip.
    #: A map has them too, so that one compiled walk serves both.
    solid: bool
    cones: Cones


class Binning(NamedTuple):
    """The bins as kernels need them. If ``signed``, they also find which way each pair points."""

    #: The number of bins, which is also the bin of a pair that counts nowhere.
    nowhere: int
    signed: bool
    edges: LagEdges
    #: None where bearings do not matter. None of their code is then compiled.
    bearings: Bearings | None


def new_binning(bins: Bins, slack: float, signed: bool, solid: bool = False) -> Binning:
    if isinstance(bins, MapBins):
        lagged = LagBins(Lags.between(np.array([0.0, bins.longest])))
        cells = bins.width * (1 + ROUNDING), bins.outward
    else:
        lagged, cells = bins, (0.0, 0)
    bearings = None
    if len(bins.dims) > 1 or signed:
        directions = replace(lagged.directions or EVERY_DIRECTION, azimuths=lagged.cones[:, 0])
        sectors = new_sectors(directions, slack, bins.size)
        bearings = Bearings(sectors, slack, signed, *cells, solid, new_cones(lagged, slack))
    return Binning(bins.size, signed, new_lag_edges(lagged.lags, slack), bearings)


@pasted
def find_bins(metric: Metric, binning: Binning, tail: Point, fan: Fan, count: int) -> None:
    """Find all the bins of a fan whose lengths are measured."""
    find_lags(binning.edges, fan, count)
    _use_bearings(binning.bearings, metric, tail, fan, count)


@inlined
def _use_bearings(
    bearings: Bearings | None, metric: Metric, tail: Point, fan: Fan, count: int
) -> None:
    """Refine the fan's bins, which so far hold the lags, by the pairs' bearings."""
    if bearings is None:
        return
    measure_bearings(metric, bearings.signed, tail, fan, count)
    for k in range(count):
        fan.lags[k] = fan.bins[k]
    if bearings.width:
        _find_map_cells(bearings, fan, count)
    elif bearings.solid:
        find_cones(bearings.cones, tail[2], fan, count)
    else:
        find_sectors(bearings.sectors, fan, count)


@inlined
def deal_bins(bearings: Bearings | None, fan: Fan, count: int) -> bool:
    """Put each pair's next bin into the fan, and tell whether any pair has yet another."""
    if bearings is None:
        return False
    if bearings.width:
        return False
    sectors = bearings.sectors
    more = False if fan.dealt else deal_next_sectors(sectors, fan, count)
    for k in range(count if bearings.signed else 0):
        served = fan.bins[k] != sectors.nowhere
        sector = np.uint32(fan.bins[k] - fan.lags[k] * sectors.sines.size if served else 0)
        if bearings.solid:
            fan.signs[k] = fan.pointed[k] * sense_in_cone(bearings.cones, int(sector), fan, k)
        else:
            sine, cosine = sectors.sines[sector], sectors.cosines[sector]
            fan.signs[k] = _sense(sine, cosine, bearings.slack, fan, k)
    return more


@pasted
def _find_map_cells(bearings: Bearings, fan: Fan, count: int) -> None:
    for k in range(count):
        east = np.trunc((abs(fan.east[k]) - bearings.slack) / bearings.width + 0.5)
        north = np.trunc((abs(fan.north[k]) - bearings.slack) / bearings.width + 0.5)
        cell = math.copysign(east, fan.east[k]) * (2 * bearings.outward + 1)
        cell += math.copysign(north, fan.north[k])
        inside = (fan.lags[k] == 0) & (max(east, north) <= bearings.outward)
        fan.bins[k] = np.int32(abs(cell) if inside else float(bearings.sectors.nowhere))
        fan.signs[k] = (
            _sense(1.0, 0.0, bearings.slack, fan, k)
            if cell == 0
            else math.copysign(fan.pointed[k], cell)
        )


@inlined
def _sense(sine: float, cosine: float, slack: float, fan: Fan, k: int) -> float:
    """Return +1 if pair k points within [θ − 90°, θ + 90°) of the direction θ, and else -1."""
    along = fan.east[k] * sine + fan.north[k] * cosine
    leftward = fan.north[k] * sine - fan.east[k] * cosine
    on_border = abs(along) <= fan.lengths[k] * ROUNDING + slack
    return math.copysign(fan.pointed[k], leftward if on_border else along)
