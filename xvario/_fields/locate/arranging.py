"""Two coordinates arranged as points, a line of cells or a grid."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
from xarray import Variable

from xvario._arrays import Array
from xvario._fields.locate.source import Source
from xvario._messages import listing


class Arrangement(NamedTuple):
    dims: tuple[Hashable, ...]
    x: Array
    y: Array
    gridded: bool


def arrange(x: Variable, y: Variable, source: Source) -> Arrangement:
    """Coordinates that are in memory, in the shapes that a layout has."""
    if (x.ndim > 1 or y.ndim > 1) and not source.split:
        x, y = _without_steps(x, y, source)
        x, y = _as_axes(x, y)
    sizes = {**y.sizes, **x.sizes} if y.ndim >= x.ndim else {**x.sizes, **y.sizes}
    dims = tuple(sizes)
    if not dims:
        raise ValueError(
            f"All of {source.title} is at one site, and a variogram needs pairs. Select an area, "
            "or name the axis of a transect with x=."
        )
    if len(dims) == 2 and x.ndim == y.ndim == 1:
        return Arrangement(dims, x.values[None, :], y.values[:, None], gridded=True)
    gridded = (len(dims) == 2 or x.ndim != y.ndim) and not source.split
    return Arrangement(dims, _spread(x, sizes), _spread(y, sizes), gridded)


def _spread(variable: Variable, sizes: dict[Hashable, int]) -> Array:
    if variable.dims == tuple(sizes):
        return variable.values
    return np.ascontiguousarray(variable.set_dims(sizes).values)


def _without_steps(x: Variable, y: Variable, source: Source) -> tuple[Variable, Variable]:
    """Drop the dimensions along which the sites stay where they are, as WRF's time."""
    sizes = {**x.sizes, **y.sizes}
    for dim, size in list(sizes.items()):
        spare = size > 1 or len(sizes) > 2 or source.is_time(dim)
        if size and spare and _still(x, dim) and _still(y, dim):
            x, y = _collapse(x, dim, np.fmax), _collapse(y, dim, np.fmax)
            del sizes[dim]
    moving = [dim for dim in sizes if source.is_time(dim)]
    if len(sizes) > 2 or (moving and len(sizes) > 1):
        raise ValueError(
            f"The positions of {source.title} change along {listing(moving or sizes)}. Select one "
            f"step, keep the steps apart with by={(moving or [*sizes])[0]!r}, or make every "
            f"position a site of one map with .stack(site={list(sizes)})."
        )
    return x, y


def _still(variable: Variable, dim: Hashable) -> bool:
    """Constant but for gaps, which ``Dataset.where`` cuts into positions as into any variable."""
    return _collapse(variable, dim, np.fmin).equals(_collapse(variable, dim, np.fmax))


def _collapse(variable: Variable, dim: Hashable, extreme: np.ufunc) -> Variable:
    return variable.reduce(extreme.reduce, [dim]) if dim in variable.dims else variable


def _as_axes(x: Variable, y: Variable) -> tuple[Variable, Variable]:
    """The axes that 2-D coordinates were spread from, if they were."""
    dims = list({**x.sizes, **y.sizes})
    if len(dims) == 2 and x.size and y.size:
        for row, column in (dims, dims[::-1]):
            spans = column in x.dims and row in y.dims
            if spans and _constant(x, row) and _constant(y, column):
                return _first(x, row), _first(y, column)
    return x, y


def _first(variable: Variable, dim: Hashable) -> Variable:
    return variable.isel({dim: 0}, missing_dims="ignore")


def _constant(variable: Variable, dim: Hashable) -> bool:
    if dim not in variable.dims:
        return True
    values = np.moveaxis(variable.values, variable.dims.index(dim), 0)
    return all(np.array_equal(values[0], other, equal_nan=True) for other in values[1:])
