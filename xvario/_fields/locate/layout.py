"""Where the sites of an input are, in true degrees or in a known length unit."""

import math
from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from pyproj import CRS

from xvario._arrays import Array, Floats
from xvario._fields.locate.systems import System, system_of, transformer, true_degrees
from xvario._messages import listing
from xvario._space.lattice import even_axis, even_longitudes
from xvario._space.units import known_unit, metres_per

# Two float32 steps at 90°, by which a computed axis may overshoot the pole.
_POLE_ROUNDING = 2e-5
#: The names of the variables that hold x and y.
Pair = tuple[Hashable, Hashable]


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
    names: Pair | None = None
    #: Whether the coordinates only count the cells of a raster that is not georeferenced.
    in_cells: bool = False
    z: Heights | None = None
    #: The metres in a unit of the CRS's vertical axis; negative if that counts down.
    crs_height: float | None = None

    @cached_property
    def shape(self) -> tuple[int, ...]:
        return np.broadcast_shapes(
            self.x.shape, self.y.shape, self.z.values.shape if self.z else ()
        )

    @property
    def plan(self) -> "Layout":
        """The sites without their heights; of a voxel grid, one level."""
        return replace(self, dims=self.dims[-self.x.ndim :], z=None) if self.z else self

    @property
    def sizes(self) -> dict[Hashable, int]:
        return dict(zip(self.dims, self.shape, strict=True))

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @cached_property
    def system(self) -> System:
        return system_of(self.crs)

    @property
    def geographic(self) -> bool:
        return self.system.geographic

    @property
    def metres(self) -> float | None:
        """The size of the unit of planar coordinates, if that is known."""
        return metres_per(self.units) if self.units else self.system.unit_size

    def in_crs_units(self) -> tuple[Floats, Floats]:
        """The x and y in one shape, as pyproj takes them."""
        x, y = np.broadcast_arrays(self.x, self.y)
        return x.astype(float) * self.crs_scale, y.astype(float) * self.crs_scale

    def flat(self) -> tuple[Array, Array]:
        """The x and y of every site."""
        x, y = (np.broadcast_to(axis, self.shape).ravel() for axis in (self.x, self.y))
        return x, y

    def heights(self) -> Array | None:
        """The z of every site."""
        return np.broadcast_to(self.z.values, self.shape).ravel() if self.z else None

    def as_points(self, dims: tuple[Hashable, ...], x: Array, y: Array) -> "Layout":
        """Sites in the same CRS and unit that form no grid."""
        return replace(self, dims=dims, x=x, y=y, gridded=False, rotated_axes=None)

    def take(self, numbers: Array, dim: Hashable) -> "Layout":
        """Some of the sites, as points along one dimension."""
        (x, y), heights = self.flat(), self.heights()
        z = self.z._replace(values=heights[numbers]) if self.z and heights is not None else None
        return replace(self.as_points((dim,), x[numbers], y[numbers]), z=z)


def are_axes(x: Array, y: Array) -> bool:
    """Whether these are the axes of a grid, of the shapes (1, columns) and (rows, 1)."""
    return x.ndim == 2 and x.shape[0] == y.shape[1] == 1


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
    """The layout of coordinates in ``system``.

    ``units`` is a length unit that they declare, which overrules the system's. ``rows`` are a
    table's labels, by which an error names a wrong position.
    """
    x, y = _blank_unplaced(x, y)
    layout = Layout(dims, x, y, system.crs, gridded=gridded, crs_height=system.height)
    if system.geographic:
        size = system.unit_size or 1.0
        x, y = (x, y) if size == 1 else (x * size, y * size)
        check_degrees(x, y, rows)
        layout = replace(layout, x=x, y=np.clip(y, -90, 90), crs_scale=1 / size)
        return _unrotate(layout, system) if system.rotated else layout
    symbol = known_unit(units) or system.units
    if symbol == system.units or symbol is None or system.unit_size is None:
        return replace(layout, units=symbol)
    scale = metres_per(symbol) / system.unit_size
    return replace(layout, units=symbol, crs_scale=1.0 if math.isclose(scale, 1) else scale)


def check_degrees(x: Array, y: Array, rows: pd.Index | None = None) -> None:
    """Refuse what can be no longitudes and latitudes."""
    for name, values, limit, remedy in (
        ("latitude", y, 90 + _POLE_ROUNDING, "Are x and y swapped?"),
        ("longitude", x, 720, "If it stands for a missing value, make it NaN."),
    ):
        if beyond(values, limit):
            at = np.nanargmax(np.abs(values))
            where = "" if rows is None else f", at {rows.name or 'index'} {listing([rows[at]])}"
            raise ValueError(
                f"A {name} of {values.flat[at]:g} is beyond ±{limit:.0f}°{where}. {remedy} If the "
                "coordinates are not degrees, give their CRS with crs=."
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


def _unrotate(layout: Layout, system: System) -> Layout:
    """The true longitudes and latitudes of sites that are placed about a rotated pole."""
    axes, doubt, base = None, 0.0, true_degrees(system)
    if are_axes(layout.x, layout.y):
        # Once the pole is turned, axes that were even but for rounding can no longer be told.
        columns, rows = even_longitudes(layout.x[0]), even_axis(layout.y[:, 0])
        x = columns.values[None, :] if columns else layout.x
        y = np.clip(rows.values, -90, 90)[:, None] if rows else layout.y
        layout, axes = replace(layout, x=x, y=y), (x, y)
        doubt = math.hypot(*(axis.doubt for axis in (columns, rows) if axis))
    x, y = transformer(system, base).transform(*layout.in_crs_units())
    true = place(layout.dims, x, y, base, gridded=layout.gridded)
    return replace(true, rotated_axes=axes, rotated_doubt=doubt)
