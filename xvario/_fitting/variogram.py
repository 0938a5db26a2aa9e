"""Fitting every step of an empirical variogram by least squares, lazily if it is lazy."""

import math
from collections.abc import Hashable, Mapping
from contextlib import nullcontext
from dataclasses import dataclass
from functools import partial

import numpy as np
import xarray as xr

from xvario._arrays import Array, Floats
from xvario._engines.runtime.interrupts import Interrupt
from xvario._engines.runtime.workers import Workers, slices
from xvario._fields.values import variable_of
from xvario._fitting.arguments import (
    Candidates,
    ModelArgument,
    checked_anisotropy,
    parse_candidates,
)
from xvario._fitting.coregionalization import (
    MATRIX,
    Matrices,
    is_diagonal,
    matrix_variables,
    square,
    with_matrices,
)
from xvario._fitting.dataset import (
    VARIOGRAM_KINDS,
    FitVariables,
    kind_of,
    require_one_length_unit,
    shared_label,
)
from xvario._fitting.fans import angles_of, is_solid
from xvario._fitting.forms import Anisotropy
from xvario._fitting.least_squares import GOODNESS, REQUIRED, WEIGHTINGS, Bins
from xvario._fitting.space_time import margins
from xvario._fitting.space_time.bins import make_space_time_bins, space_time_variables
from xvario._fitting.steps import (
    STATUSES,
    STEPS_AT_ONCE,
    Objective,
    Table,
    fit_best,
    warn_of_statuses,
)
from xvario._messages import listing, suggestion
from xvario._methods.georeference import as_bands
from xvario.models._anisotropy import IN_DEPTH, IN_PLAN

#: Each task waits for its slowest descent, so many steps are best fitted in long tasks.
_FEWEST_STEPS = 900


def fit(
    data: object,
    model: ModelArgument,
    weighting: str,
    fixed: Mapping[str, object] | None,
    anisotropy: object,
    metric: str | None,
) -> xr.Dataset:
    result, anisotropic = _checked_variogram(data), checked_anisotropy(anisotropy)
    in_time = kind_of(result) == margins.KIND
    matrix = MATRIX if kind_of(result) == "cross_variogram" and not is_diagonal(result) else ()
    result = square(result) if matrix else result
    candidates = _candidates(result, model, fixed, anisotropic, metric)
    given = _given(result, in_time, anisotropic)
    # One fit takes in the whole of these dimensions.
    bin_dims: list[Hashable] = ["time_lag", "lag"] if in_time else [*matrix, "lag"]
    bin_dims += dict.fromkeys(
        dim for name in ("direction", "dip") if name in given for dim in given[name].dims
    )
    given["radius"] = _radii(result, bin_dims)
    if matrix:
        variables = matrix_variables(candidates, result)
        # Cressie's weights divide by the model, which for a cross term may be 0.
        weighting = "gstat" if weighting == "cressie" else weighting
    else:
        simulated = "simulated" in result and "simulation" in result["simulated"].dims
        own = GOODNESS | (space_time_variables(candidates, weighting) if in_time else {})
        variables = FitVariables(candidates, simulated, own)
    level = _level(result) if variables.intervals else math.nan
    fitted = FitJob(variables, weighting, level, bin_dims).dataset(result, given)
    if "window_radius" in fitted.coords:
        fitted["status_code"] = _status_codes(fitted["status"])
    fitted = fitted.drop_vars("effective_range") if in_time else fitted
    return with_matrices(fitted, result) if matrix else as_bands(fitted)


def _candidates(
    result: xr.Dataset,
    model: ModelArgument,
    fixed: Mapping[str, object] | None,
    anisotropic: Anisotropy,
    metric: str | None,
) -> Candidates:
    """Check the models against the space that a result lies in, and the angles that it has."""
    in_time = kind_of(result) == margins.KIND
    if in_time and anisotropic:
        raise ValueError(
            "A space-time model has no anisotropy in space. Leave it out to fit each direction on "
            "its own, or fit a plain model to .sel(time_lag=0)."
        )
    told = _told_by_angles(result, fixed) if anisotropic else []
    require_one_length_unit(result)
    return parse_candidates(
        model,
        fixed,
        anisotropic,
        metric,
        on_sphere=shared_label(result, "metric") != "euclidean",
        # Joined results keep only the first one's attributes.
        length_units=result["lag"].attrs.get("units") or result["distance"].attrs.get("units"),
        in_3d=told if is_solid(result) and not in_time else None,
        in_time=in_time,
        time_units=result["time_lag"].attrs.get("units") if in_time else None,
    )


def _given(result: xr.Dataset, in_time: bool, anisotropic: Anisotropy) -> dict[str, xr.DataArray]:
    """Return what a fit needs to know of each bin."""
    names = [*REQUIRED, "pairs_total"] + (["time_distance", "time_lag"] if in_time else [])
    given = {name: result[name] for name in names if name in result.variables}
    given |= angles_of(result) if anisotropic else {"direction": _scalar(0.0)}
    if "dip" in given:
        # Every direction has the same vertical bins, and a fit must count them once.
        repeats = (given["dip"] == 90) & (given["direction"] != given["direction"].values.flat[0])
        given["pairs"] = given["pairs"].where(~repeats, 0)
    return given


