"""A pass over a grid, and the length and bins of each offset, which all its pairs share."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from xvario._arrays import Array, Floats, Mask
from xvario._engines.grids.lines import Grid, Lines, lay_out, new_grid
from xvario._engines.grids.voxels import stack_levels
from xvario._engines.points.binning import Binning, deal_bins, find_bins, new_binning
from xvario._engines.points.fan import BLOCK, Fan, new_fan
from xvario._engines.points.geometry import GIVEN, Metric, measure_lengths, new_metric
from xvario._engines.runtime.compiling import inlined, kernel
from xvario._engines.runtime.workers import Workers
from xvario._engines.terms import FIRST_TERM, ONE, WEIGHT, Term
from xvario._space.binning import Bins
from xvario._space.lattice import PlanarLattice
from xvario._space.sites import Sites


class Offsets(NamedTuple):
    """Offsets by their line and shift, with an entry for each bin that holds one."""

    line: Array
    shift: Array
    bin: Array
    length: Floats
    sign: Array

    def where(self, kept: Mask | slice) -> "Offsets":
        return Offsets(*(array[kept] for array in self))


@dataclass(frozen=True, eq=False)
class GridPass:
    """What one pass over a grid sums.

    ``values`` and ``weights`` are (steps, rows, columns), on the whole lattice and in its order.
    """

    grid: Grid
    metric: Metric
    binning: Binning
    values: Floats
    weights: Floats | None
    terms: Sequence[Term]
    workers: Workers

    @property
    def table_shape(self) -> tuple[int, int, int]:
        return len(self.values), FIRST_TERM + len(self.terms), self.binning.nowhere

    @property
    def rows(self) -> dict[int, Term]:
        """The weighted term in each row of the table. Lengths come with the row of weights."""
        return {WEIGHT: ONE, **dict(enumerate(self.terms, FIRST_TERM))}

    def offsets(self, which: slice) -> tuple[Lines, Offsets]:
        """Return some of the grid's lines, and those of their offsets that are in a bin."""
        lines = self.grid.lines(which)
        turns, lengths = self.grid.turns, self.grid.lengths(lines)
        room = int((lines.last - lines.first + 1).sum() * 1.1) + 1
        while True:
            offsets = Offsets(*(np.empty(room, kind) for kind in ("u4", "i4", "u4", "f8", "i1")))
            needed = _list(self.metric, self.binning, lines, turns, lengths, new_fan(), offsets)
            if needed < room:
                return lines, offsets.where(slice(needed))
            room = needed + 1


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


@kernel
def _list(
    metric: Metric,
    binning: Binning,
    lines: Lines,
    turns: Floats,
    lengths: Floats,
    fan: Fan,
    offsets: Offsets,
) -> int:
    """Fill in the offsets, as far as there is room, and return how many there are."""
    filled, centre = 0, turns.shape[1] // 2
    for line in range(lines.row.size):
        tail = lines.tail[line, 0], lines.tail[line, 1], lines.tail[line, 2]
        for first in range(lines.first[line], lines.last[line] + 1, BLOCK):
            count, start = min(BLOCK, lines.last[line] + 1 - first), centre + first
            _place_heads(lines, line, turns[0, start:], turns[1, start:], fan, count)
            for k in range(count if metric.method == GIVEN else 0):
                fan.lengths[k] = lengths[line, start + k]
            measure_lengths(metric, tail, fan, count)
            find_bins(metric, binning, tail, fan, count)
            more = True
            while more:
                more = deal_bins(binning.bearings, fan, count)
                for k in range(count):
                    slot = np.uintp(min(filled, offsets.line.size - 1))
                    offsets.line[slot], offsets.shift[slot] = line, first + k
                    offsets.bin[slot], offsets.length[slot] = fan.bins[k], fan.lengths[k]
                    offsets.sign[slot] = fan.signs[k] if binning.signed else 1.0
                    filled += fan.bins[k] != binning.nowhere
    return filled


@inlined
def _place_heads(lines: Lines, line: int, x: Floats, y: Floats, fan: Fan, count: int) -> None:
    scale, origin = lines.scale[line], lines.origin[line]
    origin_x, origin_y, origin_z = origin[0], origin[1], origin[2]
    for k in range(count):
        fan.x[k], fan.y[k], fan.z[k] = origin_x + scale * x[k], origin_y + scale * y[k], origin_z
