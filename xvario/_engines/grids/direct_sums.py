"""Sums at a grid's offsets, pair by pair, for terms that FFTs give too roughly or not at all."""

import math
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from xvario._arrays import Floats, Mask
from xvario._engines.grids.lines import Lines
from xvario._engines.grids.offsets import GridPass, Offsets
from xvario._engines.grids.runs import Rows, Run, count_runs, ends_of, find_run, new_rows, padded
from xvario._engines.points.fan import aligned_zeros
from xvario._engines.points.formulas import add_term, low_to_high
from xvario._engines.runtime.compiling import inlined, kernel
from xvario._engines.runtime.vectors import (
    Vector,
    above_zero,
    add_at,
    load,
    root,
    rough_inverse_root,
    size,
    spread,
)
from xvario._engines.runtime.workers import Result, slices
from xvario._engines.terms import LENGTH, ROOT, WEIGHT

_PAIRS_PER_TASK = 30_000_000
#: Runs are lengthened to a multiple of this, into missing values, to spare a scalar remainder.
_LANES = 8
#: The square roots in one round. Runs need missing values after them, as the last round overshoots.
_ROUND = 12
_GOLDEN_RATIO = (1 + 5**0.5) / 2


def sum_directly(work: GridPass, wanted: Mask) -> Floats:
    """Return a table of sums (steps, rows, bins), filled in where ``wanted``."""
    direct = DirectSums(work)

    def task(lines: Lines, offsets: Offsets) -> Floats:
        direct.add(lines, offsets, wanted, table := np.zeros(wanted.shape))
        return table

    return sum(map_offsets(work, task), np.zeros(wanted.shape))


def map_offsets(work: GridPass, task: Callable[[Lines, Offsets], Result]) -> Iterator[Result]:
    """Yield the task's result for each share of the offsets, which is short pair by pair."""

    def run(share: tuple[slice, int, int]) -> Result:
        which, number, count = share
        lines, offsets = work.offsets(which)
        return task(lines, offsets.where(slice(number, None, count)))

    return work.workers.map(run, list(_shares(work)))


