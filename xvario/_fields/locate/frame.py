"""The sites of a GeoDataFrame."""

from collections.abc import Hashable

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from xvario._arrays import Array
from xvario._fields.dates import are_dates, times_of
from xvario._fields.locate.geometries import positions
from xvario._fields.locate.heights import GEOMETRY_Z
from xvario._fields.locate.layout import Layout, beyond, place
from xvario._fields.locate.roles import Kind, check_axis_names, role_of
from xvario._fields.locate.systems import UNKNOWN, CrsLike, System, system_of, true_degrees
from xvario._messages import suggestion

_DIMS = ("site",)
#: The key in a table's ``attrs`` under which `xvario.read` notes the unit that its headers give.
HEADER_UNIT = "xvario_length_unit"


def locate_frame(
    frame: gpd.GeoDataFrame,
    *,
    x: Hashable | None = None,
    y: Hashable | None = None,
    crs: CrsLike | None = None,
) -> Layout:
    """One site for each row: its point or centroid, or what the columns ``x`` and ``y`` hold."""
    check_axis_names(x, y)
    if x is not None:
        return _locate_columns(frame, x, y, crs)
    geometries = _active_geometry(frame)
    if geometries is None:
        raise ValueError(
            "The GeoDataFrame has no active geometry. Choose a column with set_geometry(), or "
            "name the columns of coordinates with x= and y=."
        )
    system = system_of(geometries.crs if crs is None else crs)
    east, north = positions(np.asarray(geometries), system)
    units = frame.attrs.get(HEADER_UNIT) if geometries.crs is None else None
    return place(_DIMS, east, north, system, units=units, rows=frame.index)


def _active_geometry(frame: gpd.GeoDataFrame) -> gpd.array.GeometryArray | None:
    try:
        geometries = frame.geometry.array
    except AttributeError:
        return None
    return geometries if isinstance(geometries, gpd.array.GeometryArray) else None


def _locate_columns(
    frame: gpd.GeoDataFrame, x: Hashable, y: Hashable, crs: CrsLike | None
) -> Layout:
    if y is None and x in frame.columns and are_dates(frame[x], x):
        days = times_of(frame[x], x)
        return Layout(_DIMS, days.values, np.zeros(len(frame)), units=days.units)
    east = _column(frame, x, "x")
    if y is None:
        return place(_DIMS, east, np.zeros_like(east), system_of(crs))
    north = _column(frame, y, "y")
    if crs is None and _names_degrees(y, x):
        raise ValueError(f"x={x!r} is a latitude and y={y!r} a longitude. Swap them.")
    degrees = _names_degrees(x, y)
    system = _system_of_columns(frame, east, north, degrees) if crs is None else system_of(crs)
    return place(_DIMS, east, north, system, rows=frame.index)


def _column(frame: gpd.GeoDataFrame, name: Hashable, argument: str) -> Array:
    if name == GEOMETRY_Z and name not in frame.columns:
        return shapely.get_z(frame.geometry.array)
    if name not in frame.columns:
        raise KeyError(f"No column {name!r} for {argument}=. {suggestion(name, frame.columns)}")
    column = frame[name]
    if not isinstance(column, pd.Series):
        raise ValueError(f"Several columns are named {name!r}. Rename all but one.")
    if column.dtype.kind not in "iuf":
        raise TypeError(
            f"{argument}={name!r} holds {column.dtype}, not numbers. Convert it, for example with "
            "pandas.to_numeric."
        )
    single = column.dtype.kind == "f" and column.dtype.itemsize <= 4
    return column.to_numpy(np.float32 if single else np.float64, na_value=np.nan)


def _names_degrees(x: Hashable, y: Hashable) -> bool:
    """Whether these are the names of a longitude and a latitude, in that order."""
    roles = [role[:2] for name in (x, y) if (role := role_of(name, {}))]
    return roles == [(Kind.GEOGRAPHIC, "x"), (Kind.GEOGRAPHIC, "y")]


def _system_of_columns(frame: gpd.GeoDataFrame, x: Array, y: Array, degrees: bool) -> System:
    """The geometry's system if the columns lie where it does, which ``to_crs`` may have changed."""
    geometries = _active_geometry(frame)
    system = UNKNOWN if geometries is None else system_of(geometries.crs)
    if degrees and not (system.projected and beyond(y, 90)):
        return true_degrees(system)
    if geometries is None or system is UNKNOWN:
        return UNKNOWN
    west, south, east, north = geometries.total_bounds
    margin = max(east - west, north - south) / 10
    if system.geographic:
        x = (x - west + margin) % 360 + west - margin
    near = (west - margin <= x) & (x <= east + margin)
    near &= (south - margin <= y) & (y <= north + margin)
    return system if near.any() or np.isnan(margin) else UNKNOWN
