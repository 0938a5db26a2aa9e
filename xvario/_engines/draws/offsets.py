"""Candidates on a lattice, in two stages: a bin's offsets, and then the cells that they start at.

All pairs at an offset share their length and bearing, so only the first stage measures anything.
Nothing here grows with the number of cells, so a draw from a huge raster is as quick as any.
"""

import math
from dataclasses import dataclass, replace
from itertools import product
from typing import Self

import numpy as np

from xvario._arrays import Array, Floats, Integers, Mask
from xvario._engines.draws.candidates import Found, Target, split
from xvario._space.lattice import PlanarLattice, SphericalLattice
from xvario._space.sites import Sites
from xvario._space.space import cosine_sine

#: In place of the number of a cell that is not stored. Two of these still add up below 0.
_NO_CELL = -(2**61)


class Cells:
    """A lattice in an order that owes nothing to how it is stored, and its cells with a value.

    ``present`` is (pooled steps, sites). A shift runs from 0, which is ``columns - 1`` cells back.
    """

    def __init__(self, sites: Sites, present: Mask) -> None:
        assert sites.lattice is not None
        self.space, self.present, self.stored = sites.space, present, sites.size
        self._lattice = lattice = _upright(sites.lattice)
        self.rows, self.columns = int(lattice.rows.max()) + 1, int(lattice.columns.max()) + 1
        #: What a row and a column add to a cell's number. They count from 1, within a border.
        self.by_row, self.by_column = (np.full(2 + n, _NO_CELL) for n in (self.rows, self.columns))
        self.by_row[1 + lattice.rows] = np.arange(lattice.rows.size) * lattice.columns.size
        self.by_column[1 + lattice.columns] = np.arange(lattice.columns.size)
        self._shifts = np.arange(1.0 - self.columns, self.columns)
        if isinstance(lattice, SphericalLattice):
            self._latitudes = np.sort(lattice.latitudes)
            self._meridian = np.array(cosine_sine(self._latitudes))
            self._turns = np.array(cosine_sine(self._shifts * lattice.step))

    def ends(self, row: Integers, rise: Integers, shift: Integers) -> tuple[Floats, Floats]:
        """Return Cartesian tails and heads that lie to each other as these pairs' ends do."""
        if isinstance(self._lattice, PlanarLattice):
            down, across = rise.astype(float), self._shifts.take(shift)
            steps = zip(self._lattice.row_step, self._lattice.column_step, strict=True)
            return np.zeros((2, 1)), np.array([down * a + across * b for a, b in steps])
        (tail_x, tail_z), (radius, head_z) = (self._meridian.take(i, 1) for i in (row, row + rise))
        heads = np.array([*(radius * self._turns.take(shift, 1)), head_z])
        return np.array([tail_x, np.zeros(row.size), tail_z]), heads

    def ball(
        self, row: Integers, rise: Integers, shift: Integers, side: int
    ) -> tuple[Floats, Floats, Floats | float]:
        """Return the ends of a pair amid each box, and how far those of the rest are from them."""
        last, half = self.rows - 1, side // 2
        across = np.minimum(shift + half, self._shifts.size - 1)
        if isinstance(self._lattice, PlanarLattice):
            down, along = (
                np.hypot(*s) for s in (self._lattice.row_step, self._lattice.column_step)
            )
            blur = min(half, last) * down + min(half, self._shifts.size) * along
            return *self.ends(row, np.minimum(rise + half, last), across), blur
        tail, head = np.minimum(row + half, last), np.minimum(row + rise + side - 1, last)
        degrees = half * self._lattice.step * self._meridian[0, head]
        for first, middle, count in (row, tail, side), (row + rise, head, 2 * side - 1):
            low, mid, high = self._latitudes.take([first, middle, first + count - 1], mode="clip")
            degrees = degrees + np.maximum(mid - low, high - mid)
        return *self.ends(tail, head - tail, across), np.radians(degrees)


def _upright(lattice: PlanarLattice | SphericalLattice) -> PlanarLattice | SphericalLattice:
    """Turn the steps of a rotated raster to the east, whichever way its rows and columns run."""
    if isinstance(lattice, SphericalLattice):
        return lattice
    if (step := lattice.row_step) < (0, 0):
        lattice = replace(
            lattice, rows=lattice.rows.max() - lattice.rows, row_step=(-step[0], -step[1])
        )
    if (step := lattice.column_step) < (0, 0):
        columns = lattice.columns.max() - lattice.columns
        lattice = replace(lattice, columns=columns, column_step=(-step[0], -step[1]))
    return lattice


