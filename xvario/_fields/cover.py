"""Which of many polygons covers each site, its border included."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import shapely

from xvario._arrays import Array, Floats, Integers, Mask

#: The most sites that are tested at once.
SLAB = 2**21
#: More than the rounding in a longitude that is moved by whole turns.
SLACK = 1e-9
#: Whatever picks some sites out of the array of all of them.
Index = Array | tuple[slice | Array, ...]
_TURNS = (0, -360, 360, -720, 720, -1080, 1080)


class Patch(NamedTuple):
    """Sites near a polygon. ``x`` and ``y`` broadcast to the shape of ``covered``."""

    sites: Index
    x: Floats
    y: Floats
    covered: Mask


class Cells:
    """A grid with axes, which is never spread into points."""

    def __init__(self, x: Floats, y: Floats) -> None:
        self.x, self.y = x, y

    def patches(self, polygon: shapely.Polygon, bounds: Floats, turn: int) -> Iterator[Patch]:
        west, south, east, north = bounds
        x = _turned(self.x, turn)
        columns = np.flatnonzero((west <= x) & (x <= east))
        rows = np.flatnonzero((south <= self.y) & (self.y <= north))
        if not len(columns):
            return
        height = max(1, SLAB // len(columns))
        for start in range(0, len(rows), height):
            slab = rows[start : start + height]
            covered = _cover_grid(polygon, x[columns], self.y[slab])
            yield Patch(_window(slab, columns), x[columns], self.y[slab, None], covered)

    def at_latitude(self, latitude: float) -> Index:
        return np.ix_(self.y == latitude, np.isfinite(self.x))


class Points:
    """Scattered sites, sorted by x so that a polygon meets only the strip of its box."""

    def __init__(self, x: Floats, y: Floats) -> None:
        self.x, self.y = x, y
        self._order = np.argsort(x)
        self._sorted_x, self._sorted_y = x[self._order], y[self._order]

    def patches(self, polygon: shapely.Polygon, bounds: Floats, turn: int) -> Iterator[Patch]:
        west, south, east, north = bounds
        start = np.searchsorted(self._sorted_x, west - turn - SLACK, side="left")
        stop = np.searchsorted(self._sorted_x, east - turn + SLACK, side="right")
        strip = self._sorted_y[start:stop]
        sites = self._order[start:stop][(south <= strip) & (strip <= north)]
        x, y = _turned(self.x[sites], turn), self.y[sites]
        yield Patch(sites, x, y, shapely.intersects_xy(polygon, x, y))

    def at_latitude(self, latitude: float) -> Index:
        return (self.y == latitude) & np.isfinite(self.x)


def _turned(longitudes: Floats, turn: int) -> Floats:
    # Rounded, so that 350.1 meets a border at -9.9.
    return np.round(longitudes + turn, 12) if turn else longitudes


def _window(rows: Integers, columns: Integers) -> Index:
    """Index those rows and columns, with slices where they will do since those are far faster."""
    if all(run[-1] - run[0] + 1 == len(run) for run in (rows, columns)):
        return slice(rows[0], rows[-1] + 1), slice(columns[0], columns[-1] + 1)
    return np.ix_(rows, columns)


def _cover_grid(polygon: shapely.Polygon, x: Floats, y: Floats) -> Mask:
    """Settle whole tiles at once, and test single cells only in tiles that the border crosses."""
    if len(x) * len(y) <= 1024:
        return shapely.intersects_xy(polygon, x, y[:, None])
    side = max(8, math.isqrt(max(len(x), len(y))) // 2)
    (west, east), (south, north) = _tile_edges(x, side), _tile_edges(y, side)
    tiles = shapely.box(west, south[:, None], east, north[:, None])
    crossed = shapely.intersects(polygon, tiles)
    inside = np.zeros_like(crossed)
    inside[crossed] = shapely.contains_properly(polygon, tiles[crossed])
    covered, doubtful = (
        mask.repeat(side, axis=1).repeat(side, axis=0)[: len(y), : len(x)]
        for mask in (inside, crossed & ~inside)
    )
    row, column = np.divmod(np.flatnonzero(doubtful), len(x))
    covered[row, column] = shapely.intersects_xy(polygon, x[column], y[row])
    return covered


def _tile_edges(axis: Floats, side: int) -> tuple[Floats, Floats]:
    """Return the tiles' edges, widened a little since a tile of one row would be no valid box."""
    starts, margin = np.arange(0, len(axis), side), 1e-12 * (1 + np.abs(axis).max())
    return np.minimum.reduceat(axis, starts) - margin, np.maximum.reduceat(axis, starts) + margin


class Atlas:
    """Polygons with the numbers of their labels, in a tree that finds those near some sites."""

    def __init__(self, polygons: Array, numbers: Integers, geographic: bool) -> None:
        shapely.prepare(polygons)
        self._polygons, self._numbers, self._geographic = polygons, numbers, geographic
        self._bounds = shapely.bounds(polygons)
        self._tree = shapely.STRtree(polygons)
        #: The numbers of two labels that were seen to overlap at a site.
        self.overlap: tuple[int, int] | None = None

    def label(self, sites: Cells | Points, assigned: Integers) -> None:
        """Write into ``assigned``, which holds -1, the number of each site's first polygon."""
        for polygon, turn in self._near(sites):
            for patch in sites.patches(self._polygons[polygon], self._bounds[polygon], turn):
                held, number = assigned[patch.sites], self._numbers[polygon]
                free = held < 0
                if self.overlap is None:
                    self._look_for_overlap(polygon, patch, held, patch.covered & ~free)
                np.copyto(held, number, where=patch.covered & free)
                assigned[patch.sites] = held
        if self._geographic:
            self._label_poles(sites, assigned)

    def _near(self, sites: Cells | Points) -> list[tuple[int, int]]:
        """List the polygons that reach the sites' box, each with the turn to add to longitudes."""
        x, y = (values[np.isfinite(values)] for values in (sites.x, sites.y))
        if not (x.size and y.size):
            return []
        turns = np.array(_TURNS if self._geographic else (0,))
        boxes = shapely.box(x.min() + turns - SLACK, y.min(), x.max() + turns + SLACK, y.max())
        box, polygon = self._tree.query(boxes)
        return sorted(zip(polygon.tolist(), turns[box].tolist(), strict=True))

    def _look_for_overlap(self, polygon: int, patch: Patch, held: Integers, taken: Mask) -> None:
        """Note two polygons that share a site, unless it merely lies on the border of both."""
        number = self._numbers[polygon]
        contested = taken & (held != number)
        if not contested.any():
            return
        x, y = (np.broadcast_to(values, held.shape)[contested] for values in (patch.x, patch.y))
        within = shapely.contains_xy(self._polygons[polygon], x, y)
        rivals = held[contested][within]
        if not rivals.size:
            rivals = self._numbers[self._containing(x, y)]
            rivals = rivals[rivals != number]
        if rivals.size:
            self.overlap = int(rivals[0]), int(number)

    def _containing(self, x: Array, y: Array) -> Integers:
        site, polygon = self._tree.query(shapely.points(x, y))
        return polygon[shapely.contains_xy(self._polygons[polygon], x[site], y[site])]

    def _label_poles(self, sites: Cells | Points, assigned: Integers) -> None:
        """Label the sites at a pole alike, whatever longitude they or the polygons give it."""
        south, north = self._bounds[:, 1] - SLACK, self._bounds[:, 3] + SLACK
        for pole in (-90, 90):
            reaching = self._numbers[(south <= pole) & (pole <= north)]
            if reaching.size:
                assigned[sites.at_latitude(pole)] = reaching[0]
