"""Median polish of a table with gaps, and with any number of sites in a cell."""

import numpy as np

from xvario._arrays import Floats, Integers
from xvario._engines.runtime.compiling import allocating_kernel
from xvario._engines.runtime.interrupts import interruptible

_MOST_SWEEPS = 100
_CONVERGED = 1e-9


def fit_median_polish(rows: Integers, columns: Integers, values: Floats) -> Floats | None:
    """The fitted values, or None if there are as many effects to find as sites."""
    by_row, by_column = _grouped(rows), _grouped(columns)
    lines = len(by_row[1]) + len(by_column[1]) - 2
    if len(rows) < lines and len(rows) <= lines - _separate_tables(rows, columns):
        return None
    residuals = values.copy()
    for step in residuals:
        _polish(step, by_row, by_column)
    return values - residuals


def _grouped(lines: Integers) -> tuple[Integers, Integers]:
    """The sites in the order of their lines, and the borders between the lines in that order."""
    counts = np.bincount(lines)
    return np.argsort(lines, kind="stable"), np.append(0, np.cumsum(counts[counts > 0]))


def _separate_tables(rows: Integers, columns: Integers) -> int:
    """How many groups of sites share no row or column. Each makes one effect redundant."""
    from scipy.sparse import coo_matrix
    from scipy.sparse.csgraph import connected_components

    rows = rows.astype(np.intp)
    ends = rows, columns + rows.max() + 1
    size = ends[1].max() + 1
    links = coo_matrix((np.ones(len(rows)), ends), shape=(size, size))
    return len(np.unique(connected_components(links, directed=False)[1][rows]))


def _polish(
    residuals: Floats, by_row: tuple[Integers, Integers], by_column: tuple[Integers, Integers]
) -> None:
    previous = 0.0
    for _ in interruptible(range(_MOST_SWEEPS)):
        _sweep(residuals, *by_row)
        total = _sweep(residuals, *by_column)
        if total == 0 or abs(total - previous) < _CONVERGED * total:
            return
        previous = total


@allocating_kernel
def _sweep(residuals: Floats, order: Integers, borders: Integers) -> float:
    """Take each line's median out of it, and return the sum of the absolute residuals."""
    total = 0.0
    for line in range(len(borders) - 1):
        sites = order[borders[line] : borders[line + 1]]
        median = np.median(residuals[sites])
        for site in sites:
            residuals[site] -= median
            total += abs(residuals[site])
    return total
