"""Profile intervals: how far each parameter can go while the deviance stays near its least.

An end is the extreme of the parameter over that confidence region. The region may be in pieces, so
it is sought from each of the minima in it.
"""

import math
from collections.abc import Callable, Iterator
from functools import lru_cache, partial
from itertools import permutations, product

import numpy as np

from xvario._arrays import Floats
from xvario._fitting.forms import SILL, Key
from xvario._likelihood.scoring import SLACK, Box, furthest, promise
from xvario._likelihood.search import held_descent, moved, polished, rippled_axes
from xvario._likelihood.surface import Quadratic, Surface
from xvario.models._parameters import PARAMETERS

Intervals = dict[Key, tuple[float, float]]
_MOST_STARTS, _HALVINGS = 8, 8
#: The steps along the logarithm of a range.
_RIDGE_STRIDE, _ARM_STRIDE = 0.2, 1.0
#: A point this much below the supposed minimum shows that the search missed a better one.
_MISSED = 0.01


def profile(surface: Surface, minima: list[Quadratic], margin: float) -> tuple[Floats, Intervals]:
    """Return the best point, and the intervals where the deviance is within ``margin`` of it."""
    while True:
        intervals = _Region(surface, minima, minima[0].deviance + margin).intervals()
        if surface.least > minima[0].deviance - _MISSED:
            return minima[0].point, intervals
        minima = polished(surface, surface.least_at, minima, margin)


