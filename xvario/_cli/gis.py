"""Results as the layers and rasters of a GIS."""

import warnings
from pathlib import Path

import geopandas as gpd
import numpy as np
import xarray as xr

from xvario._cli.tables import numbered_rows
from xvario._messages import warn
from xvario._methods.georeference import is_map
from xvario._methods.layers import places_of, widened
from xvario._space.lattice import even_axis

# By default a GeoPackage takes a column "fid" for its key, and reserves "geom".
_GEOPACKAGE = {"FID": "feature_key", "GEOMETRY_NAME": "geometry"}


def write_layer(
    result: xr.Dataset | gpd.GeoDataFrame, polygons: gpd.GeoSeries | None, path: Path
) -> None:
    if isinstance(result, xr.Dataset):
        by_region = "region" in result.dims and "site" not in result.dims
        layer = result.vario.to_geodataframe(polygons if by_region else None)
    else:
        layer = _with_distinct_fields(numbered_rows(result))
    suffix = path.suffix.lower()
    if suffix == ".geojson" and layer.crs is None:
        raise ValueError("GeoJSON without a CRS is read as degrees. Give the data's with --crs.")
    if suffix == ".geojson" and layer.crs.to_epsg() is None:
        # GeoJSON names a CRS by its code, and without one is read as degrees.
        layer = layer.to_crs("EPSG:4326")
    with warnings.catch_warnings():
        # The command has said so already, with its own remedy.
        warnings.filterwarnings("ignore", "'crs' was not provided")
        warnings.filterwarnings("ignore", "Normalized/laundered field name")
        warnings.filterwarnings("ignore", "Column names longer than 10")
        layer.to_file(path, **(_GEOPACKAGE if suffix == ".gpkg" else {}))
    if suffix == ".shp":
        _warn_of_cut_names(layer, path)


def _warn_of_cut_names(layer: gpd.GeoDataFrame, path: Path) -> None:
    """Say which column became which, since GDAL numbers those that begin alike."""
    saved = gpd.read_file(path, rows=0, ignore_geometry=True).columns
    names = zip(layer.columns.drop(layer.geometry.name), saved, strict=False)
    if cut := [f"{name} is {short}" for name, short in names if str(name) != short]:
        warn(
            f"A shapefile cuts names to 10 characters, so in {path.name} {', '.join(cut)}. "
            "A .gpkg keeps them whole."
        )


def write_raster(result: xr.Dataset, path: Path) -> None:
    """Write a band for each variable of numbers, at each of its steps and lags."""
    import rioxarray  # noqa: F401

    east, north, crs = places_of(result)
    plane = (*north.dims, *east.dims) if is_map(result) else east.dims
    x, y = (axis.transpose(*plane).values for axis in xr.broadcast(east, north))
    if x.ndim != 2 or not all(map(_is_even_along_rows, (x, y.T))):
        raise ValueError("These sites make no even, upright grid. Save them as .nc or .gpkg.")
    bands = {}
    for name, variable in widened(result).data_vars.items():
        if set(plane) <= set(variable.dims) and variable.dtype.kind in "biuf":
            steps = [dim for dim in variable.dims if dim not in plane]
            for index in np.ndindex(*(variable.sizes[dim] for dim in steps)):
                band = variable.isel(dict(zip(steps, index, strict=True))).transpose(*plane)
                title = " ".join([str(name), *(f"{dim}={band[dim].values}" for dim in steps)])
                bands[title] = band.values.astype(float)
    raster = xr.DataArray([*bands.values()], {"y": y[:, 0], "x": x[0]}, ("band", "y", "x"))
    raster.attrs["long_name"] = tuple(bands)
    if "status_code" in result:
        meanings = enumerate(result["status_code"].attrs["flag_meanings"].split())
        raster.attrs["status_code"] = ", ".join(f"{code} {name}" for code, name in meanings)
    raster = raster if crs is None else raster.rio.write_crs(crs)
    raster.rio.write_nodata(np.nan).rio.to_raster(path, compress="deflate")


def _is_even_along_rows(places: np.ndarray) -> bool:
    axis = even_axis(places[0]) if (places == places[0]).all() else None
    return axis is not None and bool((np.abs(np.diff(axis.positions)) == 1).all())


def _with_distinct_fields(sites: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """Rename columns that clash in GIS formats, which take a column T for the score t."""
    names: dict[str, str] = {}
    first = [name for name in ("t", "outlier", sites.geometry.name) if name in sites]
    for column in dict.fromkeys([*first, *sites.columns]):
        name = column
        while name.lower() in map(str.lower, names.values()):
            name += "_"
        if name != column:
            warn(f"Column {column!r} is saved as {name!r}, because GIS formats ignore case.")
        names[column] = name
    return sites.rename(columns=names)
