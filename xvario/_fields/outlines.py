"""The shapes that a user gives: their CRS, their labels, and valid polygons made of them."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
import shapely.affinity

from xvario._arrays import Array, Floats, Integers
from xvario._fields.locate.geometries import single_parts
from xvario._fields.locate.systems import System, crs_name, system_of
from xvario._messages import warn

_LISTS = (list, tuple, pd.Series, pd.Index, np.ndarray)


def as_series(regions: object) -> gpd.GeoSeries:
    """Return the geometries in whatever was given as regions, indexed by their labels."""
    if isinstance(regions, gpd.GeoDataFrame):
        if regions.active_geometry_name not in regions.columns:
            raise ValueError("The regions have no active geometry. Choose it with set_geometry().")
        regions = regions.geometry
    if isinstance(regions, gpd.GeoSeries | gpd.array.GeometryArray):
        return gpd.GeoSeries(regions)
    items = [regions] if isinstance(regions, shapely.Geometry) else regions
    if isinstance(items, _LISTS) and all(isinstance(i, shapely.Geometry | None) for i in items):
        return gpd.GeoSeries(items)
    raise TypeError(
        f"regions= is a {type(regions).__name__} that does not hold geometries. Give a "
        "GeoDataFrame, a GeoSeries, shapely polygons, or the name of a column of labels."
    )


def system_of_shapes(given: object, shapes: gpd.GeoSeries, data: System, subject: str) -> System:
    """Return the system that the ``shapes``, made of what was ``given``, are taken to be in."""
    own = system_of(shapes.crs)
    if own.crs is not None and data.crs is None:
        warn(
            f"The data have no CRS, so their coordinates are compared as they are with the "
            f"{subject}, which are in {crs_name(own.crs)}. Give the data's with crs=."
        )
    elif own.crs is not None:
        return own
    elif data.crs is not None and isinstance(given, gpd.GeoDataFrame | gpd.GeoSeries):
        warn(
            f"The {subject} have no CRS, so they are taken to be in the data's, "
            f"{crs_name(data.crs)}. If they are not, give them theirs with set_crs()."
        )
    return data


def number_labels(index: pd.Index) -> tuple[pd.Index, Integers]:
    """Return the distinct labels, in a type that NetCDF holds, and each row's number or -1."""
    if isinstance(index, pd.MultiIndex):
        index = pd.Index([", ".join(map(str, row)) for row in index])
    labelled = ~index.isna()
    plain = pd.Index(index[labelled].tolist(), tupleize_cols=False)
    if not (isinstance(plain.dtype, np.dtype) and plain.dtype.kind in "biufmM"):
        plain = pd.Index([str(label) for label in plain], dtype=object)
    codes, labels = plain.factorize()
    numbers = np.full(len(index), -1, dtype=np.min_scalar_type(-max(len(labels), 1)))
    numbers[labelled] = codes
    return labels.rename(index.name), numbers


def valid_polygons(regions: gpd.GeoSeries, system: System) -> tuple[Array, Integers]:
    """Return mended copies of the polygons, in degrees if geographic, and the row of each."""
    parts, rows = single_parts(np.asarray(regions.array))
    polygons, polygon_rows = _polygons_among(parts, rows)
    if len(others := np.setdiff1d(rows, polygon_rows)):
        label, geometry = next(iter(regions.iloc[others].items()))
        raise TypeError(
            f"Region {label!r} is a {geometry.geom_type}, which has no area. Give polygons: "
            "buffer() makes them from points and lines."
        )
    faulty = ~shapely.is_valid(polygons)
    if system.geographic:
        polygons = shapely.transform(polygons, lambda vertices: vertices * system.unit_size)
        west, _, east, _ = shapely.bounds(polygons).T
        for wide in np.flatnonzero(east - west >= 270):
            faulty[wide] |= _jumps_seam(shapely.get_coordinates(polygons[wide].exterior))
    for number in np.flatnonzero(faulty):
        polygons[number] = _rebuild(polygons[number], system.geographic)
    parts, within = single_parts(polygons)
    return _polygons_among(parts, polygon_rows[within])


def _polygons_among(parts: Array, rows: Integers) -> tuple[Array, Integers]:
    areal = shapely.get_type_id(parts) == shapely.GeometryType.POLYGON
    return parts[areal], rows[areal]


def _rebuild(polygon: shapely.Polygon, geographic: bool) -> shapely.Geometry:
    """Mend the shell and the holes apart, since `make_valid` would fill a hole that strays out."""
    shell, *holes = (_enclosed(ring, geographic) for ring in shapely.get_rings(polygon))
    for hole in holes:
        for turn in (-360, 0, 360) if geographic else (0,):
            shell = shell.difference(shapely.affinity.translate(hole, turn))
    return shell


def _enclosed(ring: shapely.LinearRing, geographic: bool) -> shapely.Geometry:
    vertices = shapely.get_coordinates(ring)
    vertices = vertices[np.isfinite(vertices).all(axis=1)]
    if len(vertices) < 3:
        return shapely.Polygon()
    if geographic and _jumps_seam(vertices):
        vertices = _joined_ring(vertices)
    mended = shapely.make_valid([shapely.Polygon(vertices)])
    polygons, _ = _polygons_among(*single_parts(mended))
    return shapely.MultiPolygon(list(polygons))


def _jumps_seam(vertices: Floats) -> bool:
    """Tell whether a ring steps from 179 to -179 as it steps elsewhere, which no wide box does."""
    steps = np.abs(np.diff(vertices[:, 0]))
    jumps = (steps >= 270) & (steps < 360 - 1e-6)
    longest = steps[~jumps].max(initial=0)
    return bool(jumps.any() and longest <= 90 and (360 - steps[jumps]).max() <= 4 * longest)


def _joined_ring(vertices: Floats) -> Floats:
    """Make a ring's longitudes continuous, and close it over the nearer pole if it circles one."""
    x, y = np.unwrap(vertices[:, 0], period=360), vertices[:, 1]
    if abs(x[-1] - x[0]) > 180:
        pole = np.copysign(90, y.mean())
        x, y = np.append(x, [x[-1], x[0]]), np.append(y, [pole, pole])
    return np.column_stack([x, y])
