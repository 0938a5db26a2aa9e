"""The offsets that a planar or a latitude-longitude grid has within reach, in lines.

An offset is a rise in rows and a shift in columns. A line holds the offsets that join the same
rows, so that one FFT along the rows serves them all.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.fft import next_fast_len

from xvario._arrays import Array, Floats, Integers
from xvario._space.lattice import Lattice, PlanarLattice, SphericalLattice
from xvario._space.space import Space, cosine_sine, unit_vectors

#: Rows this near to mirror images, a tenth of a micrometre, differ only by rounding.
_MIRROR_DEGREES = 1e-12


class Lines(NamedTuple):
    """Some lines of a grid, with an entry for each in every array.

    A line joins ``rows`` rows, ``stride`` apart from ``row`` on, with those ``rise`` further. Its
    offsets are the shifts of ``first`` to ``last`` columns. Seen from the point ``tail``, the head
    at shift s lies at ``origin + scale * turns[:, s]``, where ``turns`` is the grid's.
    """

    row: Array
    rise: Array
    rows: Array
    stride: Array
    first: Array
    last: Array
    scale: Floats
    tail: Floats
    origin: Floats


class PlanarGrid:
    """A grid on a plane, where a line is one rise, taken over the whole grid."""

    periodic = False

    def __init__(self, lattice: PlanarLattice, longest: float) -> None:
        self.lattice, down, across = lattice, lattice.row_step, lattice.column_step
        area = abs(down[0] * across[1] - down[1] * across[0])
        self.shape = rows, columns = int(lattice.rows.max()) + 1, int(lattice.columns.max()) + 1
        self.most_rise = int(min(rows - 1, longest * math.hypot(*across) / area))
        self.most_shift = int(min(columns - 1, longest * math.hypot(*down) / area))
        self.line_count = self.most_rise + 1
        #: The most pairs of rows that one line joins.
        self.most_rows = rows
        #: The length of a row's transform, padded so that no shift wraps round.
        self.width = next_fast_len(columns + self.most_shift, real=True)

    @cached_property
    def turns(self) -> Floats:
        shifts = np.arange(-self.most_shift, self.most_shift + 1.0)
        return np.outer(self.lattice.column_step, shifts)

    def lines(self, which: slice) -> Lines:
        rise = np.arange(which.start, which.stop)
        return Lines(
            row=np.zeros_like(rise),
            rise=rise,
            rows=self.shape[0] - rise,
            stride=np.ones_like(rise),
            first=np.where(rise == 0, 1, -self.most_shift),
            last=np.full_like(rise, self.most_shift),
            scale=np.ones(rise.size),
            tail=np.zeros((rise.size, 3)),
            origin=np.outer(rise, (*self.lattice.row_step, 0.0)),
        )

    def lengths(self, lines: Lines) -> Floats:
        return np.zeros((0, 0))


class SphericalGrid:
    """A grid of latitudes and longitudes, where a line is one pair of rows.

    Length and bearing depend only on those rows and the shift. Where the rows are alike on both
    sides of the equator, a line holds the pair's mirror image too: half a turn of the globe carries
    one onto the other, so their offsets are the same.
    """

    def __init__(self, lattice: SphericalLattice, space: Space, longest: float) -> None:
        self.lattice, self._space = lattice, space
        self._latitudes = np.sort(lattice.latitudes)
        self._angle = space.widest_angle(longest)
        columns, period = int(lattice.columns.max()) + 1, lattice.period
        self.periodic = period is not None and 2 * columns > period
        self.shape = self._latitudes.size, period if period and self.periodic else columns
        rows = np.arange(self._latitudes.size)
        ends = np.searchsorted(
            self._latitudes, self._latitudes + math.degrees(self._angle), "right"
        )
        self.most_rise = int((ends - rows).max()) - 1
        self.mirrored = bool(abs(self._latitudes + self._latitudes[::-1]).max() <= _MIRROR_DEGREES)
        self.most_rows = 1 + self.mirrored
        ends = np.clip(rows.size - rows, rows, ends) if self.mirrored else ends
        self._lines_before_row = np.concatenate([[0], np.cumsum(ends - rows)])
        self.line_count = int(self._lines_before_row[-1])
        self._on_meridian = unit_vectors(np.zeros(1), self._latitudes).T
        self.most_shift = int(self._reach(0.0, self._on_meridian[:, 0] ** 2).max())
        padded = next_fast_len(columns + self.most_shift, real=True)
        self.width = self.shape[1] if self.periodic else padded

    @cached_property
    def turns(self) -> Floats:
        return np.stack(
            cosine_sine(np.arange(-self.most_shift, self.most_shift + 1.0) * self.lattice.step)
        )

    def lines(self, which: slice) -> Lines:
        numbers = np.arange(which.start, which.stop)
        row = np.searchsorted(self._lines_before_row, numbers, "right") - 1
        rise = numbers - self._lines_before_row[row]
        tail, head = self._on_meridian[row], self._on_meridian[row + rise]
        half_rise = np.radians(self._latitudes[row + rise] - self._latitudes[row]) / 2
        last = self._reach(half_rise, tail[:, 0] * head[:, 0])
        # Half way round is one offset, not two.
        first = -np.minimum(last, (self.width - 1) // 2) if self.periodic else -last
        first = np.where(rise == 0, 1, first)
        scale, origin = head[:, 0].copy(), head * [0.0, 0.0, 1.0]
        to_mirror = (self.shape[0] - 1 - 2 * row - rise) * self.mirrored
        rows, stride = 1 + (to_mirror > 0).astype(np.int64), np.maximum(to_mirror, 1)
        return Lines(row, rise, rows, stride, first, last, scale, tail, origin)

    def lengths(self, lines: Lines) -> Floats:
        """Measure the geodesics (lines, shifts), which kernels cannot; a sphere needs none."""
        if not self._space.axes:
            return np.zeros((0, 0))
        line, shift = np.nonzero(np.arange(self.most_shift + 1) <= lines.last[:, None])
        tails, heads = self._latitudes[lines.row], self._latitudes[lines.row + lines.rise]
        east = np.zeros((lines.row.size, self.most_shift + 1))
        turned = shift.astype(np.float64) * self.lattice.step
        east[line, shift] = self._space.lengths(np.zeros(1), tails[line], turned, heads[line])
        return np.concatenate([east[:, :0:-1], east], axis=1)

    def _reach(self, half_rise: Floats | float, cosines: Floats) -> Integers:
        """Find the farthest shift between two rows, from the haversine formula."""
        spare = np.maximum(math.sin(self._angle / 2) ** 2 - np.sin(half_rise) ** 2, 0.0)
        squared_sines = (spare + 1e-15) / np.maximum(cosines, 1e-300)
        degrees = np.degrees(2 * np.arcsin(np.sqrt(np.minimum(squared_sines, 1.0))))
        shifts, columns = np.floor(degrees / self.lattice.step) + 1, self.shape[1]
        if self.periodic:
            return np.minimum(shifts, columns // 2).astype(np.int64)
        comes_round = columns * self.lattice.step + degrees >= 360
        return np.where(comes_round, columns - 1, np.minimum(shifts, columns - 1)).astype(np.int64)


Grid = PlanarGrid | SphericalGrid


def new_grid(lattice: Lattice, space: Space, longest: float) -> Grid:
    """Lay out the lines of a lattice, for pairs up to a length of ``longest``."""
    if isinstance(lattice, SphericalLattice):
        return SphericalGrid(lattice, space, longest)
    return PlanarGrid(lattice, longest)


def lay_out(grid: Grid, values: Floats, absent: float) -> Floats:
    """Put values (steps, sites) on the whole lattice, as (steps, rows, columns)."""
    rows, columns = grid.lattice.rows, grid.lattice.columns
    stored = values.reshape(len(values), rows.size, columns.size)
    in_order = all(np.array_equal(axis, np.arange(axis.size)) for axis in (rows, columns))
    if in_order and stored.shape[1:] == grid.shape:
        return stored
    laid = np.full((len(values), *grid.shape), absent)
    laid[:, rows[:, None], columns] = stored
    return laid
