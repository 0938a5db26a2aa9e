"""Fit every step of a result, lazily if it is lazy, and label the answers."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from xvario._arrays import Array
from xvario._fitting.bins import WEIGHTINGS, make_bins
from xvario._fitting.forms import SILL, Form, Key
from xvario._fitting.labels import LONG_NAMES, attributes_of, dtype_of
from xvario._fitting.request import requested_forms
from xvario._fitting.source import Source, read_source
from xvario._fitting.summary import (
    EFFECTIVE_RANGE,
    LOSS,
    METRIC,
    NAME,
    STATUS,
    fit_best,
    warn_of_statuses,
)
from xvario._format import FORMAT
from xvario._messages import suggestion


def fit(
    result: Any,
    model: Any,
    weighting: str,
    fixed: Mapping[str, Any] | None,
    anisotropy: bool,
    metric: str | None,
) -> xr.Dataset:
    source = read_source(result, anisotropy)
    if not isinstance(weighting, str) or weighting not in WEIGHTINGS:
        raise ValueError(f"Unknown weighting {weighting!r}. {suggestion(weighting, WEIGHTINGS)}")
    listed = isinstance(model, list | tuple)
    models = list(model) if listed else [model]
    request = requested_forms(models, source, {} if fixed is None else fixed, metric)
    kernel = _Kernel(list(request.values()), weighting, len(source.bin_dims), warns=source.lazy)

    fitted = _labelled(_apply(kernel, source), source, list(request))
    fitted.attrs = result.attrs | {"weighting": weighting, "xvario_format": FORMAT}
    if fixed:
        fitted.attrs["fixed"] = ", ".join(fixed)
    if not source.lazy:
        warn_of_statuses(fitted["status"].values)
    if fitted.sizes.get("structure") == 1:
        fitted = fitted.squeeze("structure", drop=True)
    return fitted if listed else fitted.squeeze("variogram_model")


@dataclass(frozen=True)
class _Kernel:
    """Fits a block of steps. Each output ends with an axis of models, and maybe of structures."""

    request: list[list[Form]]
    weighting: str
    bin_axes: int
    #: Only a lazy fit warns from here; otherwise the warning could not point at the caller.
    warns: bool

    @cached_property
    def structures(self) -> int:
        return max(1, *(len(form.families) for forms in self.request for form in forms))

    @cached_property
    def outputs(self) -> dict[str, bool]:
        """The name of each output, and whether each structure has its own."""
        keys = [key for forms in self.request for form in forms for key in form.parameters]
        keys += [SILL, EFFECTIVE_RANGE, LOSS, STATUS, NAME, METRIC]
        terms = {name: term for term, name in keys}
        return {name: terms[name] > 0 for name in LONG_NAMES if name in terms}

    def __call__(self, *arrays: Array) -> tuple[Array, ...]:
        steps, width = arrays[0].shape[: -self.bin_axes], arrays[0].shape[-self.bin_axes :]
        semivariance, pairs, distance, direction, radius = (
            array.astype(np.float64).reshape(math.prod(steps), 1, math.prod(width))
            for array in arrays
        )
        bins = make_bins(semivariance, pairs, distance, direction, self.weighting)
        tables = [
            fit_best(forms, bins, radius.max(axis=(1, 2), initial=0)) for forms in self.request
        ]
        outputs = {name: self._gather(name, tables) for name in self.outputs}
        if self.warns:
            warn_of_statuses(outputs["status"])
        return tuple(array.reshape(steps + array.shape[1:]) for array in outputs.values())

    def _gather(self, name: str, tables: list[dict[Key, Array]]) -> Array:
        terms = range(1, self.structures + 1) if self.outputs[name] else [0]
        missing = np.full_like(tables[0][LOSS], np.nan)
        rows = [[table.get((term, name), missing) for term in terms] for table in tables]
        array = np.moveaxis(np.array(rows, dtype=dtype_of(name)), -1, 0)
        return array if self.outputs[name] else array[..., 0]


def _apply(kernel: _Kernel, source: Source) -> xr.Dataset:
    taken = {*kernel.outputs, "variogram_model", "structure", "length_units"}
    for name in taken & {*source.arrays[0].dims, *source.arrays[0].coords}:
        raise ValueError(f"A fit has its own {name!r}. Use rename({name}=...) on the result first.")
    arrays = source.arrays
    if source.lazy:
        lazy = next(array for array in arrays if array.chunks)
        chunks: dict[Any, Any] = {**lazy.chunksizes, **dict.fromkeys(source.bin_dims, -1)}
        arrays = tuple(array.chunk(chunks) for array in arrays)
    sizes = {"variogram_model": len(kernel.request), "structure": kernel.structures}
    outputs = xr.apply_ufunc(
        kernel,
        *(array.variable for array in arrays),
        input_core_dims=[source.bin_dims] * len(arrays),
        output_core_dims=[list(sizes)[: 1 + each] for each in kernel.outputs.values()],
        dask="parallelized",
        output_dtypes=[dtype_of(name) for name in kernel.outputs],
        dask_gufunc_kwargs={"output_sizes": sizes},
    )
    return xr.Dataset(dict(zip(kernel.outputs, outputs, strict=True)))


def _labelled(fitted: xr.Dataset, source: Source, labels: list[str]) -> xr.Dataset:
    semivariance = source.arrays[0]
    for name, variable in fitted.data_vars.items():
        variable.attrs = attributes_of(
            str(name), semivariance.attrs.get("units"), source.length_units
        )
    coordinates: dict[Any, Any] = {
        name: coordinate.variable
        for name, coordinate in semivariance.coords.items()
        if not set(coordinate.dims) & set(source.bin_dims)
    }
    coordinates |= {
        "kind": ((), "fit", semivariance["kind"].attrs),
        "variogram_model": ("variogram_model", labels, {"long_name": "model asked for"}),
    }
    if "structure" in fitted.dims:
        numbers = np.arange(fitted.sizes["structure"])
        coordinates["structure"] = ("structure", numbers, {"long_name": "structure of the sum"})
    if source.length_units:
        coordinates["length_units"] = ((), source.length_units, {"long_name": "unit of length"})
    return fitted.assign_coords(coordinates)
