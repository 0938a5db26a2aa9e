"""What a fit reads from a result, and which results it refuses."""

import math
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from xvario._format import FORMAT
from xvario._messages import listing

_FITTABLE = ("variogram", "local_relative", "envelope")
_VARIABLES = ("semivariance", "pairs", "distance")


@dataclass(frozen=True)
class Source:
    """A result's bins. One fit takes in the whole of ``bin_dims``."""

    #: The semivariance, pairs, distance, direction and radius, all with the same dimensions.
    arrays: tuple[xr.DataArray, ...]
    bin_dims: list[Hashable]
    anisotropic: bool
    on_sphere: bool
    length_units: str | None

    @property
    def lazy(self) -> bool:
        return any(array.chunks for array in self.arrays)


def read_source(result: Any, anisotropy: bool) -> Source:
    _check_fittable(result)
    if not isinstance(anisotropy, bool | np.bool_):
        raise TypeError(
            f"anisotropy={anisotropy!r} is not True or False. To set the azimuth or the ratio, "
            "pass anisotropy=True and fixed=."
        )
    direction = _directions(result) if anisotropy else xr.DataArray(0.0)
    bins = [result[name] for name in _VARIABLES]
    bin_dims, on_sphere = ["lag", *direction.dims], only(result, "metric") != "euclidean"
    radius = _radii(result, bin_dims) if on_sphere else xr.DataArray(math.nan)
    return Source(
        arrays=xr.broadcast(*bins, direction, radius),
        bin_dims=bin_dims,
        anisotropic=bool(anisotropy),
        on_sphere=on_sphere,
        length_units=result["lag"].attrs.get("units") or result["distance"].attrs.get("units"),
    )


def kind_of(result: Any) -> str | None:
    """The kind of an xvario result, or None for other data."""
    if not {"kind", "metric", "radius"} <= set(getattr(result, "coords", ())):
        return None
    if result.attrs.get("xvario_format", FORMAT) != FORMAT:
        raise ValueError(
            f"The result has format {result.attrs['xvario_format']}, but this version of xvario "
            f"reads format {FORMAT}. Upgrade xvario."
        )
    kinds = np.unique(result["kind"].values)
    return "variogram" if len(kinds) > 1 and set(kinds) <= set(_FITTABLE) else only(result, "kind")


def only(result: xr.Dataset, name: str) -> Any:
    """The value of a scalar coordinate, which concat may have repeated along a dimension."""
    values = np.unique(result[name].values).tolist()
    if len(values) != 1:
        raise ValueError(f"The results differ in {name}: {listing(values)}. Take them one by one.")
    return values[0]


def _check_fittable(result: Any) -> None:
    kind = kind_of(result)
    if kind is None:
        raise TypeError(
            "fit() takes a variogram, and this is none. Call .vario.variogram(...) on the data "
            "first, and keep the coordinates of its result."
        )
    if kind not in _FITTABLE:
        raise ValueError(
            f"A result of kind {kind!r} cannot be fitted. Fit one of kind {listing(_FITTABLE)}."
        )
    if not isinstance(result, xr.Dataset) or not set(_VARIABLES) <= set(result.variables):
        raise ValueError(
            f"A fit needs the variables {listing(_VARIABLES)} together. "
            "Call fit() on the whole Dataset."
        )
    if "lag" not in result["semivariance"].dims:
        raise ValueError("A fit needs the dimension 'lag'. Select a slice of lags, not one.")


def _radii(result: xr.Dataset, bin_dims: list[Hashable]) -> xr.DataArray:
    """The radius of each step's sphere, which may differ between results that were joined."""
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
