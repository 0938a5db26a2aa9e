"""Where the sites of an input are, in true degrees or in a known length unit."""

import math
from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from pyproj import CRS

from xvario._arrays import Array
from xvario._fields.locate.systems import System, transformer, true_degrees
from xvario._messages import listing
from xvario._space.lattice import even_axis, even_longitudes
from xvario._space.units import known_unit, metres_per

# Two float32 steps at 90°, by which a computed axis may overshoot the pole.
_POLE_ROUNDING = 2e-5


class Heights(NamedTuple):
    """A third coordinate as the input has it."""

    name: Hashable
    values: Array
    #: The size of its unit, if that is known.
    metres: float | None
    down: bool


@dataclass(frozen=True, eq=False)
class Layout:
    """The coordinates of the sites, which are numbered in C order over ``dims``.

    ``x`` and ``y`` broadcast to ``shape``: (n,) for points and transects, (1, columns) and
    (rows, 1) for a grid with axes, (rows, columns) for any other grid. They keep the float type
    they were stored in, which tells how coarse they are, and are NaN where a site has no place.
    With a geographic ``crs`` they are true longitude and latitude in degrees. The levels of a voxel
    grid are one more dimension, in front, along which only ``z`` changes.
    """

    dims: tuple[Hashable, ...]
    x: Array
    y: Array
    crs: CRS | None = None
    #: Symbol of the length unit of planar coordinates, where known.
    units: str | None = None
    #: ``x * crs_scale`` is in the unit of ``crs``: 1000 for axes in km on a metric projection.
    crs_scale: float = 1.0
    #: Cells of a grid or transect, as opposed to points.
    gridded: bool = False
    #: A rotated-pole grid's own longitudes (1, columns) and latitudes (rows, 1).
    rotated_axes: tuple[Array, Array] | None = None
    #: Degrees by which those may be off, once they have been made even.
    rotated_doubt: float = 0.0
    #: The variables that ``x`` and ``y`` were read from, if there are two.
    names: tuple[Hashable, Hashable] | None = None
    #: Whether the coordinates only count the cells of a raster that is not georeferenced.
    in_cells: bool = False
    z: Heights | None = None
    #: The metres in a unit of the CRS's vertical axis; negative if that counts down.
    crs_height: float | None = None

    @property
    def shape(self) -> tuple[int, ...]:
        return np.broadcast_shapes(
            self.x.shape, self.y.shape, self.z.values.shape if self.z else ()
        )

    @property
    def plan(self) -> "Layout":
        """The sites without their heights; of a voxel grid, one level."""
        return replace(self, dims=self.dims[-self.x.ndim :], z=None) if self.z else self

    @property
    def size(self) -> int:
        return int(np.prod(self.shape))

    @property
    def geographic(self) -> bool:
        return self.crs is not None and self.crs.is_geographic

    def flat(self) -> tuple[Array, Array]:
        """The x and y of every site."""
        x, y = (np.broadcast_to(axis, self.shape).ravel() for axis in (self.x, self.y))
        return x, y

    def heights(self) -> Array | None:
        """The z of every site."""
        return np.broadcast_to(self.z.values, self.shape).ravel() if self.z else None

    def take(self, numbers: Array, dim: Hashable) -> "Layout":
        """Some of the sites, as points along one dimension."""
        (x, y), heights = self.flat(), self.heights()
        z = self.z._replace(values=heights[numbers]) if self.z and heights is not None else None
        return replace(
            self, dims=(dim,), x=x[numbers], y=y[numbers], z=z, gridded=False, rotated_axes=None
        )


def place(
    dims: tuple[Hashable, ...],
    x: Array,
    y: Array,
    system: System,
    *,
    units: object = None,
    gridded: bool = False,
    rows: pd.Index | None = None,
) -> Layout:
    """The layout of coordinates in ``system``, whose own length ``units`` come before its."""
    x, y = _blank_unplaced(x, y)
    layout = Layout(dims, x, y, system.crs, gridded=gridded, crs_height=system.height)
    if system.geographic and rows is not None:
        check_degrees(x * (system.unit_size or 1), y * (system.unit_size or 1), rows)
    if system.rotated:
        return _unrotate(layout, system)
    if system.geographic:
        return _in_degrees(layout, system)
    symbol = known_unit(units) or system.units
    if symbol == system.units or symbol is None or system.unit_size is None:
        return replace(layout, units=symbol)
    scale = metres_per(symbol) / system.unit_size
    return replace(layout, units=symbol, crs_scale=1.0 if math.isclose(scale, 1) else scale)


def check_degrees(x: Array, y: Array, rows: pd.Index | None = None) -> None:
    if beyond(y, 90 + _POLE_ROUNDING):
        latitude, where = _extreme(y, rows)
        raise ValueError(
            f"A latitude of {latitude:g} is beyond ±90°{where}. Are x and y swapped? If the "
            "coordinates are not degrees, give their CRS with crs=."
        )
    if beyond(x, 720):
        longitude, where = _extreme(x, rows)
        raise ValueError(
            f"A longitude of {longitude:g} is beyond ±720°{where}. If it stands for a missing "
            "value, make it NaN. If the coordinates are not degrees, give their CRS with crs=."
        )


def beyond(values: Array, limit: float) -> bool:
    return bool((np.abs(values) > limit).any())


def _blank_unplaced(x: Array, y: Array) -> tuple[Array, Array]:
    has_x, has_y = np.isfinite(x), np.isfinite(y)
    if has_x.all() and has_y.all():
        return x, y
    if x.shape == y.shape:
        has_x = has_y = has_x & has_y
    return np.where(has_x, x, np.nan), np.where(has_y, y, np.nan)


def _in_degrees(layout: Layout, system: System) -> Layout:
    x, y, size = layout.x, layout.y, system.unit_size or 1.0
    if size != 1:
        x, y = x * size, y * size
    check_degrees(x, y)
    return replace(layout, x=x, y=np.clip(y, -90, 90), crs_scale=1 / size)


def _extreme(values: Array, rows: pd.Index | None) -> tuple[float, str]:
    at = np.nanargmax(np.abs(values))
    where = "" if rows is None else f", at {rows.name or 'index'} {listing([rows[at]])}"
    return float(values.flat[at]), where


def _unrotate(layout: Layout, system: System) -> Layout:
    rotated, base = _in_degrees(layout, system), true_degrees(system)
    has_axes = layout.x.ndim == 2 and layout.x.shape[0] == layout.y.shape[1] == 1
    if has_axes:
        rotated = _without_rounding(rotated)
    x, y = (
        np.broadcast_to(values, layout.shape).astype(np.float64) * rotated.crs_scale
        for values in (rotated.x, rotated.y)
    )
    x, y = transformer(system, base).transform(x, y)
    true = place(layout.dims, x, y, base, gridded=layout.gridded)
    axes = (rotated.x, rotated.y) if has_axes else None
    return replace(true, rotated_axes=axes, rotated_doubt=rotated.rotated_doubt)


def _without_rounding(layout: Layout) -> Layout:
    """Once the pole is turned, axes that were even but for rounding can no longer be told."""
    columns, rows = even_longitudes(layout.x[0]), even_axis(layout.y[:, 0])
    return replace(
        layout,
        x=columns.values[None, :] if columns else layout.x,
        y=np.clip(rows.values, -90, 90)[:, None] if rows else layout.y,
        rotated_doubt=math.hypot(*(axis.doubt for axis in (columns, rows) if axis)),
    )
