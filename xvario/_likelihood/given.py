"""From ``model=`` to the model of each variable, region and step, in the space of the data."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
import xarray as xr

from xvario._arrays import Array
from xvario._fitting import kind_of, model_or_none
from xvario._fitting.dataset import shared_label
from xvario._fitting.forms import join_names
from xvario._fitting.restore import is_space_time
from xvario._likelihood.obstacles import NO_MODEL, Obstacle
from xvario._messages import numbered, warn
from xvario._methods.results import Result
from xvario._pipeline.groups import Group
from xvario._pipeline.study import Study
from xvario._space.sites import Sites
from xvario._space.space import Space
from xvario._space.units import conversion_factor, duration_unit
from xvario.models import Model, SpaceTimeModel
from xvario.models._exports import require_valid_in_3d
from xvario.models._model import Sum
from xvario.models._parameters import PARAMETERS

NO_ANISOTROPY = (
    "Anisotropy gives no valid covariance on the globe. Work on a map, with distance='projected' "
    "or a projected CRS, or use an isotropic model."
)


@dataclass(frozen=True)
class GivenModels:
    """The models of a call. One is None where a fit failed, or lacks the region or step."""

    #: Objects, over the models given, the variables, the regions and the flat steps.
    table: Array
    labels: list[str]
    #: Whether they came as a list, which makes a dimension.
    listed: bool

    @classmethod
    def of(cls, given: object, study: Study, result: Result) -> Self:
        entries = list(given) if isinstance(given, list | tuple) else [given]
        if not entries:
            raise ValueError("The list of models is empty. Give a fit or a model.")
        axes, labels, tables = _axes(study), [], []
        listed = isinstance(given, list | tuple)
        for entry in entries:
            if isinstance(entry, Model):
                families = [type(part) for part in entry._without_nuggets]
                labels.append(join_names(families))
                tables.append(np.full([1] * len(axes), _in_space(entry, None, study.sites)))
                continue
            fit = _checked_fit(entry, result)
            listed |= "variogram_model" in fit.dims
            fit = fit if "variogram_model" in fit.dims else fit.expand_dims("variogram_model")
            for number, label in enumerate(fit["variogram_model"].values):
                labels.append(str(label))
                tables.append(_matched(fit.isel(variogram_model=number), axes, study.sites))
        shape = [len(each) for each in axes.values()]
        table = np.stack([np.broadcast_to(each, shape) for each in tables])
        return cls(table.reshape(len(tables), *shape[:2], -1), numbered(labels), listed)

    def at(self, number: int, group: Group, step: int, pooled: int) -> Model | None:
        """Return one of the models given, as it is for one map of a group."""
        return self.table[number, group.variable, group.regions[pooled], group.steps[step, pooled]]


def required(model: Model | None) -> Model:
    if model is None:
        raise Obstacle(
            "The fit has no model to use. See its status, or give a model that covers all regions "
            "and steps.",
            NO_MODEL,
        )
    return model


def _axes(study: Study) -> dict[Hashable, Array]:
    """Return the labels along the variables, the regions and each dimension of steps."""
    regions = study.plan.regions
    names = ["" if name is None else str(name) for name in study.field.names]
    # None stands for an axis that the call lacks. A dimension of steps may be called "region".
    axes: dict[Hashable, Array] = {"variable": np.array(names)}
    axes |= {"region": regions.labels} if regions else {None: np.zeros(1)}
    if "region" in axes and "region" in study.plan.steps:
        raise ValueError("The data have a dimension 'region', as well as regions=. Rename it.")
    return axes | study.plan.steps


def _checked_fit(fit: object, result: Result) -> xr.Dataset:
    if isinstance(fit, SpaceTimeModel) or (isinstance(fit, xr.Dataset) and is_space_time(fit)):
        raise ValueError(
            "model= is a space-time model, and this call works within each step. Give a model of "
            "distance alone, such as a fit to .sel(time_lag=0) of the space-time variogram."
        )
    if not isinstance(fit, xr.Dataset) or kind_of(fit) != "fit":
        named = f", as from fit_likelihood(model={fit!r})" if isinstance(fit, str) else ""
        raise TypeError(
            f"model= got a {type(fit).__name__}. Give the Dataset of a fit{named}, or an object "
            "such as xvario.models.Spherical(1, 100)."
        )
    if "other_variable" in fit.dims:
        fit = fit.sel(other_variable=fit["variable"])
    if "other_variable" in fit.coords and (fit["other_variable"] != fit["variable"]).any():
        raise ValueError("The fit is of a cross-variogram. Give the whole fit, without selecting.")
    ours = result.choices()
    for what in ("transform", "trend", "covariates") if "xvario_format" in fit.attrs else ():
        theirs, own = (_choice(each.get(what), what) for each in (fit.attrs, ours))
        if theirs != own:
            warn(
                f"The fit has {what}={theirs!r} and this call {what}={own!r}, so the model "
                "describes other values. Give both the same, or pass fit.vario.model() if you "
                "mean it."
            )
    for estimator in np.unique(fit["estimator"].values) if "estimator" in fit.coords else ():
        if "madogram" in estimator or "relative" in estimator:
            warn(
                f"The fit is of the estimator {str(estimator)!r}, so its sill is no variance of "
                "the values. Fit another estimator."
            )
    if fit.attrs.get("exponent"):
        warn(
            "The fit is of a local relative variogram, so its sill is no variance of the values. "
            "Fit a plain variogram, with regions= for a model of each."
        )
    _require_like_units(fit, result)
    return fit.compute()


def _require_like_units(fit: xr.Dataset, result: Result) -> None:
    units = shared_label(fit, "length_units") if "length_units" in fit.coords else None
    if bool(units) != bool(result.length_units):
        raise ValueError(
            f"The fit's lengths are in {units or 'no known unit'}, and this call's in "
            f"{result.length_units or 'no known unit'}. Give both calls the same units=."
        )
    if bool(duration_unit(units)) != bool(duration_unit(result.length_units)):
        raise ValueError(
            f"The fit's lags are in the unit {units!r} and this call's in {result.length_units!r}, "
            "so one is in time and the other in space. Fit a variogram of these data."
        )


def _choice(value: object, what: str) -> object:
    """Spell alike what means the same: covariates in any order, and a constant trend or none."""
    if what == "covariates" and value:
        return ", ".join(sorted(str(value).split(", ")))
    return None if (what, value) == ("trend", "constant") else value


def _matched(fit: xr.Dataset, axes: dict[Hashable, Array], sites: Sites) -> Array:
    """Return a fit's models along the axes, with length 1 along those that it lacks."""
    dims = [dim for dim in fit["nugget"].dims if dim != "structure"]
    for dim in dims:
        if dim not in axes and fit.sizes[dim] > 1:
            remedy = ", or give the same regions=" if dim == "region" else ""
            raise ValueError(
                f"The fit runs over {dim!r}, and this call does not. Select one fit along it, as "
                f"in isel({dim}=0){remedy}."
            )
    positions = {dim: _positions(fit, dim, axes[dim]) for dim in axes if dim in dims}
    table = np.full([len(each) for each in positions.values()], None)
    units = shared_label(fit, "length_units") if "length_units" in fit.coords else None
    for index in np.ndindex(table.shape):
        chosen = {dim: own[at] for (dim, own), at in zip(positions.items(), index, strict=True)}
        if -1 not in chosen.values() and (model := model_or_none(fit.isel(chosen))):
            table[index] = _in_space(model, units, sites)
    return table.reshape([len(labels) if dim in dims else 1 for dim, labels in axes.items()])


