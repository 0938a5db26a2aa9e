"""A grid too large for memory, cut into tiles whose sums add up exactly.

A pair belongs to the tile that holds its least row and least column. With the halo to the right
and below, those are the pairs of the whole window, less those wholly in the right strip or wholly
in the lower one, plus those in the corner, which were taken away twice.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from xvario._engines.pairs import halo
from xvario._engines.runtime.workers import slices
from xvario._pipeline.job import Job
from xvario._pipeline.study import Study
from xvario._space.lattice import Lattice, SphericalLattice

SHORTEST_SIDE, _LONGEST_SIDE = 512, 1500


@dataclass(frozen=True)
class Tile:
    """A window of a grid, whose halo starts at ``halo_row`` and ``halo_column``."""

    rows: slice
    columns: slice
    halo_row: int = 0
    halo_column: int = 0

    @property
    def shape(self) -> tuple[int, int]:
        return self.rows.stop - self.rows.start, self.columns.stop - self.columns.start

    def window(self, dims: int) -> tuple[slice, ...]:
        """The index into an array with this many spatial dimensions: a transect has no rows."""
        return (self.rows, self.columns)[-dims:]

    def within(self, outer: "Tile") -> "Tile":
        row, column = outer.rows.start, outer.columns.start
        return Tile(
            slice(self.rows.start - row, self.rows.stop - row),
            slice(self.columns.start - column, self.columns.stop - column),
        )

    def pieces(self) -> Iterator[tuple[int, "Tile"]]:
        for row_sign, row in (1, self.rows.start), (-1, self.halo_row):
            for column_sign, column in (1, self.columns.start), (-1, self.halo_column):
                piece = Tile(slice(row, self.rows.stop), slice(column, self.columns.stop))
                if min(piece.shape) > 0:
                    yield row_sign * column_sign, piece


def why_not_tiles(study: Study, job: Job) -> str:
    """What needs to see a step whole; empty if nothing does."""
    lattice = study.sites.lattice
    ordered = (
        lattice is not None and _monotonic(lattice.rows) and not getattr(lattice, "rotated", False)
    )
    reasons = {
        job.needs_whole_grid: job.needs_whole_grid,
        "a trend": study.trend,
        "sample=": study.sample,
        "this transform": study.transform and not study.transform.by_value,
        "a grid without even, ordered axes": not ordered,
    }
    return next((reason for reason, applies in reasons.items() if applies), "")


def plan_tiles(study: Study, longest: float, chunks: tuple[tuple[int, ...], ...]) -> list[Tile]:
    assert study.sites.lattice is not None
    (height, width), given = study.sites.shape, [1, *map(max, chunks)][-2:]
    rise, shift = _halo(study, study.sites.lattice, longest * 1.01)
    across = _side(given[1], shift)
    down = _side(given[0], rise)
    if shift >= width:
        down = min(down, max(_LONGEST_SIDE**2 // width, rise, 1))
    return [
        Tile(
            slice(rows.start, min(rows.stop + rise, height)),
            slice(columns.start, min(columns.stop + shift, width)),
            rows.stop,
            columns.stop,
        )
        for rows in slices(height, down)
        for columns in slices(width, across)
    ]


def _halo(study: Study, lattice: Lattice, longest: float) -> tuple[int, int]:
    """The most rows and columns that a pair spans; all columns where the grid wraps round."""
    rise, shift = halo(study.sites, longest)
    wraps = isinstance(lattice, SphericalLattice) and (
        (lattice.columns.max() + shift) * lattice.step >= 360 or study.twins
    )
    return rise, study.sites.shape[1] if wraps or not _monotonic(lattice.columns) else shift


def _side(chunk: int, halo: int) -> int:
    """Whole chunks or equal parts of one, long enough that the halo is not most of the work."""
    shortest = max(SHORTEST_SIDE, 2 * halo)
    if chunk < shortest:
        return chunk * math.ceil(shortest / chunk)
    return max(math.ceil(chunk / math.ceil(chunk / _LONGEST_SIDE)), shortest)


def _monotonic(positions: np.ndarray) -> bool:
    steps = np.diff(positions)
    return bool((steps > 0).all() or (steps < 0).all())
