"""One position for each shapely geometry: a point's own, or else the centroid."""

import numpy as np
import shapely

from xvario._arrays import Array, Floats, Integers
from xvario._fields.locate.layout import check_degrees
from xvario._fields.locate.systems import System
from xvario._space.space import unit_vectors

# Below this extent in degrees, about 100 m, a flat centroid is right to millimetres, and the sums
# on the sphere, which cancel to the square of the extent, are no better.
_FLAT_EXTENT = 1e-3
# Arcs of this many degrees stay within about a metre of a parallel.
_PARALLEL_STEP = 0.1
# What rounding leaves of a sum of unit vectors that cancel.
_NO_MOMENT = 1e-15


def positions(geometries: Array, system: System) -> tuple[Floats, Floats]:
    """The x and y of each geometry, in the units of ``system``; NaN if it is missing or empty."""
    # Bounds are the quickest way to read points, and tell them from the rest in the same pass.
    bounds = shapely.bounds(geometries)
    x, y, east, north = bounds.T
    extended = (east > x) | (north > y)
    x, y = x.copy(), y.copy()
    if extended.any():
        x[extended], y[extended] = _centroids(geometries[extended], bounds[extended], system)
    return x, y


def _centroids(geometries: Array, bounds: Floats, system: System) -> Floats:
    centres = shapely.bounds(shapely.centroid(geometries)).T[:2]
    if system.geographic:
        size = system.unit_size or 1.0
        check_degrees(bounds[:, ::2] * size, bounds[:, 1::2] * size)
        curved = np.ptp(bounds.reshape(-1, 2, 2), axis=1).max(axis=1) * size > _FLAT_EXTENT
        in_degrees = shapely.transform(geometries[curved], lambda vertices: vertices * size)
        centres[:, curved] = _spherical_centroids(in_degrees) / size
    return centres


def _spherical_centroids(geometries: Array) -> Floats:
    """The direction of the mean unit vector over the area; failing that, length or vertices."""
    parts, owners = single_parts(_repaired(geometries))
    moments = np.zeros((len(geometries), 3))
    for least_dimension, moment in ((2, _area_moments), (1, _length_moments), (0, _vertex_moments)):
        open_rows = np.linalg.norm(moments, axis=1) <= _NO_MOMENT
        chosen = open_rows[owners] & (shapely.get_dimensions(parts) >= least_dimension)
        moments += _sum_by(owners[chosen], moment(parts[chosen]), len(geometries))
    x, y, z = moments.T
    centres = np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))])
    # Antipodes, or the whole equator, have no centre.
    return np.where(np.linalg.norm(moments, axis=1) > _NO_MOMENT, centres, np.nan)


def _repaired(geometries: Array) -> Array:
    """Untie crossed rings, whose lobes would cancel, unless the antimeridian is what crosses."""
    west, _, east, _ = shapely.bounds(geometries).T
    crossed = (east - west < 180) & ~shapely.is_valid(geometries)
    repaired = geometries.copy()
    repaired[crossed] = shapely.make_valid(geometries[crossed])
    return repaired


def _area_moments(polygons: Array) -> Floats:
    """By Stokes's theorem, the integral of r over an area is half that of r × dr around it."""
    rings, owners = shapely.get_rings(polygons, return_index=True)
    vertices, ring = _follow_parallels(*shapely.get_coordinates(rings, return_index=True))
    normals, middles, ring = _arcs(vertices, ring)
    moments, outlines = _sum_by(ring, normals / 2, len(rings)), _sum_by(ring, middles, len(rings))
    # Whichever way a ring runs, it encloses the side of the sphere that it lies on.
    sides = np.sign(np.einsum("ij,ij->i", moments, outlines))
    is_shell = np.diff(owners, prepend=-1) > 0
    return _sum_by(owners, moments * np.where(is_shell, sides, -sides)[:, None], len(polygons))


def _length_moments(lines: Array) -> Floats:
    _, middles, line = _arcs(*shapely.get_coordinates(lines, return_index=True))
    return _sum_by(line, middles, len(lines))


def _vertex_moments(parts: Array) -> Floats:
    vertices, part = shapely.get_coordinates(parts, return_index=True)
    return _sum_by(part, unit_vectors(*vertices.T).T, len(parts))


def _follow_parallels(vertices: Floats, ring: Integers) -> tuple[Floats, Integers]:
    """Add vertices to the edges of constant latitude, as of a box, which are no great circles."""
    east, north = np.diff(vertices, axis=0, append=vertices[-1:]).T
    whole_turn = np.isclose(np.abs(east), 360, rtol=0, atol=1e-9)
    east = np.where((np.abs(east) > 180) & ~whole_turn, (east + 180) % 360 - 180, east)
    along = (north == 0) & (east != 0) & (np.diff(ring, append=-1) == 0)
    pieces = np.where(along, np.ceil(np.abs(east) / _PARALLEL_STEP), 1).astype(np.intp)
    edge = np.repeat(np.arange(len(vertices)), pieces)
    piece = np.arange(len(edge)) - (np.cumsum(pieces) - pieces)[edge]
    dense = vertices[edge]
    dense[:, 0] += piece * (east / pieces)[edge]
    return dense, ring[edge]


def _arcs(vertices: Floats, line: Integers) -> tuple[Floats, Floats, Integers]:
    """The integrals of r × dr and of r along each great-circle edge, and the edge's line."""
    vectors, joined = unit_vectors(*vertices.T).T, line[:-1] == line[1:]
    start, end = vectors[:-1][joined], vectors[1:][joined]
    step, total = end - start, end + start
    half_angle = np.arctan2(np.linalg.norm(step, axis=1), np.linalg.norm(total, axis=1))[:, None]
    normals = np.cross(start, step) / np.sinc(2 * half_angle / np.pi)
    return normals, total * np.tan(half_angle), line[:-1][joined]


def _sum_by(groups: Integers, vectors: Floats, count: int) -> Floats:
    sums = [np.bincount(groups, component, count) for component in vectors.T]
    return np.stack(sums, axis=1, dtype=np.float64)


def single_parts(geometries: Array) -> tuple[Array, Integers]:
    """Copies of the points, lines and polygons within, in order, and the row that each is from."""
    parts, rows = shapely.get_parts(np.array(geometries, dtype=object), return_index=True)
    while (shapely.get_type_id(parts) >= shapely.GeometryType.MULTIPOINT).any():
        parts, within = shapely.get_parts(parts, return_index=True)
        rows = rows[within]
    present = ~shapely.is_empty(parts)
    return parts[present], rows[present]
