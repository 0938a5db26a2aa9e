"""Labelled polygons, which hand their labels to sites in their own coordinates."""

import numpy as np
import shapely

from xvario._arrays import Array, Integers, Mask
from xvario._fields.polygons.cover import SLACK, Cells, Patch, Points

_TURNS = (0, -360, 360, -720, 720, -1080, 1080)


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
