"""The bins of space-time variograms as an objective, and the sill and status of their fits."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from xvario._arrays import Array, Floats, Mask
from xvario._fitting.arguments import Candidates
from xvario._fitting.dataset import Description, FitVariables
from xvario._fitting.forms import Form, Values
from xvario._fitting.least_squares import Bins
from xvario._fitting.space_time.forms import SpaceTimeForm
from xvario._fitting.steps import OK, STATUS, TOO_FEW_BINS, Table, status_of
from xvario._fitting.unknowns import TOTAL, Unknowns, length_limits, span
from xvario.models import Separable
from xvario.models._parameters import PARAMETERS, Limits

#: A lag so many times the last one is beyond any range that a fit can find.
_ENDLESS = 1e9


@dataclass
class SpaceTimeBins(Bins):
    """Bins that also have a ``time``. Either it or their distance may be 0, but not both."""

    #: The mean time between the values of a pair.
    time: Floats

    def unit_curves(self, form: Form, values: Values) -> list[Floats]:
        assert isinstance(form, SpaceTimeForm)
        return form.unit_surfaces(values, self.distance, self.time)

    def limits(self, unknowns: Unknowns) -> Floats:
        (near, far), (soon, late), level = span(self.distance), span(self.time), self.level
        slow, fast = near / late, far / soon
        given = dict.fromkeys(("time_range", "time_scale"), length_limits(self.time)) | {
            "speed": Limits(slow / 100, slow, fast, 100 * fast),
            "k": Limits(1e-6 / level, 0.05 / level, 50 / level, 1e6 / level),
            TOTAL[1]: Limits(1e-7 * level, 0.02 * level, 1.5 * level, 1e3 * level),
            # A shorter period would pass for a longer one between the time lags.
            "time_period": Limits(2 * soon, 2 * soon, 4 * late, 100 * late),
        }
        if unknowns.form.families and (of_power := PARAMETERS["exponent"].limits):
            given["time_exponent"] = of_power
        return unknowns.limits(self.distance, given)

    def obstacles(self, unknowns: Unknowns) -> Array:
        status = super().obstacles(unknowns)
        # Bins of one time lag, or of one lag, say nothing of how the other matters.
        for lags in (self.distance, self.time):
            status[(status == OK) & (np.ptp(lags, axis=(1, 2)) == 0)] = TOO_FEW_BINS
        return status

    def flat_to_nugget(self, form: Form, values: Values) -> Values:
        assert isinstance(form, SpaceTimeForm)
        values = dict(values)
        for part, term in form.parts.items():
            curves = form.part_curves(part, values, self.distance, self.time)
            nugget, key = form.key(term, "nugget"), form.key(term, "partial_sill")
            if key in curves and not form.fixed.keys() & curves.keys():
                flat = (np.abs(curves[key] - curves[nugget]) < 1e-12).all(axis=-1, keepdims=True)
                moved = np.where(flat, values[key], 0)
                total = np.minimum(values[nugget] + moved, 1 if form.kind is Separable else np.inf)
                values[nugget], values[key] = total, values[key] - moved
        return values

    def judge(self, form: Form, values: Values) -> Table:
        """Judge whether the bins bear out the sill, and the range along each margin."""
        assert isinstance(form, SpaceTimeForm)
        highest = form.surface(values, self.distance, self.time).max(axis=-1, keepdims=True)
        short, parts = np.zeros(highest.shape, bool), form.parts
        for part, lags in (("space", self.distance), ("time", self.time)):
            if part in parts and not form.arguments_of(parts[part]) and "joint" not in parts:
                continue
            first, last = span(lags)
            ends = np.concatenate([first, _ENDLESS * last], axis=-1)
            margin = form.surface(values, ends * (part == "space"), ends * (part == "time"))
            short |= margin[..., :1] >= 0.95 * margin[..., 1:]
        return {STATUS: status_of(values, highest, short)}


def make_space_time_bins(arrays: Mapping[str, Floats], weighting: str) -> tuple[Bins, Floats]:
    """Weigh the bins, and return them with the speed by which gstat's weights count time."""
    distance, time = arrays["distance"], arrays["time_distance"]
    at_once = arrays["time_lag"] == 0
    filled = (arrays["pairs"] > 0) & np.isfinite(arrays["semivariance"] + distance + time)
    used = filled & ((distance > 0) | (~at_once & (time > 0)))
    # A bin that is skipped takes the lags of one that is not, so that it widens no span.
    stand_in = used.argmax(axis=-1, keepdims=True)
    distance, time = (
        np.nan_to_num(np.where(used, lags, np.take_along_axis(lags, stand_in, axis=-1)))
        for lags in (distance, time)
    )
    semivariance = np.where(used, arrays["semivariance"], 0)
    speed = _matching_speed(semivariance, distance, time, used & at_once, used & (distance == 0))
    apart = np.where(used, np.hypot(distance, speed * time), 0)
    bins = replace(Bins.of({**arrays, "distance": apart}, weighting), distance=distance)
    return SpaceTimeBins(**vars(bins), time=time), speed


def _matching_speed(
    semivariance: Floats, distance: Floats, time: Floats, at_once: Mask, at_one_place: Mask
) -> Floats:
    """Find the speed at which the line through the margin in space best matches that in time.

    Where a margin is missing or gives no speed above 0, it is the last lag over the last time lag.
    """

    def mean(values: Floats, where: Mask) -> Floats:
        return (values * where).sum(axis=-1, keepdims=True) / where.sum(axis=-1, keepdims=True)

    with np.errstate(invalid="ignore", divide="ignore"):
        centred = distance - mean(distance, at_once)
        slope = mean(centred * semivariance, at_once) / mean(centred**2, at_once)
        rise = semivariance - mean(semivariance - slope * distance, at_once)
        speed = mean(time * rise, at_one_place) / mean(time**2, at_one_place) / slope
        otherwise = np.nan_to_num(span(distance)[1] / span(time)[1], nan=1, posinf=1)
    found = np.isfinite(speed) & (speed > 0) & (slope > 0)
    return np.where(found, speed, np.where(otherwise > 0, otherwise, 1))


def space_time_variables(candidates: Candidates, weighting: str) -> dict[str, Description]:
    """Describe the speed of gstat's weights, and the shares in the parts of separable models."""
    forms = [form for form in FitVariables(candidates).forms if isinstance(form, SpaceTimeForm)]
    separable = [form for form in forms if form.kind is Separable]
    shares = [name for form in separable for _, keys in form.budgets for _, name in keys]
    # Beside other models these variables hold both shares and variances.
    unit = "1" if len(separable) == len(forms) else None
    own = {name: Description(PARAMETERS[name].long_name, unit) for name in shares}
    speed = Description("distance that equals a unit of time in the weights", "speed")
    return own | ({"weighting_speed": speed} if weighting == "gstat" else {})
