"""Fitting forms to many steps, whatever the objective: their parameters, sills and statuses."""

import itertools
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Self

import numpy as np

from xvario._arrays import Array, Floats, Integers, Mask
from xvario._fitting.fans import Fan
from xvario._fitting.forms import EACH, NUGGET, SILL, Form, Key, Values
from xvario._fitting.unknowns import Unknowns
from xvario._messages import warn
from xvario.models._lengths import effective_range

OK = "ok"
NO_VARIANCE = "no variance"
TOO_FEW_BINS = "too few bins"
TOO_FEW_PAIRS = "too few pairs"
NO_SILL = "no sill within the lags"
SHORT_RANGE = "range below the first lag"
TOO_FEW_SITES = "too few sites"
COLLINEAR_COVARIATES = "collinear covariates"
SINGULAR = "singular covariance"
#: Saved maps hold their positions as ``status_code``, so add only at the end.
STATUSES = (
    *(OK, NO_VARIANCE, TOO_FEW_BINS, TOO_FEW_PAIRS, NO_SILL, SHORT_RANGE),
    *(TOO_FEW_SITES, COLLINEAR_COVARIATES, SINGULAR),
)
#: The statuses of a fit whose sill and range are guesses.
GUESSED = (TOO_FEW_PAIRS, NO_SILL)

EFFECTIVE_RANGE, LOSS, STATUS = (0, "effective_range"), (0, "loss"), (0, "status")
NAME, METRIC = (0, "model_name"), (0, "model_metric")
#: What is reported of one model's fits, as arrays whose first axis runs over the steps.
Table = dict[Key, Array]
STEPS_AT_ONCE = 2500
_PAIRS_PER_PARAMETER = 30


class Objective(ABC):
    """The data of many steps, and a way to find the parameters that suit them best.

    The arrays are (step, 1, lag), and say at which lags and angles the data have how many pairs.
    """

    distance: Floats
    pairs: Floats
    direction: Floats | None
    steepness: Floats | None

    @abstractmethod
    def take(self, steps: Integers) -> Self:
        """Select some of the steps."""

    @abstractmethod
    def obstacles(self, unknowns: Unknowns) -> Array:
        """Return an object array with "ok" for each step that can be fitted, else its status."""

    @abstractmethod
    def minimise(self, unknowns: Unknowns) -> tuple[Values, Floats]:
        """Return each step's best parameters, as (step, 1, 1), and its loss, as (step, 1)."""

    @abstractmethod
    def assess(self, unknowns: Unknowns, values: Values) -> Table:
        """Return what else is reported of the best parameters, such as their intervals.

        Only the form that won is assessed. ``values`` are in their final order, with the sill.
        An entry replaces any that the fit has under the same key.
        """

    def flat_to_nugget(self, form: Form, values: Values) -> Values:
        """Count as nugget any structure that is at its sill by the first lag, since it is one."""
        values = dict(values)
        for term, key in enumerate(form.amplitudes):
            if key[1] == "partial_sill" and not form.fixed.keys() & {key, NUGGET}:
                longest = np.maximum(form.ellipsoid(term, values).vertical_ratio, 1)
                curve = form.unit_curve(term, values, form.length(self.distance / longest))
                flat = (np.abs(curve - 1) < 1e-12).all(axis=-1, keepdims=True)
                moved = np.where(flat, values[key], 0)
                values[NUGGET], values[key] = values[NUGGET] + moved, values[key] - moved
        return values

    def judge(self, form: Form, values: Values) -> Table:
        """Derive the effective range, and judge whether the lags bear it out, and the sill."""
        lengths = [value for (_, name), value in values.items() if name in ("range", "period")]
        reach = effective_range(partial(form.curve, values), values[SILL], lengths, form.oscillates)
        layered = any(name == "vertical_ratio" for _, name in form.shapes)
        tilted = any(form.ellipsoid(term, form.fixed).tilted for term, _ in form.terms)
        if layered and not tilted and self.steepness is not None:
            highest, short = _by_dip(form, values, self.distance, self.steepness)
        else:
            # Structures that point different ways have no longest range in common.
            fan = Fan(self.direction) if form.anisotropic == EACH else None
            highest = form.curve(values, self.distance, fan).max(axis=-1, keepdims=True)
            short = reach < self.distance.min(axis=-1, keepdims=True)
        return {EFFECTIVE_RANGE: reach, STATUS: status_of(values, highest, short & bool(lengths))}


def fit_best(forms: Sequence[Form], objective: Objective, radii: Floats) -> Table:
    """Fit each form, and keep for each step the one of least loss, or the first of a tie.

    ``radii`` holds the radius of each step's sphere, or NaN on a plane.
    """
    best, *others = (_fit_form(form, objective, radii) for form in forms)
    winner = np.zeros(len(radii), dtype=int)
    for number, other in enumerate(others, start=1):
        margin = np.where(best[LOSS] < 0, 1 + 1e-9, 1 - 1e-9)
        wins = other[LOSS] < np.nan_to_num(best[LOSS], nan=np.inf) * margin
        winner[wins] = number
        best = {
            key: np.where(wins, other.get(key, np.nan), best.get(key, np.nan))
            for key in best | other
        }
    for number, form in enumerate(forms):
        for unknowns, steps in _batches(form, (winner == number) & ~np.isnan(best[LOSS]), radii):
            values = {key: best[key][steps, None, None] for key in form.parameters}
            for key, value in objective.take(steps).assess(unknowns, values).items():
                best.setdefault(key, np.full((len(radii), *value.shape[1:]), np.nan))[steps] = value
    return best


