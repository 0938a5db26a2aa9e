"""From ``model=``, ``fixed=`` and ``metric=`` to the space-time forms that are fitted."""

import math
from collections.abc import Mapping
from dataclasses import replace

from xvario._fitting.arguments import Candidates, ModelArgument, parse_candidates
from xvario._fitting.forms import SILL, Anisotropy, Form, join_names, space_time_class
from xvario._fitting.space_time.forms import SpaceTimeForm, key_of, parse_space_time_name
from xvario._space.units import parse_length
from xvario.models import Model, ProductSum, Separable, SpaceTimeModel
from xvario.models._parameters import PARAMETERS


def parse_space_time_candidates(
    model: ModelArgument,
    fixed: Mapping[str, object] | None,
    metric: str | None,
    *,
    on_sphere: bool,
    length_units: str | None,
    time_units: str | None,
) -> Candidates:
    if isinstance(fixed, Mapping):
        fixed = {
            name: parse_length(value, time_units, name) if _is_time(name) else value
            for name, value in fixed.items()
        }
    candidates = parse_candidates(
        model,
        fixed,
        False,
        metric,
        on_sphere=on_sphere,
        length_units=length_units,
        labelled_forms=_labelled_forms,
    )
    forms = {
        label: [_settled(form, metric, on_sphere) for form in forms]
        for label, forms in candidates.forms.items()
    }
    return replace(candidates, forms=forms)


def _is_time(name: str) -> bool:
    return name in PARAMETERS and PARAMETERS[name].unit == "time"


def _labelled_forms(model: object, _: Anisotropy) -> tuple[str, list[Form]]:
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
    start = {(0, name): getattr(model, name) for name in model._number_names()}
    for part, structures in parts.items():
        for each in structures:
            start |= {key_of(part, name): getattr(each, name) for name in each._arguments}
    return replace(parse_space_time_name(f"{model._name()}({names})"), start=start)


def _settled(form: Form, metric: str | None, on_sphere: bool) -> Form:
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
    if {key_of(part, "range"), key_of(part, "scale")} <= form.fixed.keys():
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
