"""Round windows that may overlap, and the batches in which their sites are found.

The windows of a batch are all measured on the same sites, each with a mask of its own. Among points
these are the sites of several neighbouring windows. On an even grid they are the cells around one
window, which serve for every window that differs from it only by a shift.
"""

import math
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from xvario._arrays import Floats, Integers, Mask
from xvario._space.lags import ROUNDING
from xvario._space.lattice import SphericalLattice
from xvario._space.sites import Sites
from xvario._space.space import Space

#: Larger windows gain nothing from sharing their sites with their neighbours.
_MOST_SHARED_SITES = 2000


class Batch(NamedTuple):
    """Some windows, and the sites on which they are measured."""

    windows: Integers
    sites: Sites
    #: For each window and each of ``sites``: which site it stands for, and whether that is inside.
    numbers: Integers
    inside: Mask


#: A batch that is not yet worked out, since all of them together would fill the memory.
Pending = Callable[[], Batch]


@dataclass(frozen=True, eq=False)
class Windows:
    """Circles around centres, which are in the coordinates of the sites."""

    x: Floats
    y: Floats
    radius: float
    min_sites: int

    def batches(self, sites: Sites, most_windows: int, most_sites: int) -> list[Pending]:
        """Cover the windows. A batch on a grid is limited by the sites of all its windows."""
        if sites.has_axes and sites.lattice:
            return self._shifted_boxes(sites, most_sites)
        return self.neighbourhoods(sites, most_windows)

    def neighbourhoods(self, sites: Sites, most_windows: int) -> list[Pending]:
        """Gather the windows whose centres lie in one cube, as wide as a window."""
        from scipy.spatial import KDTree

        space, placed = sites.space, np.flatnonzero(sites.located())
        tree = KDTree(space.embed(*sites.take(placed).flat()).T)
        centres, reach = space.embed(self.x, self.y).T, space.embedded_reach(self._reach(sites))
        sizes = tree.query_ball_point(centres, reach, return_length=True)

        def batch(windows: Integers) -> Batch:
            middle = centres[windows].mean(axis=0)
            spread = np.linalg.norm(centres[windows] - middle, axis=1).max()
            found = tree.query_ball_point(middle, (reach + spread) * (1 + ROUNDING))
            near = np.sort(placed[found])
            inside = self._hold(sites, windows[:, None], *sites.take(near).flat())
            used = inside.any(axis=0)
            return Batch(windows, sites.take(near[used]), near[None, used], inside[:, used])

        cubes = defaultdict(list)
        for window, cube in enumerate(np.floor(centres / (2 * reach) + 1e-6).tolist()):
            if sizes[window]:
                cubes[window if sizes[window] > _MOST_SHARED_SITES else tuple(cube)].append(window)
        return [partial(batch, some) for own in cubes.values() for some in _cut(own, most_windows)]

    def _shifted_boxes(self, grid: Sites, most_sites: int) -> list[Pending]:
        """Gather the windows whose boxes of cells have one shape, and on a globe one latitude."""
        reach = self._reach(grid)
        rows_near, columns_near = cache(partial(_rows, grid, reach)), cache(partial(_columns, grid))
        boxes, alike = [], defaultdict(list)
        for window, (x, y) in enumerate(zip(self.x.tolist(), self.y.tolist(), strict=True)):
            rows, height = rows_near(y)
            columns, width = columns_near(x, _half_width(grid.space, reach, y))
            boxes.append((rows, columns))
            if rows.size and columns.size:
                alike[height, width, rows.size * columns.size].append(window)

        def batch(first: int, windows: Integers) -> Batch:
            rows, columns = map(np.array, zip(*(boxes[each] for each in windows), strict=True))
            x, y = grid.x[0, columns[:, None, :]], grid.y[rows[:, :, None], 0]
            inside = self._hold(grid, windows[:, None, None], x, y)
            numbers = rows[:, :, None] * grid.shape[1] + columns[:, None, :]
            box, shape = grid.crop(*boxes[first]), (windows.size, -1)
            return Batch(windows, box, numbers.reshape(shape), inside.reshape(shape))

        return [
            partial(batch, own[0], some)
            for (*_, size), own in alike.items()
            for some in _cut(own, most_sites // size)
        ]

    def _reach(self, sites: Sites) -> float:
        """The radius, and what rounding may add to the distance of a site on the border."""
        return self.radius * (1 + ROUNDING) + min(sites.slack, self.radius / 100)

    def _hold(self, sites: Sites, windows: Integers, x: Floats, y: Floats) -> Mask:
        """Tell which places are in which windows. The three arrays broadcast together."""
        space, reach, centre = sites.space, self._reach(sites), (self.x[windows], self.y[windows])
        if space.axes:
            return space.lengths(*centre, x, y) <= reach
        if not space.curved:
            return (x - centre[0]) ** 2 + (y - centre[1]) ** 2 <= reach**2
        axes = zip(space.embed(x, y), space.embed(*centre), strict=True)
        chords = sum((own - middle) ** 2 for own, middle in axes)
        return np.asarray(chords <= space.embedded_reach(reach) ** 2)


def _cut(windows: list[int], most: int) -> list[Integers]:
    return np.array_split(np.array(windows), math.ceil(len(windows) / max(most, 1)))


def _rows(grid: Sites, reach: float, y: float) -> tuple[Integers, bytes]:
    """Return the rows in reach, and a key that is equal for rows that a shift turns into these."""
    assert grid.lattice is not None
    if grid.space.curved:
        reach = math.degrees(grid.space.widest_angle(reach))
    rows = np.flatnonzero(np.abs(grid.y[:, 0] - y) <= reach)
    shape = rows if grid.space.curved else np.diff(grid.lattice.rows[rows])
    return rows, shape.tobytes()


def _columns(grid: Sites, x: float, half_width: float) -> tuple[Integers, bytes]:
    """Return the columns in reach from west to east, and such a key."""
    assert grid.lattice is not None
    east = (grid.x[0] - x + 180) % 360 - 180 if grid.space.curved else grid.x[0] - x
    columns = np.flatnonzero(np.abs(east) <= half_width)
    columns = columns[np.argsort(east[columns])]
    steps = np.diff(grid.lattice.columns[columns])
    if isinstance(grid.lattice, SphericalLattice) and grid.lattice.period:
        steps %= grid.lattice.period
    return columns, steps.tobytes()


def _half_width(space: Space, reach: float, y: float) -> float:
    """Return how far a window reaches along x. One that holds a pole takes in all longitudes."""
    if not space.curved:
        return reach
    angle, latitude = space.widest_angle(reach), math.radians(abs(y))
    if angle + latitude >= math.pi / 2:
        return 180.0
    return math.degrees(math.asin(min(math.sin(angle) / math.cos(latitude), 1.0))) * (1 + ROUNDING)
