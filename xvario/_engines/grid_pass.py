"""One pass over a grid's offsets: what is summed, and for which values."""

from collections.abc import Sequence
from dataclasses import dataclass

from xvario._arrays import Floats
from xvario._engines.grids import Grid
from xvario._engines.offsets import Lines, Offsets, list_offsets
from xvario._engines.ruler import Ruler
from xvario._engines.runtime.workers import Workers
from xvario._engines.sorter import Sorter
from xvario._engines.terms import FIRST_TERM, ONE, WEIGHT, Term


@dataclass(frozen=True, eq=False)
class GridPass:
    """``values`` and ``weights`` are (steps, rows, columns), on the whole lattice in its order."""

    grid: Grid
    ruler: Ruler
    sorter: Sorter
    values: Floats
    weights: Floats | None
    terms: Sequence[Term]
    workers: Workers

    @property
    def table_shape(self) -> tuple[int, int, int]:
        return len(self.values), FIRST_TERM + len(self.terms), self.sorter.nowhere

    @property
    def rows(self) -> dict[int, Term]:
        """The weighted term in each row of the table. Lengths come with the row of weights."""
        return {WEIGHT: ONE, **dict(enumerate(self.terms, FIRST_TERM))}

    def offsets(self, which: slice) -> tuple[Lines, Offsets]:
        lines = self.grid.lines(which)
        lengths = self.grid.lengths(lines)
        return lines, list_offsets(self.ruler, self.sorter, lines, self.grid.turns, lengths)
