"""Moving a layout into the space where ``distance=`` asks for it to be measured."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from pyproj import Geod

from xvario._arrays import Floats
from xvario._fields.locate.layout import Layout, place
from xvario._fields.locate.systems import (
    CrsLike,
    System,
    crs_name,
    system_of,
    transformer,
    true_degrees,
)
from xvario._messages import suggestion, warn
from xvario._space.space import unit_vectors

METHODS = ("auto", "great_circle", "geodesic", "projected")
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
    if not (isinstance(distance, str) and distance in METHODS):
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
            f"distance={distance!r} is neither a method nor a CRS. {suggestion(distance, METHODS)}"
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
def ellipsoid(system: System) -> Geod:
    return (system.crs and system.crs.get_geod()) or Geod(ellps="WGS84")


def _greatest_stretch(layout: Layout) -> float:
    """How far short steps in four directions, at outlying and central sites, are from true."""
    system, base = layout.system, true_degrees(layout.system)
    try:
        to_degrees = transformer(system, base).transform
    except ValueError:  # PROJ knows of some projections that it cannot compute.
        return 0.0
    x, y = (axis * layout.crs_scale for axis in _outlying_sites(layout))
    metres, angles = 10.0, np.radians([[0], [45], [90], [135]])
    step = metres / (system.unit_size or 1.0)
    end = to_degrees(x + step * np.sin(angles), y + step * np.cos(angles))
    ends = np.multiply(np.broadcast_arrays(*to_degrees(x, y), *end), base.unit_size or 1.0)
    true = ellipsoid(system).inv(*ends)[2]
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
