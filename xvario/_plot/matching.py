"""Which of the models given as ``model=`` belong to which series of a result."""

import math
from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from xvario._fitting import MATRIX, kind_of, model_or_none, only_models, require_one_length_unit
from xvario._fitting.restore import is_space_time, space_time_model_or_none
from xvario._plot.labels import length_units, model_label, runs_along_time, sole
from xvario.models import Coregionalization, Model, SpaceTimeModel
from xvario.models._model import Structure

_OWN_DIMS = ("structure", "variogram_model")
_REGARDLESS = "To draw one of its curves regardless, pass model=fit.vario.model()."


class Section(Model):
    """A space-time model as the curve of one series: at one time lag, or at one distance.

    It has no structures, and so no nugget, sill or range to mark.
    """

    whole: SpaceTimeModel
    _along_time: bool
    _held: float

    def __init__(self, whole: SpaceTimeModel, series: xr.Dataset) -> None:
        along_time = runs_along_time(series)
        names = ("space_distance", "space_lag") if along_time else ("time_distance", "time_lag")
        known = (series[name].values for name in names if name in series.variables)
        held = next((np.nanmean(each) for each in known if np.isfinite(each).any()), 0.0)
        vars(self).update(whole=whole, _along_time=along_time, _held=held)

    @property
    def structures(self) -> tuple[Structure, ...]:
        return ()

    def __call__(
        self, h: ArrayLike, azimuth: ArrayLike | None = None, dip: ArrayLike | None = None
    ) -> Any:
        return self.whole(self._held, h) if self._along_time else self.whole(h, self._held)


class Match(NamedTuple):
    """A model to draw, with its name and status. It is None where the fit failed."""

    model: Model | None
    name: str
    status: str = "ok"
    #: The Dataset of this one fit, if the model came from one.
    fit: xr.Dataset | None = None

    @property
    def label(self) -> str:
        return self.name if self.status == "ok" else f"{self.name} ({self.status})".strip()

    def interval(self, name: str, structure: int = 0) -> tuple[float, float] | None:
        """Return the ends of a parameter's interval, if the fit has them."""
        if self.fit is None or f"{name}_lower" not in self.fit or f"{name}_upper" not in self.fit:
            return None
        ends = (self.fit[f"{name}_{end}"].values.ravel() for end in ("lower", "upper"))
        lower, upper = (float(end[min(structure, end.size - 1)]) for end in ends)
        if not lower <= upper:
            return None
        if name == "range":
            return as_distance(self.model, lower), as_distance(self.model, upper)
        return lower, upper


class Models:
    """A fit's steps go with the result's steps of the same label; a model object goes with all."""

    def __init__(self, given: object, result: xr.Dataset, dims: list[Hashable]) -> None:
        if isinstance(given, Coregionalization) and "other_variable" not in result.coords:
            raise ValueError(
                "A Coregionalization goes with the cross_variogram of a list. Give one of its "
                "curves, as in model['a', 'b']."
            )
        if not isinstance(given, Model | SpaceTimeModel | Coregionalization):
            if not isinstance(given, xr.Dataset) or kind_of(given) != "fit":
                raise TypeError(
                    "model= takes the Dataset that .vario.fit(...) returns, or an object from "
                    f"xvario.models, and got a {type(given).__name__}."
                )
            if "other_variable" in given.dims and "other_variable" not in result.coords:
                given = given.sel(other_variable=given["variable"])
            _require_same_treatment(given, result)
            given = _on_dimensions_of(result, dims, only_models(given)).compute()
            require_one_length_unit(given)
        self._given: Model | SpaceTimeModel | Coregionalization | xr.Dataset = given
        self.of_space_and_time = isinstance(given, SpaceTimeModel) or (
            isinstance(given, xr.Dataset) and is_space_time(given)
        )
        #: The dimensions of the fit, with their sizes. A model object has none.
        self.sizes = dict(given.sizes) if isinstance(given, xr.Dataset) else {}
        #: Whether each series has more than one model.
        self.several = self.sizes.get("variogram_model", 1) > 1
        # Among the series of a space-time result, a model of distance alone goes with time lag 0.
        self._in_space_alone = "time_lag" in result.dims and not self.of_space_and_time

    def of(self, part: xr.Dataset) -> list[Match]:
        """Return the models of one series. There are none if the fit does not cover it."""
        if self._in_space_alone:
            by_time_lag = "time_lag" in self.sizes
            if "time_lag" not in part.coords or (part["time_lag"].any() and not by_time_lag):
                return []
        if isinstance(self._given, SpaceTimeModel):
            return [Match(Section(self._given, part), "model")]
        if isinstance(self._given, Model):
            return [Match(self._given, "model")]
        if isinstance(self._given, Coregionalization):
            first, second = (str(part[dim].values.item()) for dim in MATRIX)
            return [Match(self._given[first, second], "model")]
        fit = self._given
        is_cross = "other_variable" in part.coords and part["other_variable"] != part["variable"]
        if np.any(is_cross) and "other_variable" not in fit.coords:
            return []
        for dim in [dim for dim in fit.dims if dim not in _OWN_DIMS]:
            positions = np.flatnonzero(fit[dim].values == part[dim].values.ravel()[0])
            if not positions.size:
                return []
            fit = fit.isel({dim: positions[0]})
        if "variogram_model" not in fit.dims:
            return [match(fit, part)]
        return [
            match(fit.isel(variogram_model=at), part) for at in range(fit.sizes["variogram_model"])
        ]


