"""Candidates on a lattice: any cell, and the cell at one of some offsets from it.

Nothing here grows with the number of cells, so a draw from a huge raster is as quick as any.
"""

from dataclasses import dataclass, replace
from itertools import product
from typing import Self

import numpy as np

from xvario._arrays import Array, Floats, Integers, Mask
from xvario._engines.draws.candidates import Found, Target, split
from xvario._engines.lists.binning import separate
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
        #: What a row, and a column plus a shift, add to a cell's number.
        self.by_row = np.full(4 * self.rows, _NO_CELL)
        self.by_row[lattice.rows] = np.arange(lattice.rows.size) * lattice.columns.size
        self.by_column = np.full(5 * self.columns, _NO_CELL)
        self.by_column[lattice.columns + self.columns - 1] = np.arange(lattice.columns.size)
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
    """Squares of offsets, ``side`` wide from ``rise`` and ``shift`` on, taken from every column.

    On a plane they are taken from every row too. On the globe an offset's length depends on the
    row, so a box holds only ``side`` rows from ``row`` on.
    """

    cells: Cells
    side: int
    row: Integers
    rise: Integers
    shift: Integers

    @classmethod
    def whole(cls, cells: Cells) -> Self:
        return cls(
            cells, 1 << max(cells.rows, 2 * cells.columns).bit_length(), *np.zeros((3, 1), int)
        )

    @property
    def boxes(self) -> int:
        return self.row.size

    @property
    def count(self) -> int:
        rows, rises, shifts = self._shape
        return len(self.cells.present) * rows * self.cells.columns * self.boxes * rises * shifts

    @property
    def _shape(self) -> tuple[int, int, int]:
        cells, rises = self.cells, min(self.side, self.cells.rows)
        return rises if cells.space.curved else cells.rows, rises, min(self.side, 2 * cells.columns)

    def halved(self, target: Target) -> Self | None:
        if not (side := self.side // 2):
            return None
        cells, halves = self.cells, (0, side)
        corners = np.array(list(product(halves if cells.space.curved else [0], halves, halves)))
        boxes = (
            np.array([self.row, self.rise, self.shift])[:, :, None] + corners.T[:, None]
        ).reshape(3, -1)
        boxes = boxes[:, (boxes[0] + boxes[1] < cells.rows) & (boxes[2] < 2 * cells.columns - 1)]
        row, rise, shift = boxes
        row, rise, shift = boxes[:, target.may_hold(*cells.ball(row, rise, shift, side))]
        return replace(self, side=side, row=row, rise=rise, shift=shift)

    def at(self, positions: Integers, slack: float) -> Found:
        """The tails run slowest through the positions, so their values are read in order."""
        cells, (rows, rises, shifts) = self.cells, self._shape
        rest, shift = split(positions, shifts)
        rest, rise = split(rest, rises)
        rest, box = split(rest, self.boxes)
        rest, column = split(rest, cells.columns)
        step, row = split(rest, rows)
        rise, shift = rise + _at(self.rise, box), shift + _at(self.shift, box)
        unmoved = cells.columns - 1
        if cells.space.curved:
            row += _at(self.row, box)
        tail = _at(cells.by_row, row) + _at(cells.by_column[unmoved:], column)
        head = _at(cells.by_row, row + rise) + _at(cells.by_column, column + shift)
        if len(cells.present) > 1:
            tail, head = tail + step * cells.stored, head + step * cells.stored
        real = (tail >= 0) & (head >= 0) & ((rise > 0) | (shift > unmoved))
        kept = np.flatnonzero(real & _at(cells.present, tail) & _at(cells.present, head))
        tail, head, row, rise, shift = (_at(each, kept) for each in (tail, head, row, rise, shift))
        return Found(tail, head, separate(cells.space, *cells.ends(row, rise, shift), slack))


def _at(array: Array, positions: Integers) -> Array:
    """Clipping is quicker than checking, and lets `_NO_CELL` pass."""
    return array.take(positions, mode="clip")
