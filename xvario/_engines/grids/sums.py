"""A grid's table of sums: from FFTs where they are precise enough, and else pair by pair."""

from collections.abc import Sequence

import numpy as np

from xvario._arrays import Floats, Mask
from xvario._engines.grids.direct_sums import DirectSums, sum_directly
from xvario._engines.grids.lines import Grid, Lines, lay_out, new_grid
from xvario._engines.grids.offsets import GridPass, Offsets
from xvario._engines.grids.spectra import COUNT, NUMBERS_PER_TASK, Correlation, Spectra
from xvario._engines.grids.voxels import stack_levels
from xvario._engines.points.binning import new_binning
from xvario._engines.points.geometry import new_metric
from xvario._engines.runtime.compiling import kernel
from xvario._engines.runtime.workers import Workers, slices
from xvario._engines.terms import LENGTH, PAIRS, WEIGHT, Term
from xvario._space.binning import Bins
from xvario._space.lattice import PlanarLattice
from xvario._space.sites import Sites

_VALUES_AT_ONCE = 4_000_000

#: A sum that rounding may have moved by more than this share of it is not trusted.
_PRECISION = 1e-9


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


def grid_pass(
    sites: Sites,
    bins: Bins,
    values: Floats,
    weights: Floats | None,
    terms: Sequence[Term],
    workers: Workers,
) -> GridPass:
    """Lay values (steps, sites) out on their lattice, ready for a pass."""
    metric, lattice = new_metric(sites, bins), sites.lattice_of_map
    assert lattice is not None
    if sites.z is not None and isinstance(lattice, PlanarLattice):
        grid: Grid = stack_levels(lattice, sites.z.ravel(), metric.longest)
    else:
        grid = new_grid(lattice, sites.space, metric.longest)
    signed = any(term.signed for term in terms)
    binning = new_binning(bins, metric.slack, signed, sites.space.solid)
    laid_weights = None if weights is None else lay_out(grid, weights, 0.0)
    return GridPass(
        grid, metric, binning, lay_out(grid, values, np.nan), laid_weights, terms, workers
    )


def _sum(work: GridPass) -> Floats:
    """Sum by FFT what can be, and the rest pair by pair, which then is most of the work."""
    only_ffts = all(term.polynomial for term in work.terms)
    work.workers.progress.expect(3 if only_ffts else 100)
    table, wanting = _sum_by_fft(work)
    work.workers.progress.expect(1)
    return np.where(wanting, sum_directly(work, wanting), table) if wanting.any() else table


def _sum_by_fft(work: GridPass) -> tuple[Floats, Mask]:
    """Return the table of sums, and which of its entries must still be summed directly."""
    wanted = _correlations(work)
    spectra = Spectra(
        work.grid, work.values, work.weights, [each for _, each in wanted], work.workers
    )
    direct = DirectSums(work)

    def task(which: slice) -> tuple[Floats, Floats]:
        (lines, offsets), table = work.offsets(which), np.zeros(work.table_shape)
        entries = np.zeros(table.shape[2])
        for number, (row, correlation) in enumerate(wanted):
            sums, whole = spectra.correlate(number, lines), correlation == COUNT
            add_by_bin(sums, offsets, correlation.sense, whole, row, table, entries)
        if work.binning.signed:
            _add_unpointed(work, direct, lines, offsets, table)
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
    work: GridPass, direct: DirectSums, lines: Lines, offsets: Offsets, table: Floats
) -> None:
    """Add the pairs across a pole, which point from low value to high, as no FFT can tell."""
    wanted = np.zeros(table.shape, bool)
    wanted[:, [row for row, term in work.rows.items() if term.signed]] = True
    direct.add(lines, offsets.where(offsets.sign == 0), wanted, table)


def _correlations(work: GridPass) -> list[tuple[int, Correlation]]:
    """List the correlations, each after its row of the table. A signed term takes two."""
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
    """Mark the sums that no FFT gave, or that rounding may have spoiled.

    Counts are rounded to be exact, and a signed sum is often near 0 with no harm done.
    """
    doubtful = np.ones(table.shape, bool)
    for (row, correlation), error in zip(wanted, errors, strict=True):
        imprecise = is_imprecise(table[:, row], error[:, None] * entries)
        doubtful[:, row] = imprecise & (correlation != COUNT and not correlation.term.signed)
    doubtful[:, PAIRS], doubtful[:, LENGTH] = False, doubtful[:, WEIGHT]
    return doubtful


def is_imprecise(sums: Floats, errors: Floats) -> Mask:
    return abs(sums) * _PRECISION < errors


@kernel
def add_by_bin(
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