def as_distance(model: Model | None, length: float) -> float:
    """Return the great-circle distance that a chord spans, which is infinite if there is none."""
    if model is None or model.metric != "chord" or not model.radius:
        return length
    half = length / (2 * model.radius)
    return 2 * model.radius * math.asin(half) if half <= 1 else math.inf


def match(fit: xr.Dataset, series: xr.Dataset | None = None) -> Match:
    """Return the model of one fit; of a space-time fit, its section along a series."""
    model: Model | None
    if is_space_time(fit):
        whole = space_time_model_or_none(fit)
        model = Section(whole, fit if series is None else series) if whole else None
    else:
        model = model_or_none(fit)
    name = fit["model_name"].values.item()
    status = str(fit["status"].values.item()) if "status" in fit else "ok"
    return Match(model, model_label(str(name)) if model else "no fit", status, fit)


def _require_same_treatment(fit: xr.Dataset, result: xr.Dataset) -> None:
    treatments = {
        "length unit": (length_units(fit), length_units(result)),
        "variable": (sole(fit, "variable"), sole(result, "variable")),
    }
    if is_space_time(fit):
        in_time = runs_along_time(result)
        lags = {
            "length": "space_lag" if in_time else "lag",
            "time": "lag" if in_time else "time_lag",
        }
        for what, lag in lags.items():
            units = result[lag].attrs.get("units") if lag in result.coords else None
            treatments[f"{what} unit"] = sole(fit, f"{what}_units"), units
    treatments = {what: both for what, both in treatments.items() if None not in both}
    if "xvario_format" in fit.attrs and "xvario_format" in result.attrs:
        for what in "transform", "trend", "covariates":
            treatments[what] = _treatment(fit, what), _treatment(result, what)
    for what, (theirs, ours) in treatments.items():
        if theirs != ours:
            raise ValueError(
                f"The fit has the {what} {theirs!r}, and this result {ours!r}. Fit this result. "
                + _REGARDLESS
            )


def _treatment(data: xr.Dataset, name: str) -> str | None:
    """Return an attribute, but take a constant trend for none: it changes no difference."""
    value = data.attrs.get(name)
    return None if (name, value) == ("trend", "constant") else value


def _on_dimensions_of(result: xr.Dataset, dims: list[Hashable], fit: xr.Dataset) -> xr.Dataset:
    """Cut the fit down to the result, with a dimension for each label that places a curve."""
    fit = fit.expand_dims([dim for dim in dims if dim in fit.coords and fit[dim].ndim == 0])
    for dim in [dim for dim in fit.dims if dim not in _OWN_DIMS]:
        if dim not in result.coords:
            if fit.sizes[dim] == 1:
                fit = fit.squeeze(dim)
                continue
            raise ValueError(
                f"The fit runs over {dim!r}, and this result does not. Select one fit along it."
            )
        labels = fit[dim].to_index()
        if not labels.is_unique:
            raise ValueError(
                f"The fit repeats a label along {dim!r}, so its curves cannot be placed. "
                "Relabel the result with assign_coords(), and fit it again."
            )
        wanted = labels.isin(np.ravel(result[dim].values))
        if not wanted.any():
            raise ValueError(f"The fit and this result share no {dim!r}. {_REGARDLESS}")
        fit = fit.isel({dim: wanted})
    return fit
