"""The directions whose sectors hold each pair in a fan.

With angles doubled, a pair and its reverse agree, and one dot product tests a sector.
"""

from typing import NamedTuple

import numpy as np

from xvario._arrays import Array, Floats
from xvario._engines.points.fan import Fan
from xvario._engines.runtime.compiling import helper, inlined, pasted
from xvario._engines.runtime.vectors import lowest_bit
from xvario._space.directions import Directions, narrowest_gap
from xvario._space.lags import ROUNDING
from xvario._space.space import cosine_sine

#: What rounding may do to the cosine of an angle near 0.
_DOUBLED_ROUNDING = 4e-15
#: Added to a sector's number, so that a sum of such numbers also tells how many there were.
_ONE_SECTOR = 1 << 20


class Sectors(NamedTuple):
    """The directions as kernels need them. A pair in none goes to the bin ``nowhere``."""

    nowhere: np.uint32
    sines: Floats
    cosines: Floats
    #: The cosines, and twice the sines, of twice the azimuths; NaN pads them to a multiple of four.
    doubled: Floats
    #: The least dot product within a sector, as coefficients of length², length and 1.
    least: tuple[float, float, float]
    bandwidth: float
    #: Whether only a pair on a border, or with no length, can be in two sectors.
    apart: bool
    #: Two ways to mark a pair as in a sector: by its number and by its bit.
    numbers: Array
    bits: Array


def new_sectors(directions: Directions, slack: float, nowhere: int) -> Sectors:
    azimuths, tolerance = directions.azimuths, directions.tolerance
    cosines, sines = cosine_sine(azimuths)
    doubled = np.array(cosine_sine(2 * azimuths)) * [[1], [2]]
    doubled = np.pad(doubled, [(0, 0), (0, -azimuths.size % 4)], constant_values=np.nan)
    bandwidth = directions.bandwidth * (1 + ROUNDING) + slack
    gap, each = narrowest_gap(azimuths), np.arange(doubled.shape[1])
    apart = bool(2 * tolerance <= gap * (1 + ROUNDING) and bandwidth == np.inf)
    least = _least_product(tolerance, slack)
    return Sectors(
        np.uint32(nowhere),
        sines,
        cosines,
        doubled,
        least,
        bandwidth,
        apart,
        _ONE_SECTOR + each,
        1 << each,
    )


def _least_product(tolerance: float, slack: float) -> tuple[float, float, float]:
    """Give the least dot product within a sector, by powers of the pair's length L.

    With tolerance t and a leeway w = L ε + slack, it is L² cos 2t − 2 w (L sin 2t + w).
    """
    cosine, sine = map(float, cosine_sine(2 * tolerance))
    return (
        cosine - _DOUBLED_ROUNDING - 2 * ROUNDING * (sine + ROUNDING),
        -2 * slack * (sine + 2 * ROUNDING),
        -2 * slack * slack,
    )


@pasted
def find_sectors(sectors: Sectors, fan: Fan, count: int) -> None:
    """Mark each pair's sectors. If none is in two, as is usual, set the bins at once."""
    fan.dealt = sectors.apart and _deal_only_sectors(sectors, fan, count)
    if fan.dealt:
        return
    _add_marks(sectors, sectors.bits, fan, count)
    for sector in range(sectors.sines.size if sectors.bandwidth < np.inf else 0):
        sine, cosine = sectors.sines[sector], sectors.cosines[sector]
        for k in range(count):
            too_wide = abs(fan.east[k] * cosine - fan.north[k] * sine) > sectors.bandwidth
            fan.sectors[k] &= ~(np.int64(too_wide) << sector)


@inlined
def _deal_only_sectors(sectors: Sectors, fan: Fan, count: int) -> bool:
    _add_marks(sectors, sectors.numbers, fan, count)
    directions, most = np.uint32(sectors.sines.size), np.uint32(0)
    for k in range(count):
        marks = np.uint32(fan.sectors[k])
        sector = min(np.uint32(marks - _ONE_SECTOR), sectors.nowhere)
        fan.bins[k] = min(np.uint32(fan.lags[k] * directions + sector), sectors.nowhere)
        most = max(most, marks)
    return bool(most < 2 * _ONE_SECTOR)


@pasted
def deal_next_sectors(sectors: Sectors, fan: Fan, count: int) -> bool:
    """Put each pair into the bin of its next sector, and tell whether any has yet another."""
    directions, left = np.uint32(sectors.sines.size), 0
    for k in range(count):
        bits = fan.sectors[k]
        # Pairs in no lag or no sector come out past the last bin.
        sector = np.uint32(lowest_bit(bits)) if bits != 0 else sectors.nowhere
        fan.bins[k] = min(np.uint32(fan.lags[k] * directions + sector), sectors.nowhere)
        fan.sectors[k] = bits & (bits - 1)
        left |= bits & (bits - 1)
    return left != 0


@helper
def _add_marks(sectors: Sectors, marks: Array, fan: Fan, count: int) -> None:
    """Sum, for each pair, the marks of the sectors that hold it."""
    by_square, by_length, constant = sectors.least
    for first in range(0, marks.size, 4):
        norths, easts = _four_from(sectors.doubled[0], first), _four_from(sectors.doubled[1], first)
        own_marks = _four_from(marks, first)
        for k in range(count):
            east, north, length = fan.east[k], fan.north[k], fan.lengths[k]
            east, north = east * north, north * north - east * east
            least = (by_square * length + by_length) * length + constant
            total = fan.sectors[k] if first else 0
            for each in range(4):
                total += (
                    own_marks[each] if north * norths[each] + east * easts[each] >= least else 0
                )
            fan.sectors[k] = total


@inlined
def _four_from(array: Array, first: int) -> tuple[float, ...]:
    return array[first], array[first + 1], array[first + 2], array[first + 3]