def _scalar(number: float) -> xr.DataArray:
    return xr.DataArray(variable_of((), number))


def _status_codes(status: xr.DataArray) -> xr.DataArray:
    """Number the statuses, since a raster holds no text."""
    codes = xr.zeros_like(status, np.int16)
    for code, name in enumerate(STATUSES):
        codes = codes.where(status != name, np.int16(code))
    codes.attrs = {
        "long_name": "status of the fit, as a number",
        "flag_values": np.arange(len(STATUSES), dtype=np.int16),
        "flag_meanings": " ".join(name.replace(" ", "_") for name in STATUSES),
    }
    return codes


@dataclass(frozen=True)
class FitJob:
    """How to fit the steps of a variogram, in memory or a chunk at a time."""

    variables: FitVariables
    weighting: str
    #: The share of the simulations' fits that an interval holds.
    level: float
    bin_dims: list[Hashable]

    def __post_init__(self) -> None:
        if not isinstance(self.weighting, str) or self.weighting not in WEIGHTINGS:
            remedy = suggestion(self.weighting, WEIGHTINGS)
            raise ValueError(f"Unknown weighting {self.weighting!r}. {remedy}")

    def dataset(self, result: xr.Dataset, given: Mapping[str, xr.DataArray]) -> xr.Dataset:
        """Fit the ``given`` variables of a result, and label the answers."""
        variables = self.variables
        arrays = dict(zip(given, xr.broadcast(*given.values()), strict=True))
        semivariance = arrays["semivariance"]
        if variables.intervals:
            arrays["simulated"] = result["simulated"].broadcast_like(semivariance)
        labels = {*semivariance.dims, *semivariance.coords}
        variables.refuse_clashes(labels - {"length_units", *self.bin_dims})
        coords = {
            name: coordinate.variable
            for name, coordinate in semivariance.coords.items()
            if not set(coordinate.dims) & set(self.bin_dims) and name != "length_units"
        }
        coords["kind"] = variable_of((), "fit", result["kind"].attrs)
        inputs = {name: array.variable for name, array in arrays.items()}
        lazy = any(each.chunks for each in inputs.values())
        return variables.dataset(
            self._lazily(inputs) if lazy else self._at_once(inputs),
            coords,
            result.attrs | {"weighting": self.weighting},
            semivariance.attrs.get("units"),
        )

    def tables(self, arrays: Mapping[str, Floats], radii: Floats) -> list[Table]:
        """Fit each model to the variables of a result, which come as (step, 1, bin)."""
        objective: Objective
        if "time_distance" in arrays:
            objective, speed = make_space_time_bins(arrays, self.weighting)
            own = {(0, "weighting_speed"): speed.ravel()}
        else:
            bins, own = Bins.of(arrays, self.weighting, self.level), {}
            objective = Matrices.of(bins, self.variables) if MATRIX[1] in self.bin_dims else bins
        asked = self.variables.candidates.forms.values()
        return [fit_best(forms, objective, radii) | own for forms in asked]

    def _core_dims(self, name: str) -> list[Hashable]:
        return ["simulation", *self.bin_dims] if name == "simulated" else self.bin_dims

    def _at_once(self, inputs: Mapping[str, xr.Variable]) -> dict[str, xr.Variable]:
        """Fit in memory. ``apply_ufunc`` would import dask, which takes longer than a small fit."""
        steps = [dim for dim in inputs["semivariance"].dims if dim not in self.bin_dims]
        arrays = (each.transpose(*steps, *self._core_dims(name)) for name, each in inputs.items())
        outputs = self._fit_block(list(inputs), *(each.values for each in arrays))
        return {
            name: variable_of([*steps, *dims], array)
            for (name, dims), array in zip(self.variables.dims.items(), outputs, strict=True)
        }

    def _lazily(self, inputs: Mapping[str, xr.Variable]) -> dict[str, xr.Variable]:
        from xvario._pipeline.lazy import new_interrupt

        variables = self.variables
        chunks = next(each.chunksizes for each in inputs.values() if each.chunks)
        sizes = {dim: variables.sizes[dim] for dims in variables.dims.values() for dim in dims}
        outputs = xr.apply_ufunc(
            partial(self._fit_block, list(inputs)),
            *(
                each.chunk({**chunks, **dict.fromkeys(self._core_dims(name), -1)})
                for name, each in inputs.items()
            ),
            input_core_dims=[self._core_dims(name) for name in inputs],
            output_core_dims=list(variables.dims.values()),
            dask="parallelized",
            output_dtypes=[variables.dtype(name) for name in variables.dims],
            dask_gufunc_kwargs={"output_sizes": sizes, "interrupt": new_interrupt()},
        )
        return dict(zip(variables.dims, outputs, strict=True))

    def _fit_block(
        self, names: list[str], *arrays: Array, interrupt: Interrupt | None = None
    ) -> tuple[Array, ...]:
        """Fit a block of steps in plain arrays, whose last axes hold the bins."""
        variables, bin_axes = self.variables, len(self.bin_dims)
        steps, width = arrays[0].shape[:-bin_axes], math.prod(arrays[0].shape[-bin_axes:])
        flat = {
            name: array.astype(np.float64).reshape(
                math.prod(steps), math.prod(array.shape[len(steps) : -bin_axes]), width
            )
            for name, array in zip(names, arrays, strict=True)
        }

        def fit_some(some: slice) -> list[Array]:
            own = {name: array[some] for name, array in flat.items()}
            tables = self.tables(own, own["radius"].max(axis=(1, 2), initial=0))
            return [variables.gather(name, tables) for name in variables.dims]

        # dask brings threads of its own.
        heeding, threads = (interrupt.heeded(), 1) if interrupt else (nullcontext(), None)
        with heeding, Workers(threads) as workers:
            count = max(math.prod(steps), 1)
            length = min(max(math.ceil(count / 4), _FEWEST_STEPS), STEPS_AT_ONCE)
            parts = workers.map(fit_some, slices(count, length))
            joined = map(np.concatenate, zip(*parts, strict=True))
            outputs = dict(zip(variables.dims, joined, strict=True))
        warn_of_statuses(outputs["status"])
        return tuple(array.reshape(steps + array.shape[1:]) for array in outputs.values())