def warn_of_statuses(status: Array) -> None:
    faults, counts = np.unique(status[status != OK], return_counts=True)
    if faults.size and status.size == 1:
        warn(f"The fit has status {str(faults[0])!r}.")
    elif faults.size:
        tally = ", ".join(
            f"{fault} ({count:,})" for fault, count in zip(faults, counts, strict=True)
        )
        warn(f"{counts.sum():,} of {status.size:,} fits are not ok: {tally}. See their 'status'.")


def _fit_form(form: Form, objective: Objective, radii: Floats) -> Table:
    unknowns = Unknowns(form)
    status = objective.obstacles(unknowns)
    table = {key: np.full(len(status), np.nan) for key in (*form.parameters, EFFECTIVE_RANGE, LOSS)}
    table |= {STATUS: status}
    table |= {NAME: np.full(len(status), form.name), METRIC: np.full(len(status), form.metric)}
    fittable = status == OK
    for placed, steps in _batches(form, fittable, radii):
        for key, value in fit_steps(placed, objective.take(steps)).items():
            table[key][steps] = value.ravel()
    scant = objective.pairs.sum(axis=(1, 2)) < _PAIRS_PER_PARAMETER * len(unknowns)
    status[fittable & scant] = TOO_FEW_PAIRS
    return table


def _batches(form: Form, wanted: Mask, radii: Floats) -> Iterator[tuple[Unknowns, Integers]]:
    """Split the wanted steps into runs that lie on one sphere, and put the form on that sphere."""
    distinct, spheres = np.unique(radii[wanted], return_inverse=True)
    for sphere, radius in enumerate(distinct):
        alike = np.flatnonzero(wanted)[spheres == sphere]
        placed = Unknowns(replace(form, radius=radius))
        for start in range(0, len(alike), STEPS_AT_ONCE):
            yield placed, alike[start : start + STEPS_AT_ONCE]


def fit_steps(unknowns: Unknowns, objective: Objective) -> Table:
    """Fit one form to steps that have no obstacle, and lie on its sphere."""
    form = unknowns.form
    values, loss = objective.minimise(unknowns)
    values = {key: np.broadcast_to(value, (len(loss), 1, 1)) for key, value in values.items()}
    values = in_order(form, objective.flat_to_nugget(form, values))
    for term in form.scaled_terms:
        scale = values[form.key(term, "range")] / form.range_per_scale(term, values)
        values.setdefault(form.key(term, "scale"), scale)
    if form.metric_follows_shape and form.metric == "chord":
        loss = np.where(form.is_smooth(values)[..., 0], loss, np.inf)
    if not form.bounded:
        return values | {LOSS: loss}
    values.setdefault(SILL, form.sill(values))
    return values | {LOSS: loss} | objective.judge(form, values)


def status_of(values: Values, highest: Floats, short: Mask) -> Array:
    """Return the status of fits that rise so high within the lags, or too soon for them."""
    return np.select([highest < 0.9 * values[SILL], short], [NO_SILL, SHORT_RANGE], default=OK)


def _by_dip(form: Form, values: Values, distance: Floats, steepness: Floats) -> tuple[Floats, Mask]:
    """Return how high the lags see the curve rise, and whether they miss its rise.

    The flattest bins show the range and the steepest the vertical range. If the ratio of those is
    fixed, either will do.
    """
    tops, bottoms = [], []
    for extreme in np.nanmin, np.nanmax:
        dip = extreme(steepness, axis=-1, keepdims=True)
        unit = form.unit_curves(values, distance, Fan(dips=dip[..., None]))
        curves = [values[key] * each for key, each in zip(form.amplitudes, unit, strict=True)]
        tops.append(np.max(curves, axis=-1, keepdims=True, where=steepness == dip, initial=0))
        bottoms.append(
            np.sum(curves, axis=0).min(-1, keepdims=True, where=steepness == dip, initial=np.inf)
        )
    free = any(key[1] == "vertical_ratio" and key not in form.fixed for key in form.shapes)
    short = (np.max if free else np.min)(bottoms, axis=0) > 0.95 * values[SILL]
    # A zonal structure rises in one of the two only.
    best = np.min if free and form.anisotropic != EACH else np.max
    return best(tops, axis=0).sum(axis=0), short


def in_order(form: Form, values: Values) -> Values:
    """Sort structures of one family by range, unless fixed values tell them apart."""
    values = dict(values)
    pinned = {term for term, _ in form.fixed}
    ranged = [(term, family) for term, family in form.terms if (term, "range") in values]
    for (one, family), (other, other_family) in itertools.combinations(ranged, 2):
        if family is other_family and not pinned & {one, other}:
            swap = values[one, "range"] > values[other, "range"]
            for name in [name for term, name in values if term == one]:
                pair = values[one, name], values[other, name]
                values[one, name], values[other, name] = np.where(swap, pair[::-1], pair)
    return values
