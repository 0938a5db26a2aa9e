"""Median polish of a table that may have gaps, and any number of sites in a cell."""

import math

import numpy as np

from xvario._arrays import Floats, Integers
from xvario._engines.runtime.interrupts import interruptible
from xvario._space.sites import Sites
from xvario._space.space import unwrapped_longitudes
from xvario.trends._least_squares import COLLINEAR, rounding

_MOST_SWEEPS = 100
_CONVERGED = 1e-9
# Scattered points with rounded coordinates are on a lattice too, but leave nearly all of it empty.
_LEAST_FILLED = 0.1


def on_lattice(sites: Sites, used: Integers) -> tuple[Integers, Integers]:
    """Return the row and column of each ``used`` site: a grid's own, or its distinct y and x."""
    if sites.gridded:
        return np.divmod(used, sites.shape[1])
    rows, columns = _distinct_lines(sites.take(used))
    # A step with few values may fill little of a lattice that all the sites make.
    if not _is_lattice(rows, columns):
        located = sites.take(np.flatnonzero(sites.located()))
        if not _is_lattice(*_distinct_lines(located)):
            raise ValueError(
                f"Median polish needs rows and columns, but these {_filled(rows, columns):,} "
                f"places are on no lattice: they have {columns.max() + 1:,} different x and "
                f"{rows.max() + 1:,} different y. Gather them in cells with "
                "trend=xvario.trends.MedianPolish(cell=...)."
            )
    return rows, columns


def _distinct_lines(points: Sites) -> tuple[Integers, Integers]:
    axes = np.array([unwrapped_longitudes(points.x) if points.space.curved else points.x, points.y])
    negligible = max(COLLINEAR * np.ptp(axes, axis=1).max(), rounding(axes))
    return _lines(axes[1], negligible), _lines(axes[0], negligible)


def _is_lattice(rows: Integers, columns: Integers) -> bool:
    return bool(_filled(rows, columns) >= _LEAST_FILLED * (rows.max() + 1) * (columns.max() + 1))


def _filled(rows: Integers, columns: Integers) -> int:
    return int(np.count_nonzero(np.diff(np.sort(rows * (columns.max() + 1) + columns)))) + 1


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
    if plain:
        sweep = _sweep_plainly
    else:
        from xvario.trends._sweeps import sweep
    residuals = values.copy()
    for step in residuals:
        total = 0.0
        for _ in interruptible(range(_MOST_SWEEPS)):
            sweep(step, *by_row)
            previous, total = total, sweep(step, *by_column)
            if total == 0 or abs(total - previous) < _CONVERGED * total:
                break
    return values - residuals


def _sweep_plainly(residuals: Floats, order: Integers, borders: Integers) -> float:
    """Take each line's median out of it, and return the sum of the absolute residuals."""
    counts, own = np.diff(borders), residuals[order]
    lines = np.repeat(np.arange(counts.size), counts)
    ordered = own[np.lexsort((own, lines))]
    medians = (ordered[borders[:-1] + (counts - 1) // 2] + ordered[borders[:-1] + counts // 2]) / 2
    residuals[order] = own = own - medians[lines]
    return float(np.cumsum(np.abs(own))[-1])


def _grouped(lines: Integers) -> tuple[Integers, Integers]:
    """Return the sites in the order of their lines, and where each line begins and ends."""
    counts = np.bincount(lines)
    return np.argsort(lines, kind="stable"), np.append(0, np.cumsum(counts[counts > 0]))


def _separate_tables(rows: Integers, columns: Integers) -> int:
    """Count the groups of sites that share no row or column. Each makes one effect redundant."""
    from scipy.sparse import coo_matrix, csgraph

    ends = rows, columns + rows.max() + 1
    size = ends[1].max() + 1
    links = coo_matrix((np.ones(len(rows)), ends), shape=(size, size))
    return len(np.unique(csgraph.connected_components(links, directed=False)[1][rows]))
