"""The sites of a DataArray, and the variables of a Dataset that have sites."""

import re
from collections.abc import Hashable
from dataclasses import replace

import numpy as np
import shapely
import xarray as xr

from xvario._fields.dates import holds_dates, times_of
from xvario._fields.locate.arranging import arrange
from xvario._fields.locate.coordinates import read_axis, read_pair
from xvario._fields.locate.geometries import positions
from xvario._fields.locate.grid_mappings import (
    cell_centres,
    counts_cells,
    declared_system,
    is_mapping,
    is_tilted,
    system_of_pair,
)
from xvario._fields.locate.layout import Layout, Pair, place
from xvario._fields.locate.roles import Kind, check_axis_names, is_identity, is_numeric, is_vertical
from xvario._fields.locate.source import (
    CELL_REFERENCES,
    Source,
    candidates,
    find_geometry,
    find_pair,
    find_transect,
    holds_geometry,
    metadata,
)
from xvario._fields.locate.systems import UNKNOWN, CrsLike, System, system_of, true_degrees
from xvario._fields.locate.unstructured import (
    Elements,
    healpix_cells,
    mesh_coordinates,
    own_elements,
    unread_layout,
)
from xvario._messages import listing, warn
from xvario._space.units import is_blank

_DISTANCES = re.compile("dist|chain|along|offset|position|length", re.I)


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
    source = Source(array, dataset, None if crs is None else system_of(crs), split)
    check_axis_names(x, y)
    if x is None:
        return _discover(source)
    if y is None and holds_geometry(source.named(x, "x")):
        return _locate_geometry(source, x)
    if y is None and _is_series(source.named(x, "x")):
        return _locate_series(source, x)
    _require_numbers(source, x, "x")
    if y is None:
        return _locate_transect(source, x)
    _require_numbers(source, y, "y")
    return _locate_pair(source, (x, y))


def _discover(source: Source) -> Layout:
    """Try each way in which positions may be stored, from the most explicit to a lone axis."""
    if (name := find_geometry(source)) is not None:
        _refuse_rival_of_geometry(source, name)
        return _locate_geometry(source, name)
    system = source.given or declared_system(source)
    if pair := mesh_coordinates(source) or find_pair(source, system):
        _refuse_axes_of_tilted_raster(source, *pair)
        return _mark_cells(_locate_pair(source, pair), source)
    if elements := own_elements(source):
        return _locate_elements(source, elements)
    if cells := healpix_cells(source):
        return place(cells[0].dims, cells[0].values, cells[1].values, true_degrees(system))
    if centres := cell_centres(source):
        return _mark_cells(arrange(*centres, source, system), source)
    if unread := unread_layout(source):
        raise ValueError(f"Found no positions for {source.title}, which {unread}")
    if (name := find_transect(source)) is not None:
        return _locate_lone_axis(source, name, system)
    dates = [name for name, each in source.coordinates.items() if _is_series(each)]
    if dates and source.array.ndim == 1 and not source.split:
        return _locate_series(source, min(dates, key=lambda name: name not in source.array.dims))
    raise ValueError(_no_coordinates(source))


def _is_series(variable: xr.Variable) -> bool:
    return variable.ndim == 1 and (variable.dtype.kind == "m" or holds_dates(variable))


def _locate_pair(source: Source, names: Pair) -> Layout:
    system = source.given or system_of_pair(source, *names)
    east, north, units = read_pair(source, names, system)
    return replace(arrange(east, north, source, system, units), names=names)


def _mark_cells(layout: Layout, source: Source) -> Layout:
    in_cells = counts_cells(source) and not (layout.x % 1 != 0.5).any()
    return replace(layout, in_cells=True) if in_cells else layout


def _locate_elements(source: Source, elements: Elements) -> Layout:
    """The centroids of a mesh's faces or edges, in the unit of its nodes."""
    system = source.given or system_of_pair(source, *elements.nodes)
    x, y, units = read_pair(source, elements.nodes, system)
    build = shapely.polygons if elements.location == "face" else shapely.linestrings
    shapes = build(np.column_stack([x.values, y.values])[elements.corners])
    return place((elements.dim,), *positions(shapes, system), system, units=units)


def _locate_geometry(source: Source, name: Hashable) -> Layout:
    """A geometry's own CRS may be on xvec's index, in the attributes, or on geopandas's array."""
    shapes, index = source.variables[name], source.array.xindexes.get(name)
    own = getattr(index, "crs", None), shapes.attrs.get("crs"), getattr(shapes.data, "crs", None)
    crs = next((each for each in own if each is not None), None)
    system = source.given or (declared_system(source) if crs is None else system_of(crs))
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


def _locate_transect(source: Source, name: Hashable) -> Layout:
    """A line along x, at y = 0."""
    variable, role = source.variables[name], source.role(name)
    if variable.ndim != 1:
        raise ValueError(
            f"x={name!r} has {variable.ndim} dimensions, and the axis of a transect has one. "
            "Give y= too."
        )
    system = source.given or UNKNOWN
    if not source.given and role and role.kind is Kind.PLANAR:
        # With no y an axis of a map has no place on it, but keeps its unit.
        declared = declared_system(source, name)
        system = UNKNOWN if declared.geographic else replace(declared, crs=None)
    axis, units = read_axis(variable, name, system)
    x = axis.values
    return place(axis.dims, x, np.zeros_like(x), system, units=units, gridded=True)


