"""The bins of space-time variograms as an objective, and the sill and status of their fits."""

from collections.abc import Mapping

import numpy as np

from xvario._arrays import Array, Floats, Mask
from xvario._fitting.forms import SILL, Form, Values
from xvario._fitting.least_squares import Bins, make_bins
from xvario._fitting.space_time.forms import SpaceTimeForm, key_of
from xvario._fitting.space_time.unknowns import SpaceTimeUnknowns, span
from xvario._fitting.steps import (
    LOSS,
    NO_SILL,
    OK,
    SHORT_RANGE,
    STATUS,
    TOO_FEW_BINS,
    Objective,
    Table,
)
from xvario._fitting.unknowns import Unknowns
from xvario.models import Separable

#: A lag so many times the last one is beyond any range that a fit can find.
_ENDLESS = 1e9


class SpaceTimeBins(Bins):
    """Bins that have a ``time_distance``. Either it or their distance may be 0, but not both."""

    @property
    def time(self) -> Floats:
        assert self.time_distance is not None
        return self.time_distance

    def unit_curves(self, form: Form, values: Values) -> list[Floats]:
        assert isinstance(form, SpaceTimeForm)
        return form.unit_surfaces(values, self.distance, self.time)

    def limits(self, unknowns: Unknowns) -> Floats:
        assert isinstance(unknowns, SpaceTimeUnknowns)
        return unknowns.limits_for(self.distance, self.time, self.level)

    def obstacles(self, unknowns: Unknowns) -> Array:
        status = super().obstacles(unknowns)
        # Bins of one time lag, or of one lag, say nothing of how the other matters.
        for lags in (self.distance, self.time):
            status[(status == OK) & (np.ptp(lags, axis=(1, 2)) == 0)] = TOO_FEW_BINS
        return status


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
    bins = make_bins({**arrays, "distance": apart}, weighting, np.nan)
    return SpaceTimeBins(*bins._replace(distance=distance, time_distance=time)), speed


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


def fit_space_time_steps(unknowns: Unknowns, bins: Objective) -> Table:
    """Fit one form to steps that have no obstacle, as `steps.fit_steps` does a plain one."""
    form = unknowns.form
    assert isinstance(form, SpaceTimeForm)
    assert isinstance(bins, SpaceTimeBins)
    values, loss = bins.minimise(unknowns)
    values = {key: np.broadcast_to(value, (len(loss), 1, 1)) for key, value in values.items()}
    for part in form.scaled_parts:
        scale = values[key_of(part, "range")] / form.range_per_scale_of(part, values)
        values.setdefault(key_of(part, "scale"), scale)
    for part in form.parts:
        values |= _flat_to_nugget(form, part, values, bins)
    if not form.bounded:
        return values | {LOSS: loss}
    values.setdefault(SILL, form.sill(values))
    return values | {LOSS: loss, STATUS: _status(form, values, bins)}


def _flat_to_nugget(form: SpaceTimeForm, part: str, values: Values, bins: SpaceTimeBins) -> Values:
    """Count as nugget a part's structure that is at its sill by the first lag, since it is one."""
    curves = form.part_curves(part, values, bins.distance, bins.time)
    nugget, structure = key_of(part, "nugget"), key_of(part, "partial_sill")
    if structure not in curves or form.fixed.keys() & curves.keys():
        return {}
    flat = (np.abs(curves[structure] - curves[nugget]) < 1e-12).all(axis=-1, keepdims=True)
    moved = np.where(flat, values[structure], 0)
    total = np.minimum(values[nugget] + moved, 1 if form.kind is Separable else np.inf)
    return {nugget: total, structure: values[structure] - moved}


def _status(form: SpaceTimeForm, values: Values, bins: SpaceTimeBins) -> Array:
    """Judge whether the bins bear out the sill, and the range along each margin."""
    highest = form.surface(values, bins.distance, bins.time).max(axis=-1, keepdims=True)
    short = np.zeros(highest.shape, bool)
    for part, lags in (("space", bins.distance), ("time", bins.time)):
        if part in form.parts and not form.shapes_of(part) and "joint" not in form.parts:
            continue
        first, last = span(lags)
        ends = np.concatenate([first, _ENDLESS * last], axis=-1)
        margin = form.surface(values, ends * (part == "space"), ends * (part == "time"))
        short |= margin[..., :1] >= 0.95 * margin[..., 1:]
    return np.select([highest < 0.9 * values[SILL], short], [NO_SILL, SHORT_RANGE], default=OK)
