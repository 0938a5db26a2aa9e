"""Fitting forms to many steps, whatever the objective: their parameters, sills and statuses."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Protocol, Self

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


class Objective(Protocol):
    """The data of many steps, and a way to find the parameters that suit them best.

    The arrays are (step, 1, lag), and say at which lags and angles the data have how many pairs.
    """

    @property
    def distance(self) -> Floats: ...
    @property
    def direction(self) -> Floats | None: ...
    @property
    def steepness(self) -> Floats | None: ...
    @property
    def pairs(self) -> Floats: ...

    def take(self, steps: Integers) -> Self:
        """Select some of the steps."""

    def obstacles(self, unknowns: Unknowns) -> Array:
        """Return an object array with "ok" for each step that can be fitted, else its status."""

    def minimise(self, unknowns: Unknowns) -> tuple[Values, Floats]:
        """Return each step's best parameters, as (step, 1, 1), and its loss, as (step, 1)."""

    def assess(self, unknowns: Unknowns, values: Values) -> Table:
        """Return what else is reported of the best parameters, such as their intervals.

        Only the form that won is assessed. ``values`` are in their final order, with the sill.
        An entry replaces any that the fit has under the same key.
        """


def fit_best(
    forms: Sequence[Form],
    objective: Objective,
    radii: Floats,
    unknowns_of: Callable[..., Unknowns] = Unknowns,
    fit: Callable[[Unknowns, Objective], Table] | None = None,
) -> Table:
    """Fit each form, and keep for each step the one of least loss, or the first of a tie.

    ``radii`` holds the radius of each step's sphere, or NaN on a plane. Forms of another kind
    bring their own unknowns, and their own ``fit`` in place of `fit_steps`.
    """
    each_form = [unknowns_of(form) for form in forms]
    best, *others = (_fit_form(each, objective, radii, fit or fit_steps) for each in each_form)
    winner = np.zeros(len(radii), dtype=int)
    for number, other in enumerate(others, start=1):
        margin = np.where(best[LOSS] < 0, 1 + 1e-9, 1 - 1e-9)
        wins = other[LOSS] < np.nan_to_num(best[LOSS], nan=np.inf) * margin
        winner[wins] = number
        best = {
            key: np.where(wins, other.get(key, np.nan), best.get(key, np.nan))
            for key in best | other
        }
    for number, each in enumerate(each_form):
        for unknowns, steps in _batches(each, (winner == number) & ~np.isnan(best[LOSS]), radii):
            values = {key: best[key][steps, None, None] for key in each.form.parameters}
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


def _fit_form(
    unknowns: Unknowns,
    objective: Objective,
    radii: Floats,
    fit: Callable[[Unknowns, Objective], Table],
) -> Table:
    form, status = unknowns.form, objective.obstacles(unknowns)
    table = {key: np.full(len(status), np.nan) for key in (*form.parameters, EFFECTIVE_RANGE, LOSS)}
    table |= {STATUS: status}
    table |= {NAME: np.full(len(status), form.name), METRIC: np.full(len(status), form.metric)}
    fittable = status == OK
    for placed, steps in _batches(unknowns, fittable, radii):
        for key, value in fit(placed, objective.take(steps)).items():
            table[key][steps] = value.ravel()
    scant = objective.pairs.sum(axis=(1, 2)) < _PAIRS_PER_PARAMETER * len(unknowns)
    status[fittable & scant] = TOO_FEW_PAIRS
    return table


def _batches(
    unknowns: Unknowns, wanted: Mask, radii: Floats
) -> Iterator[tuple[Unknowns, Integers]]:
    """Split the wanted steps into runs that lie on one sphere, and put the form on that sphere."""
    distinct, spheres = np.unique(radii[wanted], return_inverse=True)
    for sphere, radius in enumerate(distinct):
        alike = np.flatnonzero(wanted)[spheres == sphere]
        placed = type(unknowns)(replace(unknowns.form, radius=radius))
        for start in range(0, len(alike), STEPS_AT_ONCE):
            yield placed, alike[start : start + STEPS_AT_ONCE]