def _positions(fit: xr.Dataset, dim: Hashable, labels: Array) -> Array:
    theirs = pd.Index(fit[dim].values)
    if not theirs.is_unique:
        raise ValueError(
            f"The fit repeats a label along {dim!r}, so its models cannot be placed. Relabel the "
            "data with assign_coords(), and fit them again."
        )
    positions = theirs.get_indexer(pd.Index(labels))
    if (positions < 0).all():
        raise ValueError(
            f"The fit and this call share no {dim!r}. Fit these data, or select one fit to use "
            f"for all, as in isel({dim}=0)."
        )
    return positions


def _in_space(model: Model, units: str | None, sites: Sites) -> Model:
    """Return the model in the unit and on the surface of the sites, if it is valid there."""
    space = sites.space
    _ = model.sill
    _require_same_dimensions(model, space)
    if model._sphere and not space.curved:
        raise ValueError(
            "The model is for the globe, and this call measures on a plane. Give the call and the "
            "fit the same distance=."
        )
    placed = _rescaled(model, model._sphere.units if model._sphere else units, space)
    if space.curved:
        return _on_globe(placed, model.metric if model._sphere else None, space)
    if model.max_dimension < 2 and np.nanmax(sites.y) > np.nanmin(sites.y):
        raise ValueError(f"{model!r} is valid only on a line. Give it a longer period.")
    return placed


def _require_same_dimensions(model: Model, space: Space) -> None:
    if not space.solid:
        if model.dimensions == 3:
            raise ValueError(
                "The model has three dimensions, and this call measures on a map, where samples "
                "above each other share a place. Give the call z=, or use a model fitted without."
            )
    elif model._fitted_in == 2 and model.dimensions == 2:
        raise ValueError(
            "The model was fitted on a map, so it says nothing of the vertical, and this call has "
            "z=. Give the fit the same z=, or write out a model with its vertical_ratio=."
        )
    else:
        require_valid_in_3d(model)


def _rescaled(model: Model, units: str | None, space: Space) -> Model:
    factor = conversion_factor(units, space.units) if units and space.units else 1.0
    structures = (
        part._of(
            {
                name: value * factor if PARAMETERS[name].unit == "length" else value
                for name, value in vars(part).items()
            }
        )
        for part in model.structures
    )
    return Sum(tuple(structures))


def _on_globe(model: Model, metric: str | None, space: Space) -> Model:
    if not model._isotropic:
        raise ValueError(NO_ANISOTROPY)
    metrics = [metric] if metric else ["arc", "chord"]
    for each in metrics:
        if model.max_dimension >= 2 and model._suits(each):
            return model.on_sphere(space.radius, metric=each, units=str(space.units))
    raise ValueError(
        f"{model!r} is no valid covariance on the globe by {' or by '.join(metrics)}. Leave out "
        "metric=, choose other structures, or work on a map with distance='projected'."
    )
