"""Sectors of azimuth."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral, Real

import numpy as np

from xvario._arrays import Floats
from xvario._space.units import Length, positive_length

_MOST_COUNTED = 18
#: The engines keep a pair's sectors as the bits of one integer.
_MOST_LISTED = 64


@dataclass(frozen=True, eq=False)
class Directions:
    """Degrees clockwise from north in [0, 180), a half-angle, and the widest sideways offset."""

    azimuths: Floats
    tolerance: float
    bandwidth: float = math.inf


@dataclass(frozen=True, eq=False)
class DirectionOptions:
    """The arguments that set the directions."""

    directions: int | Sequence[float] | None = None
    tolerance: float | None = None
    bandwidth: Length | None = None

    def __post_init__(self) -> None:
        if self.directions is None and not (self.tolerance is None and self.bandwidth is None):
            raise ValueError(
                "tolerance= and bandwidth= shape directions. Give directions= too, or use "
                "lag_tolerance= for the lags."
            )

    def choose(self, units: str | None) -> Directions | None:
        if self.directions is None:
            return None
        azimuths, tolerance, width = (
            _parse_azimuths(self.directions),
            self.tolerance,
            self.bandwidth,
        )
        return Directions(
            azimuths,
            _default_tolerance(azimuths) if tolerance is None else _parse_tolerance(tolerance),
            math.inf if width is None else positive_length(width, units, "bandwidth"),
        )


def _parse_azimuths(directions: object) -> Floats:
    if isinstance(directions, Real):
        if isinstance(directions, Integral) and 2 <= int(directions) <= _MOST_COUNTED:
            return np.arange(int(directions)) * 180 / int(directions)
        raise ValueError(
            f"directions={directions} is not a count from 2 to {_MOST_COUNTED}. "
            f"For that one azimuth, write directions=[{directions}]."
        )
    try:
        azimuths = np.asarray(directions, dtype=float)
    except (TypeError, ValueError):
        azimuths = np.empty(0)
    if azimuths.ndim != 1 or not azimuths.size or not np.isfinite(azimuths).all():
        raise ValueError(
            f"directions={directions!r} is not understood. Give a count such as 4, or a list of "
            "degrees clockwise from north such as [0, 90]."
        )
    if azimuths.size > _MOST_LISTED:
        raise ValueError(f"The limit is {_MOST_LISTED} directions. Split them over several calls.")
    azimuths = np.round(azimuths % 180, 12) % 180
    if np.unique(azimuths).size < azimuths.size:
        raise ValueError(f"directions={directions!r} repeats one, modulo 180°. Give each once.")
    return azimuths


def _default_tolerance(azimuths: Floats) -> float:
    return 22.5 if azimuths.size == 1 else narrowest_gap(azimuths) / 2


def narrowest_gap(azimuths: Floats) -> float:
    """The least angle between neighbouring azimuths, which lie in [0, 180)."""
    ordered = np.sort(azimuths)
    return float(np.diff(ordered, append=ordered[0] + 180).min())


def _parse_tolerance(tolerance: object) -> float:
    if isinstance(tolerance, bool) or not isinstance(tolerance, Real):
        raise TypeError(f"tolerance={tolerance!r} is no angle. Give degrees from 0 to 90.")
    if not 0 <= float(tolerance) <= 90:
        raise ValueError(f"tolerance={tolerance} is no half-angle. Give degrees from 0 to 90.")
    return float(tolerance)
