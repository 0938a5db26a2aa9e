"""The bins that pairs are sorted into: by lag and direction, or by offset on a map."""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from xvario._arrays import Array, Floats
from xvario._checks import require_memory
from xvario._space.directions import EVERY_DIP, EVERY_DIRECTION, Dips, Directions
from xvario._space.lags import ROUNDING, Lags
from xvario._space.times import TimeLags

_MOST_MAP_CELLS_OUTWARD = 500


@dataclass(frozen=True)
class Budget:
    """About how many pairs to draw from a fuller bin, and the bytes that all of them may take."""

    pairs: int
    seed: int
    memory_limit: float

    def require_room(self, pairs: float, bytes_per_pair: int) -> None:
        require_memory(
            pairs * bytes_per_pair,
            self.memory_limit,
            f"The first {pairs:,.0f} of the pairs drawn",
            "Lower pairs_per_bin=, use fewer bins or directions, or raise max_memory=.",
        )


@dataclass(frozen=True, eq=False)
class LagBins:
    """Bins numbered by lag, then by direction, then by dip."""

    lags: Lags
    directions: Directions | None = None
    dips: Dips | None = None
    budget: Budget | None = None

    @property
    def dims(self) -> tuple[str, ...]:
        return ("lag", *["direction"] * bool(self.directions), *["dip"] * bool(self.dips))

    @property
    def shape(self) -> tuple[int, ...]:
        directions = self.directions.azimuths.shape if self.directions else ()
        return (self.lags.upper.size, *directions, *(self.dips.angles.shape if self.dips else ()))

    @cached_property
    def cones(self) -> Floats:
        """The azimuth and the dip of each of a lag's bins, as (bins, 2)."""
        directions, dips = self.directions or EVERY_DIRECTION, self.dips or EVERY_DIP
        return np.array(list(product(directions.azimuths, dips.angles)))

    @property
    def overlap(self) -> float:
        """About how many bins a pair may be in."""
        directions, dips = self.directions or EVERY_DIRECTION, self.dips or EVERY_DIP
        in_plan = directions.azimuths.size * directions.tolerance / 90
        return max(in_plan, 1) * max(dips.angles.size * dips.tolerance / 90, 1)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def longest(self) -> float:
        return float(self.lags.upper[-1])

    @property
    def narrowest(self) -> float:
        """The least width, but for a last bin that ``max_lag`` may have cut short."""
        widths = self.lags.upper - self.lags.lower
        return float(widths[: max(widths.size - 1, 1)].min())

    def arrange(self, flat: Array) -> Array:
        """Unfold a last axis of bins into ``dims``."""
        return flat.reshape(flat.shape[:-1] + self.shape)


@dataclass(frozen=True, eq=False)
class MapBins:
    """Square cells centred on multiples of ``width``, ``outward`` to each side of no offset.

    A pair and its reverse are one, so only the cells from the centre on are kept, in an order
    that runs north within each column and then east.
    """

    width: float
    outward: int
    dims = ("lag_y", "lag_x")
    budget = None

    @classmethod
    def reaching(cls, width: float, longest: float) -> "MapBins":
        outward = math.floor(longest / width * (1 + ROUNDING))
        if outward > _MOST_MAP_CELLS_OUTWARD:
            raise ValueError(
                f"The map would reach {outward:,} cells out, and the limit is "
                f"{_MOST_MAP_CELLS_OUTWARD}. Raise lag= or lower max_lag=."
            )
        return cls(width, outward)

    @property
    def centres(self) -> Floats:
        return self.width * np.arange(-self.outward, self.outward + 1.0)

    @property
    def size(self) -> int:
        return (2 * self.outward + 1) ** 2 // 2 + 1

    @property
    def longest(self) -> float:
        return math.sqrt(2) * (self.outward + 0.5) * self.width

    @property
    def narrowest(self) -> float:
        return self.width

    def arrange(self, flat: Array) -> Array:
        """Mirror a last axis of bins into ``dims``."""
        side = 2 * self.outward + 1
        whole = np.concatenate([flat[..., :0:-1], flat], axis=-1)
        return whole.reshape(*flat.shape[:-1], side, side).swapaxes(-1, -2)


@dataclass(frozen=True, eq=False)
class SpaceTimeBins:
    """Bins numbered by time lag and then as in ``space``, after a first lag for one place."""

    space: LagBins
    time: TimeLags
    budget = dips = None

    @property
    def dims(self) -> tuple[str, ...]:
        return ("time_lag", *self.space.dims)

    @property
    def shape(self) -> tuple[int, ...]:
        return (self.time.count, self.space.shape[0] + 1, *self.space.shape[1:])

    @property
    def at_one_place(self) -> int:
        """How many bins of a time lag are for pairs at one place: one for each direction."""
        return math.prod(self.shape[2:])

    @property
    def lags(self) -> Lags:
        lags = self.space.lags
        return Lags(*(np.append(0.0, each) for each in (lags.lower, lags.upper, lags.centres)))

    @property
    def directions(self) -> Directions | None:
        return self.space.directions

    def arrange(self, flat: Array) -> Array:
        """Unfold a last axis of bins into ``dims``."""
        return flat.reshape(flat.shape[:-1] + self.shape)


Bins = LagBins | MapBins
