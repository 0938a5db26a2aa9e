"""The free parameters of a space-time form, as coordinates to search over."""

from typing import NamedTuple

import numpy as np

from xvario._arrays import Floats
from xvario._fitting.forms import SILL, Key, Values
from xvario._fitting.space_time.forms import SpaceTimeForm, key_of
from xvario._fitting.unknowns import Unknowns, length_limits
from xvario.models import ProductSum, Separable
from xvario.models._parameters import PARAMETERS, Limits

#: What the free amplitudes of a product-sum model's time part add up to.
_IN_TIME = (0, "free_in_time")


class _Budget(NamedTuple):
    """Free amplitudes that share a total. Each but the last takes a share of what is left."""

    #: None where the total is the axis `_IN_TIME`.
    total: float | None
    keys: list[Key]
    shares: list[Key]


class SpaceTimeUnknowns(Unknowns):
    """An amplitude that the surface is not freely linear in is searched as a share of a total.

    Those are the amplitudes of a separable model's parts, which add up to 1; those of a product-sum
    model's time part, which multiply the space part's; and all of them under a fixed sill.
    """

    form: SpaceTimeForm

    def __init__(self, form: SpaceTimeForm) -> None:
        self.form, self.sharing = form, []
        ranged = {key_of(part, "range") for part in self._by_scale}
        self.axes = [key for key in form.shapes if key not in form.fixed.keys() | ranged]
        self._budgets: list[_Budget] = []
        if form.kind is Separable:
            for part in form.parts:
                self._share(1.0, form.amplitudes_of(part))
        elif form.kind is ProductSum:
            self._share(None, form.amplitudes_of("time"))
        elif SILL in form.fixed:
            self._share(form.fixed[SILL], form.amplitudes)
        shared = {key for budget in self._budgets for key in budget.keys}
        self.linear = [key for key in form.amplitudes if key not in form.fixed.keys() | shared]

    def limits_for(self, distance: Floats, time: Floats, level: Floats) -> Floats:
        """Return the `limits` of the axes, given the bins and their highest semivariance."""
        (near, far), (soon, late) = span(distance), span(time)
        slow, fast = near / late, far / soon
        from_data = {
            "speed": Limits(slow / 100, slow, fast, 100 * fast),
            "k": Limits(1e-6 / level, 0.05 / level, 50 / level, 1e6 / level),
            _IN_TIME[1]: Limits(1e-7 * level, 0.02 * level, 1.5 * level, 1e3 * level),
            # A shorter period would pass for a longer one between the time lags.
            "time_period": Limits(2 * soon, 2 * soon, 4 * late, 100 * late),
            "time_exponent": PARAMETERS["exponent" if self.form.parts else "alpha"].limits,
            "share": Limits(0, 0, 1, 1),
        }

        def limits_of(key: Key) -> Limits:
            if limits := from_data.get(key[1]) or PARAMETERS[key[1]].limits:
                return limits
            in_time = PARAMETERS[key[1]].unit == "time"
            return length_limits(soon, late) if in_time else length_limits(near, far)

        return self._encoded(len(distance), limits_of)

    def values(self, points: Floats) -> Values:
        values = super().values(points)
        for part in self._by_scale:
            reach = self.form.range_per_scale_of(part, values)
            values[key_of(part, "range")] = values[key_of(part, "scale")] * reach
        for total, keys, shares in self._budgets:
            left = values.pop(_IN_TIME) if total is None else np.full((1, 1, 1), total)
            for key, share in zip(keys, [*map(values.pop, shares), np.ones(())], strict=True):
                values[key] = left * share
                left = left - values[key]
        return values

    @property
    def _by_scale(self) -> list[str]:
        """The parts whose range follows from a fixed scale."""
        return [part for part in self.form.parts if key_of(part, "scale") in self.form.fixed]

    def _share(self, total: float | None, keys: list[Key]) -> None:
        fixed = self.form.fixed
        free = [key for key in keys if key not in fixed]
        if not free:
            return
        if total is None:
            self.axes.append(_IN_TIME)
        else:
            total = max(total - sum(fixed.get(key, 0) for key in keys), 0)
        shares = [(len(self.axes) + number, "share") for number in range(len(free) - 1)]
        self.axes += shares
        self._budgets.append(_Budget(total, free, shares))


def span(lags: Floats) -> tuple[Floats, Floats]:
    """Return the shortest lag above 0 and the longest, along the last axis."""
    shortest = np.min(lags, axis=-1, keepdims=True, where=lags > 0, initial=np.inf)
    return shortest, lags.max(axis=-1, keepdims=True)
