"""The coordinates and attributes by which CF, rioxarray and GDAL place a result on the Earth."""

import math
from collections.abc import Hashable

import xarray as xr

from xvario._arrays import Floats
from xvario._fields.locate.layout import Layout
from xvario._fields.locate.systems import system_of
from xvario._methods.results import described
from xvario._space.units import coordinate_units

GRID_MAPPING = "spatial_ref"
#: A coordinate's name, its dimension, and its values in the unit of the CRS.
Coordinate = tuple[str, str, Floats]


def place_coordinates(layout: Layout, x: Coordinate, y: Coordinate) -> dict[Hashable, xr.Variable]:
    """Label places in the CRS of a layout. If they are the axes of a map, add its grid mapping."""
    units = coordinate_units(layout.geographic, system_of(layout.crs).units or layout.units)
    coords: dict[Hashable, xr.Variable] = {
        name: described(name, dim, values, unit)
        for (name, dim, values), unit in zip((x, y), units, strict=True)
    }
    if x[1] == y[1]:
        return coords
    planar = "projection_x_coordinate", "projection_y_coordinate"
    names = ("longitude", "latitude") if layout.geographic else planar
    for coordinate, axis, name in zip(coords.values(), "XY", names, strict=True):
        coordinate.attrs |= {"axis": axis, "standard_name": name}
    if layout.crs is not None:
        coords[GRID_MAPPING] = described(GRID_MAPPING, (), 0)
        coords[GRID_MAPPING].attrs |= layout.crs.to_cf()
    return coords


def is_map(result: xr.Dataset) -> bool:
    """Tell whether a result is one of moving windows on an even grid, or a fit of one."""
    return "window_radius" in result.coords and {"x", "y"} <= set(result.dims)


def georeferenced(result: xr.Dataset) -> xr.Dataset:
    """Have each variable of a map tell GDAL where its CRS is, and that NaN means no data."""
    for variable in result.data_vars.values() if is_map(result) else ():
        if {"x", "y"} <= set(variable.dims) and GRID_MAPPING in result.coords:
            variable.attrs["grid_mapping"] = GRID_MAPPING
        if variable.dtype.kind == "f":
            variable.encoding["_FillValue"] = math.nan
    return result


def as_bands(result: xr.Dataset) -> xr.Dataset:
    """Georeference a map and put ``y`` and ``x`` last, where GDAL and rioxarray look for them."""
    return georeferenced(result.transpose(..., "y", "x")) if is_map(result) else result