def _shares(work: GridPass) -> Iterator[tuple[slice, int, int]]:
    """Cut the pass into tasks: (some lines, this task's number, the tasks that share them)."""
    grid, shifts = work.grid, 2 * work.grid.most_shift + 1
    pairs_per_line = len(work.values) * grid.most_rows * grid.shape[1] * shifts
    count = min(math.ceil(pairs_per_line / _PAIRS_PER_TASK / 5), shifts)
    # The first lines hold the most pairs. Taken evenly from all, any share sets a fair pace.
    in_order = slices(grid.line_count, _PAIRS_PER_TASK // pairs_per_line)
    for _, which in sorted((k * _GOLDEN_RATIO % 1, each) for k, each in enumerate(in_order)):
        yield from ((which, number, count) for number in range(count))


class DirectSums:
    """Sums pair by pair, on a copy of the values that has missing ones after each row."""

    def __init__(self, work: GridPass) -> None:
        self._work = work

    def add(self, lines: Lines, offsets: Offsets, wanted: Mask, table: Floats) -> None:
        """Add the sums at these offsets to the ``wanted`` entries of the table."""
        for row, term in self._work.rows.items() if offsets.line.size else ():
            for step in np.flatnonzero(wanted[:, row].any(axis=1)):
                chosen = offsets.where(wanted[step, row][offsets.bin])
                sums = self._sums(int(step), np.array(term.packed()), lines, chosen)
                table[step, row] += np.bincount(chosen.bin, sums, table.shape[2])
                if row == WEIGHT:
                    table[step, LENGTH] += np.bincount(
                        chosen.bin, sums * chosen.length, table.shape[2]
                    )

    def _sums(self, step: int, term: Floats, lines: Lines, offsets: Offsets) -> Floats:
        rows, weights = self._padded[step]
        cells = _Cells(rows, weights, *aligned_zeros(4, rows.values.shape[1]))
        cells.factors[:] = 1.0
        _sum(cells, term, lines, offsets, sums := np.empty(offsets.line.size))
        return sums

    @cached_property
    def _padded(self) -> list[tuple[Rows, Floats]]:
        grid, weights = self._work.grid, self._work.weights
        return [
            (new_rows(grid, values), np.zeros((0, 0)) if weights is None else padded(weights[step]))
            for step, values in enumerate(self._work.values)
        ]


class _Cells(NamedTuple):
    """One step's padded values and weights (rows, columns), and four rows of working room."""

    rows: Rows
    weights: Floats
    totals: Floats
    factors: Floats
    lows: Floats
    highs: Floats


@kernel
def _sum(cells: _Cells, term: Floats, lines: Lines, offsets: Offsets, sums: Floats) -> None:
    for entry in range(sums.size):
        for k in range(cells.totals.size):
            cells.totals[k] = 0.0
        for number in range(count_runs(cells.rows, lines, offsets, entry)):
            run = find_run(cells.rows, lines, offsets, entry, number)
            _add_run(cells, term, run, offsets.sign[entry])
        sums[entry] = _total(cells.totals)


@inlined
def _add_run(cells: _Cells, term: Floats, run: Run, sign: int) -> None:
    tails, heads = ends_of(cells.rows.values, run)
    count = (run.pairs + _LANES - 1) // _LANES * _LANES
    if term[0] == ROOT and not cells.weights.size:
        add_at(cells.totals, 0, _sum_of_roots(tails, heads, run.pairs))
        return
    if cells.weights.size:
        of_tails, of_heads = ends_of(cells.weights, run)
        for k in range(count):
            cells.factors[k] = of_tails[k] * of_heads[k]
    if sign < 0:
        tails, heads = heads, tails
    elif sign == 0:
        tails, heads = low_to_high(tails, heads, cells.lows, cells.highs, count)
    add_term(term, tails, heads, cells.factors, cells.totals, count)


@inlined
def _total(totals: Floats) -> float:
    first, second, third, fourth = 0.0, 0.0, 0.0, 0.0
    for k in range(totals.size // 4):
        first, second = first + totals[4 * k], second + totals[4 * k + 1]
        third, fourth = third + totals[4 * k + 2], fourth + totals[4 * k + 3]
    return (first + second) + (third + fourth)


@inlined
def _sum_of_roots(tails: Floats, heads: Floats, count: int) -> Vector:
    """Sum √|Δ| over the pairs that have both values, in four parts.

    The processor's square-root unit is slow, and the multipliers idle while it works, so they take
    every third vector.
    """
    total = spread(0.0)
    for k in range(0, count, _ROUND):
        by_series = _root_by_series(_sizes(tails, heads, k))
        by_unit = root(_sizes(tails, heads, k + 4)) + root(_sizes(tails, heads, k + 8))
        total = total + (by_series + by_unit)
    return total


@inlined
def _sizes(tails: Floats, heads: Floats, k: int) -> Vector:
    return above_zero(size(load(heads, k) - load(tails, k)))


@inlined
def _root_by_series(values: Vector) -> Vector:
    """Take square roots by multiplying alone, right to 1e-15 for 0 and for normal numbers.

    With y near 1 / √x and e = 1 − x y², √x = x y (1 + e/2 + 3e²/8 + 5e³/16 + …). Two rounds do.
    """
    one, half, third_term = spread(1.0), spread(1 / 2), spread(3 / 8)
    inverse = rough_inverse_root(values)
    guess = values * inverse
    error = one - guess * inverse
    series = (one + half * error) + (error * error) * (third_term + spread(5 / 16) * error)
    guess, inverse = guess * series, inverse * series
    error = one - guess * inverse
    return guess + (guess * error) * (half + third_term * error)
