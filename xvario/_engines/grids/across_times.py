"""A grid's sums over pairs of times, in which each time's spectra serve all its time lags."""

from collections.abc import Sequence

import numpy as np

from xvario._arrays import Floats, Mask
from xvario._engines.grids.spectra import COUNT, NUMBERS_PER_TASK, Correlation, Join, Spectra
from xvario._engines.grids.sums import add_by_bin, grid_pass, is_imprecise
from xvario._engines.records.links import Shift
from xvario._engines.runtime.workers import Workers, slices
from xvario._engines.terms import FIRST_TERM, ONE, PAIRS, WEIGHT, Term
from xvario._space.binning import Bins
from xvario._space.sites import Sites


def sum_across_times(
    sites: Sites,
    bins: Bins,
    values: Floats,
    weights: Floats | None,
    terms: Sequence[Term],
    shifts: Sequence[Shift],
    count: int,
    workers: Workers,
) -> tuple[Floats, Mask]:
    """Return the table (rows, ``count`` time lags, bins) for values (times, sites) on a lattice.

    Its last row sums the gaps in time. Also returned are the bins that rounding may have spoiled.
    """
    work, weighted = grid_pass(sites, bins, values, weights, terms, workers), weights is not None
    table, wanted, even_gaps = np.zeros((count, FIRST_TERM + len(terms) + 1, bins.size)), [], {}
    for lag, (join, gaps) in _joins(shifts, count).items():
        rows = {row: Correlation(term, weighted, join=join) for row, term in work.rows.items()}
        rows |= {PAIRS: COUNT._replace(join=join)} if weighted else {}
        if np.ptp(gaps) > 1e-12 * gaps[0]:
            rows[-1] = Correlation(ONE, weighted, join=join._replace(factors=gaps))
        else:
            even_gaps[lag] = gaps[0]
        wanted += [(lag, row, correlation) for row, correlation in rows.items()]
    workers.progress.expect(3)
    spectra = Spectra(work.grid, work.values, work.weights, [each for *_, each in wanted], workers)

    def task(which: slice) -> tuple[Floats, Floats]:
        (lines, offsets), own = work.offsets(which), np.zeros(table.shape)
        entries = np.zeros(bins.size)
        for number, (lag, row, _) in enumerate(wanted):
            whole = row == (PAIRS if weighted else WEIGHT)
            add_by_bin(
                spectra.correlate(number, lines), offsets, 0, whole, row, own[lag, None], entries
            )
        return own, entries / len(wanted)

    entries, at_once = np.zeros(bins.size), NUMBERS_PER_TASK // (10 * work.grid.width)
    for part, counts in workers.map(task, slices(work.grid.line_count, at_once)):
        table, entries = table + part, entries + counts
    table[:, PAIRS] = table[:, PAIRS if weighted else WEIGHT]
    for lag, gap in even_gaps.items():
        table[lag, -1] = gap * table[lag, WEIGHT]
    spoiled = np.zeros(bins.size, bool)
    for (lag, row, _), error in zip(wanted, spectra.errors, strict=True):
        if row != (PAIRS if weighted else WEIGHT):
            spoiled |= is_imprecise(table[lag, row], error * entries) & (table[lag, PAIRS] > 0)
    return np.where(table[:, PAIRS, None] > 0, table, 0.0).swapaxes(0, 1), spoiled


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
