"""A result by region, window or site as a GeoDataFrame, whose columns a GeoPackage can hold."""

from collections.abc import Hashable

import geopandas as gpd
import numpy as np
import pandas as pd
import xarray as xr
from pyproj import CRS

from xvario._fields.field import plain_labels
from xvario._fields.locate.systems import system_of
from xvario._fields.opening import open_field
from xvario._fields.outlines import as_series, number_labels
from xvario._fields.selection import Data, Selection
from xvario._messages import listing
from xvario._methods.georeference import GRID_MAPPING
from xvario._methods.results import COUNTS
from xvario._space.units import known_unit, metres_per

#: These say how a result was made, and would be the same in every row.
_BOOKKEEPING = ["kind", "metric", "radius", GRID_MAPPING, "simulated", "simulation"]
#: The dimensions that belong to one fit, and so make columns rather than rows.
_ACROSS = ("structure", "term")


def to_geodataframe(data: Data, regions: object) -> gpd.GeoDataFrame:
    if not isinstance(data, xr.Dataset | xr.DataArray) or "kind" not in data.coords:
        raise TypeError(
            "to_geodataframe() takes a result or a fit, and this is none. Call it on what "
            "moving_variogram() or variogram(regions=...) returns, and keep its coordinates."
        )
    result = data.to_dataset() if isinstance(data, xr.DataArray) else data
    if regions is not None:
        return _on_polygons(result, regions)
    x, y, crs = places_of(result)
    table = plain_table(result.assign_coords(_x=x.variable, _y=y.variable), [*y.dims, *x.dims])
    points = gpd.points_from_xy(table.pop("_x"), table.pop("_y"), crs=crs)
    points[~np.isfinite(points.x + points.y)] = None
    return gpd.GeoDataFrame(table, geometry=points)


def places_of(result: xr.Dataset) -> tuple[xr.DataArray, xr.DataArray, CRS | None]:
    """Return the x and y of a result's windows or sites, in the unit of the CRS that follows."""
    for prefix in "window_", "site_", *[""] * ("window_radius" in result.coords):
        if {f"{prefix}x", f"{prefix}y"} <= set(result.coords):
            x, y = result[f"{prefix}x"], result[f"{prefix}y"]
            scale, crs = _reference(result, x)
            return x * scale, y * scale, crs
    if str(result["kind"].values) in ("outliers", "detrend"):
        layout = open_field(result, Selection(variable=next(iter(result.data_vars)))).layout
        x, y = (
            xr.DataArray(each.reshape(layout.shape) * layout.crs_scale, dims=layout.dims)
            for each in layout.flat()
        )
        return x, y, layout.crs
    if "region" in result.coords:
        raise ValueError("A result by region does not hold its polygons. Give them as regions=.")
    raise ValueError(
        "This result is for all sites together, so it has no places. Compute it with regions=, or "
        "with moving_variogram(); for a plain table, use to_dataframe()."
    )


def _reference(result: xr.Dataset, x: xr.DataArray) -> tuple[float, CRS | None]:
    """Return the factor into the unit of the CRS that a coordinate is in, and that CRS."""
    mapping = result.coords[GRID_MAPPING].attrs if GRID_MAPPING in result.coords else {}
    system = system_of(x.attrs.get("crs") or mapping.get("crs_wkt") or result.attrs.get("crs"))
    unit = None if system.geographic else known_unit(x.attrs.get("units"))
    if system.crs is not None and system.geographic != (x.attrs.get("units") == "degrees_east"):
        raise ValueError(
            "This result does not record the CRS of its sites. Compute it again, or use "
            "to_dataframe() and geopandas.points_from_xy()."
        )
    if system.geographic:
        return 1.0 if mapping else 1 / (system.unit_size or 1.0), system.crs
    rescaled = unit and system.unit_size and unit != system.units
    return metres_per(str(unit)) / (system.unit_size or 1.0) if rescaled else 1.0, system.crs


