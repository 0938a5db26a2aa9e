"""How far sites spread and how closely they lie, from which the default lags follow."""

import math

import numpy as np

from xvario._arrays import Floats
from xvario._space.lattice import PlanarLattice
from xvario._space.sites import Sites
from xvario._space.space import comparable_longitudes, cosine_sine, unit_vectors

#: The median cell of a larger grid is taken over this many evenly spread rows and columns.
_MOST_LINES = 2048


def extent(sites: Sites) -> float:
    """The bounding box's diagonal; on a globe, twice the greatest length from the centre."""
    if sites.level and sites.z is not None:
        return math.hypot(extent(sites.level), np.ptp(sites.z))
    if not sites.has_axes:
        sites = sites.take(np.flatnonzero(sites.located()))
    x, y = sites.x[np.isfinite(sites.x)], sites.y[np.isfinite(sites.y)]
    if not (x.size and y.size) or single_place(sites):
        return 0.0
    if not sites.space.curved:
        return math.hypot(np.ptp(x), np.ptp(y), 0 if sites.z is None else np.ptp(sites.z))
    angle = _widest_angle_of_axes(x, y) if sites.has_axes else _widest_angle(unit_vectors(x, y))
    return 2 * sites.space.radius * angle


def single_place(sites: Sites) -> bool:
    x, y = sites.x, sites.y
    if any(np.nanmax(axis) > np.nanmin(axis) for axis in (y, sites.z) if axis is not None):
        return False
    x = comparable_longitudes(x, np.nanmax(y, keepdims=True)) if sites.space.curved else x
    return bool(np.nanmax(x) == np.nanmin(x))


def _widest_angle(vectors: Floats, mean: Floats | None = None) -> float:
    mean = vectors.mean(axis=1) if mean is None else mean
    if np.linalg.norm(mean) < 1e-9:
        return math.pi
    chord = np.linalg.norm(vectors - (mean / np.linalg.norm(mean))[:, None], axis=0).max()
    return 2 * math.asin(min(chord / 2, 1.0))


def _widest_angle_of_axes(longitudes: Floats, latitudes: Floats) -> float:
    """As `_widest_angle` for a grid. Only the meridian farthest from the centre need be tried."""
    (cos_lon, sin_lon), (cos_lat, sin_lat) = cosine_sine(longitudes), cosine_sine(latitudes)
    mean = np.array(
        [cos_lat.mean() * cos_lon.mean(), cos_lat.mean() * sin_lon.mean(), sin_lat.mean()]
    )
    farthest = longitudes[np.argmin(cos_lon * mean[0] + sin_lon * mean[1])]
    return _widest_angle(unit_vectors(farthest, latitudes), mean)


def cell_size(sites: Sites) -> float:
    """The longest side of a grid's cells, as a median over the grid; 0 for points."""
    if sites.level:
        gaps = _level_gaps(sites)
        return max(cell_size(sites.level), float(np.median(gaps)) if gaps.size else 0.0)
    if not sites.gridded:
        return 0.0
    if isinstance(sites.lattice, PlanarLattice):
        return max(_lattice_sides(sites.lattice))
    return _median_span(sites, [(1, 0), (0, 1)])


def cell_sides(sites: Sites) -> list[float]:
    """The median lengths from row to row and from column to column; 0 if there is only one."""
    return [_median_span(sites, [step]) for step in ((1, 0), (0, 1))]


def _level_gaps(voxels: Sites) -> Floats:
    assert voxels.z is not None
    return np.diff(np.unique(voxels.z))


def cell_diagonal(sites: Sites) -> float:
    """The diagonal of a grid's cells, as a median over the grid; the longer one, if sheared.

    Levels may lie a hundred times closer than that, so a voxel grid gives the lesser of the two.
    """
    if sites.level:
        return float(_level_gaps(sites).min(initial=cell_diagonal(sites.level) or math.inf))
    if not sites.gridded:
        return 0.0
    if isinstance(lattice := sites.lattice, PlanarLattice):
        down = np.multiply(lattice.row_step, lattice.rows.any())
        across = np.multiply(lattice.column_step, lattice.columns.any())
        return max(math.hypot(*(down + across)), math.hypot(*(down - across)))
    return _median_span(sites, [(1, 1)])


def _median_span(sites: Sites, steps: list[tuple[int, int]]) -> float:
    """The median over a grid's cells of the longest of these steps, in rows and columns."""
    x, y = np.broadcast_arrays(sites.x, sites.y)
    height, width = sites.shape
    rows = _spread(height)[:, None]
    columns = _spread(width)[None, : 1 if sites.has_axes and sites.lattice else None]
    ends = [
        (np.minimum(rows + i, height - 1), np.minimum(columns + j, width - 1)) for i, j in steps
    ]
    corner = x[rows, columns], y[rows, columns]
    sides = np.max([sites.space.lengths(*corner, x[end], y[end]) for end in ends], axis=0)
    return float(np.median(sides[sides > 0])) if (sides > 0).any() else 0.0


def _spread(size: int) -> np.ndarray:
    cells = max(size - 1, 1)
    return np.arange(0, cells, math.ceil(cells / _MOST_LINES))


def _lattice_sides(lattice: PlanarLattice) -> list[float]:
    steps = (lattice.row_step, lattice.rows), (lattice.column_step, lattice.columns)
    return [math.hypot(*step) for step, positions in steps if positions.any()]


def nearest_neighbour(sites: Sites) -> float:
    """The mean length from each distinct place to the nearest other."""
    from scipy.spatial import KDTree

    if sites.level and not single_place(sites.level):
        side = nearest_neighbour(sites.level)
        gaps = np.concatenate([[side], _level_gaps(sites), [side]])
        return float(np.minimum(gaps[:-1], gaps[1:]).clip(max=side).mean())
    lattice = sites.lattice
    if isinstance(lattice, PlanarLattice) and sites.has_axes and _is_complete(lattice):
        return min(_lattice_sides(lattice))
    located = sites.take(np.flatnonzero(sites.located()))
    first = np.empty((places := located.places()).max() + 1, int)
    first[places] = np.arange(places.size)
    distinct = located.take(first)
    points = distinct.cartesian().T
    tree = KDTree(points, balanced_tree=False, compact_nodes=False)
    # In the tree's own order, each search finds its part of the tree in the cache.
    own, nearest = tree.indices, tree.query(points[tree.indices], k=2)[1][:, 1]
    lengths, z = sites.space.lengths_among(distinct.x, distinct.y, own, nearest), distinct.z
    return float((lengths if z is None else np.hypot(lengths, z[nearest] - z[own])).mean())


def _is_complete(lattice: PlanarLattice) -> bool:
    return all(np.unique(axis).size == axis.max() + 1 for axis in (lattice.rows, lattice.columns))
