"""A grid's table of sums: from FFTs where they are precise enough, and else pair by pair."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from xvario._arrays import Floats, Mask
from xvario._engines.grids.direct_sums import DirectSums, sum_directly
from xvario._engines.grids.offsets import GridPass, Offsets, grid_pass
from xvario._engines.grids.spectra import COUNT, NUMBERS_PER_TASK, Correlation, Join, Spectra
from xvario._engines.runtime.compiling import kernel
from xvario._engines.runtime.workers import Workers, slices
from xvario._engines.terms import LENGTH, PAIRS, WEIGHT, Term
from xvario._space.binning import Bins
from xvario._space.sites import Sites

_VALUES_AT_ONCE = 4_000_000

#: A sum that rounding may have moved by more than this share of it is not trusted.
_PRECISION = 1e-9


class Entry(NamedTuple):
    """A correlation, and the steps and the row of a table that it is added to."""

    steps: slice
    row: int
    correlation: Correlation


def sum_grid(
    sites: Sites,
    bins: Bins,
    values: Floats,
    weights: Floats | None,
    terms: Sequence[Term],
    workers: Workers,
) -> Floats:
    """Return the table of sums (steps, rows, bins) for values (steps, sites) on a lattice."""
    at_once, tables = _VALUES_AT_ONCE // max(sites.size, bins.size), []
    for steps in workers.progress.over(slices(len(values), at_once)):
        own_weights = None if weights is None else weights[steps]
        tables.append(_sum(grid_pass(sites, bins, values[steps], own_weights, terms, workers)))
    return np.concatenate(tables)


def _sum(work: GridPass) -> Floats:
    """Sum by FFT what can be, and the rest pair by pair, which then is most of the work."""
    others = [row for row, term in work.rows.items() if not term.polynomial]
    work.workers.progress.expect(100 if others else 3)
    wanted = [Entry(slice(None), *each) for each in correlations_for(work)]
    at_once = 2 * NUMBERS_PER_TASK // (len(work.values) * work.grid.width)
    table, wanting = sum_by_fft(work, wanted, work.table_shape, at_once)
    wanting[:, others] = table[:, PAIRS, None] > 0
    work.workers.progress.expect(1)
    return np.where(wanting, sum_directly(work, wanting), table) if wanting.any() else table


def correlations_for(work: GridPass, join: Join | None = None) -> list[tuple[int, Correlation]]:
    """List the correlations, each after its row of the table. A signed term takes two."""
    weighted = work.weights is not None
    return [(PAIRS, COUNT._replace(join=join))] * weighted + [
        (row, Correlation(term, weighted, sense, join))
        for row, term in work.rows.items()
        if term.polynomial
        for sense in ((1, -1) if term.signed else (0,))
    ]


def sum_by_fft(
    work: GridPass, wanted: list[Entry], shape: tuple[int, int, int], lines_at_once: int
) -> tuple[Floats, Mask]:
    """Return a table of the ``wanted`` sums, and which of them rounding may have spoiled."""
    correlations = [each.correlation for each in wanted]
    spectra = Spectra(work.grid, work.values, work.weights, correlations, work.workers)
    direct, count_row = DirectSums(work), WEIGHT if work.weights is None else PAIRS

    def task(which: slice) -> tuple[Floats, Floats]:
        (lines, offsets), table, met = work.offsets(which), np.zeros(shape), np.zeros(shape[2])
        for number, (steps, row, correlation) in enumerate(wanted):
            sums, whole = spectra.correlate(number, lines), row == count_row
            _add_by_bin(sums, offsets, correlation.sense, whole, row, table[steps], met)
        if work.binning.signed:
            # Pairs across a pole point from low value to high, which no FFT can tell.
            signed = np.zeros(shape, bool)
            signed[:, [row for row, term in work.rows.items() if term.signed]] = True
            direct.add(lines, offsets.where(offsets.sign == 0), signed, table)
        return table, met / len(wanted)

    table, offsets_in_bin, spoiled = np.zeros(shape), np.zeros(shape[2]), np.zeros(shape, bool)
    for part, met in work.workers.map(task, slices(work.grid.line_count, lines_at_once)):
        table, offsets_in_bin = table + part, offsets_in_bin + met
    for (steps, row, correlation), error in zip(wanted, spectra.errors, strict=True):
        # Counts are rounded to be exact, and a signed sum is often near 0 with no harm done.
        if row != count_row and not correlation.term.signed:
            allowed = abs(table[steps, row]) * _PRECISION
            spoiled[steps, row] = error[:, None] * offsets_in_bin > allowed
    table[:, PAIRS], spoiled[:, LENGTH] = table[:, count_row], spoiled[:, WEIGHT]
    filled = table[:, PAIRS, None] > 0
    return np.where(filled, table, 0.0), spoiled & filled


@kernel
def _add_by_bin(
    sums: Floats,
    offsets: Offsets,
    sense: int,
    whole: bool,
    row: int,
    table: Floats,
    entries: Floats,
) -> None:
    """Add the sums at the offsets that point in ``sense`` to a row, and count all offsets."""
    for step in range(sums.shape[0]):
        entry, end = np.uintp(0), np.uintp(offsets.line.size)
        while entry < end:
            first, cell, total, length = entry, offsets.bin[entry], 0.0, 0.0
            while entry < end and offsets.bin[entry] == cell:
                value = sums[step, offsets.line[entry], offsets.shift[entry]]
                if sense == 0 or sense == offsets.sign[entry]:
                    value = np.rint(value) if whole else value
                    total, length = total + value, length + value * offsets.length[entry]
                entry += np.uintp(1)
            table[step, row, cell] += total
            if row == WEIGHT:
                table[step, LENGTH, cell] += length
            if step == 0:
                entries[cell] += entry - first
