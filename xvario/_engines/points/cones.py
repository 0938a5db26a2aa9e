"""The directions and dips that hold each pair in a fan, in three dimensions.

A cone is one direction at one dip. A pair is tested in plan, and then in its own vertical plane.
"""

import math
from typing import NamedTuple

import numpy as np

from xvario._arrays import Floats
from xvario._engines.points.fan import Fan
from xvario._engines.runtime.compiling import helper, inlined
from xvario._space.binning import LagBins
from xvario._space.directions import EVERY_DIP, EVERY_DIRECTION, SQUARED_ROUNDING
from xvario._space.lags import ROUNDING
from xvario._space.space import cosine_sine

#: The cosine and the sine of a half-angle, and a bandwidth.
Wedge = tuple[float, float, float]


class Cones(NamedTuple):
    """The directions and dips as kernels need them."""

    #: For each cone, the cosine and the sine of its azimuth, and then those of its dip.
    angles: Floats
    in_plan: Wedge
    in_section: Wedge
    directed: bool
    slack: float


def new_cones(bins: LagBins, slack: float) -> Cones:
    directions, dips = bins.directions or EVERY_DIRECTION, bins.dips or EVERY_DIP
    azimuths, angles = bins.cones.T

    def wedge(tolerance: float, bandwidth: float) -> Wedge:
        cosine, sine = map(float, cosine_sine(tolerance))
        return cosine, sine, bandwidth * (1 + ROUNDING) + slack

    return Cones(
        np.column_stack([*cosine_sine(azimuths), *cosine_sine(angles)]),
        wedge(directions.tolerance, directions.bandwidth),
        wedge(dips.tolerance, dips.bandwidth),
        bins.directions is not None,
        slack,
    )


@helper
def find_cones(cones: Cones, height: float, fan: Fan, count: int) -> None:
    """Set a bit of the fan's sectors for each cone that holds a pair. The tail is at ``height``."""
    fan.dealt, slack = False, cones.slack
    for k in range(count):
        fan.runs[k] = math.sqrt(fan.east[k] * fan.east[k] + fan.north[k] * fan.north[k])
        fan.rises[k], fan.sectors[k] = fan.z[k] - height, 0
    for cone in range(len(cones.angles)):
        cosine, sine, level, steep = _angles_of(cones, cone)
        vertical, sided = level == 0, cones.directed and level * steep != 0
        steep = steep if sided else abs(steep)
        for k in range(count):
            run, rise = fan.runs[k], fan.rises[k]
            drop = -rise * _sense_in_plan(cosine, sine, slack, fan, k) if sided else abs(rise)
            sideways = fan.east[k] * cosine - fan.north[k] * sine
            held = vertical | _within(cones.in_plan, sideways, run, slack)
            held &= _within(cones.in_section, run * steep - drop * level, fan.lengths[k], slack)
            fan.sectors[k] |= np.int64(held) << cone


@inlined
def sense_in_cone(cones: Cones, cone: int, fan: Fan, k: int) -> float:
    """Return +1 if pair k points along the cone from tail to head, and else -1."""
    cosine, sine, level, steep = _angles_of(cones, cone)
    sense = _sense_in_plan(cosine, sine, cones.slack, fan, k)
    drop = -fan.rises[k] * sense
    along = fan.runs[k] * level + drop * steep if cones.directed or steep == 0 else drop
    return -sense if along < -(fan.lengths[k] * ROUNDING + cones.slack) else sense


@inlined
def _angles_of(cones: Cones, cone: int) -> tuple[float, float, float, float]:
    angles = cones.angles
    return angles[cone, 0], angles[cone, 1], angles[cone, 2], angles[cone, 3]


@inlined
def _sense_in_plan(cosine: float, sine: float, slack: float, fan: Fan, k: int) -> float:
    """Tell which way pair k points as it would on a map. A vertical pair points down."""
    along = fan.east[k] * sine + fan.north[k] * cosine
    leftward = fan.north[k] * sine - fan.east[k] * cosine
    along = leftward if abs(along) <= fan.runs[k] * ROUNDING + slack else along
    return math.copysign(1.0, along if fan.runs[k] > slack else -fan.rises[k])


@inlined
def _within(wedge: Wedge, sideways: float, length: float, slack: float) -> bool:
    cosine, sine, bandwidth = wedge
    border, leeway = length * sine, length * ROUNDING + slack
    room = border * border + leeway * (2 * border * cosine + leeway)
    return (sideways * sideways <= room + SQUARED_ROUNDING * length * length) & (
        abs(sideways) <= bandwidth
    )
