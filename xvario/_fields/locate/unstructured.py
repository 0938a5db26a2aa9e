"""Layouts that store positions apart from the values: gathering, ragged arrays, HEALPix and UGRID.

Each is undone by giving every value its own coordinates, after which it is a list of points.
"""

from collections.abc import Hashable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from xvario._arrays import Array, Floats
from xvario._checks import require
from xvario._fields.locate.coordinates import read_floats
from xvario._fields.locate.layout import Pair
from xvario._fields.locate.roles import role_of
from xvario._fields.locate.source import Source, metadata
from xvario._fields.stored.decoding import decoded
from xvario._messages import warn

_INDEXING = {"compress", "sample_dimension", "instance_dimension"}
#: An index's name, the dimension of the values, and their positions along other dimensions.
_Index = tuple[Hashable, Hashable, dict[Hashable, Array]]


def with_own_positions(dataset: xr.Dataset, dims: set[Hashable]) -> xr.Dataset:
    """The Dataset with the coordinates of gathered or ragged values laid along ``dims``."""
    while found := next((each for each in _indexes(dataset) if each[1] in dims), None):
        dataset = _laid_along(dataset, *found)
    return dataset


def _indexes(dataset: xr.Dataset) -> Iterator[_Index]:
    """The variables that index other dimensions, unless a selection has put them out of step."""
    for name, variable in dataset.variables.items():
        attrs = variable.attrs
        if variable.ndim != 1 or not attrs.keys() & _INDEXING:
            continue
        dim, numbers = variable.dims[0], decoded(variable, name).values.astype(float)
        targets = str(attrs.get("compress", attrs.get("instance_dimension"))).split()
        if "sample_dimension" in attrs:
            dim, targets = attrs["sample_dimension"], [*map(str, variable.dims)]
            numbers = np.repeat(np.arange(numbers.size), np.nan_to_num(numbers).astype(int))
        shape = [dataset.sizes.get(target, 0) for target in targets]
        if numbers.size == dataset.sizes.get(dim) and not (numbers >= np.prod(shape)).any():
            flat = np.where(numbers >= 0, numbers, 0).astype(np.intp)
            positions = np.where(numbers >= 0, np.unravel_index(flat, shape), -1)
            yield name, dim, dict(zip(targets, positions, strict=True))


def _laid_along(
    dataset: xr.Dataset, name: Hashable, dim: Hashable, positions: dict[Hashable, Array]
) -> xr.Dataset:
    """Give each value along ``dim`` the variables of its position, and drop the index ``name``."""
    moved = [key for key, each in dataset.variables.items() if positions.keys() & set(each.dims)]
    # A station's nominal place gives way to the places of its own observations.
    held = {_axis(key, each) for key, each in dataset.variables.items() if dim in each.dims}
    nominal = [key for key in moved if _axis(key, dataset.variables[key]) in held - {None}]
    if "sample_dimension" in dataset.variables[name].attrs:
        _doubt_order(dataset, dim, *positions.values())
    dataset = dataset.set_coords(moved).drop_vars({name, *nominal})
    written = np.flatnonzero(next(iter(positions.values())) >= 0)
    if written.size < dataset.sizes[dim]:
        dataset = dataset.isel({dim: written})
    indexers = {key: xr.Variable([dim], each[written]) for key, each in positions.items()}
    return dataset.isel(indexers, missing_dims="ignore")


def _doubt_order(dataset: xr.Dataset, dim: Hashable, stations: Array) -> None:
    """Warn if a contiguous ragged array seems sorted, since only order tells whose a value is."""
    kind = str(dataset.attrs.get("featureType")).lower()
    for name, variable in dataset.variables.items():
        if variable.dims == (dim,) and variable.dtype.kind == "M":
            visits = pd.DataFrame({"station": stations, "time": variable.values}).dropna()
            if visits.duplicated().mean() > 0.05 and "profile" not in kind:
                warn(
                    f"By the row sizes of this ragged array, stations have the same {name!r} more "
                    "than once. If the Dataset was sorted, values now go to the wrong stations: "
                    "call .vario on it as it was opened."
                )
            return


def _axis(name: Hashable, variable: xr.Variable) -> object:
    role = role_of(name, variable.attrs)
    return role and role[:2]


def healpix_cells(source: Source) -> tuple[xr.Variable, xr.Variable, xr.Variable] | None:
    """The longitudes, latitudes and relative areas of the cells, if the grid is HEALPix."""
    grid = next((each.attrs for each in source.variables.values() if is_healpix(each)), None)
    if grid is None or (numbers := _cell_numbers(source, grid)) is None:
        return None
    healpix = require("healpix", "A HEALPix grid")
    scheme = str(grid.get("indexing_scheme", grid.get("healpix_order"))).lower()
    cells, sides = numbers.values.astype(np.int64), np.full(numbers.size, _side(grid))
    if scheme == "nuniq":
        levels, cells = healpix.uniq2pix(cells, nest=True)
        sides = 2 ** levels.astype(np.int64)
    if scheme not in ("nest", "nested", "ring", "nuniq") or (cells >= 12 * sides**2).any():
        return None
    places: Floats = np.empty((2, cells.size))
    for side in np.unique(sides):
        own = sides == side
        places[:, own] = healpix.pix2ang(int(side), cells[own], scheme != "ring", lonlat=True)
    x, y, areas = (xr.Variable(numbers.dims, each) for each in (*places, 1.0 / sides**2))
    return x, y, areas


