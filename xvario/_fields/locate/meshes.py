"""Positions on a UGRID mesh, whose topology says which variables hold them."""

from collections.abc import Hashable, Iterator

import numpy as np
from xarray import Variable

from xvario._fields.locate.coordinates import read_floats
from xvario._fields.locate.roles import role_of
from xvario._fields.locate.source import Source, metadata


def mesh_coordinates(source: Source) -> tuple[Hashable, Hashable] | None:
    """The names of the x and y of the nodes, edges or faces that the array is on."""
    for topology in _topologies(source):
        for location in ("face", "edge", "node"):
            names = _coordinate_names(source, topology, location)
            if names and all(name in source.aligned for name in names):
                return names
    return None


def mesh_nodes(source: Source) -> tuple[Hashable, Hashable] | None:
    """The names of the x and y of the nodes of the array's mesh."""
    names = (_coordinate_names(source, topology, "node") for topology in _topologies(source))
    return next(filter(None, names), None)


def mesh_corners(source: Source, location: str) -> Variable | None:
    """The node numbers of each face or edge, from 0. Too few corners repeat the first."""
    nodes = mesh_nodes(source)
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
            return Variable(table.dims, corners.astype(np.intp))
    return None


def mesh_elements(source: Source) -> tuple[str, Variable] | None:
    """Whether the array is on faces or edges, and their corners."""
    for location in "face", "edge":
        corners = mesh_corners(source, location)
        if corners is not None and corners.dims[0] in source.array.dims:
            return location, corners
    return None


def is_topology(variable: Variable) -> bool:
    return variable.attrs.get("cf_role") == "mesh_topology"


def _topologies(source: Source) -> Iterator[Variable]:
    named = metadata(source.array, "mesh")
    for name, variable in source.variables.items():
        if is_topology(variable) and named in (None, name):
            yield variable


def _coordinate_names(
    source: Source, topology: Variable, location: str
) -> tuple[Hashable, Hashable] | None:
    names = str(metadata(topology, f"{location}_coordinates")).split()[:2]
    if len(names) < 2 or not all(name in source.variables for name in names):
        return None
    role = role_of(names[0], source.variables[names[0]].attrs)
    return (names[1], names[0]) if role and role.axis == "y" else (names[0], names[1])
