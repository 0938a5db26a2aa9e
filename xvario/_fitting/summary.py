"""One model fitted to many steps: its parameters, what follows from them, and each status."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from xvario._arrays import Array, Floats, Mask
from xvario._fitting.bins import Bins
from xvario._fitting.forms import SILL, Form, Key, Values
from xvario._fitting.search import search
from xvario._fitting.tidy import tidy
from xvario._fitting.unknowns import Unknowns
from xvario._messages import warn
from xvario.models._effective_range import effective_range

EFFECTIVE_RANGE, LOSS, STATUS = (0, "effective_range"), (0, "loss"), (0, "status")
NAME, METRIC = (0, "model_name"), (0, "model_metric")
#: Arrays with one entry for each step.
Table = dict[Key, Array]
_STEPS_AT_ONCE = 1024
_PAIRS_PER_PARAMETER = 30


def fit_best(forms: Sequence[Form], bins: Bins, radii: Floats) -> Table:
    """For each step, the fit of the form with the least loss; the earliest of those that tie."""
    best, *others = (_fit_form(form, bins, radii) for form in forms)
    for other in others:
        wins = other[LOSS] < np.nan_to_num(best[LOSS], nan=np.inf) * (1 - 1e-9)
        best = {
            key: np.where(wins, other.get(key, np.nan), best.get(key, np.nan))
            for key in best | other
        }
    return best


def warn_of_statuses(status: Array) -> None:
    faults, counts = np.unique(status[status != "ok"], return_counts=True)
    if faults.size and status.size == 1:
        warn(f"The fit has status {str(faults[0])!r}.")
    elif faults.size:
        tally = ", ".join(
            f"{fault} ({count:,})" for fault, count in zip(faults, counts, strict=True)
        )
        warn(f"{counts.sum():,} of {status.size:,} fits are not ok: {tally}. See their 'status'.")


def _fit_form(form: Form, bins: Bins, radii: Floats) -> Table:
    unknowns = Unknowns(form)
    status = _obstacles(unknowns, bins)
    table = {key: np.full(len(status), np.nan) for key in (*form.parameters, EFFECTIVE_RANGE, LOSS)}
    table |= {STATUS: status}
    table |= {NAME: np.full(len(status), form.name), METRIC: np.full(len(status), form.metric)}
    fittable = np.flatnonzero(status == "ok")
    distinct, spheres = np.unique(radii[fittable], return_inverse=True)
    for sphere, radius in enumerate(distinct):
        alike, placed = fittable[spheres == sphere], Unknowns(replace(form, radius=radius))
        for start in range(0, len(alike), _STEPS_AT_ONCE):
            steps = alike[start : start + _STEPS_AT_ONCE]
            for key, value in _fit_steps(placed, bins.take(steps)).items():
                table[key][steps] = value.ravel()
    scant = bins.pairs[fittable].sum(axis=(1, 2)) < _PAIRS_PER_PARAMETER * len(unknowns)
    status[fittable[scant]] = "too few pairs"
    return table


def _obstacles(unknowns: Unknowns, bins: Bins) -> Array:
    """The status of each step as far as it is known before the fit."""
    status = np.full(len(bins.weight), "ok", dtype=object)
    count = bins.used.sum(axis=(1, 2))
    status[count < max(len(unknowns), 1)] = "too few bins"
    if unknowns.form.anisotropic:
        axes = bins.direction % 180
        directions = sum((bins.used & (axes == axis)).any(axis=(1, 2)) for axis in np.unique(axes))
        status[directions < 3] = "too few bins"
    status[(count > 0) & (bins.semivariance <= 0).all(axis=(1, 2))] = "no variance"
    return status


def _fit_steps(unknowns: Unknowns, bins: Bins) -> Table:
    form = unknowns.form
    values, curve = search(unknowns, bins)
    values = tidy(form, values, bins)
    table: Table = values | {LOSS: bins.loss(curve)}
    for term, name in form.scales:
        table.setdefault((term, name), values[term, "range"] / form.range_per_scale(term, values))
    if form.metric_follows_shape and form.metric == "chord":
        table[LOSS] = np.where(_is_smooth(form, values)[..., 0], table[LOSS], np.inf)
    return table | (_reach(form, values, bins) if form.bounded else {})


def _is_smooth(form: Form, values: Values) -> Mask:
    beyond = [
        values[term, name] > limit
        for term, family in form.terms
        for name, limit in family._smooth_above.items()
    ]
    return np.logical_or.reduce(beyond)


def _reach(form: Form, values: Values, bins: Bins) -> Table:
    """The sill, the effective range, and whether the bins bear them out."""
    sill = values.get(SILL, np.sum([values[key] for key in form.amplitudes], axis=0))
    lengths = [value for (_, name), value in values.items() if name in ("range", "period")]
    reach = effective_range(partial(form.curve, values), sill, lengths)
    highest = form.curve(values, bins.distance).max(axis=-1, keepdims=True)
    status = np.select(
        [highest < 0.9 * sill, (reach < bins.first) & bool(lengths)],
        ["no sill within the lags", "range below the first lag"],
        default="ok",
    )
    return {SILL: sill, EFFECTIVE_RANGE: reach, STATUS: status}