def fit_steps(unknowns: Unknowns, objective: Objective) -> Table:
    """Fit one form to steps that have no obstacle, and lie on its sphere."""
    form = unknowns.form
    values, loss = objective.minimise(unknowns)
    values = {key: np.broadcast_to(value, (len(loss), 1, 1)) for key, value in values.items()}
    values = in_order(form, _flat_to_nugget(form, values, objective))
    table: Table = values | {LOSS: loss}
    for term, name in form.scales:
        table.setdefault((term, name), values[term, "range"] / form.range_per_scale(term, values))
    if form.metric_follows_shape and form.metric == "chord":
        table[LOSS] = np.where(_is_smooth(form, values)[..., 0], table[LOSS], np.inf)
    return table | (_sill_and_status(form, values, objective) if form.bounded else {})


def _is_smooth(form: Form, values: Values) -> Mask:
    beyond = [
        values[term, name] > limit
        for term, family in form.terms
        for name, limit in family._smooth_above.items()
    ]
    return np.logical_or.reduce(beyond)


def _sill_and_status(form: Form, values: Values, objective: Objective) -> Table:
    """Derive the sill and the effective range, and judge whether the lags bear them out."""
    sill = values.get(SILL, np.sum([values[key] for key in form.amplitudes], axis=0))
    lengths = [value for (_, name), value in values.items() if name in ("range", "period")]
    reach = effective_range(partial(form.curve, values), sill, lengths, form.oscillates)
    # Structures that point different ways have no longest range in common.
    fan = Fan(objective.direction) if form.anisotropic == EACH else None
    highest = form.curve(values, objective.distance, fan).max(axis=-1, keepdims=True)
    short = reach < objective.distance.min(axis=-1, keepdims=True)
    layered = any(name == "vertical_ratio" for _, name in form.shapes)
    tilted = any(form.ellipsoid(term, form.fixed).tilted for term, _ in form.terms)
    if layered and not tilted and objective.steepness is not None:
        highest, short = _by_dip(form, values, objective, sill)
    short &= bool(lengths)
    status = np.select([highest < 0.9 * sill, short], [NO_SILL, SHORT_RANGE], default=OK)
    return {SILL: sill, EFFECTIVE_RANGE: reach, STATUS: status}


def _by_dip(form: Form, values: Values, objective: Objective, sill: Floats) -> tuple[Floats, Mask]:
    """Return how high the lags see the curve rise, and whether they miss its rise.

    The flattest bins show the range and the steepest the vertical range. If the ratio of those is
    fixed, either will do.
    """
    steepness, tops, bottoms = np.asarray(objective.steepness), [], []
    for extreme in np.nanmin, np.nanmax:
        dip = extreme(steepness, axis=-1, keepdims=True)
        curves = [0 * objective.distance + values[NUGGET]]
        for term, family in form.terms:
            lengths = objective.distance * form.ellipsoid(term, values).stretch(None, dip)
            arguments = (values[term, name] for name in family._arguments)
            curves.append(values[term, family._amplitude] * family._curve(lengths, *arguments))
        tops.append(np.max(curves, axis=-1, keepdims=True, where=steepness == dip, initial=0))
        bottoms.append(
            np.sum(curves, axis=0).min(-1, keepdims=True, where=steepness == dip, initial=np.inf)
        )
    free = any(key[1] == "vertical_ratio" and key not in form.fixed for key in form.shapes)
    short = (np.max if free else np.min)(bottoms, axis=0) > 0.95 * sill
    # A zonal structure rises in one of the two only.
    best = np.min if free and form.anisotropic != EACH else np.max
    return best(tops, axis=0).sum(axis=0), short


def _flat_to_nugget(form: Form, values: Values, objective: Objective) -> Values:
    """Count as nugget any structure that is at its sill by the first lag, since it is one."""
    values = dict(values)
    for term, key in enumerate(form.amplitudes):
        if key[1] == "partial_sill" and not form.fixed.keys() & {key, NUGGET}:
            longest = np.maximum(form.ellipsoid(term, values).vertical_ratio, 1)
            curve = form.unit_curves(values, objective.distance / longest)[term]
            flat = (np.abs(curve - 1) < 1e-12).all(axis=-1, keepdims=True)
            moved = np.where(flat, values[key], 0)
            values[NUGGET], values[key] = values[NUGGET] + moved, values[key] - moved
    return values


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
