"""From a layout to sites in a space: the metric, the unit, the rounding and any lattice."""

import math
from dataclasses import replace

import numpy as np

from xvario._arrays import Array, Floats
from xvario._fields.locate.layout import Heights, Layout, are_axes
from xvario._fields.projections import Measuring, ellipsoid
from xvario._messages import warn
from xvario._space.lattice import (
    EvenAxis,
    PlanarLattice,
    SphericalLattice,
    affine_lattice,
    even_axis,
    even_longitudes,
)
from xvario._space.sites import Sites
from xvario._space.space import Space
from xvario._space.units import duration_unit, metres_per, unit_symbol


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
    symbol, shape = unit_symbol("km" if units is None else units), ellipsoid(layout.system)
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
