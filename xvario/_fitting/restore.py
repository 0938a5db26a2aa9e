"""The model object that one fit describes."""

import math
from typing import TypeVar

import numpy as np
import xarray as xr

from xvario._arrays import Array
from xvario._fitting.coregionalization import MATRIX, square
from xvario._fitting.dataset import kind_of
from xvario._fitting.fans import is_solid
from xvario._fitting.forms import Family, parse_name, space_time_class
from xvario._fitting.space_time.forms import parse_space_time_name
from xvario._messages import warn
from xvario.models import Coregionalization, Model, Nugget, SpaceTimeModel
from xvario.models._anisotropy import Ellipsoid
from xvario.models._coregionalization import with_amplitudes
from xvario.models._model import Structure, Sum
from xvario.models._parameters import PARAMETERS

_TREATMENT = ("transform", "trend", "covariates")
_Model = TypeVar("_Model", Model, SpaceTimeModel)


def fitted_model(data: object) -> Model | Coregionalization | SpaceTimeModel:
    is_matrix = isinstance(data, xr.Dataset) and set(MATRIX) <= set(data.dims)
    fit = _one_fit(data, MATRIX if is_matrix else ())
    model: Model | Coregionalization | SpaceTimeModel | None
    if is_space_time(fit):
        model = space_time_model_or_none(fit)
    else:
        model = _coregionalization(fit) if is_matrix else model_or_none(fit)
    if model is None:
        status = f": {fit['status'].values.item()}" if "status" in fit else ""
        raise ValueError(f"This step has no fit{status}. Select a step whose status is 'ok'.")
    if "estimator" in fit.coords and "madogram" in str(fit["estimator"].values):
        warn(
            "This is the model of a madogram, which is no semivariance. Its range is of use, but "
            "for kriging fit another estimator."
        )
    return model


def model_or_none(fit: xr.Dataset) -> Model | None:
    """Return the model of one selected fit, or None if that step could not be fitted."""
    fit = _one_fit(fit)
    nugget = float(_read(fit, "nugget"))
    if math.isnan(nugget):
        return None
    if "other_variable" in fit.coords and _read(fit, "other_variable") != _read(fit, "variable"):
        unit, sills = _unit_model_and_sills(fit)
        return with_amplitudes(unit, sills, cross=True)
    families = parse_name(str(_read(fit, "model_name")))
    structures = (_structure(fit, families, index) for index in range(len(families)))
    model: Model = Sum((Nugget(nugget), *structures), fitted_in=3 if is_solid(fit) else 2)
    return _placed(model, fit)


def is_space_time(fit: xr.Dataset) -> bool:
    """Whether a fit is of space-time models."""
    names = np.unique(fit["model_name"].values) if "model_name" in fit else ()
    return any(space_time_class(str(name)) for name in names)


def space_time_model_or_none(fit: xr.Dataset) -> SpaceTimeModel | None:
    """Return the space-time model of one selected fit, or None if it could not be fitted."""
    fit = _one_fit(fit)
    form = parse_space_time_name(str(_read(fit, "model_name")))
    keys = [key for part in form.parts for key in form.amplitudes_of(part)]
    values = {key: float(_read(fit, key[1])) for key in keys + form.amplitudes + form.shapes}
    if any(map(math.isnan, values.values())):
        return None
    time_units = str(_read(fit, "time_units")) if "time_units" in fit.coords else None
    return _placed(form.model(values, time_units), fit)


def _placed(model: _Model, fit: xr.Dataset) -> _Model:
    """Put a model on the sphere of its fit, if that has one."""
    metric = str(_read(fit, "model_metric"))
    if metric == "euclidean":
        return model
    return model.on_sphere(
        float(_read(fit, "radius")), metric=metric, units=str(_read(fit, "length_units"))
    )


def only_models(fit: xr.Dataset) -> xr.Dataset:
    """Drop what a fit reports over dimensions that its models lack, such as a trend's terms."""
    of_model = {dim for name in fit if name in PARAMETERS for dim in fit[name].dims}
    return fit.drop_dims(set(fit.dims) - of_model)


def _coregionalization(fit: xr.Dataset) -> Coregionalization | None:
    fit = square(fit)
    if np.isnan(_variable(fit, "nugget")).any():
        return None
    model = Coregionalization(fit["variable"].values.tolist(), *_unit_model_and_sills(fit))
    vars(model)["_treatment"] = {name: fit.attrs[name] for name in _TREATMENT if name in fit.attrs}
    return model


def _unit_model_and_sills(fit: xr.Dataset) -> tuple[Model, list[Array]]:
    """Split a fit of several variables into the structures and what each is multiplied by."""
    shapes = fit.drop_dims(MATRIX, errors="ignore").drop_vars(MATRIX, errors="ignore")
    unit = model_or_none(shapes.assign(nugget=1.0, partial_sill=1.0, slope=1.0))
    assert unit is not None
    sills = [_variable(fit, "nugget")]
    for index, part in enumerate(unit.structures[1:]):
        own = fit.sel(structure=index) if "structure" in fit.dims else fit
        sills.append(_variable(own, part._amplitude))
    return unit, sills


def _one_fit(fit: object, matrix: tuple[str, ...] = ()) -> xr.Dataset:
    if kind_of(fit) != "fit" or not isinstance(fit, xr.Dataset):
        raise TypeError("model() takes the whole Dataset of a fit. Call .vario.fit(...) first.")
    fit = only_models(fit)
    for dim, size in fit.sizes.items():
        if dim not in ("structure", *matrix) and size != 1:
            raise ValueError(
                f"There are {size:,} fits along {dim!r}. Select one, as in isel({dim}=0)."
            )
    return fit.squeeze([dim for dim in fit.dims if dim not in ("structure", *matrix)]).compute()


def _structure(fit: xr.Dataset, families: tuple[Family, ...], index: int) -> Structure:
    if "structure" in fit.dims and index in fit["structure"]:
        fit = fit.sel(structure=index)
    elif len(families) > 1 or ("structure" in fit.coords and fit["structure"].min() > 0):
        raise ValueError("The fit lacks some of its structures. Do not select along 'structure'.")
    family = families[index]
    names = [family._amplitude, *family._arguments]
    # Joining isotropic fits to anisotropic ones leaves NaN here.
    given = (name for name in Ellipsoid._fields if name in fit.data_vars)
    names += [name for name in given if not math.isnan(float(_read(fit, name)))]
    if {"ratio", "plunge", "roll"} & {*names}:
        # Those mean nothing without it, so its loss is an error.
        names.append("azimuth")
    return family._of({name: float(_read(fit, name)) for name in names})


def _read(fit: xr.Dataset, name: str) -> float | str:
    return _variable(fit, name).item()


def _variable(fit: xr.Dataset, name: str) -> Array:
    if name not in fit.variables:
        raise ValueError(f"The fit lacks {name!r}. Call model() with all its variables in place.")
    return fit[name].values
