"""A voxel grid as one tall planar grid, which holds its levels one below the other.

A rise in rows then stands for a change of level and of row, so all that sums a grid sums voxels.
"""

from dataclasses import replace

import numpy as np

from xvario._arrays import Floats, Integers
from xvario._engines.grids.lines import Lines, PlanarGrid
from xvario._space.lattice import PlanarLattice, even_axis


class _Stack(PlanarGrid):
    """What the two kinds share. Until `_stack` is called, it is the grid of one level."""

    def _stack(self, positions: Integers, gap: int) -> None:
        """Put the stored levels at these positions, with ``gap`` empty rows between them."""
        #: The rows of a level, and the most of them that a pair spans.
        self.level_rows, self.level_rise = self.shape[0], self.most_rise
        #: The rows from one level to the next.
        self.pitch = self.level_rows + gap
        rows = (self.pitch * positions[:, None] + self.lattice.rows).ravel()
        self.lattice = replace(self.lattice, rows=rows)
        self.shape = int(rows.max()) + 1, self.shape[1]

    def _lines(
        self, row: Integers, rise: Integers, rows: Integers, within: Integers, up: Floats
    ) -> Lines:
        """Make lines whose heads lie ``within`` rows further on the map, and ``up`` higher."""
        real = (rise >= 0) & (within <= self.level_rise)
        first = np.where((rise > 0) & real, -self.most_shift, 1)
        origin = np.column_stack([np.outer(within, self.lattice.row_step), up])
        stride, scale = np.ones_like(rise), np.ones(rise.size)
        return Lines(
            row, rise, rows, stride, first, self.most_shift * real, scale, 0 * origin, origin
        )


class EvenLevels(_Stack):
    """Levels ``step`` apart. No pair spans the gap, so one FFT down the stack serves them all."""

    def __init__(
        self, lattice: PlanarLattice, positions: Integers, step: float, longest: float
    ) -> None:
        super().__init__(lattice, longest)
        self._stack(positions, gap=self.most_rise)
        self._step, self.most_rows = step, self.shape[0]
        self.most_rise += self.pitch * int(min(positions.max(), longest / step))
        self.line_count = self.most_rise + 1

    def lines(self, which: slice) -> Lines:
        rise = np.arange(which.start, which.stop)
        levels = (rise + self.level_rise) // self.pitch
        within = rise - levels * self.pitch
        return self._lines(0 * rise, rise, self.shape[0] - rise, within, self._step * levels)


class UnevenLevels(_Stack):
    """Levels at any heights. Each pair of them within reach has lines of its own."""

    def __init__(self, lattice: PlanarLattice, heights: Floats, longest: float) -> None:
        super().__init__(lattice, longest)
        self._stack(np.arange(heights.size), gap=0)
        self._heights = heights
        self._ends = np.array(np.triu(abs(heights - heights[:, None]) <= longest).nonzero())
        self.line_count = self._ends.shape[1] * (2 * self.level_rise + 1)

    def lines(self, which: slice) -> Lines:
        pair, within = np.divmod(np.arange(which.start, which.stop), 2 * self.level_rise + 1)
        (tail, head), within = self._ends[:, pair], within - self.level_rise
        row, rise = tail * self.pitch + np.maximum(-within, 0), (head - tail) * self.pitch + within
        up = self._heights[head] - self._heights[tail]
        return self._lines(row, rise, self.level_rows - abs(within), within, up)


def stack_levels(lattice: PlanarLattice, heights: Floats, longest: float) -> PlanarGrid:
    """Lay out the lines of a voxel grid, for pairs up to a length of ``longest``."""
    even = even_axis(heights)
    if even and np.ptp(heights - even.step * even.positions) <= 8 * np.spacing(abs(heights).max()):
        return EvenLevels(lattice, even.positions, even.step, longest)
    return UnevenLevels(lattice, heights, longest)