def polygons_of(result: xr.Dataset, regions: object) -> gpd.GeoDataFrame:
    """Return a row for each label of the polygons, which must have all the result's labels."""
    if "region" not in result.coords or result["region"].dims not in ((), ("region",)):
        raise ValueError("This result is not by region. Leave regions= out.")
    if isinstance(regions, str):
        raise TypeError(
            f"A map needs the regions' polygons, and {regions!r} is a name. Give a GeoDataFrame "
            "or GeoSeries whose index holds their labels."
        )
    series = as_series(regions)
    labels, numbers = number_labels(series.index)
    index = pd.Index(plain_labels(labels), name="region")
    wanted = pd.Index(np.atleast_1d(result["region"].values))
    if (unknown := wanted[~wanted.isin(index)]).size:
        columns = regions.items() if isinstance(regions, gpd.GeoDataFrame) else ()
        holders = [name for name, column in columns if set(wanted) <= set(_plain_column(column))]
        remedy = f"regions.set_index({holders[0]!r})" if holders else "those that it was made with"
        raise ValueError(
            f"The result has the regions {listing(unknown, 5)}, but the polygons' index has "
            f"{listing(index, 5)}. Give {remedy}."
        )
    if np.array_equal(numbers, np.arange(len(series))):
        frame = regions if isinstance(regions, gpd.GeoDataFrame) else series.to_frame("geometry")
        return gpd.GeoDataFrame(frame.set_axis(index))
    parts = gpd.GeoDataFrame(geometry=series.make_valid().values)[numbers >= 0]
    return parts.dissolve(numbers[numbers >= 0]).set_axis(index)


def _on_polygons(result: xr.Dataset, regions: object) -> gpd.GeoDataFrame:
    polygons = polygons_of(result, regions)
    result = result if "region" in result.dims else result.expand_dims("region")
    table = plain_table(result, ["region"])
    rows = pd.DataFrame({"region": _plain_column(polygons.index.to_series()).to_numpy()})
    table = rows.assign(_row=rows.index).merge(table, "left", on="region")
    for name in table.columns.intersection(COUNTS):
        table[name] = table[name].fillna(0).astype(np.int64)
    theirs = polygons.iloc[table.pop("_row")].reset_index(drop=True)
    for name, column in theirs.drop(columns=theirs.geometry.name).items():
        table[_free_name(name, table)] = _plain_column(column)
    return gpd.GeoDataFrame(table, geometry=theirs.geometry.values)


def plain_table(result: xr.Dataset, dims: list[Hashable]) -> pd.DataFrame:
    """Return the variables that run along ``dims``, with a row for each of those and each step."""
    result = result.drop_vars(_BOOKKEEPING, errors="ignore")
    own = result[[name for name, each in result.data_vars.items() if set(dims) <= set(each.dims)]]
    own = widened(own.compute())
    order = list(dict.fromkeys([*dims, *own.dims]))
    frame = own.to_dataframe(order).reset_index() if order else own.expand_dims("_").to_dataframe()
    table = pd.DataFrame(index=pd.RangeIndex(len(frame)))
    for name, column in frame.reset_index(drop=True).items():
        table[_free_name(name, table)] = _plain_column(column)
    return table


def widened(result: xr.Dataset) -> xr.Dataset:
    """Make ``range`` over two structures into ``range_0`` and ``range_1``, and so for terms."""
    for dim in (dim for dim in _ACROSS if dim in result.dims):
        columns: dict[Hashable, xr.DataArray] = {}
        for name, variable in result.data_vars.items():
            if dim not in variable.dims:
                columns[name] = variable
                continue
            for label in result[dim].values:
                columns[f"{name}_{label}"] = variable.sel({dim: label}, drop=True)
        result = xr.Dataset(columns)
    return result


def _free_name(name: Hashable, table: pd.DataFrame) -> str:
    """A GeoPackage ignores case in names, and has three of its own."""
    taken, free = {"fid", "geom", "geometry", *map(str.lower, table.columns)}, str(name)
    while free.lower() in taken:
        free += "_input"
    return free


def _plain_column(column: pd.Series) -> pd.Series:
    """Keep numbers, truths and dates. Anything else, such as a 360-day date, becomes text."""
    if column.dtype.kind in "biufM":
        return column
    return column.astype(object).map(str, na_action="ignore")
