"""The areas of an xarray object's cells, from the best that it declares about them."""

import re
from collections.abc import Hashable

import numpy as np
import xarray as xr

from xvario._arrays import Floats
from xvario._fields.areas import cell_areas, outlined_areas
from xvario._fields.locate.compressed import healpix_cells
from xvario._fields.locate.coordinates import read_axis, read_pair
from xvario._fields.locate.layout import Layout
from xvario._fields.locate.meshes import mesh_corners, mesh_nodes
from xvario._fields.locate.source import Source, metadata
from xvario._fields.locate.systems import system_of
from xvario._fields.stored.decoding import decoded


def areas_of_cells(source: Source, layout: Layout) -> xr.Variable:
    """Its cell measure if it has one; else from its bounds or its mesh; else from the spacing."""
    for name in re.findall(r"area\s*:\s*(\S+)", str(metadata(source.array, "cell_measures"))):
        if name in source.aligned:
            return decoded(source.aligned[name], name)
    x, y = (_bounds(source, layout, name) for name in layout.names or (None, None))
    if x is not None and y is not None and x.sizes == y.sizes and x.ndim > 1:
        corners = x.values, y.transpose(*x.dims).values
        return xr.Variable(x.dims[:-1], outlined_areas(*corners, layout.geographic))
    if cells := healpix_cells(source):
        return cells[2]
    if (areas := _mesh_areas(source, layout)) is not None:
        return areas
    ends = [None if each is None or each.shape[1:] != (2,) else each.values for each in (x, y)]
    return xr.Variable(layout.dims, cell_areas(layout, (ends[0], ends[1]))).squeeze()


def _bounds(source: Source, layout: Layout, name: Hashable) -> xr.Variable | None:
    """A coordinate's bounds, which are in its unit, with the corners as the last dimension."""
    centres = source.variables.get(name)
    key = None if centres is None else metadata(centres, "bounds")
    if centres is None or key not in source.variables:
        return None
    bounds = source.variables[key]
    # Joining files along time repeats the bounds for every step.
    bounds = bounds.isel(
        {dim: 0 for dim in bounds.dims if dim in source.array.dims and dim not in layout.dims}
    )
    sites = [dim for dim in layout.dims if dim in centres.dims]
    if bounds.ndim != len(sites) + 1 or not set(sites) <= set(bounds.dims):
        return None
    bounds = bounds.transpose(*sites, ...).copy(deep=False)
    bounds.attrs = {**bounds.attrs, "units": centres.attrs.get("units", "")}
    bounds = read_axis(bounds, key, system_of(layout.crs))[0].astype(float)
    return bounds if (np.ptp(bounds.values, axis=-1) > 0).any() else None


def _mesh_areas(source: Source, layout: Layout) -> xr.Variable | None:
    """A face has its own area, and shares it equally among its nodes."""
    nodes, faces = mesh_nodes(source), mesh_corners(source, "face")
    if nodes is None or faces is None:
        return None
    x, y, _ = read_pair(source.variables, nodes, system_of(layout.crs))
    corners = faces.values
    areas = outlined_areas(
        x.values.astype(float)[corners], y.values.astype(float)[corners], layout.geographic
    )
    if faces.dims[0] in layout.dims:
        return xr.Variable(faces.dims[:1], areas)
    if x.dims[0] not in layout.dims:
        return None
    distinct = (corners != corners[:, :1]) | (np.arange(corners.shape[1]) == 0)
    shares: Floats = distinct * (areas / distinct.sum(axis=1))[:, None]
    return xr.Variable(x.dims, np.bincount(corners.ravel(), shares.ravel(), x.size))
