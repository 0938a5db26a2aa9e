"""A grid too large for memory, cut into tiles whose sums add up exactly.

A pair belongs to the tile that holds its least row and least column. With the halo to the right
and below, those are the pairs of the whole window, less those wholly in the right strip or wholly
in the lower one, plus those in the corner, which were taken away twice.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from xvario._engines.pairs import halo
from xvario._engines.runtime.workers import slices
from xvario._pipeline.blocks import Block
from xvario._pipeline.plan import Plan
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

    def index(self, block: Block) -> tuple[slice, ...]:
        """The window in all the steps of a block. A transect has no rows."""
        window = (self.rows, self.columns)[-len(block.site_shape) :]
        return (slice(None),) * block.steps.ndim + window

    def pieces(self, plan: Plan, block: Block) -> Iterator[tuple[int, Plan, Block]]:
        """The window, its two strips and their corner, with their signs, from the tile's block."""
        rows, columns = self.rows, self.columns
        block = replace(block, site_shape=self.shape[-len(block.site_shape) :])
        for row_sign, row in (1, rows.start), (-1, self.halo_row):
            for column_sign, column in (1, columns.start), (-1, self.halo_column):
                if row < rows.stop and column < columns.stop:
                    within = Tile(
                        slice(row - rows.start, None), slice(column - columns.start, None)
                    )
                    own = plan.crop(slice(row, rows.stop), slice(column, columns.stop))
                    yield row_sign * column_sign, own, block.cut(within.index(block))


def why_not_tiles(plan: Plan, own_reason: str) -> str:
    """What needs to see a step whole, the job's own reason first; empty if nothing does."""
    lattice = plan.sites.lattice
    ordered = (
        lattice is not None and _monotonic(lattice.rows) and not getattr(lattice, "rotated", False)
    )
    reasons = {
        own_reason: own_reason,
        "z=": plan.sites.space.solid,
        "a trend": plan.trend,
        "sample=": plan.sample,
        "this transform": plan.transform and not plan.transform.by_value,
        "a grid without even, ordered axes": not ordered,
    }
    return next((reason for reason, applies in reasons.items() if applies), "")


def may_be_tiled(plan: Plan) -> bool:
    """Tell whether the sites would be cut into tiles if they were lazy and the job allowed it."""
    large = plan.sites.lattice is not None and max(plan.sites.shape) > SHORTEST_SIDE
    return large and not (plan.trend or plan.sample or plan.windows)


def plan_tiles(plan: Plan, longest: float, chunks: tuple[tuple[int, ...], ...]) -> list[Tile]:
    assert plan.sites.lattice is not None
    (height, width), given = plan.sites.shape, [1, *map(max, chunks)][-2:]
    rise, shift = _halo(plan, plan.sites.lattice, longest * 1.01)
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


def _halo(plan: Plan, lattice: Lattice, longest: float) -> tuple[int, int]:
    """The most rows and columns that a pair spans; all columns where the grid wraps round."""
    rise, shift = halo(plan.sites, longest)
    wraps = isinstance(lattice, SphericalLattice) and (
        (lattice.columns.max() + shift) * lattice.step >= 360 or plan.shared
    )
    return rise, plan.sites.shape[1] if wraps or not _monotonic(lattice.columns) else shift


def _side(chunk: int, halo: int) -> int:
    """Whole chunks or equal parts of one, long enough that the halo is not most of the work."""
    shortest = max(SHORTEST_SIDE, 2 * halo)
    if chunk < shortest:
        return chunk * math.ceil(shortest / chunk)
    return max(math.ceil(chunk / math.ceil(chunk / _LONGEST_SIDE)), shortest)


def _monotonic(positions: np.ndarray) -> bool:
    steps = np.diff(positions)
    return bool((steps > 0).all() or (steps < 0).all())