def _level(result: xr.Dataset) -> float:
    if "level" not in result.attrs:
        raise ValueError(
            "The result has simulations, but has lost the attribute 'level' that their intervals "
            "need. Restore it with assign_attrs(level=0.95), or drop_vars('simulated')."
        )
    return float(result.attrs["level"])


def _checked_variogram(result: object) -> xr.Dataset:
    """Return the result if it can be fitted, and one margin in space or time as a variogram."""
    kind = kind_of(result)
    if kind is None:
        raise TypeError(
            "fit() takes a variogram, and this is none. Call .vario.variogram(...) on the data "
            "first, and keep the coordinates of its result."
        )
    if kind not in (*VARIOGRAM_KINDS, "cross_variogram", margins.KIND):
        raise ValueError(
            f"A result of kind {kind!r} cannot be fitted. "
            f"Fit one of kind {listing([*VARIOGRAM_KINDS, margins.KIND])}."
        )
    required = (*REQUIRED, "time_distance") if kind == margins.KIND else REQUIRED
    if not isinstance(result, xr.Dataset) or not set(required) <= set(result.variables):
        raise ValueError(
            f"A fit needs the variables {listing(required)} together. "
            "Call fit() on the whole Dataset."
        )
    if kind == margins.KIND and not margins.has_both_lags(result):
        result = margins.as_variogram(result)
    if "lag" not in result["semivariance"].dims:
        raise ValueError("A fit needs the dimension 'lag'. Select a slice of lags, not one.")
    return result


def _radii(result: xr.Dataset, bin_dims: list[Hashable]) -> xr.DataArray:
    """Return the radius of each step's sphere, which may differ between joined results."""
    if shared_label(result, "metric") == "euclidean":
        return _scalar(math.nan)
    radius = result["radius"].compute()
    radii = np.unique(radius)
    # In results saved without 'length_units', the radius is all that betrays another unit.
    # The spheres that stand for the Earth are within 1 % of each other.
    if radii.size and not radii[-1] <= 1.01 * radii[0]:
        raise ValueError(
            f"The results differ in radius: {listing(radii)}. They are in different units of "
            "length, or on different globes. Compute them with the same units=, or fit each alone."
        )
    within = [dim for dim in bin_dims if dim in radius.dims]
    if (radius.max(within) != radius.min(within)).any():
        raise ValueError(
            f"The bins of one fit differ in radius: {listing(radii)}. Join the results along a "
            f"new dimension, not along {listing(within)}."
        )
    return radius


def _told_by_angles(result: xr.Dataset, fixed: object) -> list[str]:
    """Return the parameters of anisotropy that a result has the directions and dips to tell."""
    directions = np.unique(np.asarray(result.coords.get("direction", [])) % 180).size
    if directions < 3 and not is_solid(result):
        raise ValueError(
            "Anisotropy has three unknowns, the azimuth and two ranges, so it takes three "
            f"directions or more, and this result has {directions}. Compute it with directions=4."
        )
    dips = np.unique(np.abs(np.asarray(result.coords.get("dip", []))))
    told = [*IN_PLAN] * (directions >= 3 and dips.tolist() != [90])
    told += ["vertical_ratio"] * (dips.size >= 2)
    if not (told or (isinstance(fixed, Mapping) and fixed.keys() & {*IN_PLAN, *IN_DEPTH})):
        raise ValueError(
            "Anisotropy takes two dips for the vertical ratio, or three directions for the azimuth "
            f"and ratio, and this result has {dips.size} and {directions}. Compute it with "
            "dips=[0, 90], and perhaps directions=4."
        )
    return told
