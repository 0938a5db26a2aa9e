"""Results in each format that the command saves."""

import json
import math
import warnings
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import xarray as xr

from xvario._cli.report import flatten
from xvario._messages import warn

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
# By default a GeoPackage takes a column "fid" for its key, and reserves "geom".
_GEOPACKAGE = {"FID": "feature_key", "GEOMETRY_NAME": "geometry"}


def write_result(result: xr.Dataset, fit: xr.Dataset | None, path: Path) -> None:
    suffix = path.suffix.lower()
    if suffix == ".nc":
        result.to_netcdf(path, engine="netcdf4")
        if fit is not None:
            fit.to_netcdf(path, mode="a", group="fit", engine="netcdf4")
    elif suffix == ".json":
        content = result.to_dict() | ({} if fit is None else {"fit": fit.to_dict()})
        path.write_text(json.dumps(_jsonable(content), allow_nan=False) + "\n", "utf-8")
    else:
        _write_csv(flatten(_with_units(result), scalars=("variable", "estimator")), path)


def write_outliers(sites: gpd.GeoDataFrame | xr.Dataset, path: Path) -> None:
    suffix = path.suffix.lower()
    if isinstance(sites, xr.Dataset):
        if suffix == ".nc":
            sites.to_netcdf(path, engine="netcdf4")
        else:
            _write_csv(sites.to_dataframe().dropna(subset="t").reset_index(), path)
        return
    sites = sites.reset_index(drop="row" in sites.columns)
    if suffix == ".csv":
        _write_csv(sites.to_wkt(rounding_precision=-1), path)
    else:
        _write_layer(_with_distinct_fields(sites), path)


def _write_layer(sites: gpd.GeoDataFrame, path: Path) -> None:
    suffix = path.suffix.lower()
    if suffix == ".geojson" and sites.crs.to_epsg() is None:
        # GeoJSON names a CRS by its code, and without one is read as degrees.
        sites = sites.to_crs("EPSG:4326")
    with warnings.catch_warnings():
        # The command has said so already, with its own remedy.
        warnings.filterwarnings("ignore", "'crs' was not provided")
        sites.to_file(path, **(_GEOPACKAGE if suffix == ".gpkg" else {}))


def write_plot(result: xr.Dataset, fit: xr.Dataset | None, path: Path) -> None:
    import matplotlib

    # No window is wanted, and there may be no display.
    matplotlib.use("agg")
    from matplotlib import pyplot

    figure = np.ravel(result.vario.plot(model=fit))[0].figure
    try:
        figure.savefig(path, dpi=200)
    finally:
        pyplot.close(figure)


def _with_units(result: xr.Dataset) -> xr.Dataset:
    """Turn the units into columns, since a CSV has no attributes."""
    units = {
        "lag_units": result["lag"].attrs.get("units"),
        "units": result.coords.get("units", result["semivariance"].attrs.get("units")),
    }
    known = {
        name: getattr(unit, "variable", unit) for name, unit in units.items() if unit is not None
    }
    return result.drop_vars("units", errors="ignore").assign(known)


def _write_csv(table: pd.DataFrame, path: Path) -> None:
    texts = [name for name, column in table.items() if column.dtype.kind == "O"]
    table = table.assign(**{str(name): table[name].map(_inert) for name in texts})
    content = table.rename(columns=_inert).to_csv(index=False, lineterminator="\r\n")
    # Excel needs the mark to recognise UTF-8; other programs are better off without it.
    path.write_bytes(content.encode("ascii" if content.isascii() else "utf-8-sig"))


def _inert(cell: object) -> object:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    is_formula = isinstance(cell, str) and cell.lstrip(" ").startswith(_FORMULA_STARTS)
    return f"'{cell}" if is_formula else cell


def _with_distinct_fields(sites: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """Rename columns that clash in GIS formats, which take a column T for the score t."""
    names: dict[str, str] = {}
    for column in dict.fromkeys(["t", "outlier", sites.geometry.name, *sites.columns]):
        name = column
        while name.lower() in map(str.lower, names.values()):
            name += "_"
        if name != column:
            warn(f"Column {column!r} is saved as {name!r}, because GIS formats ignore case.")
        names[column] = name
    return sites.rename(columns=names)


def _jsonable(value: object) -> object:
    """Replace NaN by None and dates by text, since JSON has neither."""
    if isinstance(value, dict):
        return {str(key): _jsonable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_jsonable(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if value is None or isinstance(value, str | int):
        return value
    return value.isoformat() if hasattr(value, "isoformat") else str(value)