@dataclass(frozen=True, eq=False)
class OffsetBoxes:
    """Squares of offsets, ``side`` wide from the ``corners``: a row, a rise and a shift.

    On the globe an offset's length depends on its row, so a box is a cube. On a plane the row is 0.
    An offset is found as a pair in a table with a column for each shift, from its middle column.
    """

    cells: Cells
    target: Target
    side: int
    corners: Integers

    @classmethod
    def whole(cls, cells: Cells, target: Target) -> Self:
        side = 1 << max(cells.rows, 2 * cells.columns).bit_length()
        return cls(cells, target, side, np.zeros((3, 1), int))

    @property
    def count(self) -> int:
        return self.corners.shape[1] * math.prod(self._shape)

    @property
    def _shape(self) -> tuple[int, int, int]:
        cells, rises = self.cells, min(self.side, self.cells.rows)
        return rises if cells.space.curved else 1, rises, min(self.side, 2 * cells.columns)

    def halved(self) -> Self | None:
        if not (side := self.side // 2):
            return None
        cells, halves = self.cells, (0, side)
        steps = np.array(list(product(halves if cells.space.curved else [0], halves, halves)))
        corners = (self.corners[:, :, None] + steps.T[:, None]).reshape(3, -1)
        row, rise, shift = corners = corners.compress(self._on_lattice(*corners), axis=1)
        near = self.target.may_hold(*cells.ball(row, rise, shift, side))
        return replace(self, side=side, corners=corners.compress(near, axis=1))

    def at(self, positions: Integers) -> Found:
        (rows, rises, shifts), columns = self._shape, self.cells.columns
        rest, shift = split(positions, shifts)
        rest, rise = split(rest, rises)
        box, row = split(rest, rows)
        row, rise, shift = offsets = self.corners.take(box, axis=1) + np.array([row, rise, shift])
        real = self._on_lattice(row, rise, shift) & ((rise > 0) | (shift >= columns))
        row, rise, shift = offsets.compress(real, axis=1)
        tail, head = row * 2 * columns + (columns - 1), (row + rise) * 2 * columns + shift
        return self.target.among(tail, head, *self.cells.ends(row, rise, shift))

    def _on_lattice(self, row: Integers, rise: Integers, shift: Integers) -> Mask:
        return (row + rise < self.cells.rows) & (shift < 2 * self.cells.columns - 1)


class OffsetPairs:
    """The pairs at some ``offsets`` that `OffsetBoxes` found, from every cell that they apply to.

    The tail's row runs slowest through the positions, so values are read nearly in order.
    """

    def __init__(self, cells: Cells, offsets: Found) -> None:
        self._cells, self._offsets = cells, offsets
        self._row, column = split(offsets.tail, 2 * cells.columns)
        head_row, head_column = split(offsets.head, 2 * cells.columns)
        self._rise, self._shift = head_row - self._row, head_column - column
        self._rows = 1 if cells.space.curved else cells.rows
        self.count = len(cells.present) * self._rows * column.size * cells.columns

    def at(self, positions: Integers) -> Found:
        cells, offsets = self._cells, self._offsets
        rest, column = split(positions, cells.columns)
        rest, offset = split(rest, offsets.tail.size)
        step, row = split(rest, self._rows) if len(cells.present) > 1 else (None, rest)
        row = _at(self._row, offset) if cells.space.curved else row
        tail = _at(cells.by_row[1:], row) + _at(cells.by_column[1:], column)
        head = _at(cells.by_row, row + _at(self._rise, offset) + 1)
        head += _at(cells.by_column, column + _at(self._shift, offset) + 1)
        if step is not None:
            tail, head = tail + step * cells.stored, head + step * cells.stored
        real = ((tail | head) >= 0) & _at(cells.present, tail) & _at(cells.present, head)
        kept = np.flatnonzero(real)
        tail, head, offset = _at(tail, kept), _at(head, kept), _at(offset, kept)
        return Found(tail, head, _at(offsets.length, offset), _at(offsets.pointed, offset))


def _at(array: Array, positions: Integers) -> Array:
    """Clipping is quicker than checking, and lets `_NO_CELL` pass."""
    return array.take(positions, mode="clip")
