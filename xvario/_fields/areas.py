"""The area that each site stands for, up to a common factor."""

import re
from collections.abc import Hashable

import geopandas as gpd
import numpy as np
import shapely
import xarray as xr
from numpy.lib.stride_tricks import sliding_window_view
from pyproj import CRS, Geod

from xvario._arrays import Array, Floats
from xvario._fields.locate.coordinates import read_axis, read_pair
from xvario._fields.locate.layout import Layout, are_axes
from xvario._fields.locate.source import Source, metadata
from xvario._fields.locate.unstructured import healpix_cells, mesh_elements
from xvario._fields.stored.decoding import decoded
from xvario._space.lattice import even_axis, even_longitudes
from xvario._space.space import unit_vectors, unwrapped_longitudes

_NO_AREAS = (
    "weights='area' needs grid cells, a mesh or polygons, and these sites are points. Give the "
    "name of a column or variable of weights; or, if a Dataset holds the cells' bounds, call "
    ".vario on that."
)
#: A step this many times as long as those around it leaps over cells that are not there.
_GAP = 1.75


def areas_of_cells(source: Source, layout: Layout) -> xr.Variable:
    """The areas of an array's cells: by its cell measure, else bounds or mesh, else spacing."""
    for name in re.findall(r"area\s*:\s*(\S+)", str(metadata(source.array, "cell_measures"))):
        if name in source.aligned:
            return decoded(source.aligned[name], name)
    x, y = (_bounds(source, layout, name) for name in layout.names or (None, None))
    if x is not None and y is not None and x.sizes == y.sizes and x.ndim > 1:
        corners = x.values, y.transpose(*x.dims).values
        return xr.Variable(x.dims[:-1], _outlined_areas(*corners, layout.geographic))
    if cells := healpix_cells(source):
        return cells[2]
    if (areas := _mesh_areas(source, layout)) is not None:
        return areas
    ends = [None if each is None or each.shape[1:] != (2,) else each.values for each in (x, y)]
    return xr.Variable(layout.dims, _grid_areas(layout, ends)).squeeze()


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
    bounds = read_axis(bounds, key, layout.system)[0].astype(float)
    return bounds if (np.ptp(bounds.values, axis=-1) > 0).any() else None


def _mesh_areas(source: Source, layout: Layout) -> xr.Variable | None:
    """A face has its own area, and shares it equally among its nodes."""
    if (faces := mesh_elements(source, "face")) is None:
        return None
    x, y, _ = read_pair(source, faces.nodes, layout.system)
    corners = faces.corners
    areas = _outlined_areas(
        x.values.astype(float)[corners], y.values.astype(float)[corners], layout.geographic
    )
    if faces.dim in layout.dims:
        return xr.Variable([faces.dim], areas)
    if x.dims[0] not in layout.dims:
        return None
    distinct = (corners != corners[:, :1]) | (np.arange(corners.shape[1]) == 0)
    shares: Floats = distinct * (areas / distinct.sum(axis=1))[:, None]
    return xr.Variable(x.dims, np.bincount(corners.ravel(), shares.ravel(), x.size))


def _grid_areas(layout: Layout, bounds: list[Floats | None]) -> Floats:
    """The areas of a grid's cells, in a shape that broadcasts to the layout's.

    ``bounds`` are the two ends of each column and row. Along an axis that has none, cells reach
    half way to their neighbours.
    """
    if not layout.gridded:
        raise ValueError(_NO_AREAS)
    x, y = layout.rotated_axes or (layout.x, layout.y)
    line = x.ndim == 1
    if line and not (np.ptp(x) and np.ptp(y)):
        # One row or column of a grid, or a transect.
        x, y = (x[None, :], y[:1, None]) if np.ptp(y) == 0 else (x[None, :1], y[:, None])
    if are_axes(x, y):
        columns = _cell_ends(x[0], bounds[0], layout.geographic)
        rows = _cell_ends(y[:, 0], bounds[1], False)
        # Sizes that are all alike keep the length 1, which saves a grid's worth of memory.
        sizes = _heights(rows, layout.geographic), _widths(columns, layout.geographic)
        areas = np.outer(*(each if np.ptp(each) > 1e-12 * each[0] else each[:1] for each in sizes))
        return np.broadcast_to(areas, (y.size, x.size)).ravel() if line else areas
    x, y = np.broadcast_arrays(*np.atleast_2d(x.astype(float), y.astype(float)))
    return _curvilinear_areas(x, y, layout.geographic).reshape(layout.shape)


def _outlined_areas(x: Floats, y: Floats, geographic: bool) -> Floats:
    """The areas of cells whose corners run along the last axis. Two corners stand for a box."""
    if x.shape[-1] == 2:
        return _widths(x, geographic) * _heights(y, geographic)
    known = np.isfinite(x + y)
    x, y = np.where(known, x, x[..., :1]), np.where(known, y, y[..., :1])
    points = _points(x, y, geographic)
    first, second, third = points[..., :1], points[..., 1:-1], points[..., 2:]
    normals = np.cross(second - first, third - first, axis=0)
    if not geographic:
        return np.abs(normals[2].sum(axis=-1)) / 2
    # The solid angles of a fan of triangles (Van Oosterom and Strackee 1983).
    cosines = (first * second + second * third + third * first).sum(axis=0)
    return np.abs(2 * np.arctan2((first * normals).sum(axis=0), 1 + cosines).sum(axis=-1))


