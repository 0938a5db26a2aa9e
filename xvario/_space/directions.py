"""Sectors of azimuth, and of dip."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral, Real

import numpy as np

from xvario._arrays import Floats, Mask
from xvario._space.space import Space
from xvario._space.units import Length, positive_length

_MOST_COUNTED = 18
#: The engines keep a pair's sectors as the bits of one integer.
_MOST_LISTED = 64
_DEFAULT_TOLERANCE = 22.5
#: What rounding may do to the squared sine of an angle.
SQUARED_ROUNDING = 2e-15


@dataclass(frozen=True, eq=False)
class Directions:
    """Degrees clockwise from north, a half-angle, and the widest sideways offset.

    The degrees are in [0, 180); or in [0, 360) if a dip makes opposite directions differ.
    """

    azimuths: Floats
    tolerance: float
    bandwidth: float = math.inf


@dataclass(frozen=True, eq=False)
class Dips:
    """Degrees below the horizontal in (-90, 90], a half-angle, and the widest offset from a dip."""

    angles: Floats
    tolerance: float
    bandwidth: float = math.inf
    #: Whether they were given as a list, and so make a dimension.
    listed: bool = True


#: Without directions a pair points within [0°, 180°), which is this one sector's rule.
EVERY_DIRECTION = Directions(np.array([90.0]), 90.0)
EVERY_DIP = Dips(np.zeros(1), 90.0)


@dataclass(frozen=True, eq=False)
class DirectionOptions:
    """The arguments that set the directions and the dips."""

    directions: int | Sequence[float] | None = None
    tolerance: float | None = None
    bandwidth: Length | None = None
    dips: float | Sequence[float] | None = None
    dip_tolerance: float | None = None
    vertical_bandwidth: Length | None = None

    def __post_init__(self) -> None:
        if self.directions is None and not (self.tolerance is None and self.bandwidth is None):
            raise ValueError(
                "tolerance= and bandwidth= shape directions. Give directions= too, or use "
                "lag_tolerance= for the lags."
            )
        if self.dips is None and not (self.dip_tolerance is self.vertical_bandwidth is None):
            raise ValueError(
                "dip_tolerance= and vertical_bandwidth= shape dips. Give dips= too: dips=0 is "
                "horizontal, and dips=90 vertical."
            )

    def choose(self, space: Space) -> tuple[Directions | None, Dips | None]:
        dips = self._dips(space)
        if self.directions is None:
            return None, dips
        plunging = dips is not None and bool((dips.angles % 90).any())
        azimuths = _parse_azimuths(self.directions, 360 if plunging else 180)
        if dips and azimuths.size * dips.angles.size > _MOST_LISTED:
            raise ValueError(
                f"The limit is {_MOST_LISTED} directions times dips. Split them over several calls."
            )
        tolerance = _default_tolerance(azimuths) if self.tolerance is None else self.tolerance
        width = _parse_width(self.bandwidth, space, "bandwidth")
        return Directions(azimuths, _parse_tolerance(tolerance, "tolerance"), width), dips

    def _dips(self, space: Space) -> Dips | None:
        if self.dips is None:
            return None
        if not space.solid:
            raise ValueError(
                "dips= needs heights. Give z=True for the geometry's z or the vertical axis, or "
                "name a column or coordinate with z=."
            )
        tolerance = _DEFAULT_TOLERANCE if self.dip_tolerance is None else self.dip_tolerance
        return Dips(
            _parse_dips(self.dips),
            _parse_tolerance(tolerance, "dip_tolerance"),
            _parse_width(self.vertical_bandwidth, space, "vertical_bandwidth"),
            listed=np.ndim(self.dips) > 0,
        )


def has_sign(dips: Floats, directed: bool) -> Mask:
    """Tell at which dips the pairs that fall towards the direction differ from those that rise."""
    return np.asarray((dips % 90 != 0) & directed)


def _parse_width(width: Length | None, space: Space, argument: str) -> float:
    return math.inf if width is None else positive_length(width, space.units, argument)


def _parse_dips(dips: object) -> Floats:
    try:
        angles = np.array([] if isinstance(dips, bool) else dips, dtype=float, ndmin=1)
    except (TypeError, ValueError):
        angles = np.empty(0)
    if angles.ndim != 1 or not 0 < angles.size <= _MOST_LISTED or not (abs(angles) <= 90).all():
        raise ValueError(
            f"dips={dips!r} is not understood. Give up to {_MOST_LISTED} angles from -90 to 90, in "
            "degrees below the horizontal, such as [0, 90]."
        )
    angles = np.where(angles == -90, 90.0, angles + 0.0)
    if np.unique(angles).size < angles.size:
        raise ValueError(f"dips={dips!r} repeats one; -90 is the same as 90. Give each once.")
    return angles


def _parse_azimuths(directions: object, turn: int) -> Floats:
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
    azimuths = np.round(azimuths % turn, 12) % turn
    if np.unique(azimuths).size < azimuths.size:
        raise ValueError(f"directions={directions!r} repeats one, modulo {turn}°. Give each once.")
    return azimuths


def _default_tolerance(azimuths: Floats) -> float:
    lines = np.unique(np.round(azimuths % 180, 12))
    return _DEFAULT_TOLERANCE if lines.size == 1 else narrowest_gap(lines) / 2


def narrowest_gap(azimuths: Floats) -> float:
    """The least angle between neighbouring azimuths, which lie in [0, 180)."""
    ordered = np.sort(azimuths)
    return float(np.diff(ordered, append=ordered[0] + 180).min())


def _parse_tolerance(tolerance: object, argument: str) -> float:
    if isinstance(tolerance, bool) or not isinstance(tolerance, Real):
        raise TypeError(f"{argument}={tolerance!r} is no angle. Give degrees from 0 to 90.")
    if not 0 <= float(tolerance) <= 90:
        raise ValueError(f"{argument}={tolerance} is no half-angle. Give degrees from 0 to 90.")
    return float(tolerance)
