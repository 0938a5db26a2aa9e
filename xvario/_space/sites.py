"""Sites in the space where they are measured."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from xvario._arrays import Floats, Integers, Mask
from xvario._space.lattice import Lattice
from xvario._space.space import Space, comparable_longitudes


@dataclass(frozen=True, eq=False)
class Sites:
    """Degrees on a globe, else lengths in the unit of ``space``; numbered in C order.

    ``x`` and ``y`` are 1-D for points. For a grid they broadcast to (rows, columns). A voxel
    grid has a ``z`` of shape (levels, 1, 1), and is not `gridded`: what does not look at its
    ``level`` takes its cells for points.
    """

    space: Space
    x: Floats
    y: Floats
    #: How far the rounding of the coordinates may move one end of a pair from the other.
    slack: float
    lattice: Lattice | None = None
    #: Heights, which count upward, if the space is solid.
    z: Floats | None = None
    #: The map that all the levels of a voxel grid share.
    level: "Sites | None" = None

    @cached_property
    def shape(self) -> tuple[int, ...]:
        return np.broadcast_shapes(self.x.shape, self.y.shape, getattr(self.z, "shape", ()))

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def gridded(self) -> bool:
        return len(self.shape) == 2

    @property
    def has_axes(self) -> bool:
        return self.gridded and self.x.shape[0] == 1 and self.y.shape[1] == 1

    @property
    def lattice_of_map(self) -> Lattice | None:
        """The lattice of a grid, or of each level of a voxel grid."""
        return (self.level or self).lattice

    def flat(self) -> tuple[Floats, Floats]:
        return self._at_each_site(self.x).ravel(), self._at_each_site(self.y).ravel()

    def heights(self) -> Floats | None:
        """The z of every site."""
        return None if self.z is None else self._at_each_site(self.z).ravel()

    def cartesian(self) -> Floats:
        """The coordinates (axes, sites) in which near sites are near. A plane has two axes."""
        if self.space.curved or self.space.solid:
            return self.space.embed(*self.flat(), self.heights())
        return np.array(self.flat())

    def located(self) -> Mask:
        """Which sites have a place."""
        placed = np.isfinite(self.x) & np.isfinite(self.y)
        return (placed if self.z is None else placed & np.isfinite(self.z)).ravel()

    def take(self, numbers: Integers) -> "Sites":
        """Some of the sites, as points."""
        index = np.unravel_index(numbers, self.shape) if self.x.ndim == 2 else numbers
        x, y = (self._at_each_site(axis)[index] for axis in (self.x, self.y))
        z = None if self.z is None else self._at_each_site(self.z)[index]
        return Sites(self.space, x, y, self.slack, z=z)

    def raised(self, z: Floats, slack: float) -> "Sites":
        """These points at heights ``z``, or this grid at each of the levels ``z``."""
        space = replace(self.space, solid=True)
        if self.gridded:
            return Sites(space, self.x, self.y, slack, z=z.reshape(-1, 1, 1), level=self)
        return Sites(space, self.x, self.y, slack, z=z.ravel())

    def crop(self, rows: Integers | slice, columns: Integers | slice) -> "Sites":
        """Some rows and columns of a grid."""
        if self.has_axes:
            x, y = self.x[:, columns], self.y[rows]
        else:
            x, y = (part[rows][:, columns] for part in np.broadcast_arrays(self.x, self.y))
        return replace(self, x=x, y=y, lattice=self.lattice and self.lattice.crop(rows, columns))

    def places(self) -> Integers:
        """A number for each site, which sites at one place share, in order of y, x and z."""
        x, y = self.flat()
        x = comparable_longitudes(x, y) if self.space.curved else x
        places = np.unique(y + 1j * x, return_inverse=True)[1]
        z = self.heights()
        return places if z is None else np.unique(places + 1j * z, return_inverse=True)[1]

    def in_fixed_order(self, values: Floats) -> Integers:
        """The sites that have a value, in an order that owes nothing to how they were stored."""
        order, repeats = self._order_of_places
        order = order[~np.isnan(values[order])]
        return order if repeats is None else order[np.lexsort((values[order], repeats[order]))]

    def _at_each_site(self, axis: Floats) -> Floats:
        return axis if axis.shape == self.shape else np.broadcast_to(axis, self.shape)

    @cached_property
    def _order_of_places(self) -> tuple[Integers, Integers | None]:
        """The sites by y and x, and the rank of each one's place if some places repeat."""
        if self.level and self.level.has_axes and self.z is not None:
            starts = self.level.size * np.argsort(self.z.ravel())
            return (self.level._order_of_places[0][:, None] + starts).ravel(), None
        if self.has_axes:
            x = comparable_longitudes(self.x[0], np.zeros(1)) if self.space.curved else self.x[0]
            return (np.argsort(self.y[:, 0])[:, None] * x.size + np.argsort(x)).ravel(), None
        ranks = self.places()
        return np.argsort(ranks), ranks if ranks.max(initial=0) + 1 < ranks.size else None
