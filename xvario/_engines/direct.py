"""Sums at a grid's offsets, pair by pair: for terms that no FFT gives, or not precisely enough."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from xvario._arrays import Floats, Mask
from xvario._engines.formulas import add_term, low_to_high
from xvario._engines.grid_pass import GridPass
from xvario._engines.grids import PlanarGrid
from xvario._engines.lanes import add_to_group
from xvario._engines.offsets import Lines, Offsets
from xvario._engines.roots import ROUND, sum_of_roots
from xvario._engines.row import aligned_zeros
from xvario._engines.runtime.compiling import inlined, kernel
from xvario._engines.runtime.workers import slices
from xvario._engines.terms import LENGTH, ROOT, WEIGHT

_PAIRS_PER_TASK = 30_000_000
#: Runs are lengthened to a multiple of this, into missing values, to spare a scalar remainder.
_LANES = 8


def sum_directly(work: GridPass, wanted: Mask) -> Floats:
    """A table of sums, filled in where ``wanted``."""
    padded = Padded(work)

    def task(share: tuple[slice, int, int]) -> Floats:
        which, number, count = share
        (lines, offsets), table = work.offsets(which), np.zeros(wanted.shape)
        padded.add(lines, offsets.where(slice(number, None, count)), wanted, table)
        return table

    return sum(work.workers.map(task, list(_shares(work))), np.zeros(wanted.shape))


def _shares(work: GridPass) -> Iterator[tuple[slice, int, int]]:
    """Runs of lines, each dealt out over some tasks: (lines, task number, number of tasks)."""
    grid, shifts = work.grid, 2 * work.grid.most_shift + 1
    cells = grid.shape[1] * (grid.shape[0] if isinstance(grid, PlanarGrid) else 1 + grid.mirrored)
    pairs_per_line = len(work.values) * cells * shifts
    count = min(math.ceil(pairs_per_line / _PAIRS_PER_TASK / 5), shifts)
    for which in slices(grid.line_count, _PAIRS_PER_TASK // pairs_per_line):
        yield from ((which, number, count) for number in range(count))


class Padded:
    """A pass's values with missing ones after each row, made when first needed."""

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
        values, weights = (array[step] for array in self._arrays)
        scratch, sums = _Scratch(*aligned_zeros(4, values.shape[1])), np.empty(offsets.line.size)
        scratch.factors[:] = 1.0
        grid = self._work.grid
        _sum(
            _Cells(values, weights, grid.shape[1], grid.periodic),
            term,
            lines,
            offsets,
            scratch,
            sums,
        )
        return sums

    @cached_property
    def _arrays(self) -> tuple[Floats, Floats]:
        values, weights = self._work.values, self._work.weights
        return _pad(values), np.zeros((len(values), 0, 0)) if weights is None else _pad(weights)


def _pad(array: Floats) -> Floats:
    columns = array.shape[2]
    padded = aligned_zeros(*array.shape[:2], ((columns + ROUND) // _LANES + 1) * _LANES)
    padded[..., :columns], padded[..., columns:] = array, np.nan
    return padded


class _Cells(NamedTuple):
    values: Floats
    weights: Floats
    columns: int
    periodic: bool


class _Scratch(NamedTuple):
    totals: Floats
    factors: Floats
    lows: Floats
    highs: Floats


@kernel
def _sum(
    cells: _Cells, term: Floats, lines: Lines, offsets: Offsets, scratch: _Scratch, sums: Floats
) -> None:
    for entry in range(sums.size):
        line, shift, sign = offsets.line[entry], offsets.shift[entry], offsets.sign[entry]
        rise = lines.rise[line]
        wraps = cells.periodic and shift != 0 and not (rise == 0 and 2 * shift == cells.columns)
        for k in range(scratch.totals.size):
            scratch.totals[k] = 0.0
        for number in range(lines.rows[line]):
            row = lines.row[line] + number * lines.stride[line]
            for turn in range(2 if wraps else 1):
                _add_run(
                    cells,
                    term,
                    row,
                    rise,
                    shift - turn * np.sign(shift) * cells.columns,
                    sign,
                    scratch,
                )
        sums[entry] = _total(scratch.totals)


@inlined
def _add_run(
    cells: _Cells, term: Floats, row: int, rise: int, shift: int, sign: int, scratch: _Scratch
) -> None:
    start, count = max(0, -shift), (cells.columns - abs(shift) + _LANES - 1) // _LANES * _LANES
    tails, heads = cells.values[row, start:], cells.values[row + rise, start + shift :]
    if term[0] == ROOT and not cells.weights.size:
        add_to_group(scratch.totals, 0, sum_of_roots(tails, heads, cells.columns - abs(shift)))
        return
    if cells.weights.size:
        of_tails, of_heads = cells.weights[row, start:], cells.weights[row + rise, start + shift :]
        for k in range(count):
            scratch.factors[k] = of_tails[k] * of_heads[k]
    if sign < 0:
        tails, heads = heads, tails
    elif sign == 0:
        tails, heads = low_to_high(tails, heads, scratch.lows, scratch.highs, count)
    add_term(term, tails, heads, scratch.factors, scratch.totals, count)


@inlined
def _total(totals: Floats) -> float:
    first, second, third, fourth = 0.0, 0.0, 0.0, 0.0
    for k in range(totals.size // 4):
        first, second = first + totals[4 * k], second + totals[4 * k + 1]
        third, fourth = third + totals[4 * k + 2], fourth + totals[4 * k + 3]
    return (first + second) + (third + fourth)
