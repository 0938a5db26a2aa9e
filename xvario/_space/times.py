"""Time lags, and durations as users write them."""

import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import timedelta
from functools import cached_property

import numpy as np

from xvario._arrays import Floats, Integers
from xvario._space.lags import ROUNDING
from xvario._space.units import positive_length

Duration = float | str | timedelta | np.timedelta64
_DEFAULT_LAGS = 10
_MOST_LAGS = 1000


@dataclass(frozen=True, eq=False)
class Times:
    """The times of a record, in days if they are dates, and NaN where one is missing."""

    values: Floats
    units: str | None
    #: The days in the calendar's mean year, if the times are dates.
    year: float | None = None

    @cached_property
    def distinct(self) -> Floats:
        return np.unique(self.values[~np.isnan(self.values)])

    def usual_step(self) -> float:
        """The median step; or the calendar's mean month or year, if that is what the steps are."""
        steps = np.diff(self.distinct)
        median = float(np.median(steps))
        for length, wobble in ((self.year / 12, 0.11), (self.year, 0.01)) if self.year else ():
            counts = (self.distinct - self.distinct[0]) / length
            on_calendar = abs(median / length - 1) < wobble > np.abs(counts - np.rint(counts)).max()
            if on_calendar and not (np.ptp(steps) == 0 and median in (28, 30)):
                return length
        return median

    def span(self, duration: Duration, argument: str) -> float:
        """A user's duration, in the unit of the times."""
        match = re.fullmatch(r"(?i)\s*(\d+\.?\d*)\s*(month|year)s?\s*", str(duration))
        if match and self.year:
            duration = float(match[1]) * self.year / (12 if match[2].lower() == "month" else 1)
        return positive_length(duration, self.units, argument)


@dataclass(frozen=True)
class TimeLags:
    """Time lag k holds the gaps in ((k − ½) width, (k + ½) width], and lag 0 those from 0."""

    width: float
    count: int
    units: str | None
    #: How far rounding may have moved the difference of two times.
    slack: float = 0.0

    @property
    def centres(self) -> Floats:
        return self.width * np.arange(self.count, dtype=float)

    @property
    def longest(self) -> float:
        return (self.count - 0.5) * self.width * (1 + ROUNDING) + self.slack

    def find(self, gaps: Floats) -> Integers:
        """The time lag of each gap; ``count`` for one that is in none."""
        lags = np.ceil((gaps - self.slack) / (self.width * (1 + ROUNDING)) - 0.5)
        return np.fmin(np.maximum(lags, 0), self.count).astype(np.intp)

    def windows(self, times: Floats, sizes: Iterable[int]) -> Iterator[tuple[slice, int]]:
        """Cut sorted times into windows, each of which overlaps the next by the longest lag.

        Yields each window and how many of its times are its own. A pair belongs to the window that
        owns its earlier time. Windows take the given ``sizes``, or several if that is too short.
        """
        start, stops = 0, np.unique(np.minimum(np.cumsum([0, *sizes]), times.size)).tolist()
        for stop in stops[1:]:
            reach = np.nan_to_num(times[stop - 1], nan=-np.inf) + self.longest
            end = max(int(np.searchsorted(times, reach, "right")), stop)
            if end - stop <= stop - start or stop == stops[-1]:
                yield slice(start, end), stop - start
                start = stop


@dataclass(frozen=True, eq=False)
class TimeOptions:
    """The arguments that set the time lags."""

    time_lag: Duration | None = None
    max_time_lag: Duration | None = None

    def choose(self, times: Times) -> TimeLags:
        distinct, unit = times.distinct, f" {times.units}" if times.units else ""
        if distinct.size < 2:
            raise ValueError(
                "All values are of one time, so no pair has a time lag. Use variogram() for one "
                "map, or select more times."
            )
        slack, least = 4 * math.ulp(np.abs(distinct).max()), float(np.diff(distinct).min())
        width = (
            times.usual_step() if self.time_lag is None else times.span(self.time_lag, "time_lag")
        )
        if width < least * (1 - 1e-6) - slack and width < times.usual_step() * (1 - 1e-6):
            raise ValueError(
                f"time_lag ({width:g}{unit}) is below the step between times ({least:g}), so some "
                "time lags would be empty. Give that step or more, or leave time_lag= out."
            )
        longest = min(_DEFAULT_LAGS * width, max(np.ptp(distinct) / 3, width))
        if self.max_time_lag is not None:
            longest = times.span(self.max_time_lag, "max_time_lag")
        last = round(longest / width)
        if not 0 < last <= _MOST_LAGS:
            raise ValueError(
                f"Time lags of {width:g} up to {longest:g}{unit} make {last:,} bins, and from 1 to "
                f"{_MOST_LAGS:,} are allowed. Change time_lag= or max_time_lag=."
            )
        return TimeLags(width, last + 1, times.units, slack)
