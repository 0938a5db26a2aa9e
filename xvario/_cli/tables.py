"""Results as flat tables."""

from collections.abc import Hashable

import geopandas as gpd
import pandas as pd
import xarray as xr

from xvario._methods.layers import plain_table

_BINS = {"lag", "lag_x"}


def as_table(result: xr.Dataset | gpd.GeoDataFrame) -> pd.DataFrame:
    """Make a row for each bin, fit, site or pair, with the units that a table has no place for."""
    if isinstance(result, gpd.GeoDataFrame):
        return numbered_rows(result).to_wkt(rounding_precision=-1)
    if result["kind"] in ("outliers", "detrend"):
        first = next(iter(result.data_vars))
        return result.to_dataframe().dropna(subset=first).reset_index()
    if has_bins(result):
        result = _with_units(result.drop_dims("simulation", errors="ignore"))
        return flatten(result, scalars=("variable", "estimator"))
    return plain_table(result, [dim for dim in ("site", "pair") if dim in result.dims])


def has_bins(result: xr.Dataset) -> bool:
    return bool(_BINS & set(result.dims)) and "site" not in result.dims


def numbered_rows(sites: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    return sites.reset_index(drop="row" in sites.columns)


def flatten(result: xr.Dataset, *, scalars: tuple[str, ...] = ()) -> pd.DataFrame:
    """Make a row for each bin or fit, with the bins of one curve together.

    The labels come first, then the variables. ``scalars`` are the scalar coordinates to keep.
    """
    dims = sorted(_dimensions(result), key=lambda dim: dim == "lag")
    kept = [name for name in scalars if name in result.coords and name not in dims]
    places = [name for name in ("window_x", "window_y") if name in result.coords]
    edges = ["lag_lower", "lag_upper"] if "lag" in dims else []
    rows = result.to_dataframe(dims) if dims else result.expand_dims("_").to_dataframe()
    return rows.reset_index()[[*kept, *dims, *places, *edges, *result.data_vars]]


def _dimensions(result: xr.Dataset) -> list[Hashable]:
    widest_first = sorted(result.data_vars.values(), key=lambda array: -array.ndim)
    return list(dict.fromkeys(dim for array in widest_first for dim in array.dims))


def _with_units(result: xr.Dataset) -> xr.Dataset:
    measure = result["semivariance" if "semivariance" in result else "covariance"]
    units = {
        "lag_units": result["lag" if "lag" in result.dims else "lag_x"].attrs.get("units"),
        "units": result.coords.get("units", measure.attrs.get("units")),
    }
    known = {
        name: getattr(unit, "variable", unit) for name, unit in units.items() if unit is not None
    }
    return result.drop_vars("units", errors="ignore").assign(known)
