"""From the arguments of ``fit`` to the forms that compete for each model asked for."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from xvario._fitting.fixed import check_names, with_fixed
from xvario._fitting.forms import AZIMUTH, RATIO, Form, Key
from xvario._fitting.names import Family, join_names, parse_name
from xvario._fitting.source import Source
from xvario.models import Model, Nugget
from xvario.models._lengths import checked_metric

# They have the same number of parameters, so their losses can be compared.
_AUTO = ("spherical", "exponential", "gaussian")
_MOST_STRUCTURES = 3


def requested_forms(
    models: list[Any], source: Source, fixed: Mapping[str, Any], metric: str | None
) -> dict[str, list[Form]]:
    """For each model's label, the forms of which the one with the least loss is reported."""
    if metric is not None and checked_metric(metric) and not source.on_sphere:
        raise ValueError(f"metric={metric!r} is for the globe, but this is a plane. Leave it out.")
    request = dict(_forms(model, source) for model in models)
    if not models or len(request) < len(models):
        raise ValueError("The list of models is empty or repeats one. Name each model once.")
    check_names(fixed, [form for forms in request.values() for form in forms])
    return {
        label: [
            variant
            for form in _taking_most(fixed, forms)
            for variant in _metrics(with_fixed(form, fixed, source.length_units), source, metric)
        ]
        for label, forms in request.items()
    }


def _forms(model: Any, source: Source) -> tuple[str, list[Form]]:
    if isinstance(model, Model):
        form = _form(parse_name(join_names([type(part) for part in model.structures])), source)
        return form.name, [replace(form, start=_start(model, source.anisotropic))]
    if not isinstance(model, str):
        raise TypeError(
            f"{model!r} is no model. Give a name such as 'spherical', an object such as "
            "xvario.models.Spherical(1, 100), or a list of these."
        )
    if model.strip().lower() == "auto":
        return "auto", [_form(parse_name(name), source) for name in _AUTO]
    return str(model), [_form(parse_name(model), source)]


def _form(families: tuple[Family, ...], source: Source) -> Form:
    if len(families) > _MOST_STRUCTURES:
        raise ValueError(
            f"The model has {len(families)} structures, more than a variogram can tell apart. "
            f"Fit at most {_MOST_STRUCTURES} besides the nugget."
        )
    return Form(families, source.anisotropic, "euclidean", math.nan, fixed={}, start={})


def _start(model: Model, anisotropic: bool) -> dict[Key, float]:
    structures = [part for part in model.structures if not isinstance(part, Nugget)]
    start = {
        (term, name): getattr(part, name)
        for term, part in enumerate(structures, start=1)
        for name in part._arguments
    }
    if structures:
        most = min(structures, key=lambda part: part.ratio)
        if most.ratio < 1 and not anisotropic:
            raise ValueError(f"The start {model!r} is anisotropic. Pass anisotropy=True.")
        start |= {AZIMUTH: most.azimuth, RATIO: most.ratio}
    return start


def _taking_most(fixed: Mapping[str, Any], forms: list[Form]) -> list[Form]:
    """Drop the forms that would win by ignoring a fixed value, as a spherical would a scale."""
    counts = [len(fixed.keys() & {name for _, name in form.parameters}) for form in forms]
    return [form for form, count in zip(forms, counts, strict=True) if count == max(counts)]


def _metrics(form: Form, source: Source, metric: str | None) -> list[Form]:
    """The form in each metric that it can be valid in. A free smoothness allows both."""
    if not source.on_sphere:
        return [form]
    if metric:
        return [replace(form, metric=metric)]
    smooth = [family._smooth for family in form.families] + [
        form.fixed[term, name] > limit if (term, name) in form.fixed else None
        for term, family in form.terms
        for name, limit in family._smooth_above.items()
    ]
    metrics = ["chord"] if any(smooth) else ["arc", "chord"] if None in smooth else ["arc"]
    undecided = len(metrics) > 1
    if any(family._dimensions < 3 for family in form.families):
        metrics = [name for name in metrics if name == "arc"]
    if not metrics:
        raise ValueError(
            f"{form.name!r} is valid on a sphere neither by arc nor by chord. "
            "Choose other structures, or overrule with metric=."
        )
    return [replace(form, metric=name, metric_follows_shape=undecided) for name in metrics]
