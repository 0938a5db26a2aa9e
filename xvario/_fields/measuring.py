"""From a layout to sites in a space: the projection, metric, unit, rounding and any lattice.

`move_layout` brings a layout into the CRS that ``distance=`` asks for, and `measure_sites` then
makes the sites that the engines measure between.
"""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from pyproj import Geod

from xvario._arrays import Array, Floats
from xvario._fields.locate.layout import Heights, Layout, are_axes, place
from xvario._fields.locate.systems import (
    CrsLike,
    System,
    crs_name,
    system_of,
    transformer,
    true_degrees,
)
from xvario._messages import suggestion, warn
from xvario._space.lattice import (
    EvenAxis,
    PlanarLattice,
    SphericalLattice,
    affine_lattice,
    even_axis,
    even_longitudes,
)
from xvario._space.sites import Sites
from xvario._space.space import Space, unit_vectors
from xvario._space.units import duration_unit, metres_per, unit_symbol

_METHODS = ("auto", "great_circle", "geodesic", "projected")
_MOST_STRETCH = 0.02
_WIDEST_UTM_DEGREES = 60


@dataclass(frozen=True, eq=False)
class Measuring:
    """The arguments that say how lengths are measured."""

    distance: CrsLike = "auto"
    units: str | None = None

    def is_by(self, method: str) -> bool:
        return isinstance(self.distance, str) and self.distance == method


def move_layout(layout: Layout, distance: CrsLike) -> Layout:
    """The layout in the space that ``distance`` names; itself if it is in that space already."""
    if layout.z:
        moved = move_layout(plan := layout.plan, distance)
        return layout if moved is plan else replace(moved, dims=layout.dims, z=layout.z)
    if not (isinstance(distance, str) and distance in _METHODS):
        return _project(layout, _projected_system(distance))
    if distance == "projected" and layout.geographic:
        return _project(layout, _utm_zone(layout))
    if distance in ("auto", "projected") or layout.geographic:
        return layout
    x, y, degrees = layout.x, layout.y, true_degrees(layout.system)
    if layout.crs is not None:
        x, y = transformer(layout.system, degrees).transform(*layout.in_crs_units())
    elif layout.units:
        raise ValueError(
            f"distance={distance!r} needs longitudes and latitudes, but the coordinates are "
            f"in {layout.units} and have no CRS. Give it with crs=."
        )
    return place(layout.dims, x, y, degrees, gridded=layout.gridded)


def warn_if_doubtful(layout: Layout, transect: bool) -> None:
    """Warn if straight lines between the coordinates may not be the lengths that were meant."""
    if layout.in_cells:
        warn(
            "The raster is not georeferenced, so lags count its cells. Give it a transform, with "
            "gdalwarp or .rio.write_transform(...); to measure in cells, pass distance='projected'."
        )
    elif layout.geographic:
        return
    elif layout.crs is None:
        if layout.units is None and not transect and could_be_degrees(layout):
            warn(
                "The coordinates have no CRS and could be degrees, but are measured as a plane. "
                "If they are longitude and latitude, pass crs='EPSG:4326'; if not, "
                "distance='projected'."
            )
    elif (stretch := _greatest_stretch(layout)) > _MOST_STRETCH:
        warn(
            f"The projection {crs_name(layout.crs)} stretches or shrinks lengths by up to "
            f"{stretch:.0%} over these sites. Pass distance='great_circle' for true lengths, or "
            "distance='projected' to keep the projection's."
        )


def could_be_degrees(layout: Layout) -> bool:
    transect = layout.gridded and len(layout.dims) == 1
    x, y = layout.x, layout.y
    return not (transect or (x < -180).any() or (x > 360).any() or (np.abs(y) > 90).any())


def _projected_system(distance: CrsLike) -> System:
    try:
        system = system_of(distance)
    except ValueError:
        raise ValueError(
            f"distance={distance!r} is neither a method nor a CRS. {suggestion(distance, _METHODS)}"
        ) from None
    if not system.projected:
        raise ValueError(
            f"distance={distance!r} is no projected CRS. Give one, or 'great_circle' or 'geodesic'."
        )
    return system


