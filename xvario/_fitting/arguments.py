"""From ``model=``, ``fixed=``, ``anisotropy=`` and ``metric=`` to the forms that are fitted."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from xvario._fitting.forms import (
    EACH,
    SILL,
    Anisotropy,
    Family,
    Form,
    Key,
    join_names,
    parse_name,
    space_time_class,
)
from xvario._fitting.space_time import arguments as space_time
from xvario._messages import suggestion
from xvario._space.units import parse_length
from xvario.models import Model, SpaceTimeModel
from xvario.models._anisotropy import IN_DEPTH, IN_PLAN, Ellipsoid
from xvario.models._lengths import checked_metric
from xvario.models._parameters import PARAMETERS, checked

ModelArgument = str | Model | SpaceTimeModel | Sequence[str | Model | SpaceTimeModel]
#: The data's own unit for each `Parameter.unit` that stands for one: "length" and "time".
_Units = Mapping[str | None, str | None]
# They have the same number of parameters, so their losses can be compared.
_AUTO = ("spherical", "exponential", "gaussian")
_MOST_STRUCTURES = 3
#: What a variogram in three dimensions must have for a parameter to be found.
_NEEDS = dict.fromkeys(IN_PLAN, "three directions or more, as with directions=4") | {
    "vertical_ratio": "two dips or more, as with dips=[0, 90]"
}


@dataclass(frozen=True)
class Candidates:
    """The models that a call asks for."""

    #: For each model's label, the forms that compete. The one with the least loss is reported.
    forms: dict[str, list[Form]]
    #: Whether the models came as a list, which makes a dimension.
    listed: bool
    #: The names of the fixed parameters.
    fixed: tuple[str, ...]
    units: _Units


def parse_candidates(
    model: ModelArgument,
    fixed: Mapping[str, object] | None,
    anisotropic: Anisotropy,
    metric: str | None,
    *,
    on_sphere: bool,
    length_units: str | None,
    in_3d: Sequence[str] | None = None,
    in_time: bool = False,
    time_units: str | None = None,
) -> Candidates:
    """Check the arguments that describe the models, given the space that the data lie in.

    Data with heights give ``in_3d``: the parameters of anisotropy that they can tell. Data with
    time lags are ``in_time``, and take space-time models.
    """
    if metric is not None and checked_metric(metric) and not on_sphere:
        raise ValueError(f"metric={metric!r} is for the globe, but this is a plane. Leave it out.")
    models = list(model) if isinstance(model, list | tuple) else [model]
    read = space_time.labelled_forms if in_time else partial(_labelled_forms, anisotropic)
    asked = dict(map(read, models))
    if not models or len(asked) < len(models):
        raise ValueError("The list of models is empty or repeats one. Name each model once.")
    fixed = {} if fixed is None else fixed
    if not isinstance(fixed, Mapping):
        raise TypeError(f"fixed={fixed!r} is no mapping. Write it like fixed={{'nugget': 0}}.")
    if in_3d is not None:
        asked = {label: [_in_3d(form, in_3d, fixed) for form in asked[label]] for label in asked}
    _check_fixed_names(fixed, [form for forms in asked.values() for form in forms])
    units: _Units = {"length": length_units, "time": time_units}
    for label, forms in asked.items():
        forms = [_with_fixed(form, fixed, units) for form in _taking_most(fixed, forms)]
        if in_time:
            forms = [space_time.settled(form, metric, on_sphere) for form in forms]
        elif on_sphere:
            forms = [variant for form in forms for variant in _in_each_metric(form, metric)]
        for form in forms:
            _check_dimensions(form, in_3d)
        asked[label] = forms
    return Candidates(asked, isinstance(model, list | tuple), tuple(fixed), units)


def checked_anisotropy(anisotropy: object) -> Anisotropy:
    if isinstance(anisotropy, str) and anisotropy == EACH:
        return EACH
    if not isinstance(anisotropy, bool | np.bool_):
        raise TypeError(
            f"anisotropy={anisotropy!r} is not True, False or 'each'. To set the azimuth or the "
            "ratio, pass anisotropy=True and fixed=."
        )
    return bool(anisotropy)


def _labelled_forms(anisotropic: Anisotropy, model: object) -> tuple[str, list[Form]]:
    if isinstance(model, SpaceTimeModel) or (isinstance(model, str) and space_time_class(model)):
        raise ValueError(
            f"{model!r} is a space-time model, which needs several lags and several time lags. "
            "Call fit() on a whole result of space_time_variogram(), or name a model such as "
            "'spherical'."
        )
    if isinstance(model, Model):
        form = _form(parse_name(join_names([type(part) for part in model.structures])), anisotropic)
        return form.name, [replace(form, start=_start(model, anisotropic))]
    if not isinstance(model, str):
        raise TypeError(
            f"{model!r} is no model. Give a name such as 'spherical', an object such as "
            "xvario.models.Spherical(1, 100), or a list of these."
        )
    if model.strip().lower() == "auto":
        return "auto", [_form(parse_name(name), anisotropic) for name in _AUTO]
    return str(model), [_form(parse_name(model), anisotropic)]


def _form(families: tuple[Family, ...], anisotropic: Anisotropy) -> Form:
    if len(families) > _MOST_STRUCTURES:
        raise ValueError(
            f"The model has {len(families)} structures, more than a variogram can tell apart. "
            f"Fit at most {_MOST_STRUCTURES} besides the nugget."
        )
    return Form(families, anisotropic)


def _start(model: Model, anisotropic: Anisotropy) -> dict[Key, float]:
    structures = model._without_nuggets
    start = {
        (term, name): getattr(part, name)
        for term, part in enumerate(structures, start=1)
        for name in (*part._arguments, *IN_PLAN, *IN_DEPTH)
    }
    if not (model._isotropic or anisotropic):
        raise ValueError(f"The start {model!r} is anisotropic. Pass anisotropy=True.")
    if structures:
        most = min(structures, key=lambda part: (part.ratio, part._ellipsoid.isotropic))
        start |= {(0, name): getattr(most, name) for name in (*IN_PLAN, *IN_DEPTH)}
    return start


def _in_3d(form: Form, told: Sequence[str], fixed: Mapping[str, object]) -> Form:
    """Give a form the parameters of anisotropy that the data can tell, and those that are fixed."""
    for family in form.families:
        if family._dimensions < 3:
            raise ValueError(
                f"The {family._name()} model is not valid in three dimensions, where kriging with "
                "it can give negative variances. Fit 'spherical', which has much the same shape."
            )
    names = {*told, *fixed} | ({"azimuth"} if fixed.keys() & {"ratio", "plunge", "roll"} else set())
    ordered = tuple(name for name in (*IN_PLAN, *IN_DEPTH) if name in names)
    return replace(form, solid=True, ellipsoid_names=ordered)


def _check_dimensions(form: Form, told: Sequence[str] | None) -> None:
    """Refuse a start or a free parameter that the data have not the dimensions or angles for."""
    for (term, name), value in form.start.items():
        if name in IN_DEPTH and value != getattr(Ellipsoid(), name) and told is None:
            raise ValueError(f"The start has a {name}, and these data have no heights. Give z=.")
        if name in ("plunge", "roll") and value and term and name not in form.ellipsoid_names:
            raise ValueError(f"The start has a {name}, which is not fitted. Hold it with fixed=.")
    for key in form.shapes if told is not None else ():
        if (name := key[1]) in _NEEDS and name not in (told or ()) and key not in form.fixed:
            raise ValueError(f"Finding the {name} takes {_NEEDS[name]}. Add them, or fix it too.")


def _taking_most(fixed: Mapping[str, object], forms: list[Form]) -> list[Form]:
    """Drop the forms that would win by ignoring a fixed value, as a spherical would a scale."""
    counts = [len(fixed.keys() & {name for _, name in form.parameters}) for form in forms]
    return [form for form, count in zip(forms, counts, strict=True) if count == max(counts)]


def _in_each_metric(form: Form, metric: str | None) -> list[Form]:
    """Return the form in each metric that it can be valid in. A free smoothness allows both."""
    if metric:
        return [replace(form, metric=metric)]
    free = {key: math.inf for key in form.shapes if key not in form.fixed}
    metrics = [] if form.is_smooth(form.fixed) else ["arc"]
    metrics += ["chord"] if form.is_smooth({**form.fixed, **free}) else []
    undecided = len(metrics) > 1
    if any(family._dimensions < 3 for family in form.families):
        metrics = [name for name in metrics if name == "arc"]
    if not metrics:
        raise ValueError(
            f"{form.name!r} is valid on a sphere neither by arc nor by chord. "
            "Choose other structures, or overrule with metric=."
        )
    return [replace(form, metric=name, metric_follows_shape=undecided) for name in metrics]


def _check_fixed_names(fixed: Mapping[str, object], forms: Sequence[Form]) -> None:
    """Refuse a parameter that none of the forms has."""
    known = dict.fromkeys(name for form in forms for _, name in form.parameters)
    for name in fixed:
        if name not in known:
            remedy = suggestion(name, known)
            if name in IN_DEPTH and not forms[0].solid:
                remedy = "That takes data with heights: give them z=."
            elif name in (*IN_PLAN, *IN_DEPTH) and not forms[0].anisotropic:
                remedy = "Pass anisotropy=True."
            raise ValueError(f"The model has no parameter {name!r} to fix. {remedy}")


def _with_fixed(form: Form, fixed: Mapping[str, object], units: _Units) -> Form:
    """Return the form, holding those of the fixed parameters that it has."""
    values = {}
    for name, given in fixed.items():
        unit = PARAMETERS[name].unit
        for key, value in _assign(form, name, given).items():
            number = parse_length(value, units[unit], name) if unit in units else value
            values[key] = checked(name, number)
    for term, _ in form.terms:
        if (term, "range") in values and (term, "scale") in values:
            raise ValueError("The range and the scale follow from each other. Fix only one.")
        keys, held = {key[1]: key for key in form.anisotropy_of(term)}, form.ellipsoid(term, values)
        if azimuth := keys.get("azimuth"):
            # A circle has no azimuth to find.
            if held.upright and ("ratio" not in keys or keys["ratio"] in values):
                values.setdefault(azimuth, 0.0)
            if azimuth in values:
                values[azimuth] %= 360 if held.tilted else 180
        for name in {"plunge", "roll"} & keys.keys():
            values.setdefault(keys[name], 0.0)
    if SILL in values:
        _check_sill(form, values)
    return replace(form, fixed=values)


def _assign(form: Form, name: str, given: object) -> dict[Key, object]:
    """Share out the value, or the list of values, of one fixed parameter among the terms."""
    keys = [key for key in form.parameters if key[1] == name]
    if not keys:
        return {}
    entries = list(given) if isinstance(given, np.ndarray) and given.ndim == 1 else given
    if len(keys) == 1 and (not isinstance(entries, list | tuple) or keys[0][0] == 0):
        return {keys[0]: given}
    if isinstance(entries, list | tuple) and len(entries) == len(form.families):
        values = {(term, name): value for term, value in enumerate(entries, 1) if value is not None}
        if values.keys() <= set(keys):
            return values
    raise ValueError(
        f"fixed {name}={given!r} does not match the structures of {form.name!r}. Give a list with "
        f"one entry for each of them, and None where the {name} is free or there is none."
    )


def _check_sill(form: Form, values: Mapping[Key, float]) -> None:
    parts = [values[key] for key in form.amplitudes if key in values]
    total, sill = math.fsum(parts), values[SILL]
    if (total > sill or len(parts) == len(form.amplitudes)) and not math.isclose(total, sill):
        raise ValueError(
            f"The fixed sill is {sill:g}, but the fixed nugget and partial sills add up to "
            f"{total:g}. The sill is their total: free one of them."
        )
