"""The sites of a DataArray, from whichever kind of coordinates it has."""

from collections.abc import Hashable
from dataclasses import replace

import numpy as np
import shapely
import xarray as xr

from xvario._fields.locate.arranging import arrange
from xvario._fields.locate.compressed import healpix_cells, refuse_unread_layout
from xvario._fields.locate.coordinates import read_pair
from xvario._fields.locate.geometries import positions
from xvario._fields.locate.grid_mappings import declared_system, system_of_pair
from xvario._fields.locate.layout import Layout, place
from xvario._fields.locate.meshes import mesh_coordinates, mesh_elements, mesh_nodes
from xvario._fields.locate.rasters import cell_centres, counts_cells, is_tilted
from xvario._fields.locate.roles import check_axis_names, is_numeric
from xvario._fields.locate.search import (
    candidates,
    find_geometry,
    find_pair,
    find_transect,
    geometry_crs,
    holds_geometry,
)
from xvario._fields.locate.source import Source
from xvario._fields.locate.systems import CrsLike, System, system_of, true_degrees
from xvario._fields.locate.transects import locate_lone_axis, locate_series, locate_transect
from xvario._fields.times import holds_dates
from xvario._messages import listing


def locate_array(
    array: xr.DataArray,
    dataset: xr.Dataset | None,
    *,
    x: Hashable | None = None,
    y: Hashable | None = None,
    crs: CrsLike | None = None,
    split: bool = False,
) -> Layout:
    """The sites of ``array``, helped by the Dataset that it is from. Its data are never read."""
    source = Source(array, dataset, split)
    given = None if crs is None else system_of(crs)
    check_axis_names(x, y)
    if x is None:
        return _discover(source, given)
    if y is None and holds_geometry(source.named(x, "x")):
        return _locate_geometry(source, x, given)
    if y is None and _is_series(source.named(x, "x")):
        return locate_series(source, x)
    _require_numbers(source, x, "x")
    if y is None:
        return locate_transect(source, x, given)
    _require_numbers(source, y, "y")
    return _locate_pair(source, (x, y), given)


def _discover(source: Source, given: System | None) -> Layout:
    if (name := find_geometry(source)) is not None:
        _refuse_rival_of_geometry(source, name)
        return _locate_geometry(source, name, given)
    system = given or declared_system(source)
    if pair := mesh_coordinates(source) or find_pair(source, system):
        _refuse_axes_of_tilted_raster(source, *pair)
        return _mark_cells(_locate_pair(source, pair, given), source)
    if (elements := mesh_elements(source)) and (nodes := mesh_nodes(source)):
        return _locate_elements(source, *elements, nodes, given)
    if cells := healpix_cells(source):
        return place(cells[0].dims, cells[0].values, cells[1].values, true_degrees(system))
    if centres := cell_centres(source):
        return _mark_cells(arrange(*centres, source, system), source)
    refuse_unread_layout(source)
    if (name := find_transect(source)) is not None:
        return locate_lone_axis(source, name, given, system)
    dates = [name for name, each in source.coordinates.items() if _is_series(each)]
    if dates and source.array.ndim == 1 and not source.split:
        return locate_series(source, min(dates, key=lambda name: name not in source.array.dims))
    raise ValueError(_no_coordinates(source))


def _is_series(variable: xr.Variable) -> bool:
    return variable.ndim == 1 and (variable.dtype.kind == "m" or holds_dates(variable))


def _locate_pair(source: Source, names: tuple[Hashable, Hashable], given: System | None) -> Layout:
    system = given or system_of_pair(source, *names)
    east, north, units = read_pair(source.variables, names, system)
    return replace(arrange(east, north, source, system, units), names=names)


def _mark_cells(layout: Layout, source: Source) -> Layout:
    in_cells = counts_cells(source) and not (layout.x % 1 != 0.5).any()
    return replace(layout, in_cells=True) if in_cells else layout


def _locate_elements(
    source: Source,
    location: str,
    corners: xr.Variable,
    nodes: tuple[Hashable, Hashable],
    given: System | None,
) -> Layout:
    """The centroids of a mesh's faces or edges, in the unit of its nodes."""
    system = given or system_of_pair(source, *nodes)
    x, y, units = read_pair(source.variables, nodes, system)
    build = shapely.polygons if location == "face" else shapely.linestrings
    shapes = build(np.stack([x.values[corners.values], y.values[corners.values]], axis=-1))
    return place(corners.dims[:1], *positions(shapes, system), system, units=units)


def _locate_geometry(source: Source, name: Hashable, given: System | None) -> Layout:
    crs = None if given else geometry_crs(source, name)
    system = given or (declared_system(source) if crs is None else system_of(crs))
    shapes = source.variables[name]
    return place(shapes.dims, *positions(np.asarray(shapes.values), system), system)


def _require_numbers(source: Source, name: Hashable, argument: str) -> None:
    variable = source.named(name, argument)
    if not is_numeric(variable):
        raise TypeError(
            f"{argument}={name!r} holds {variable.dtype}, not numbers. Add a numeric coordinate "
            "with assign_coords, and name that."
        )


def _refuse_axes_of_tilted_raster(source: Source, x: Hashable, y: Hashable) -> None:
    if source.variables[x].dims == (x,) and source.variables[y].dims == (y,) and is_tilted(source):
        raise ValueError(
            f"The raster's transform is rotated, which the axes {x!r} and {y!r} cannot describe. "
            f"Use the transform with .drop_vars({[x, y]}), or the axes with x={x!r}, y={y!r}."
        )


def _refuse_rival_of_geometry(source: Source, name: Hashable) -> None:
    dims = source.variables[name].dims
    rivals = [key for key in candidates(source) if source.variables[key].dims not in (dims, ())]
    if len(rivals) > 1:
        raise ValueError(
            f"Both the geometry {name!r} and {listing(rivals)} could give the positions of "
            f"{source.title}. Pass x={name!r}, or name a pair with x= and y=."
        )


def _no_coordinates(source: Source) -> str:
    names = [name for name, variable in source.coordinates.items() if variable.ndim]
    found = f"the coordinates {listing(names)}" if names else "no coordinates"
    return (
        f"Found no positions for {source.title}, which has {found} along {source.array.dims}. "
        + ("If its Dataset holds them, call .vario on that. " if source.dataset is None else "")
        + "Name them with x= and y=, or add them, as in .assign_coords(x=..., y=...)."
    )
