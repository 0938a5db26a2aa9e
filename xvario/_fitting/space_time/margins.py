"""One time lag or one lag of a space-time result, as a plain variogram."""

import math

import xarray as xr

KIND = "space_time_variogram"


def has_both_lags(result: xr.Dataset) -> bool:
    return result.sizes.get("time_lag", 1) > 1 and result.sizes.get("lag", 1) > 1


def as_variogram(result: xr.Dataset) -> xr.Dataset:
    """Relabel a selection of one time lag as a variogram, and of one lag as that of a series.

    The lag that was selected becomes the coordinate ``space_lag``, beside its ``space_distance``.
    """
    kind = xr.Variable((), "variogram", result["kind"].attrs)
    if result.sizes.get("time_lag", 1) == 1:
        return result.assign_coords(kind=kind)
    series = result.squeeze("lag") if "lag" in result.dims else result
    series = series.drop_vars(["lag_lower", "lag_upper", "length_units"], errors="ignore")
    names = {"lag": "space_lag", "distance": "space_distance"}
    for old, new in (names | {"time_lag": "lag", "time_distance": "distance"}).items():
        series = series.rename({old: new}) if old in series.variables else series
    return series.assign_coords(kind=kind, metric="euclidean", radius=math.nan)
