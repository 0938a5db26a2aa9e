"""A grid's table of sums from FFTs, and which of its entries they cannot be trusted for."""

import numpy as np

from xvario._arrays import Floats, Mask
from xvario._engines.direct import Padded
from xvario._engines.grid_pass import GridPass
from xvario._engines.offsets import Lines, Offsets
from xvario._engines.runtime.compiling import kernel
from xvario._engines.runtime.workers import slices
from xvario._engines.spectra import COUNT, NUMBERS_PER_TASK, Correlation, Spectra
from xvario._engines.terms import LENGTH, PAIRS, WEIGHT

#: A sum that rounding may have moved by more than this share of it is not trusted.
_PRECISION = 1e-9


def sum_by_transforms(work: GridPass) -> tuple[Floats, Mask]:
    """The table, and which of its entries are still to be summed directly."""
    wanted = _correlations(work)
    spectra = Spectra(
        work.grid, work.values, work.weights, [each for _, each in wanted], work.workers
    )
    padded = Padded(work)

    def task(which: slice) -> tuple[Floats, Floats]:
        (lines, offsets), table = work.offsets(which), np.zeros(work.table_shape)
        entries = np.zeros(table.shape[2])
        for number, (row, correlation) in enumerate(wanted):
            sums, whole = spectra.correlate(number, lines), correlation == COUNT
            _add_by_bin(sums, offsets, correlation.sense, whole, row, table, entries)
        if work.sorter.signed:
            _add_unpointed(work, padded, lines, offsets, table)
        return table, entries / len(wanted)

    table, entries = np.zeros(work.table_shape), np.zeros(work.table_shape[2])
    at_once = 2 * NUMBERS_PER_TASK // (len(work.values) * work.grid.width)
    for part, counts in work.workers.map(task, slices(work.grid.line_count, at_once)):
        table, entries = table + part, entries + counts
    if work.weights is None:
        table[:, PAIRS] = table[:, WEIGHT]
    filled = table[:, PAIRS, None] > 0
    return np.where(filled, table, 0.0), _doubtful(table, wanted, spectra.errors, entries) & filled


def _add_unpointed(
    work: GridPass, padded: Padded, lines: Lines, offsets: Offsets, table: Floats
) -> None:
    """Pairs across a pole point from their low value to their high, which no FFT can tell."""
    wanted = np.zeros(table.shape, bool)
    wanted[:, [row for row, term in work.rows.items() if term.signed]] = True
    padded.add(lines, offsets.where(offsets.sign == 0), wanted, table)


def _correlations(work: GridPass) -> list[tuple[int, Correlation]]:
    """Each with the row that it adds to. A signed term takes one for each sense."""
    weighted = work.weights is not None
    return [(PAIRS, COUNT)] * weighted + [
        (row, Correlation(term, weighted, sense))
        for row, term in work.rows.items()
        if term.polynomial
        for sense in ((1, -1) if term.signed else (0,))
    ]


def _doubtful(
    table: Floats, wanted: list[tuple[int, Correlation]], errors: Floats, entries: Floats
) -> Mask:
    """Counts are rounded to be exact, and a signed sum is often near 0 with no harm done."""
    doubtful = np.ones(table.shape, bool)
    for (row, correlation), error in zip(wanted, errors, strict=True):
        imprecise = abs(table[:, row]) * _PRECISION < error[:, None] * entries
        doubtful[:, row] = imprecise & (correlation != COUNT and not correlation.term.signed)
    doubtful[:, PAIRS], doubtful[:, LENGTH] = False, doubtful[:, WEIGHT]
    return doubtful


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
