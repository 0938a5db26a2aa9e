"""Fitting every step of an empirical variogram by least squares, lazily if it is lazy."""

import math
from collections.abc import Hashable, Mapping, Sequence
from functools import partial

import numpy as np
import xarray as xr

from xvario._arrays import Array
from xvario._fitting.arguments import ModelArgument, checked_anisotropy, parse_candidates
from xvario._fitting.dataset import VARIOGRAM_KINDS, FitVariables, kind_of, shared_label
from xvario._fitting.least_squares import GOODNESS, WEIGHTINGS, make_bins
from xvario._fitting.steps import fit_best, warn_of_statuses
from xvario._messages import listing, suggestion

_VARIABLES = ("semivariance", "pairs", "distance")


def fit(
    data: object,
    model: ModelArgument,
    weighting: str,
    fixed: Mapping[str, object] | None,
    anisotropy: bool,
    metric: str | None,
) -> xr.Dataset:
    result, anisotropic = _checked_variogram(data), checked_anisotropy(anisotropy)
    direction = _directions(result) if anisotropic else xr.DataArray(0.0)
    # One fit takes in the whole of these dimensions.
    bin_dims = ["lag", *direction.dims]
    on_sphere = shared_label(result, "metric") != "euclidean"
    radius = _radii(result, bin_dims) if on_sphere else xr.DataArray(math.nan)
    if not isinstance(weighting, str) or weighting not in WEIGHTINGS:
        raise ValueError(f"Unknown weighting {weighting!r}. {suggestion(weighting, WEIGHTINGS)}")
    units = result["lag"].attrs.get("units") or result["distance"].attrs.get("units")
    variables = FitVariables(
        parse_candidates(
            model, fixed, anisotropic, metric, on_sphere=on_sphere, length_units=units
        ),
        own=GOODNESS,
    )
    arrays = xr.broadcast(*(result[name] for name in _VARIABLES), direction, radius)
    semivariance = arrays[0]
    variables.refuse_clashes([*semivariance.dims, *semivariance.coords])
    coords = {
        name: coordinate.variable
        for name, coordinate in semivariance.coords.items()
        if not set(coordinate.dims) & set(bin_dims)
    }
    coords["kind"] = xr.Variable((), "fit", result["kind"].attrs)
    return variables.dataset(
        _fit_arrays(arrays, bin_dims, variables, weighting),
        coords,
        result.attrs | {"weighting": weighting},
        semivariance.attrs.get("units"),
    )


def _fit_arrays(
    arrays: Sequence[xr.DataArray],
    bin_dims: list[Hashable],
    variables: FitVariables,
    weighting: str,
) -> Sequence[xr.Variable]:
    if chunked := [array for array in arrays if array.chunks]:
        steps = chunked[0].chunksizes
        chunks = {dim: -1 if dim in bin_dims else sizes for dim, sizes in steps.items()}
        arrays = [array.chunk(chunks) for array in arrays]
    # A fit in memory warns from here, where the warning can point at the caller.
    outputs = xr.apply_ufunc(
        partial(_fit_block, variables, weighting, len(bin_dims), warns=bool(chunked)),
        *(array.variable for array in arrays),
        input_core_dims=[bin_dims] * len(arrays),
        output_core_dims=list(variables.dims.values()),
        dask="parallelized",
        output_dtypes=[variables.dtype(name) for name in variables.dims],
        dask_gufunc_kwargs={"output_sizes": variables.sizes},
    )
    if not chunked:
        warn_of_statuses(outputs[list(variables.dims).index("status")].values)
    return outputs


def _fit_block(
    variables: FitVariables, weighting: str, bin_axes: int, *arrays: Array, warns: bool
) -> tuple[Array, ...]:
    """Fit a block of steps in plain arrays, whose last ``bin_axes`` axes hold the bins."""
    steps, width = arrays[0].shape[:-bin_axes], arrays[0].shape[-bin_axes:]
    semivariance, pairs, distance, direction, radius = (
        array.astype(np.float64).reshape(math.prod(steps), 1, math.prod(width)) for array in arrays
    )
    bins = make_bins(semivariance, pairs, distance, direction, weighting)
    radii = radius.max(axis=(1, 2), initial=0)
    tables = [fit_best(forms, bins, radii) for forms in variables.candidates.forms.values()]
    outputs = {name: variables.gather(name, tables) for name in variables.dims}
    if warns:
        warn_of_statuses(outputs["status"])
    return tuple(array.reshape(steps + array.shape[1:]) for array in outputs.values())


def _checked_variogram(result: object) -> xr.Dataset:
    kind = kind_of(result)
    if kind is None:
        raise TypeError(
            "fit() takes a variogram, and this is none. Call .vario.variogram(...) on the data "
            "first, and keep the coordinates of its result."
        )
    if kind not in VARIOGRAM_KINDS:
        raise ValueError(
            f"A result of kind {kind!r} cannot be fitted. "
            f"Fit one of kind {listing(VARIOGRAM_KINDS)}."
        )
    if not isinstance(result, xr.Dataset) or not set(_VARIABLES) <= set(result.variables):
        raise ValueError(
            f"A fit needs the variables {listing(_VARIABLES)} together. "
            "Call fit() on the whole Dataset."
        )
    if "lag" not in result["semivariance"].dims:
        raise ValueError("A fit needs the dimension 'lag'. Select a slice of lags, not one.")
    return result


def _radii(result: xr.Dataset, bin_dims: list[Hashable]) -> xr.DataArray:
    """Return the radius of each step's sphere, which may differ between joined results."""
    radius = result["radius"].compute()
    radii = np.unique(radius)
    # Joining keeps only the first result's unit of length, so the radius is all that betrays
    # another. The spheres that stand for the Earth are within 1 % of each other.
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


def _directions(result: xr.Dataset) -> xr.DataArray:
    direction = result.coords.get("direction")
    count = 0 if direction is None else np.unique(direction.values % 180).size
    if count < 3:
        raise ValueError(
            "Anisotropy has three unknowns, the azimuth and two ranges, so it takes three "
            f"directions or more, and this result has {count}. Compute it with directions=4."
        )
    return result["direction"]
