"""Where the sites of an input are."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
from pyproj import CRS

from xvario._arrays import Array


@dataclass(frozen=True, eq=False)
class Layout:
    """The coordinates of the sites, which are numbered in C order over ``dims``.

    ``x`` and ``y`` broadcast to ``shape``: (n,) for points and transects, (1, columns) and
    (rows, 1) for a grid with axes, (rows, columns) for any other grid. They keep the float type
    they were stored in, which tells how coarse they are, and are NaN where a site has no place.
    With a geographic ``crs`` they are true longitude and latitude in degrees.
    """

    dims: tuple[Hashable, ...]
    x: Array
    y: Array
    crs: CRS | None = None
    #: Symbol of the length unit of planar coordinates, where known.
    units: str | None = None
    #: ``x * crs_scale`` is in the unit of ``crs``: 1000 for axes in km on a metric projection.
    crs_scale: float = 1.0
    #: Cells of a grid or transect, as opposed to points.
    gridded: bool = False
    #: A rotated-pole grid's own longitudes (1, columns) and latitudes (rows, 1).
    rotated_axes: tuple[Array, Array] | None = None
    #: Degrees by which those may be off, once they have been made even.
    rotated_doubt: float = 0.0
    #: The variables that ``x`` and ``y`` were read from, if there are two.
    names: tuple[Hashable, Hashable] | None = None
    #: Whether the coordinates only count the cells of a raster that is not georeferenced.
    in_cells: bool = False

    @property
    def shape(self) -> tuple[int, ...]:
        return np.broadcast_shapes(self.x.shape, self.y.shape)

    @property
    def size(self) -> int:
        return int(np.prod(self.shape))

    @property
    def geographic(self) -> bool:
        return self.crs is not None and self.crs.is_geographic

    def flat(self) -> tuple[Array, Array]:
        """The x and y of every site."""
        x, y = np.broadcast_arrays(self.x, self.y)
        return x.ravel(), y.ravel()
