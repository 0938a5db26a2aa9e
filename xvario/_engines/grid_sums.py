"""The grid engines: the point engine's sums, reached one offset at a time."""

from collections.abc import Sequence

import numpy as np

from xvario._arrays import Floats
from xvario._engines.direct import sum_directly
from xvario._engines.grid_pass import GridPass
from xvario._engines.grids import Grid, PlanarGrid, SphericalGrid
from xvario._engines.ruler import longest_pair, new_ruler, usable_slack
from xvario._engines.runtime.workers import Workers, slices
from xvario._engines.sorter import new_sorter
from xvario._engines.terms import Term
from xvario._engines.transformed import sum_by_transforms
from xvario._space.binning import Bins
from xvario._space.lattice import Lattice, PlanarLattice
from xvario._space.sites import Sites

_VALUES_AT_ONCE = 4_000_000


class GridEngine:
    def __init__(self, sites: Sites, lattice: Lattice, bins: Bins, workers: Workers) -> None:
        longest = longest_pair(sites, bins)
        self._grid: Grid = (
            PlanarGrid.within(lattice, longest)
            if isinstance(lattice, PlanarLattice)
            else SphericalGrid(lattice, sites.space, longest)
        )
        self._ruler = new_ruler(sites.space, longest, usable_slack(sites, bins))
        self._bins, self._workers = bins, workers

    def sum_steps(self, values: Floats, weights: Floats | None, terms: Sequence[Term]) -> Floats:
        """The table of sums (steps, rows, bins) for values (steps, sites)."""
        sorter = new_sorter(self._bins, self._ruler.slack, any(term.signed for term in terms))
        at_once, tables = _VALUES_AT_ONCE // max(values.shape[1], self._bins.size), []
        for steps in self._workers.progress.over(slices(len(values), at_once)):
            laid = self._lay_out(values[steps], np.nan)
            laid_weights = None if weights is None else self._lay_out(weights[steps], 0.0)
            tables.append(
                _sum(
                    GridPass(
                        self._grid, self._ruler, sorter, laid, laid_weights, terms, self._workers
                    )
                )
            )
        return np.concatenate(tables)

    def _lay_out(self, values: Floats, gap: float) -> Floats:
        rows, columns = self._grid.lattice.rows, self._grid.lattice.columns
        stored = values.reshape(len(values), rows.size, columns.size)
        in_order = all(np.array_equal(axis, np.arange(axis.size)) for axis in (rows, columns))
        if in_order and stored.shape[1:] == self._grid.shape:
            return stored
        laid = np.full((len(values), *self._grid.shape), gap)
        laid[:, rows[:, None], columns] = stored
        return laid


def _sum(work: GridPass) -> Floats:
    """By FFT what can be, and the rest pair by pair, which then is most of the work."""
    transforms_only = all(term.polynomial for term in work.terms)
    work.workers.progress.expect(3 if transforms_only else 100)
    table, wanting = sum_by_transforms(work)
    work.workers.progress.expect(1)
    return np.where(wanting, sum_directly(work, wanting), table) if wanting.any() else table
