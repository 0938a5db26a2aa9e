"""Which region each site is in, by polygons or by labels."""

from collections.abc import Iterator
from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd

from xvario._arrays import Array, Floats, Integers
from xvario._fields.cover import SLAB, Atlas, Cells, Points
from xvario._fields.field import Field, plain_labels
from xvario._fields.labels import merged_codes, warn_of_lookalikes
from xvario._fields.locate.layout import Layout, are_axes
from xvario._fields.locate.systems import System, transformer
from xvario._fields.outlines import as_series, number_labels, system_of_shapes, valid_polygons
from xvario._fields.selection import Selection
from xvario._messages import listing, warn


@dataclass(frozen=True, eq=False)
class Regions:
    """The labels of the regions, and which of them each site is in."""

    labels: Array
    #: For each site, the number of its label, or -1.
    numbers: Integers

    def members(self) -> list[Integers]:
        """Return the sites of each region."""
        inside = np.flatnonzero(self.numbers >= 0)
        order = inside[np.argsort(self.numbers[inside], kind="stable")]
        sizes = np.bincount(self.numbers[inside], minlength=self.labels.size)
        return np.split(order, np.cumsum(sizes)[:-1])


def find_regions(field: Field, selection: Selection) -> Regions | None:
    """Assign the sites to polygons, or group them by a column or variable of labels."""
    if selection.regions is None:
        return None
    if selection.has_polygons:
        return _from_polygons(selection.regions, field)
    labels = field.labels(selection.regions, "regions")
    warn_of_lookalikes(labels, "regions")
    try:
        numbers, distinct = pd.factorize(labels, sort=True)
    except TypeError:
        numbers, distinct = pd.factorize(labels)
    if not len(distinct):
        raise ValueError("Every label in regions= is missing. Give labels, or polygons.")
    if distinct.dtype.kind == "f" and (distinct % 1).to_numpy().any() and not merged_codes(labels):
        warn(
            f"The labels in regions= are not all whole numbers, and make {len(distinct):,} "
            "regions. If they were interpolated, take the nearest instead."
        )
    return Regions(plain_labels(distinct), numbers.astype(np.min_scalar_type(-len(distinct) - 1)))


def _from_polygons(polygons: object, field: Field) -> Regions:
    labels, numbers = assign_polygons(polygons, field.layout.plan)
    numbers = np.tile(numbers, field.layout.size // numbers.size) if field.layout.z else numbers
    # On a grid, cells outside are the rule: the sea around countries.
    if not field.layout.gridded:
        outside = np.count_nonzero((numbers < 0) & np.isfinite(np.add(*field.layout.flat())))
        if outside:
            warn(
                f"{outside:,} of {numbers.size:,} sites lie outside every region, and are left "
                "out. If that is a surprise, check the CRSs of both."
            )
    return Regions(plain_labels(labels), numbers)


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
    target = system_of_shapes(regions, series, layout.system, "regions")
    polygons, rows = valid_polygons(series[numbers >= 0], target)
    if not len(polygons):
        raise ValueError("The regions hold no polygon with a label and an area. Give at least one.")
    atlas = Atlas(polygons, numbers[numbers >= 0][rows], target.geographic)
    assigned = np.full(layout.shape, -1, dtype=numbers.dtype)
    # Bare shapes are drawn on the axes as the user sees them, in km if those are.
    scale = 1.0 if bare and not layout.geographic else layout.crs_scale
    for sites, part in _slabs(layout, assigned, scale, target):
        atlas.label(sites, part)
    if assigned.max(initial=-1) < 0:
        west, south, east, north = series.total_bounds
        raise ValueError(
            f"No site is in any region, so their CRSs probably differ: the sites span x "
            f"{_span(layout.x)}, y {_span(layout.y)}, and the regions x {west:g} to {east:g}, y "
            f"{south:g} to {north:g}. Give the regions' true CRS with set_crs(), or the data's "
            "with crs=."
        )
    if atlas.overlap:
        warn(
            f"Regions overlap, {listing(labels[list(atlas.overlap)])} among them. A site in "
            "several belongs to the first."
        )
    return labels, assigned.ravel()


def _slabs(
    layout: Layout, assigned: Integers, scale: float, target: System
) -> Iterator[tuple[Cells | Points, Integers]]:
    """Yield slabs of sites in the polygons' coordinates, each with its view of `assigned`."""
    moved = _needs_transform(layout.system, target)
    degrees = (target.unit_size or 1.0) if target.geographic else 1.0

    def convert(x: Floats, y: Floats) -> tuple[Floats, Floats]:
        x, y = x.astype(np.float64).ravel(), y.astype(np.float64).ravel()
        if not moved:
            return (x, y) if target.geographic else (x * scale, y * scale)
        x, y = transformer(layout.system, target).transform(x * scale, y * scale)
        return x * degrees, y * degrees

    if not moved and are_axes(layout.x, layout.y):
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


def _span(values: Floats) -> str:
    placed = values[np.isfinite(values)]
    return f"{placed.min():g} to {placed.max():g}" if placed.size else "nothing"
