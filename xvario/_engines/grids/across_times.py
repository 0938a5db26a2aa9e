"""A grid's sums over pairs of times, in which each time's spectra serve all its time lags."""

from collections.abc import Sequence

import numpy as np

from xvario._arrays import Floats, Mask
from xvario._engines.grids.offsets import GridPass
from xvario._engines.grids.spectra import NUMBERS_PER_TASK, Correlation, Join
from xvario._engines.grids.sums import Entry, correlations_for, sum_by_fft
from xvario._engines.records.links import Shift
from xvario._engines.terms import ONE, WEIGHT


def sum_across_times(work: GridPass, shifts: Sequence[Shift], count: int) -> tuple[Floats, Mask]:
    """Return the table (rows, ``count`` time lags, bins) for a pass whose steps are times.

    Its last row sums the gaps in time. Also returned are the bins that rounding may have spoiled.
    """
    wanted, even_gaps = [], {}
    for lag, (join, gaps) in _joins(shifts, count).items():
        rows = correlations_for(work, join)
        if np.ptp(gaps) > 1e-12 * gaps[0]:
            by_gap = join._replace(factors=gaps)
            rows.append((-1, Correlation(ONE, work.weights is not None, join=by_gap)))
        else:
            even_gaps[lag] = gaps[0]
        wanted += [Entry(slice(lag, lag + 1), *each) for each in rows]
    work.workers.progress.expect(3)
    shape = count, work.table_shape[1] + 1, work.table_shape[2]
    table, spoiled = sum_by_fft(work, wanted, shape, NUMBERS_PER_TASK // (10 * work.grid.width))
    for lag, gap in even_gaps.items():
        table[lag, -1] = gap * table[lag, WEIGHT]
    return table.swapaxes(0, 1), np.asarray(spoiled.any(axis=(0, 1)))


def _joins(shifts: Sequence[Shift], count: int) -> dict[int, tuple[Join, Floats]]:
    """For each time lag, its pairs of times in both orders, and their gaps."""
    columns = []
    for steps, gaps, lags in shifts:
        early = np.arange(gaps.size)
        columns += [(early, early + steps, gaps, lags), (early + steps, early, gaps, lags)][
            : 1 + bool(steps)
        ]
    tails, heads, gaps, lags = map(np.concatenate, zip(*columns, strict=True))
    # In order of time, the spectra that one product reads are still in the cache for the next.
    order = np.argsort(tails, kind="stable")
    chosen = {lag: order[lags[order] == lag] for lag in np.unique(lags[lags < count]).tolist()}
    return {lag: (Join(tails[own], heads[own]), gaps[own]) for lag, own in chosen.items()}
