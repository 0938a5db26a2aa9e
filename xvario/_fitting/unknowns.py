"""The free parameters of a form and their bounds, as coordinates to search over."""

from collections.abc import Callable

import numpy as np

from xvario._arrays import Floats
from xvario._fitting.forms import EACH, SILL, Form, Key, Values
from xvario.models import DampedCosine
from xvario.models._parameters import PARAMETERS, VERTICAL_RATIOS, Limits, Numbers

#: These run from 0 to 1, and are searched as they are.
_FRACTIONS = ("share", "interaction")


class Unknowns:
    """The parameters of a form that are not fixed, in two groups.

    The ``axes`` have to be searched. An axis is the logarithm of a range or shape, the azimuth in
    a unit in which π is its `Form.turn`, or under a fixed sill the share of it that a term takes.
    The ``linear`` ones are the free amplitudes, which each objective finds in its own way.
    """

    def __init__(self, form: Form) -> None:
        self.form = form
        known = {(term, "range" if name == "scale" else name) for term, name in form.fixed}
        free = [key for key in form.amplitudes if key not in known]
        self.linear = [] if SILL in known else free
        self.sharing = free if SILL in known else []
        shares = [(term, "share") for term, _ in self.sharing[:-1]]
        self.axes = [key for key in form.shapes if key not in known] + shares

    def __len__(self) -> int:
        return len(self.axes) + len(self.linear)

    @property
    def estimated(self) -> list[Key]:
        """The parameters that have an interval: the free ones, and the sill unless it is fixed."""
        free = [*self.linear, *self.sharing, *(key for key in self.axes if key[1] != "share")]
        return free + ([SILL] if self.form.bounded and SILL not in self.form.fixed else [])

    def limits(self, distance: Floats) -> Floats:
        """Return the four `Limits` of each axis, as an array of (4, step, 1, axis).

        Those of a range follow from the distances that the data cover, of (step, 1, distance).
        """
        first, last = distance.min(axis=-1, keepdims=True), distance.max(axis=-1, keepdims=True)
        return self._encoded(len(distance), lambda key: self._limits(key, first, last))

    def start(self) -> Floats:
        """Return the start that was given, as a point on the axes, with NaN where there is none."""
        start = dict(self.form.start)
        for term, name in start:
            if name == "period":
                start[term, name] /= start[term, "range"]
        return np.array([self._encode(key, start.get(key, np.nan)) for key in self.axes])

    def values(self, points: Floats) -> Values:
        """Return every parameter but the linear ones, at points of (step, trial, axis)."""
        fixed = self.form.fixed
        values = {key: np.full((1, 1, 1), value) for key, value in fixed.items()}
        values |= {
            key: self._decode(key, points[..., [index]]) for index, key in enumerate(self.axes)
        }
        for term, _ in self.form.terms:
            if (term, "scale") in fixed:
                reach = self.form.range_per_scale(term, values)
                values[term, "range"] = values[term, "scale"] * reach
            if (term, "period") in self.axes:
                values[term, "period"] = values[term, "period"] * values[term, "range"]
        if self.sharing:
            taken = sum(fixed.get(key, 0) for key in self.form.amplitudes)
            left = np.maximum(values[SILL] - taken, 0)
            for key in self.sharing:
                values[key] = left * values.pop((key[0], "share"), 1.0)
                left = left - values[key]
        return values

    def _encoded(self, steps: int, limits_of: Callable[[Key], Limits]) -> Floats:
        limits = np.empty((4, steps, 1, len(self.axes)))
        for index, key in enumerate(self.axes):
            for row, limit in zip(limits, limits_of(key), strict=True):
                row[..., index : index + 1] = self._encode(key, limit)
        return limits

    def _limits(self, key: Key, first: Floats, last: Floats) -> Limits:
        term, name = key
        form = self.form
        # The period is searched in multiples of the range, which makes validity a plain bound.
        shortest = DampedCosine._shortest_period(3 if form.solid or form.metric == "chord" else 2)
        if name == "period":
            return Limits(shortest, shortest, 5 * shortest, 1000 * shortest)
        if name == "azimuth":
            return Limits(-np.inf, 0, form.turn(term), np.inf)
        if name == "share":
            return Limits(0, 0, 1, 1)
        limits, most = PARAMETERS[name].limits, np.inf
        # A zonal structure has one range within the lags, and the other without end.
        zonal = form.anisotropic == EACH
        if limits is not None and name == "ratio" and zonal:
            limits = limits._replace(lower=1e-4, scan_from=0.05)
        elif limits is None:
            limits = length_limits(first, last, 1e4 if zonal else 100)
            most = form.fixed.get((term, "period"), np.inf) / shortest
        elif form.metric == "arc" and form.metric_follows_shape and term:
            most = form.families[term - 1]._smooth_above.get(name, np.inf)
        return Limits(*(np.minimum(limit, most) for limit in limits))

    def _encode(self, key: Key, value: Numbers) -> Numbers:
        if key[1] == "azimuth":
            return np.radians(value * (180 / self.form.turn(key[0])))
        return value if key[1] in _FRACTIONS else np.log(value)

    def _decode(self, key: Key, coordinate: Floats) -> Floats:
        if key[1] == "azimuth":
            return np.degrees(coordinate) % 180 * (self.form.turn(key[0]) / 180)
        if key[1] == "vertical_ratio":
            # At a bound, the rounding of a logarithm must not lead beyond what a model takes.
            return np.exp(coordinate).clip(*VERTICAL_RATIOS)
        return coordinate if key[1] in _FRACTIONS else np.exp(coordinate)


def length_limits(first: Floats, last: Floats, most: float = 100) -> Limits:
    """Return the limits of a range, which may be ``most`` times the last lag."""
    return Limits(first / 10, first / 1.5, 4 * last, most * last)