def polygon_areas(geometry: gpd.GeoSeries, crs: CRS | None) -> Floats:
    shapes = np.asarray(geometry.array)
    areas = shapely.area(shapes)
    if not (areas > 0).any():
        raise ValueError(_NO_AREAS)
    geod = crs.get_geod() if crs and crs.is_geographic else None
    if geod:
        areas[areas > 0] = [_geodesic_area(geod, shape) for shape in shapes[areas > 0]]
    return areas


def _geodesic_area(geod: Geod, shape: shapely.Geometry) -> float:
    # Geod.geometry_area_perimeter needs oriented rings, which a plane cannot give across the seam.
    return sum(
        abs(geod.polygon_area_perimeter(*ring.xy)[0]) * (-1 if number else 1)
        for part in shapely.get_parts(shape)
        for number, ring in enumerate(shapely.get_rings(part))
    )


def _widths(ends: Floats, geographic: bool) -> Floats:
    widths = np.abs(ends[..., 1] - ends[..., 0])
    # A cell across the seam may be written from 359.5 to 0.5.
    return np.where((widths > 180) & (widths < 360), 360 - widths, widths) if geographic else widths


def _heights(ends: Floats, geographic: bool) -> Floats:
    return _widths(np.sin(np.radians(np.clip(ends, -90, 90))) if geographic else ends, False)


def _cell_ends(stored: Array, bounds: Floats | None, longitudes: bool) -> Floats:
    """The two ends of each cell along an axis, of the shape (cells, 2)."""
    even = even_longitudes(stored) if longitudes else even_axis(stored)
    if bounds is not None:
        # Bounds in float32 are coarser than the step of an even axis that they agree with.
        rounding = 2 * np.spacing(np.float32(np.nanmax(np.abs(bounds))))
        if not even or (np.abs(_widths(bounds, longitudes) - even.step) > rounding).any():
            return bounds
    if even:
        centres = np.zeros(stored.size) if longitudes else even.values
        return np.add.outer(centres, [-even.step / 2, even.step / 2])
    axis = unwrapped_longitudes(stored.astype(float)) if longitudes else stored.astype(float)
    known = np.unique(axis[~np.isnan(axis)])
    steps = _without_gaps(np.diff(known)) if known.size > 1 else np.ones(1)
    reach = np.concatenate([steps[:1], steps, steps[-1:]]) / 2
    below = np.minimum(np.searchsorted(known, axis), known.size - 1)
    return np.stack([axis - reach[below], axis + reach[below + 1]], axis=-1)


def _without_gaps(steps: Floats) -> Floats:
    """On a nearly even axis a long step is a gap, and the cells beside it keep their size."""
    around = sliding_window_view(np.pad(steps, 3, constant_values=np.nan), 7)
    usual = np.nanmedian(around, axis=1)
    alike = (np.abs(around / usual[:, None] - 1) < 0.1).sum(axis=1)
    nearly_even = alike >= np.maximum((around == around).sum(axis=1) / 2, 2)
    return np.where(nearly_even & (steps > _GAP * usual), usual, steps)


def _points(x: Floats, y: Floats, geographic: bool) -> Floats:
    return unit_vectors(x, y) if geographic else np.stack([x, y, np.zeros_like(x)])


def _curvilinear_areas(x: Floats, y: Floats, geographic: bool) -> Floats:
    points = _points(x, y, geographic)
    steps = [_steps(points, axis) for axis in (1, 2) if points.shape[axis] > 1]
    return np.linalg.norm(np.cross(steps[0], steps[1], axis=0) if steps[1:] else steps[0], axis=0)


def _steps(points: Floats, axis: int) -> Floats:
    """The mean step to the neighbours on both sides, or to the only one that is really there.

    A cell with no neighbour along this axis takes the step of the nearest cell that has one.
    """
    between = np.moveaxis(np.diff(points, axis=axis, prepend=np.nan, append=np.nan), axis, 1)
    lengths = np.linalg.norm(between, axis=0)
    gaps = lengths[1:-1] > _GAP * np.maximum(lengths[:-2], lengths[2:])
    between[:, 1:-1][:, gaps] = np.nan
    before, after = between[:, :-1], between[:, 1:]
    steps = np.where(np.isnan(before), after, before) + np.where(np.isnan(after), before, after)
    steps = np.moveaxis(steps / 2, 1, axis)
    if (lacking := np.isnan(steps[0])).any() and not lacking.all():
        from scipy.ndimage import distance_transform_edt

        nearest = distance_transform_edt(lacking, return_distances=False, return_indices=True)
        steps = steps[:, *nearest]
    return steps
