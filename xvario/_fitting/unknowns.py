"""The free parameters of a form and their bounds, as coordinates to search over."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from xvario._arrays import Floats
from xvario._fitting.forms import EACH, SILL, Form, Key, Values
from xvario.models import DampedCosine
from xvario.models._parameters import PARAMETERS, VERTICAL_RATIOS, Limits, Numbers

#: These run from 0 to 1, and are searched as they are.
_FRACTIONS = ("share", "interaction")
#: The axis of a total that amplitudes share, if that total is not known.
TOTAL = (0, "total")


class _Budget(NamedTuple):
    """Free amplitudes that share a total. Each but the last takes a share of what is left."""

    #: None where it is the axis `TOTAL`.
    total: float | None
    keys: list[Key]
    shares: list[Key]


class Unknowns:
    """The parameters of a form that are not fixed, in two groups.

    The ``axes`` have to be searched. An axis is the logarithm of a range or shape, the azimuth in
    a unit in which π is its `Form.turn`, or an amplitude's share in one of `Form.budgets`.
    The ``linear`` ones are the other free amplitudes, which each objective finds in its own way.
    """

    def __init__(self, form: Form) -> None:
        self.form, self._budgets = form, list[_Budget]()
        #: The terms whose range follows from a fixed scale.
        self._by_scale = [term for term, _ in form.terms if form.key(term, "scale") in form.fixed]
        known = {*form.fixed, *(form.key(term, "range") for term in self._by_scale)}
        self.axes = [key for key in form.shapes if key not in known]
        for total, keys in form.budgets:
            if free := [key for key in keys if key not in known]:
                self._share(total, sum(form.fixed.get(key, 0) for key in keys), free)
        self._sharing = [key for budget in self._budgets for key in budget.keys]
        self.linear = [key for key in form.amplitudes if key not in {*known, *self._sharing}]

    def __len__(self) -> int:
        return len(self.axes) + len(self.linear)

    @property
    def estimated(self) -> list[Key]:
        """The parameters that have an interval: the free ones, and the sill unless it is fixed."""
        free = [*self.linear, *self._sharing, *(key for key in self.axes if key[1] != "share")]
        return free + ([SILL] if self.form.bounded and SILL not in self.form.fixed else [])

    def limits(self, distance: Floats, given: Mapping[str, Limits] | None = None) -> Floats:
        """Return the four `Limits` of each axis, as an array of (4, step, 1, axis).

        Those of a range follow from the distances that the data cover, of (step, 1, distance).
        Those that depend on anything else about the data are ``given`` by name.
        """
        limits, given = np.empty((4, len(distance), 1, len(self.axes))), given or {}
        for index, key in enumerate(self.axes):
            own = given.get(key[1]) or self._limits(key, distance)
            for row, limit in zip(limits, own, strict=True):
                row[..., index : index + 1] = self._encode(key, limit)
        return limits

    def start(self, otherwise: Floats) -> Floats:
        """Return the given start as a point, which is ``otherwise`` where it says nothing."""
        start = dict(self.form.start)
        for term, name in start:
            if name == "period":
                start[term, name] /= start[term, "range"]
        points = otherwise.copy()
        for index, key in enumerate(self.axes):
            if key in start:
                points[..., index] = self._encode(key, start[key])
        return points

    def values(self, points: Floats) -> Values:
        """Return every parameter but the linear ones, at points of (step, trial, axis)."""
        form = self.form
        values = {key: np.full((1, 1, 1), value) for key, value in form.fixed.items()}
        values |= {
            key: self._decode(key, points[..., [index]]) for index, key in enumerate(self.axes)
        }
        for term in self._by_scale:
            scale = values[form.key(term, "scale")]
            values[form.key(term, "range")] = scale * form.range_per_scale(term, values)
        for term in (term for term, name in self.axes if name == "period"):
            values[term, "period"] = values[term, "period"] * values[term, "range"]
        for total, keys, shares in self._budgets:
            left = values.pop(TOTAL) if total is None else np.full((1, 1, 1), total)
            for key, share in zip(keys, [*map(values.pop, shares), np.ones(())], strict=True):
                values[key] = left * share
                left = left - values[key]
        return values

    def _share(self, total: float | None, taken: float, free: list[Key]) -> None:
        """Add the axes by which free amplitudes share what the fixed ones leave of a total."""
        self.axes += [TOTAL] if total is None else []
        shares = [(len(self.axes) + number, "share") for number in range(len(free) - 1)]
        self.axes += shares
        left = None if total is None else max(total - taken, 0)
        self._budgets.append(_Budget(left, free, shares))

    def _limits(self, key: Key, distance: Floats) -> Limits:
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
            limits = length_limits(distance, 1e4 if zonal else 100)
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


def length_limits(lags: Floats, most: float = 100) -> Limits:
    """Return the limits of a range, which may be ``most`` times the last lag."""
    first, last = span(lags)
    return Limits(first / 10, first / 1.5, 4 * last, most * last)


def span(lags: Floats) -> tuple[Floats, Floats]:
    """Return the shortest lag above 0 and the longest, along the last axis."""
    shortest = np.min(lags, axis=-1, keepdims=True, where=lags > 0, initial=np.inf)
    return shortest, lags.max(axis=-1, keepdims=True)
