"""Median polish of a table that may have gaps, and any number of sites in a cell."""

import math
from collections.abc import Callable

import numpy as np

from xvario._arrays import Floats, Integers
from xvario._engines.runtime.interrupts import interruptible
from xvario._space.sites import Sites
from xvario._space.space import unwrapped_longitudes
from xvario.trends._least_squares import COLLINEAR, rounding
from xvario.trends._plain import sweep_plainly

_MOST_SWEEPS = 100
_CONVERGED = 1e-9
# Scattered points with rounded coordinates are on a lattice too, but leave nearly all of it empty.
_LEAST_FILLED = 0.1

#: The sites in the order of their rows or columns, and the borders between those in that order.
Grouping = tuple[Integers, Integers]


def on_lattice(points: Sites) -> tuple[Integers, Integers]:
    """Return each point's row and column, where each distinct y is a row and each x a column."""
    axes = np.array([unwrapped_longitudes(points.x) if points.space.curved else points.x, points.y])
    negligible = max(COLLINEAR * np.ptp(axes, axis=1).max(), rounding(axes))
    columns, rows = (_lines(axis, negligible) for axis in axes)
    height, width = int(rows.max()) + 1, int(columns.max()) + 1
    filled = np.count_nonzero(np.diff(np.sort(rows * width + columns))) + 1
    if filled < _LEAST_FILLED * height * width:
        raise ValueError(
            f"Median polish needs rows and columns, but these {filled:,} places are on no lattice: "
            f"they have {width:,} different x and {height:,} different y. Gather them in cells "
            "with trend=xvario.trends.MedianPolish(cell=...)."
        )
    return rows, columns


def in_cells(points: Sites, width: float, height: float) -> tuple[Integers, Integers]:
    """Return each point's row and column among cells that start centred on the lowest x and y."""
    x, y = points.x, points.y
    if points.space.curved:
        degree, middle = math.radians(points.space.radius), math.radians(y.min() + y.max()) / 2
        x, width = unwrapped_longitudes(x), width / (degree * math.cos(middle))
        height /= degree
    return _bands(y, height), _bands(x, width)


def _lines(axis: Floats, negligible: float) -> Integers:
    distinct, index = np.unique(axis, return_inverse=True)
    return np.cumsum(np.diff(distinct, prepend=distinct[0]) > negligible, dtype=np.intp)[index]


def _bands(axis: Floats, size: float) -> Integers:
    """Number the bands. A site on a border, if only but for rounding, goes to the higher one."""
    bands = np.floor((axis - axis.min() + rounding(axis)) / size + 0.5 + 1e-9)
    return np.unique(bands, return_inverse=True)[1]


def fit_median_polish(
    rows: Integers, columns: Integers, values: Floats, plain: bool
) -> Floats | None:
    """Return the fitted values (steps, sites), or None if the effects are as many as the sites."""
    by_row, by_column = _grouped(rows), _grouped(columns)
    lines = len(by_row[1]) + len(by_column[1]) - 2
    if len(rows) < lines and len(rows) <= lines - _separate_tables(rows, columns):
        return None
    residuals, sweep = values.copy(), sweep_plainly if plain else _compiled_sweep()
    for step in residuals:
        total = 0.0
        for _ in interruptible(range(_MOST_SWEEPS)):
            sweep(step, *by_row)
            previous, total = total, sweep(step, *by_column)
            if total == 0 or abs(total - previous) < _CONVERGED * total:
                break
    return values - residuals


def _compiled_sweep() -> Callable[[Floats, Integers, Integers], float]:
    from xvario.trends._sweeps import sweep

    return sweep


def _grouped(lines: Integers) -> Grouping:
    counts = np.bincount(lines)
    return np.argsort(lines, kind="stable"), np.append(0, np.cumsum(counts[counts > 0]))


def _separate_tables(rows: Integers, columns: Integers) -> int:
    """Count the groups of sites that share no row or column. Each makes one effect redundant."""
    from scipy.sparse import coo_matrix, csgraph

    ends = rows, columns + rows.max() + 1
    size = ends[1].max() + 1
    links = coo_matrix((np.ones(len(rows)), ends), shape=(size, size))
    return len(np.unique(csgraph.connected_components(links, directed=False)[1][rows]))
