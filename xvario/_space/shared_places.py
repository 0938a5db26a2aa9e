"""Grid cells that share a place: a pole's row, a meridian stored twice, a model's halo."""

from dataclasses import dataclass, replace

import numpy as np

from xvario._arrays import Floats, Integers, Mask
from xvario._space.lattice import PlanarLattice
from xvario._space.sites import Sites
from xvario._space.space import comparable_longitudes


@dataclass(frozen=True, eq=False)
class SharedPlaces:
    """Cells ``extra`` lie where cells ``kept`` do, and are merged into them."""

    extra: Integers
    kept: Integers
    #: Which of the extra cells are copies of another, as opposed to the other sectors of a pole.
    copies: Mask

    def on_levels(self, levels: int, cells: int) -> "SharedPlaces":
        """The same places on each level of a voxel grid, which has so many ``cells``."""
        starts = cells * np.arange(levels)[:, None]
        extra, kept = ((starts + each).ravel() for each in (self.extra, self.kept))
        return SharedPlaces(extra, kept, np.tile(self.copies, levels))

    def add_areas(self, areas: Floats) -> None:
        """Give each kept cell the area of its place, to which a copy of a cell adds nothing."""
        areas[..., self.extra[self.copies]] = 0
        self._add_up(np.nan_to_num(areas, copy=False))

    def _add_up(self, values: Floats) -> Floats:
        """Move the extra cells' values onto the kept ones, in place; sites are the last axis."""
        np.add.at(values.T, self.kept, values.T[self.extra])
        values[..., self.extra] = 0
        return values

    def average(self, values: Floats) -> None:
        """Leave the mean of each place's values in its kept cell and NaN in the rest."""
        cells = np.union1d(self.extra, self.kept)
        extra, kept = np.searchsorted(cells, [self.extra, self.kept])
        among = replace(self, extra=extra, kept=kept)
        shared, least = values[..., cells], values[..., cells]
        # Measuring from the least value keeps the mean of equal values exact.
        np.fmin.at(least.T, among.kept, shared.T[among.extra])
        least[..., among.extra] = least[..., among.kept]
        totals = among._add_up(np.nan_to_num(shared - least))
        counts = among._add_up(np.isfinite(shared).astype(float))
        values[..., cells] = least + totals / np.where(counts > 0, counts, np.nan)


def find_shared_places(
    sites: Sites, rotated_axes: tuple[Floats, Floats] | None = None
) -> SharedPlaces | None:
    if sites.level:
        shared = find_shared_places(sites.level)
        return shared and shared.on_levels(sites.shape[0], sites.level.size)
    if not sites.gridded:
        return None
    if rotated_axes or sites.has_axes:
        x, y = (axis.astype(float) for axis in rotated_axes or (sites.x, sites.y))
        shared = _along_axes(x[0], y[:, 0], sites)
    elif isinstance(sites.lattice, PlanarLattice):
        return None
    else:
        shared = _by_place(sites)
    return shared if shared.extra.size else None


def _first_equal(keys: np.ndarray) -> Integers:
    """For each key, the position of the first that equals it."""
    _, first, inverse = np.unique(keys, return_index=True, return_inverse=True, equal_nan=False)
    return first[inverse]


def _along_axes(x: Floats, y: Floats, sites: Sites) -> SharedPlaces:
    curved = sites.space.curved
    columns = _first_equal(comparable_longitudes(x, np.zeros(1)) if curved else x)
    rows = _first_equal(y)
    poles = curved & (np.abs(y) == 90)
    every_row, every_column = np.arange(y.size), np.arange(x.size)
    whole_rows = every_row[poles | (rows != every_row)]
    cells = np.union1d(
        whole_rows[:, None] * x.size + every_column,
        every_row[:, None] * x.size + every_column[columns != every_column],
    )
    row, column = np.divmod(cells, x.size)
    kept = rows[row] * x.size + np.where(poles[row], 0, columns[column])
    copies, extra = (rows[row] != row) | (columns[column] != column), cells != kept
    return SharedPlaces(cells[extra], kept[extra], copies[extra])


def _by_place(sites: Sites) -> SharedPlaces:
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components
    from scipy.spatial import KDTree

    cells = np.flatnonzero(sites.located())
    x, y = sites.take(cells).flat()
    same = _first_equal((comparable_longitudes(x, y) if sites.space.curved else x) + 1j * y)
    distinct = np.unique(same)
    # A halo's longitudes may have been shifted by 360° and rounded afresh.
    reach = sites.space.embedded_reach(sites.slack) if sites.space.curved else 0.0
    tree = KDTree(sites.space.embed(x[distinct], y[distinct]).T, balanced_tree=False)
    near = distinct[tree.query_pairs(reach, output_type="ndarray")]
    near = near[np.abs(x[near[:, 0]] - x[near[:, 1]]) > 180]
    links = coo_array((np.ones(len(near)), tuple(near.T)), shape=(cells.size, cells.size))
    kept = cells[_first_equal(connected_components(links)[1][same])]
    copies, extra = ~(sites.space.curved & (np.abs(y) == 90)), cells != kept
    return SharedPlaces(cells[extra], kept[extra], copies[extra])