def _locate_series(source: Source, name: Hashable) -> Layout:
    """A transect in time."""
    variable = source.variables[name]
    times = times_of(variable.values, name, variable.attrs)
    return Layout(
        variable.dims, times.values, np.zeros(variable.size), units=times.units, gridded=True
    )


def _locate_lone_axis(source: Source, name: Hashable, found: System) -> Layout:
    """A transect along the only axis that was found, which may be an index or a latitude."""
    role = source.role(name)
    if not role:
        _doubt_index(source, name)
    if not role or (role.kind is Kind.PLANAR and not found.geographic):
        return _locate_transect(source, name)
    if role.axis == "x" or role.kind is Kind.ROTATED or found.rotated:
        raise ValueError(
            f"{name!r} is an angle, whose length is unknown without the other coordinate. Add "
            f"that, as in .assign_coords(lat=45), or pass x={name!r} to measure in degrees."
        )
    # A zonal mean: every meridian gives the same distances.
    system = source.given or true_degrees(found)
    axis, _ = read_axis(source.variables[name], name, system)
    return place(axis.dims, np.zeros_like(axis.values), axis.values, system, gridded=True)


def _doubt_index(source: Source, name: Hashable) -> None:
    """Warn if the axis seems to number the sites, rather than to measure along them."""
    variable = source.variables[name]
    if not is_blank(variable.attrs.get("units")) or is_vertical(name, variable):
        return
    values = variable.values
    counts_up = np.isin(values[:1], (0, 1)).all() and (np.diff(values) == 1).all()
    numbered = variable.dtype.kind in "iu" or counts_up
    if (numbered or is_identity(name, variable)) and not _DISTANCES.search(str(name)):
        array = "t" if source.array.name is None else source.array.name
        remedy = (
            f"If its Dataset holds the positions, call ds.vario.variogram({array!r}) on that."
            if source.dataset is None
            else "If other variables hold the positions, name them with x= and y=."
        )
        warn(
            f"{source.title} has no positions, so lags are measured along {name!r}, which looks "
            f"like an index. {remedy} If it is a distance, pass x={name!r}."
        )


def spatial_variables(
    dataset: xr.Dataset, *, x: Hashable | None = None, y: Hashable | None = None
) -> list[Hashable]:
    """The numeric data variables that lie along the sites, and do not merely describe them."""
    check_axis_names(x, y)
    sources = {name: Source(dataset[name], dataset) for name in _measurements(dataset)}
    sources = {name: source for name, source in sources.items() if not _is_position(source)}
    if x is not None:
        return _along_named(sources, {"x": x, "y": y})
    on_map = [name for name, source in sources.items() if _on_map(source)]
    return on_map or [name for name, source in sources.items() if _on_line(source)]


def _measurements(dataset: xr.Dataset) -> list[Hashable]:
    referenced = {
        name
        for variable in dataset.variables.values()
        for key in CELL_REFERENCES
        for name in str(metadata(variable, key) or "").split()
    }
    return [
        name
        for name, variable in dataset.data_vars.variables.items()
        if is_numeric(variable)
        and variable.ndim > 0
        and name not in referenced
        and not str(name).endswith(("_bnds", "_bounds"))
        and "cf_role" not in variable.attrs
        and not is_mapping(variable)
    ]


def _is_position(source: Source) -> bool:
    """Whether it is half of a pair of coordinates: a lone "y" may as well be a measurement."""
    roles = candidates(source)
    own = roles.get(source.array.name)
    return own is not None and any(
        role.kind is own.kind and role.axis != own.axis for role in roles.values()
    )


def _along_named(sources: dict[Hashable, Source], axes: dict[str, Hashable]) -> list[Hashable]:
    """The variables that lie along the named axes. If none does, the first one says why."""
    named = {argument: axis for argument, axis in axes.items() if axis is not None}
    found = [name for name, each in sources.items() if each.aligned.keys() >= set(named.values())]
    if sources and not found:
        for argument, axis in named.items():
            next(iter(sources.values())).named(axis, argument)
    return [name for name in found if name not in axes.values()]


def _on_map(source: Source) -> bool:
    roles = candidates(source)
    axes = {role.axis for role in roles.values()}
    return bool(
        (len(axes) == 2 and any(source.aligned[name].ndim for name in roles))
        or any(holds_geometry(variable) for variable in source.coordinates.values())
        or mesh_coordinates(source)
        or own_elements(source)
        or healpix_cells(source)
        or cell_centres(source)
    )


def _on_line(source: Source) -> bool:
    try:
        return find_transect(source) not in (None, source.array.name)
    except ValueError:
        # It has several possible axes, which locating it will list.
        return True
