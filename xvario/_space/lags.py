"""Lag bins, from a user's arguments or by default."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from numbers import Integral

import numpy as np

from xvario._arrays import Floats
from xvario._checks import whole_number
from xvario._space import spacing
from xvario._space.sites import Sites
from xvario._space.units import Length, parse_length, positive_length

#: A length within this share of an edge is on it.
ROUNDING = 1e-9
MOST_BINS = 100_000
_BINS_FOR_POINTS = 15
_MOST_BINS_FOR_GRIDS = 30


@dataclass(frozen=True, eq=False)
class Lags:
    """Bins (lower, upper], in order. One that starts at 0 holds pairs of no length too."""

    lower: Floats
    upper: Floats
    centres: Floats

    @classmethod
    def between(cls, edges: Floats) -> "Lags":
        return cls(edges[:-1], edges[1:], (edges[:-1] + edges[1:]) / 2)


@dataclass(frozen=True, eq=False)
class LagOptions:
    """The arguments that set the lags. ``extent`` below is called only if a default needs it."""

    lag: Length | None = None
    max_lag: Length | None = None
    lag_tolerance: Length | None = None
    bins: int | str | Sequence[Length] | None = None
    pairs_per_bin: int | None = None

    def __post_init__(self) -> None:
        if self.lag is not None and self.bins is not None:
            raise ValueError("lag= and bins= both set the bins. Give one of them.")
        if (most := self.pairs_per_bin) is not None:
            is_whole_float = isinstance(most, float) and most % 1 == 0  # As in 1e6.
            whole_number(int(most) if is_whole_float else most, "pairs_per_bin", 1)
        if self._is_log and self.lag_tolerance is not None:
            raise ValueError("lag_tolerance= needs even lags. Leave it out, or else bins='log'.")
        if self._has_edges and not (self.max_lag is None and self.lag_tolerance is None):
            raise ValueError(
                "The edges in bins= fix the bins whole. Leave out max_lag= and lag_tolerance=."
            )

    @property
    def reach_is_default(self) -> bool:
        return self.max_lag is None and not self._has_edges

    @property
    def _has_edges(self) -> bool:
        return not (self.bins is None or isinstance(self.bins, Integral) or self._is_log)

    @property
    def _is_log(self) -> bool:
        return isinstance(self.bins, str) and self.bins == "log"

    def choose(self, sites: Sites, extent: Callable[[], float]) -> Lags:
        units = sites.space.units
        if self._has_edges:
            return Lags.between(_parse_edges(self.bins, units))
        if self._is_log:
            return _logarithmic(sites, self.reach(sites, extent))
        width, longest = self.width_and_reach(sites, extent)
        if longest / width > MOST_BINS * (1 + ROUNDING):
            raise ValueError(
                f"Lags of {width:g} up to {longest:g} make {longest / width:,.0f} bins, and the "
                f"limit is {MOST_BINS:,}. Raise lag= or lower max_lag=; both are in "
                f"{units or 'the unit of the coordinates'}."
            )
        if (tolerance := self.lag_tolerance) is not None:
            return _centred(width, longest, positive_length(tolerance, units, "lag_tolerance"))
        count = math.ceil(longest / width * (1 - ROUNDING))
        return Lags.between(np.append(width * np.arange(count), longest))

    def reach(self, sites: Sites, extent: Callable[[], float]) -> float:
        """The longest lag."""
        if self.max_lag is None:
            return extent() / 3
        return positive_length(self.max_lag, sites.space.units, "max_lag")

    def width_and_reach(self, sites: Sites, extent: Callable[[], float]) -> tuple[float, float]:
        lag, count, units = self.lag, self.bins, sites.space.units
        longest, default = self.reach(sites, extent), self.max_lag is None
        if isinstance(count, Integral):
            if isinstance(count, bool) or count < 1:
                raise ValueError(
                    f"bins={count!r} is no count of bins. Give 1 or more, or the edges."
                )
            return longest / int(count), longest
        if lag is None:
            width = _default_width(sites, longest)
            return (width, max(width, longest)) if default else (min(width, longest), longest)
        nearest = isinstance(lag, str) and lag == "nearest"
        width = spacing.nearest_neighbour(sites) if nearest else positive_length(lag, units, "lag")
        if width > longest * (1 + ROUNDING):
            source = "the default max_lag" if default else "max_lag"
            raise ValueError(
                f"lag ({width:g}) is above {source} ({longest:g}{f' {units}' if units else ''}). "
                "Lower lag= or raise max_lag=."
            )
        return width, longest


def _default_width(sites: Sites, longest: float) -> float:
    cell = spacing.cell_size(sites)
    if not cell:
        return longest / _BINS_FOR_POINTS
    return cell * math.ceil(longest / cell / _MOST_BINS_FOR_GRIDS * (1 - ROUNDING))


def _logarithmic(sites: Sites, longest: float) -> Lags:
    """Edges that grow by √2, from the length at which most sites have their first neighbours."""
    first = spacing.cell_diagonal(sites) or spacing.nearest_neighbour(sites) or longest
    count = math.ceil(2 * math.log2(longest / first * (1 - 1000 * ROUNDING)))
    return Lags.between(np.array([0.0, *(first * 2 ** (np.arange(count) / 2)), longest]))


def _centred(width: float, longest: float, tolerance: float) -> Lags:
    if tolerance > width / 2 * (1 + ROUNDING):
        raise ValueError(
            f"lag_tolerance ({tolerance:g}) is above half the lag ({width:g}), so bins would "
            f"overlap. Give at most {width / 2:g}."
        )
    centres = width * np.arange(1.0, math.floor(longest / width * (1 + ROUNDING)) + 1)
    return Lags(centres - tolerance, centres + tolerance, centres)


def _parse_edges(bins: object, units: str | None) -> Floats:
    if isinstance(bins, str) or not isinstance(bins, Iterable) or not np.iterable(bins):
        raise TypeError(
            f"bins={bins!r} is neither a whole number nor edges, nor 'log'. For a width use lag=."
        )
    listed = list(bins)
    if len(listed) > MOST_BINS + 1:
        raise ValueError(f"bins= has more than the limit of {MOST_BINS:,} bins. Give fewer edges.")
    edges = np.array([parse_length(edge, units, "bins") for edge in listed])
    if edges.size < 2 or edges[0] < 0 or (np.diff(edges) <= 0).any():
        raise ValueError("The edges in bins= must be two or more rising lengths, from 0 or above.")
    return edges
