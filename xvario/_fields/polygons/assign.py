"""Sites brought into the polygons' CRS, slab by slab, and labelled there."""

from collections.abc import Iterator

import geopandas as gpd
import numpy as np
import pandas as pd

from xvario._arrays import Floats, Integers
from xvario._fields.labels import warn_of_lookalikes
from xvario._fields.locate.layout import Layout
from xvario._fields.locate.systems import UNKNOWN, System, crs_name, system_of, transformer
from xvario._fields.polygons.atlas import Atlas
from xvario._fields.polygons.cover import SLAB, Cells, Points
from xvario._fields.polygons.outlines import as_series, number_labels, valid_polygons
from xvario._messages import listing, warn


def assign_polygons(regions: object, layout: Layout) -> tuple[pd.Index, Integers]:
    """Return the labels of `regions`, and for each site the number of its label, or -1.

    A site belongs to the first polygon that covers it, border included.
    """
    series = as_series(regions)
    labels, numbers = number_labels(series.index)
    column = labels.to_series()
    column.attrs = getattr(regions, "attrs", {})
    warn_of_lookalikes(column, "regions")
    bare = series.crs is None and not isinstance(regions, gpd.GeoDataFrame | gpd.GeoSeries)
    source = system_of(layout.crs)
    target = source if bare else _system_of_regions(series, source)
    polygons, rows = valid_polygons(series[numbers >= 0], target)
    if not len(polygons):
        raise ValueError("The regions hold no polygon with a label and an area. Give at least one.")
    atlas = Atlas(polygons, numbers[numbers >= 0][rows], target.geographic)
    assigned = np.full(layout.shape, -1, dtype=numbers.dtype)
    # Bare shapes are drawn on the axes as the user sees them, in km if those are.
    scale = 1.0 if bare and not source.geographic else layout.crs_scale
    for sites, part in _slabs(layout, assigned, scale, source, target):
        atlas.label(sites, part)
    if assigned.max(initial=-1) < 0:
        raise ValueError(_all_outside(series, layout))
    if atlas.overlap:
        warn(
            f"Regions overlap, {listing(labels[list(atlas.overlap)])} among them. A site in "
            "several belongs to the first."
        )
    return labels, assigned.ravel()


def _system_of_regions(regions: gpd.GeoSeries, data: System) -> System:
    own = system_of(regions.crs)
    if own.crs is None and data.crs is not None:
        warn(
            f"The regions have no CRS, so they are taken to be in the data's, "
            f"{crs_name(data.crs)}. If they are not, give them theirs with set_crs()."
        )
        return data
    if own.crs is not None and data.crs is None:
        warn(
            f"The data have no CRS, so their coordinates are compared as they are with regions in "
            f"{crs_name(own.crs)}. Give the data's with crs=."
        )
        return UNKNOWN
    return own


def _slabs(
    layout: Layout, assigned: Integers, scale: float, source: System, target: System
) -> Iterator[tuple[Cells | Points, Integers]]:
    """Yield slabs of sites in the polygons' coordinates, each with its view of `assigned`."""
    moved = _needs_transform(source, target)
    degrees = (target.unit_size or 1.0) if target.geographic else 1.0

    def convert(x: Floats, y: Floats) -> tuple[Floats, Floats]:
        x, y = x.astype(np.float64).ravel(), y.astype(np.float64).ravel()
        if not moved:
            return (x, y) if target.geographic else (x * scale, y * scale)
        x, y = transformer(source, target).transform(x * scale, y * scale)
        return x * degrees, y * degrees

    if not moved and assigned.ndim == 2 and layout.x.shape[0] == layout.y.shape[1] == 1:
        yield Cells(*convert(layout.x, layout.y)), assigned
        return
    x, y = np.broadcast_arrays(layout.x, layout.y)
    height = max(1, SLAB * len(assigned) // max(assigned.size, 1))
    for start in range(0, len(assigned), height):
        rows = slice(start, start + height)
        yield Points(*convert(x[rows], y[rows])), assigned[rows].reshape(-1)


def _needs_transform(source: System, target: System) -> bool:
    if source.crs is None or target.crs is None or source is target:
        return False
    if source.crs.equals(target.crs, ignore_axis_order=True):
        return False
    return not transformer(source, target).definition.startswith("proj=noop")


def _all_outside(regions: gpd.GeoSeries, layout: Layout) -> str:
    west, south, east, north = regions.total_bounds
    return (
        f"No site is in any region, so their CRSs probably differ: the sites span x "
        f"{_span(layout.x)}, y {_span(layout.y)}, and the regions x {west:g} to {east:g}, y "
        f"{south:g} to {north:g}. Give the regions' true CRS with set_crs(), or the data's with "
        "crs=."
    )


def _span(values: Floats) -> str:
    placed = values[np.isfinite(values)]
    return f"{placed.min():g} to {placed.max():g}" if placed.size else "nothing"