def is_healpix(variable: xr.Variable) -> bool:
    attrs = variable.attrs
    return str(attrs.get("grid_mapping_name", attrs.get("grid_name"))).lower() == "healpix"


def _side(grid: Mapping[Hashable, Any]) -> int:
    level = grid.get("refinement_level", grid.get("level"))
    return int(
        grid.get("healpix_nside", grid.get("nside", 0)) if level is None else 2 ** int(level)
    )


def _cell_numbers(source: Source, grid: Mapping[Hashable, Any]) -> xr.Variable | None:
    """The cells' numbers; where none are stored, a dimension must hold the whole sphere."""
    for name, variable in source.aligned.items():
        declared = variable.attrs.get("standard_name") == "healpix_index" or is_healpix(variable)
        if variable.ndim == 1 and (declared or name in ("cell", "cells", "cell_ids")):
            return variable
    whole = [dim for dim, size in source.array.sizes.items() if size == 12 * _side(grid) ** 2]
    return xr.Variable(whole[-1:], np.arange(12 * _side(grid) ** 2)) if whole else None


def unread_layout(source: Source) -> str | None:
    """Describe the layout that an array declares, for the error if no positions were found."""
    array, held = source.array, source.variables.values()
    along = [each.attrs for each in source.aligned.values()]
    on_dataset = "Call .vario on the whole Dataset, before selecting along its sites."
    if any("compress" in attrs for attrs in along):
        return f"is compressed by gathering. {on_dataset}"
    contiguous = any(each.attrs.get("sample_dimension") in array.dims for each in held)
    if contiguous or any("instance_dimension" in attrs for attrs in along):
        return f"is a ragged array. {on_dataset}"
    numbered = any(attrs.get("standard_name") == "healpix_index" for attrs in along)
    if numbered or any(map(is_healpix, held)):
        return (
            "is on a HEALPix grid, but its level, its cells' numbers or their order (nested, ring "
            f"or nuniq) is not at hand. {on_dataset}"
        )
    if any("grid_name" in attrs for attrs in along):
        return "is on a discrete global grid. Add its cells' centres, as xdggs can."
    if metadata(array, "coordinate_interpolation"):
        return "has subsampled coordinates (tie points). Interpolate them first, as cf-python can."
    if metadata(array, "geometry"):
        return "has CF geometries. Make them shapely geometries first, as xvec's decode_cf does."
    if metadata(array, "location_index_set"):
        return (
            "is on a UGRID location index set. Select those elements' coordinates, and assign them."
        )
    if metadata(array, "mesh"):
        return f"is on a UGRID mesh, whose topology is not at hand. {on_dataset}"
    return None


class Elements(NamedTuple):
    """The faces or the edges of a UGRID mesh."""

    location: str
    dim: Hashable
    #: The numbers of each element's nodes, from 0. Too few corners repeat the first.
    corners: Array
    nodes: Pair


def mesh_coordinates(source: Source) -> Pair | None:
    """The names of the x and y of the nodes, edges or faces that the array is on."""
    for topology in _topologies(source):
        for location in ("face", "edge", "node"):
            names = _coordinate_names(source, topology, location)
            if names and all(name in source.aligned for name in names):
                return names
    return None


def mesh_elements(source: Source, location: str) -> Elements | None:
    """The elements of the array's mesh at ``location``, which is "face" or "edge"."""
    named = (_coordinate_names(source, topology, "node") for topology in _topologies(source))
    nodes = next(filter(None, named), None)
    for topology in _topologies(source):
        name = metadata(topology, f"{location}_node_connectivity")
        if nodes and name in source.variables:
            table = source.variables[name]
            own = [dim for dim in table.dims if dim in source.array.dims]
            dim = topology.attrs.get(f"{location}_dimension", next(iter(own), table.dims[0]))
            table = table.transpose(dim if dim in table.dims else table.dims[0], ...)
            corners = read_floats(table, name) - table.attrs.get("start_index", 0)
            if (corners >= source.variables[nodes[0]].size).any():
                raise ValueError(
                    f"The mesh's {name!r} refers to nodes that are not there. Select along the "
                    "faces or edges, and keep all nodes; or check its start_index and _FillValue."
                )
            corners = np.where(corners >= 0, corners, corners[:, :1])
            return Elements(location, table.dims[0], corners.astype(np.intp), nodes)
    return None


def own_elements(source: Source) -> Elements | None:
    """The faces or edges that the array's values are on."""
    found = (mesh_elements(source, location) for location in ("face", "edge"))
    return next((each for each in found if each and each.dim in source.array.dims), None)


def _topologies(source: Source) -> Iterator[xr.Variable]:
    named = metadata(source.array, "mesh")
    for name, variable in source.variables.items():
        if variable.attrs.get("cf_role") == "mesh_topology" and named in (None, name):
            yield variable


def _coordinate_names(source: Source, topology: xr.Variable, location: str) -> Pair | None:
    names = str(metadata(topology, f"{location}_coordinates")).split()[:2]
    if len(names) < 2 or not all(name in source.variables for name in names):
        return None
    role = source.role(names[0])
    return (names[1], names[0]) if role and role.axis == "y" else (names[0], names[1])
