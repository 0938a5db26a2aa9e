"""Moving a layout into the space where ``distance=`` asks for it to be measured."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from pyproj import Geod

from xvario._arrays import Array, Floats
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
    """The layout itself if it is in that space already."""
    if layout.z:
        moved = move_layout(plan := layout.plan, distance)
        return layout if moved is plan else replace(moved, dims=layout.dims, z=layout.z)
    named = isinstance(distance, str) and distance in METHODS
    if not named:
        return _project(layout, _projected_system(distance))
    if distance == "projected" and layout.geographic:
        return _project(layout, _utm_zone(layout))
    if distance in ("auto", "projected") or layout.geographic:
        return layout
    system = system_of(layout.crs)
    if system.crs is None:
        if layout.units:
            raise ValueError(
                f"distance={distance!r} needs longitudes and latitudes, but the coordinates are "
                f"in {layout.units} and have no CRS. Give it with crs=."
            )
        return place(layout.dims, layout.x, layout.y, true_degrees(system), gridded=layout.gridded)
    degrees = _in_degrees(system, *_in_crs_units(layout))
    return replace(
        layout,
        x=_finite(degrees[0]),
        y=_finite(degrees[1]),
        crs=true_degrees(system).crs,
        units=None,
    )


def warn_if_doubtful(layout: Layout, transect: bool) -> None:
    """The ways in which straight lines between coordinates may not be what was meant."""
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
    source = system_of(layout.crs)
    if source.crs is None:
        raise ValueError("The data have no CRS to project from. Give theirs with crs=.")
    if source.crs == target.crs:
        return layout
    x, y = transformer(source, target).transform(*_in_crs_units(layout))
    if (np.isfinite(layout.x + layout.y) & ~np.isfinite(x + y)).any():
        raise ValueError(
            "Some sites lie where the CRS in distance= is not defined. Choose another, or "
            "distance='great_circle'."
        )
    return place(layout.dims, x, y, target, gridded=layout.gridded)


def _in_crs_units(layout: Layout) -> tuple[Floats, Floats]:
    x, y = np.broadcast_arrays(layout.x, layout.y)
    return x.astype(float) * layout.crs_scale, y.astype(float) * layout.crs_scale


def _finite(values: Array) -> Floats:
    return np.where(np.isfinite(values), values, np.nan)


def _in_degrees(system: System, x: Floats, y: Floats) -> tuple[Floats, Floats]:
    base = true_degrees(system)
    longitude, latitude = transformer(system, base).transform(x, y)
    return longitude * (base.unit_size or 1.0), latitude * (base.unit_size or 1.0)


@lru_cache(maxsize=64)
def ellipsoid(system: System) -> Geod:
    return (system.crs and system.crs.get_geod()) or Geod(ellps="WGS84")


def _greatest_stretch(layout: Layout) -> float:
    """How far short steps in four directions, at outlying and central sites, are from true."""
    system = system_of(layout.crs)
    x, y = (axis * layout.crs_scale for axis in _outlying_sites(layout))
    metres, angles = 10.0, np.radians([[0], [45], [90], [135]])
    step = metres / (system.unit_size or 1.0)
    x = np.vstack([x, x + step * np.sin(angles)])
    y = np.vstack([y, y + step * np.cos(angles)])
    try:
        east, north = _in_degrees(system, x, y)
    except ValueError:  # PROJ knows of some projections that it cannot compute.
        return 0.0
    start = east[[0] * 4], north[[0] * 4]
    true = ellipsoid(system).inv(*start, east[1:], north[1:])[2]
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
