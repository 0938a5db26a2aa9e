"""Two coordinates arranged as points, a line of cells or a grid."""

from collections.abc import Hashable

import numpy as np
from xarray import Variable

from xvario._arrays import Array, Floats, Mask
from xvario._fields.locate.layout import Layout, place
from xvario._fields.locate.source import Source
from xvario._fields.locate.systems import System
from xvario._messages import listing

#: A filler lies this many times farther from its neighbours than they do from each other.
_LEAP = 5


def arrange(
    x: Variable, y: Variable, source: Source, system: System, units: str | None = None
) -> Layout:
    """The layout of two coordinates that are in memory, whose dimensions tell its form."""
    moving = False
    if x.ndim > 1 or y.ndim > 1:
        x, y, moving = _without_steps(x, y, source)
        x, y = (x, y) if moving else _as_axes(x, y)
    sizes = {**y.sizes, **x.sizes} if y.ndim >= x.ndim else {**x.sizes, **y.sizes}
    dims = tuple(sizes)
    if not dims:
        raise ValueError(
            f"All of {source.title} is at one site, and a variogram needs pairs. Select an area, "
            "or name the axis of a transect with x=."
        )
    if len(dims) == 2 and x.ndim == y.ndim == 1:
        return place(dims, x.values[None, :], y.values[:, None], system, units=units, gridded=True)
    gridded = (len(dims) == 2 or x.ndim != y.ndim) and not moving
    east, north = _spread(x, sizes), _spread(y, sizes)
    if gridded:
        east, north = _without_placeholders(east, north, system.geographic)
    return place(dims, east, north, system, units=units, gridded=gridded)


def _spread(variable: Variable, sizes: dict[Hashable, int]) -> Array:
    if variable.dims == tuple(sizes):
        return variable.values
    return np.ascontiguousarray(variable.set_dims(sizes).values)


def _without_steps(x: Variable, y: Variable, source: Source) -> tuple[Variable, Variable, bool]:
    """Drop the dimensions along which the sites stay, as WRF's time, and tell if they move."""
    sizes = {**x.sizes, **y.sizes}
    for dim, size in list(sizes.items()):
        spare = size > 1 or len(sizes) > 2 or source.is_time(dim)
        if size and spare and _still(x, dim) and _still(y, dim):
            x, y = _collapse(x, dim, np.fmax), _collapse(y, dim, np.fmax)
            del sizes[dim]
    moving = [dim for dim in sizes if source.is_time(dim)]
    moves = len(sizes) > 2 or bool(moving and len(sizes) > 1)
    if moves and not source.split:
        raise ValueError(
            f"The positions of {source.title} change along {listing(moving or sizes)}. Select one "
            f"step, keep the steps apart with by={(moving or [*sizes])[0]!r}, or make every "
            f"position a site of one map with .stack(site={list(sizes)})."
        )
    return x, y, moves


def _still(variable: Variable, dim: Hashable) -> bool:
    """Whether it is constant along ``dim``, but for gaps such as ``Dataset.where`` leaves."""
    return _collapse(variable, dim, np.fmin).equals(_collapse(variable, dim, np.fmax))


def _collapse(variable: Variable, dim: Hashable, extreme: np.ufunc) -> Variable:
    return variable.reduce(extreme.reduce, [dim]) if dim in variable.dims else variable


def _as_axes(x: Variable, y: Variable) -> tuple[Variable, Variable]:
    """The axes that 2-D coordinates were spread from, if they were."""
    dims = list({**x.sizes, **y.sizes})
    if len(dims) == 2 and x.size and y.size:
        for row, column in (dims, dims[::-1]):
            east = x.isel({row: 0}, missing_dims="ignore")
            north = y.isel({column: 0}, missing_dims="ignore")
            if east.ndim and north.ndim and x.broadcast_equals(east) and y.broadcast_equals(north):
                return east, north
    return x, y


def _without_placeholders(x: Array, y: Array, geographic: bool) -> tuple[Array, Array]:
    """Blank the cells that share one place far from their neighbours, as a model's land may."""
    if x.ndim != 2 or x.shape != y.shape or min(x.shape) < 2:
        return x, y
    suspects = x == y
    suspects[:, 1:] |= (x[:, 1:] == x[:, :-1]) & (y[:, 1:] == y[:, :-1])
    suspects[1:] |= (x[1:] == x[:-1]) & (y[1:] == y[:-1])
    places, counts = np.unique(x[suspects] + 1j * y[suspects], return_counts=True)
    likely = (counts > 1) | (places.real % 1 == 0)
    for filler in places[likely][np.argsort(-counts[likely])[:3]]:
        there = (x == filler.real) & (y == filler.imag)
        leaps, steps = _steps_beside(there, x, y, geographic)
        if leaps.size and steps.size and np.median(leaps) > _LEAP * np.median(steps) > 0:
            x, y = np.where(there, np.nan, x), np.where(there, np.nan, y)
    return x, y


def _steps_beside(there: Mask, x: Array, y: Array, geographic: bool) -> tuple[Floats, Floats]:
    """For the cells that border on ``there``, the steps to it and their longest other steps."""
    from scipy.ndimage import binary_dilation

    rows, columns = np.nonzero(binary_dilation(there) & ~there)
    near_rows = np.clip(rows + np.array([[-1], [1], [0], [0]]), 0, x.shape[0] - 1)
    near_columns = np.clip(columns + np.array([[0], [0], [-1], [1]]), 0, x.shape[1] - 1)
    east = x[near_rows, near_columns] - x[rows, columns]
    if geographic:
        east = ((east + 180) % 360 - 180) * np.cos(np.radians(y[rows, columns]))
    lengths = np.hypot(east, y[near_rows, near_columns] - y[rows, columns])
    leaps = there[near_rows, near_columns]
    steps = np.fmax.reduce(np.where(leaps, np.nan, lengths), axis=0, initial=0)
    return lengths[leaps & (lengths == lengths)], steps[steps > 0]
