"""Runs: the pairs at one offset between two rows, whose values lie side by side in memory."""

from typing import NamedTuple

import numpy as np

from xvario._arrays import Array, Floats
from xvario._engines.grids.lines import Grid, Lines
from xvario._engines.grids.offsets import Offsets
from xvario._engines.points.fan import aligned_zeros
from xvario._engines.runtime.compiling import inlined
from xvario._engines.runtime.vectors import Vector, load_wide, size

#: Vector loops overshoot a run by less than this, to spare a scalar remainder.
_OVERSHOOT = 32


class Rows(NamedTuple):
    """One step's values (rows, columns), with missing ones after each row."""

    values: Floats
    #: The columns that each row's values start at and stop before.
    starts: Array
    stops: Array
    #: The columns around the globe, or 0 if the rows do not close.
    period: int


def new_rows(grid: Grid, values: Floats) -> Rows:
    present = ~np.isnan(values)
    stops = np.where(present.any(axis=1), grid.shape[1] - present[:, ::-1].argmax(axis=1), 0)
    return Rows(padded(values), present.argmax(axis=1), stops, grid.shape[1] * grid.periodic)


def padded(array: Floats) -> Floats:
    """Copy an array (rows, columns), with NaN after each row up to a whole cache line."""
    rows, columns = array.shape
    copy = aligned_zeros(rows, (columns + _OVERSHOOT + 7) // 8 * 8)
    copy[:, :columns], copy[:, columns:] = array, np.nan
    return copy


class Run(NamedTuple):
    """Where the first of some tails and heads lie. The pairs that follow lack a value."""

    tail_row: int
    tail_column: int
    head_row: int
    head_column: int
    pairs: int


@inlined
def count_runs(rows: Rows, lines: Lines, offsets: Offsets, entry: int) -> int:
    return lines.rows[offsets.line[entry]] << _wraps(rows, lines, offsets, entry)


@inlined
def find_run(rows: Rows, lines: Lines, offsets: Offsets, entry: int, number: int) -> Run:
    line, wraps = offsets.line[entry], _wraps(rows, lines, offsets, entry)
    shift = offsets.shift[entry] - (number & wraps) * np.sign(offsets.shift[entry]) * rows.period
    row = lines.row[line] + (number >> wraps) * lines.stride[line]
    other = row + lines.rise[line]
    start = max(rows.starts[row], rows.starts[other] - shift)
    stop = min(rows.stops[row], rows.stops[other] - shift)
    return Run(row, start, other, start + shift, max(stop - start, 0))


@inlined
def ends_of(array: Floats, run: Run) -> tuple[Floats, Floats]:
    """Return what a padded array holds at a run's tails and at its heads, and beyond."""
    return array[run.tail_row, run.tail_column :], array[run.head_row, run.head_column :]


@inlined
def sizes_at(tails: Floats, heads: Floats, k: int) -> Vector:
    """Return |Δ| of a wide vector of a run's pairs, from pair ``k`` on."""
    return size(load_wide(heads, k) - load_wide(tails, k))


@inlined
def _wraps(rows: Rows, lines: Lines, offsets: Offsets, entry: int) -> int:
    """Return 1 if two rows have a second run at this offset, across the seam, and else 0."""
    shift, level = offsets.shift[entry], lines.rise[offsets.line[entry]] == 0
    return int(rows.period > 0 and shift != 0 and not (level and 2 * shift == rows.period))