class _Region:
    """The points whose deviance is within a limit, and the furthest ones found in it so far."""

    def __init__(self, surface: Surface, minima: list[Quadratic], limit: float) -> None:
        self._surface, self._limit, self._axes = surface, limit, surface.unknowns.axes
        self._values: Callable[[bytes], dict[Key, float]] = lru_cache(256)(
            lambda point: surface.values(np.frombuffer(point))
        )
        self._ends: dict[tuple[Key, int], Quadratic] = {}
        centre = minima[0].point
        self._estimate = surface.values(centre)
        # An azimuth is followed for half of its turn to each side.
        turns, quarter = np.isinf(surface.lower), math.pi / 2 - 1e-4
        self._box: Box = (
            np.where(turns, centre - quarter, surface.lower),
            np.where(turns, centre + quarter, surface.upper),
        )
        self._minima = minima

    def intervals(self) -> Intervals:
        surface = self._surface
        keys = surface.unknowns.estimated
        for key, way in product(keys, (-1, 1)):
            self._push(key, way, self._minima, always=True)
        # In a bent region, one parameter's end may lie on the way to another's.
        ridges = [each for axis in rippled_axes(surface) for each in self._ridge(axis)]
        for key, way in product(keys, (-1, 1)):
            self._push(key, way, [*self._ends.values(), *ridges], always=False)
        for term, name in self._axes:
            if name == "range" and (term, "partial_sill") in keys:
                self._follow_long_ranges(term)
        found = {key: (self._end(key, -1), self._end(key, 1)) for key in keys}
        for (term, name), (lower, upper) in found.copy().items():
            amplitude, period, azimuth = ((term, n) for n in ("partial_sill", "period", "azimuth"))
            circular = name == "ratio" and upper == 1 and surface.form.turn(term) == 180
            if circular and azimuth in found:
                found[azimuth] = self._estimate[azimuth] - 90, self._estimate[azimuth] + 90
            if name == "range" and period in found:
                found[period] = lower and found[period][0], max(upper, found[period][1])
            # REML is blind to a constant, so a partial sill can follow its range without limit.
            endless = name == "range" and upper == math.inf and surface.likelihood.restricted
            if endless and amplitude in surface.unknowns.linear:
                found |= {key: (found[key][0], math.inf) for key in (amplitude, SILL)}
        return found

    def _ridge(self, axis: int) -> Iterator[Quadratic]:
        """Yield the best points of the region at ranges across their interval."""
        surface, first = self._surface, self._minima[0].point
        for way in -1, 1:
            end = self._ends[self._axes[axis], way].point[axis]
            end = np.clip(end, surface.scan_from[axis], surface.scan_to[axis])
            point = first
            for length in np.arange(first[axis], end, way * _RIDGE_STRIDE)[1:]:
                if surface.innovations(start := moved(point, axis, length)):
                    point = (found := held_descent(surface, start, axis)).point
                    if found.deviance < self._limit:
                        yield found

    def _follow_long_ranges(self, term: int) -> None:
        """Seek the ends that lie in a thin arm of the region, where a term's range is long.

        A structure without a partial sill may have any range. And one that rises slowly costs
        little likelihood for each further unit of sill, though its first units cost much.
        """
        surface, length, amplitude = self._surface, (term, "range"), (term, "partial_sill")
        axis = self._axes.index(length)
        for way in (-1, 1) if self._end(amplitude, -1) == 0 else ():
            absent = moved(self._ends[amplitude, -1].point, axis, self._box[way > 0][axis])
            # Structures of one family are sorted by range, so this may now be another's.
            further = way * (self._value(length, absent) - self._end(length, way)) > 0
            if further and surface.deviance(absent) <= self._limit + SLACK:
                self._ends[length, way] = surface.quadratic(absent)
        if surface.likelihood.restricted and self._end(length, 1) == math.inf:
            return
        longest, highest = self._ends[length, 1].point, self._ends[amplitude, 1].point
        arm = [
            self._last_inside(moved(longest, axis, each), moved(highest, axis, each))
            for each in np.arange(longest[axis], highest[axis] + _ARM_STRIDE, -_ARM_STRIDE)
        ]
        inside = [point for point in arm if point is not None]
        sills = [key for key in (SILL, amplitude) if key in surface.unknowns.estimated]
        for key in sills if inside else ():
            best = max(inside, key=partial(self._value, key))
            self._push(key, 1, [surface.quadratic(best)], always=True)
        for key, other in permutations(sills, 2):
            self._push(key, 1, [self._ends[other, 1]], always=False)

    def _last_inside(self, start: Floats, end: Floats) -> Floats | None:
        """Return where the line between two points leaves the region, at its best level."""
        found = None
        for _ in range(_HALVINGS):
            middle = self._surface.levelled((start + end) / 2)
            if self._surface.deviance(middle) <= self._limit:
                start = found = middle
            else:
                end = middle
        return found

    def _push(self, key: Key, way: int, starts: list[Quadratic], always: bool) -> None:
        """Move an end outwards from each start: ``always``, or if the first step would pass it."""

        def aim(point: Floats) -> float:
            return way * self._value(key, point)

        def follow(start: Quadratic) -> None:
            """Go on from where the steps ran out, if that is short of the region's edge."""
            found = furthest(self._surface, start, aim, self._limit, self._box)
            if aim(found.point) > aim(self._ends[key, way].point):
                self._ends[key, way] = found
                crept = aim(found.point) - aim(start.point) > 1e-3 * abs(aim(found.point))
                if crept and found.deviance < self._limit - _MISSED and is_open():
                    follow(found)

        def is_open() -> bool:
            return self._last_possible(key, way, self._ends[key, way].point) is None

        self._ends.setdefault((key, way), self._minima[0])
        hope = partial(promise, aim=aim, limit=self._limit, box=self._box)
        for start in sorted(starts, key=hope, reverse=True)[:_MOST_STARTS]:
            end, estimate = aim(self._ends[key, way].point), way * self._estimate[key]
            near = aim(start.point) > (end + estimate) / 2 or start.deviance < self._limit - 0.1
            if is_open() and (always or (near and hope(start) > end + 0.02 * (end - estimate))):
                follow(start)

    def _end(self, key: Key, way: int) -> float:
        point = self._ends[key, way].point
        last = self._last_possible(key, way, point)
        return self._value(key, point) if last is None else last

    def _value(self, key: Key, point: Floats) -> float:
        value, estimate = self._values(point.tobytes())[key], self._estimate[key]
        if key[1] != "azimuth":
            return value
        half = self._surface.form.turn(key[0]) / 2
        return estimate + (value - estimate + half) % (2 * half) - half

    def _last_possible(self, key: Key, way: int, point: Floats) -> float | None:
        """Return the end of all that a parameter can be, if a point is at the search's bound."""
        value, name = self._value(key, point), key[1]
        if key not in self._axes:
            return 0.0 if way < 0 and value == 0 else None
        if name == "azimuth":
            turned, half = way * (value - self._estimate[key]), self._surface.form.turn(key[0]) / 2
            return self._estimate[key] + way * half if turned > half - 0.1 else None
        bound = math.exp(self._box[way > 0][self._axes.index(key)])
        if name == "period":
            multiple = value / self._value((key[0], "range"), point)
            return math.inf if way > 0 and math.isclose(multiple, bound) else None
        if not math.isclose(value, bound):
            return None
        if way < 0:
            return 0.0
        # A model may end at the bound, as at a ratio of 1, or be invalid beyond it.
        limits = PARAMETERS[name].limits
        usual = limits.upper if limits else 100 * self._surface.spread.longest
        endless = name in ("range", "nu", "vertical_ratio")
        return math.inf if endless and bound > 0.99 * usual else bound
