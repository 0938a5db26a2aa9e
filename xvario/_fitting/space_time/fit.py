"""Fitting space-time models to every step of a result."""

import math
from collections.abc import Mapping

import xarray as xr

from xvario._arrays import Floats
from xvario._fitting.arguments import ModelArgument, checked_anisotropy
from xvario._fitting.dataset import Description, FitVariables, shared_label
from xvario._fitting.least_squares import GOODNESS, REQUIRED
from xvario._fitting.space_time.arguments import parse_space_time_candidates
from xvario._fitting.space_time.bins import fit_space_time_steps, make_space_time_bins
from xvario._fitting.space_time.forms import SpaceTimeForm
from xvario._fitting.space_time.unknowns import SpaceTimeUnknowns
from xvario._fitting.steps import Table, fit_best
from xvario._fitting.variogram import FitJob, length_units, sphere_radii
from xvario._messages import listing
from xvario.models import Separable
from xvario.models._parameters import PARAMETERS

_REQUIRED = (*REQUIRED, "time_distance")
_WEIGHTING_SPEED = Description("distance that equals a unit of time in the weights")


def checked_result(result: object) -> xr.Dataset:
    if not isinstance(result, xr.Dataset) or not set(_REQUIRED) <= set(result.variables):
        raise ValueError(
            f"A fit needs the variables {listing(_REQUIRED)} together. "
            "Call fit() on the whole Dataset."
        )
    return result


def fit(
    result: xr.Dataset,
    model: ModelArgument,
    weighting: str,
    fixed: Mapping[str, object] | None,
    anisotropy: object,
    metric: str | None,
) -> xr.Dataset:
    units, time_units = length_units(result), result["time_lag"].attrs.get("units")
    on_sphere = shared_label(result, "metric") != "euclidean"
    candidates = parse_space_time_candidates(
        model, fixed, metric, on_sphere=on_sphere, length_units=units, time_units=time_units
    )
    if checked_anisotropy(anisotropy):
        raise ValueError(
            "A space-time model has no anisotropy in space. Leave it out to fit each direction on "
            "its own, or fit a plain model to .sel(time_lag=0)."
        )
    own = GOODNESS | ({"weighting_speed": _WEIGHTING_SPEED} if weighting == "gstat" else {})
    job = _SpaceTimeJob(FitVariables(candidates, own=own), weighting, math.nan, ["time_lag", "lag"])
    names = [name for name in (*_REQUIRED, "time_lag", "pairs_total") if name in result.variables]
    given = {name: result[name] for name in names}
    radius = sphere_radii(result, job.bin_dims) if on_sphere else xr.DataArray(math.nan)
    fitted = job.dataset(result, given | {"direction": xr.DataArray(0.0), "radius": radius})
    fitted = fitted.drop_vars("effective_range")
    _label_units(fitted, job.variables, time_units)
    if time_units:
        fitted.coords["time_units"] = (), time_units, {"long_name": "unit of time"}
    return fitted


class _SpaceTimeJob(FitJob):
    def tables(self, arrays: Mapping[str, Floats], radii: Floats) -> list[Table]:
        bins, speed = make_space_time_bins(arrays, self.weighting)
        return [
            fit_best(forms, bins, radii, SpaceTimeUnknowns, fit_space_time_steps)
            | {(0, "weighting_speed"): speed.ravel()}
            for forms in self.variables.candidates.forms.values()
        ]


def _label_units(fitted: xr.Dataset, variables: FitVariables, time_units: str | None) -> None:
    """Give units to the times and speeds, and to the shares of a separable model's parts."""
    length = variables.candidates.length_units
    speed = f"{length}/{time_units}" if length and time_units else None
    units = {"weighting_speed": speed, "speed": speed}
    units |= {name: time_units for name, each in PARAMETERS.items() if each.unit == "time"}
    forms = [form for form in variables.forms if isinstance(form, SpaceTimeForm)]
    separable = [form for form in forms if form.kind is Separable]
    for form in separable:
        shares = (name for part in form.parts for _, name in form.amplitudes_of(part))
        # Beside other models these variables hold both shares and variances.
        units |= dict.fromkeys(shares, "1" if len(separable) == len(forms) else None)
    for name in units.keys() & fitted.keys():
        fitted[name].attrs.pop("units", None)
        fitted[name].attrs |= {"units": units[name]} if units[name] else {}
