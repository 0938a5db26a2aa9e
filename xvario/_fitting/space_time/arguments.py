"""What ``model=``, ``fixed=`` and ``metric=`` mean for a space-time form alone."""

import math
from dataclasses import replace

from xvario._fitting.forms import SILL, Form, join_names, space_time_class
from xvario._fitting.space_time.forms import SpaceTimeForm, parse_space_time_name
from xvario.models import Model, ProductSum, Separable, SpaceTimeModel
from xvario.models._parameters import PARAMETERS


def labelled_forms(model: object) -> tuple[str, list[Form]]:
    if isinstance(model, SpaceTimeModel):
        form = _starting_from(model)
        return form.name, [form]
    if isinstance(model, str) and (space_time_class(model) or "(" in model):
        return str(model), [parse_space_time_name(model)]
    if not isinstance(model, str | Model):
        raise TypeError(f"{model!r} is no model. Give a name such as 'metric(spherical)'.")
    raise ValueError(
        f"This result has time lags, and {model!r} is no space-time model. Name one, such as "
        "'sum_metric(spherical, exponential, spherical)', 'product_sum(exponential, spherical)', "
        "'separable(exponential, spherical)', 'metric(matern)' or 'gneiting'. For a plain model, "
        "fit a margin: .sel(time_lag=0) in space, or .sel(lag=0) in time."
    )


def _starting_from(model: SpaceTimeModel) -> SpaceTimeForm:
    parts = {name: getattr(model, name)._without_nuggets for name in model._part_names()}
    names = ", ".join(join_names([type(each) for each in part]) for part in parts.values())
    form = parse_space_time_name(f"{model._name()}({names})")
    start = {(0, name): getattr(model, name) for name in model._number_names()}
    for part, term in form.parts.items():
        for each in parts[part]:
            start |= {form.key(term, name): getattr(each, name) for name in each._arguments}
    return replace(form, start=start)


def settled(form: Form, metric: str | None, on_sphere: bool) -> Form:
    """Check that the fixed values go together, and choose the metric on a sphere."""
    assert isinstance(form, SpaceTimeForm)
    for part in form.parts:
        _check_part(form, part)
    if form.kind is ProductSum and SILL in form.fixed:
        raise ValueError(
            "The sill of a product-sum model follows from k and the sills of its parts. Fix those."
        )
    # A free smoothness may end at its highest, so the metric has to be valid for that.
    smoothest = {key: _highest(key[1]) for key in form.parameters} | dict(form.fixed)
    if form.kind is Separable:
        for part in form.parts:
            keys = form.amplitudes_of(part)
            smoothest |= dict.fromkeys(keys, 1 / len(keys))
    model = form.model(smoothest, None)
    return replace(form, metric=model.on_sphere(metric=metric).metric) if on_sphere else form


def _highest(name: str) -> float:
    limits = PARAMETERS["exponent" if name == "time_exponent" else name].limits
    return float(limits.upper) if limits else 1.0


def _check_part(form: SpaceTimeForm, part: str) -> None:
    if {(0, f"{part}_range"), (0, f"{part}_scale")} <= form.fixed.keys():
        raise ValueError(f"{part}_range and {part}_scale follow from each other. Fix only one.")
    keys = form.amplitudes_of(part)
    fixed = [form.fixed[key] for key in keys if key in form.fixed]
    total = math.fsum(fixed)
    overdetermined = total > 1 or len(fixed) == len(keys)
    if form.kind is Separable and overdetermined and not math.isclose(total, 1):
        raise ValueError(
            f"The {part} part of a separable model has a sill of 1, and its fixed amplitudes "
            f"add up to {total:g}. Give {part}_nugget as a share of the sill."
        )