def _utm_zone(layout: Layout) -> System:
    vectors = unit_vectors(*(axis.astype(float) for axis in layout.flat()))
    x, y, z = np.nanmean(vectors, axis=1)
    centre = np.degrees(np.arctan2(y, x))
    if np.nanmax(np.abs((layout.x - centre + 180) % 360 - 180)) > _WIDEST_UTM_DEGREES:
        raise ValueError(
            "The sites span too many longitudes for one UTM zone. Use distance='great_circle', "
            "or give a projected CRS as distance=."
        )
    zone = int((centre + 180) // 6) % 60 + 1
    return system_of(f"EPSG:{(32600 if z >= 0 else 32700) + zone}")


def _project(layout: Layout, target: System) -> Layout:
    if layout.crs is None:
        raise ValueError("The data have no CRS to project from. Give theirs with crs=.")
    if layout.crs == target.crs:
        return layout
    x, y = transformer(layout.system, target).transform(*layout.in_crs_units())
    if (np.isfinite(layout.x + layout.y) & ~np.isfinite(x + y)).any():
        raise ValueError(
            "Some sites lie where the CRS in distance= is not defined. Choose another, or "
            "distance='great_circle'."
        )
    return place(layout.dims, x, y, target, gridded=layout.gridded)


@lru_cache(maxsize=64)
def _ellipsoid(system: System) -> Geod:
    return (system.crs and system.crs.get_geod()) or Geod(ellps="WGS84")


def _greatest_stretch(layout: Layout) -> float:
    """How far short steps in four directions, at outlying and central sites, are from true."""
    x, y = (tuple((axis * layout.crs_scale).tolist()) for axis in _outlying_sites(layout))
    return _stretch_at(layout.system, x, y)


@lru_cache(maxsize=16)
def _stretch_at(system: System, xs: tuple[float, ...], ys: tuple[float, ...]) -> float:
    """The answer is kept, since one set of sites tends to serve many calls."""
    x, y, base = np.array(xs), np.array(ys), true_degrees(system)
    try:
        to_degrees = transformer(system, base).transform
    except ValueError:  # PROJ knows of some projections that it cannot compute.
        return 0.0
    metres, angles = 10.0, np.radians([[0], [45], [90], [135]])
    step = metres / (system.unit_size or 1.0)
    x, y = np.vstack([x, x + step * np.sin(angles)]), np.vstack([y, y + step * np.cos(angles)])
    east, north = np.multiply(to_degrees(x, y), base.unit_size or 1.0)
    true = _ellipsoid(system).inv(east[[0] * 4], north[[0] * 4], east[1:], north[1:])[2]
    return float(np.abs(metres / true[true > 0] - 1).max(initial=0.0))


def _outlying_sites(layout: Layout) -> tuple[Floats, Floats]:
    x, y = np.broadcast_arrays(layout.x, layout.y)
    if x.ndim == 2:
        lines = np.ix_(*(np.linspace(0, size - 1, 9).astype(int) for size in x.shape))
        return x[lines].ravel().astype(float), y[lines].ravel().astype(float)
    placed = np.flatnonzero(np.isfinite(x + y))
    ends = [
        placed[end] for axis in (x[placed], y[placed]) for end in (axis.argmin(), axis.argmax())
    ]
    chosen = [*ends, *range(0, x.size, x.size // 8 + 1)]
    return x[chosen].astype(float), y[chosen].astype(float)


def measure_sites(layout: Layout, measuring: Measuring) -> Sites:
    """The sites of a layout that `move_layout` has brought into the space of ``distance=``."""
    if layout.z:
        return _with_heights(measure_sites(layout.plan, measuring), layout.z, layout)
    x, y, units = layout.x, layout.y, measuring.units
    if not layout.gridded:
        x, y = layout.flat()
    elif x.ndim == 1:
        x, y = x[None, :], y[None, : None if np.ptp(y) else 1]
    x, y = east_and_north(layout, x, y)
    if layout.geographic:
        geodesic = measuring.is_by("geodesic")
        sites = _on_globe(_globe(layout, geodesic, units), x, y)
        if layout.rotated_axes and not geodesic:
            own = _on_globe(sites.space, *layout.rotated_axes)
            lattice = own.lattice if isinstance(own.lattice, SphericalLattice) else None
            coarse = max(own.slack, math.radians(layout.rotated_doubt) * sites.space.radius)
            return replace(sites, slack=coarse, lattice=lattice and replace(lattice, rotated=True))
        return sites
    return _on_plane(*_plane(layout, units), x, y)


def _with_heights(sites: Sites, heights: Heights, layout: Layout) -> Sites:
    if sites.space.curved:
        raise ValueError(
            "z= needs a flat map under the heights, and lengths here are measured on the globe. "
            "Pass distance='projected' for the sites' UTM zone, or a projected CRS as distance=."
        )
    units, own = sites.space.units, heights.metres
    across = metres_per(units) if units else layout.system.unit_size
    if own not in (None, 1) and not across:
        warn(
            f"z={heights.name!r} has a unit, and x and y, which have none, are taken to be in it "
            "too. If they are not, say what they are in with units=."
        )
    scale = own / across if own and across else 1.0
    even = even_axis(heights.values.ravel()) if sites.gridded else None
    z = even.values if even else heights.values
    slack = math.hypot(sites.slack, _resolution(z, even) * scale)
    return sites.raised(_scaled(z, -scale if heights.down else scale), slack)


def east_and_north(layout: Layout, x: Array, y: Array, back: bool = False) -> tuple[Array, Array]:
    """Coordinates turned so that azimuths count clockwise from north, or turned ``back``.

    Pairs have no sense, so axes that point west and south are as good as east and north.
    """
    first, second = layout.system.axes
    mirrored = ("west" in (first, second)) != ("south" in (first, second))
    if first in ("east", "west"):
        return -x if mirrored else x, y
    x, y = np.broadcast_arrays(y, x)
    return (x, y) if not mirrored else (x, -y) if back else (-x, y)


def length_scale(layout: Layout, measuring: Measuring) -> float:
    """The factor from a layout's coordinates to its sites'."""
    return 1.0 if layout.geographic else _plane(layout, measuring.units)[1]


def _globe(layout: Layout, geodesic: bool, units: str | None) -> Space:
    symbol, shape = unit_symbol("km" if units is None else units), _ellipsoid(layout.system)
    major, minor = shape.a / metres_per(symbol), shape.b / metres_per(symbol)
    radius = (2 * major + minor) / 3
    if geodesic:
        return Space("geodesic", symbol, radius, (major, minor))
    return Space("great_circle", symbol, radius)


def _plane(layout: Layout, units: str | None) -> tuple[Space, float]:
    """The space, and the factor into its unit. Coordinates with no unit are taken to be in it."""
    if units is None:
        return Space("euclidean", layout.units), 1.0
    if duration_unit(layout.units):
        raise ValueError(f"The lags of this series are in {layout.units}s. Leave units= out.")
    metres, symbol = layout.metres, unit_symbol(units)
    return Space("euclidean", symbol), 1.0 if metres is None else metres / metres_per(symbol)


def _on_plane(space: Space, scale: float, x: Array, y: Array) -> Sites:
    """Sites with the rounding taken out of even axes, and a lattice if they form one."""
    lattice, columns, rows = None, None, None
    if are_axes(x, y):
        columns, rows = _even_or_single(x[0]), _even_or_single(y[:, 0])
        x = columns.values[None, :] if columns else x
        y = rows.values[:, None] if rows else y
        if columns and rows:
            steps = (0.0, rows.step * scale), (columns.step * scale, 0.0)
            lattice = PlanarLattice(rows.positions, columns.positions, *steps)
    slack = math.hypot(_resolution(x, columns), _resolution(y, rows)) * scale
    sites = Sites(space, _scaled(x, scale), _scaled(y, scale), slack, lattice)
    if sites.gridded and not sites.has_axes:
        return replace(sites, lattice=affine_lattice(*np.broadcast_arrays(sites.x, sites.y)))
    return sites


def _on_globe(space: Space, x: Array, y: Array) -> Sites:
    lattice, columns, rows = None, None, None
    if are_axes(x, y):
        columns, rows = even_longitudes(x[0]), even_axis(y[:, 0])
        x = columns.values[None, :] if columns else x
        y = _onto_poles(rows.values)[:, None] if rows else y
        if columns and np.isfinite(y).all():
            lattice = SphericalLattice(y[:, 0].astype(float), columns.positions, columns.step)
    # Unit vectors are no finer than longitudes near 360°.
    degrees = max(math.hypot(_resolution(x, columns), _resolution(y, rows)), 2 * math.ulp(360))
    return Sites(
        space, x.astype(float), y.astype(float), math.radians(degrees) * space.radius, lattice
    )


def _onto_poles(latitudes: Floats) -> Floats:
    return np.where(np.abs(latitudes) > 90 - 1e-11, np.copysign(90, latitudes), latitudes)


def _even_or_single(axis: Array) -> EvenAxis | None:
    if axis.size == 1 and np.isfinite(axis[0]):
        return EvenAxis(axis.astype(float), np.zeros(1, int), 1.0)
    return even_axis(axis)


def _scaled(values: Array, scale: float) -> Floats:
    return np.asarray(values, float) if scale == 1 else values.astype(float) * scale


def _resolution(values: Array, even: EvenAxis | None) -> float:
    """How far rounding may have moved the difference of two coordinates."""
    largest = float(np.fmax.reduce(np.abs(values), axis=None, initial=0))
    if values.dtype == np.float32:
        spacing = float(np.spacing(np.float32(largest)))
        # Numbers that all have many bits to spare, such as quarter degrees, were not rounded.
        if np.nanmax(values % min(1.0, 64 * spacing), initial=0) > 0:
            return spacing
    return max(2 * math.ulp(largest), even.doubt if even else 0.0)
