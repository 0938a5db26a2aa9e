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

    ``x`` and ``y`` are 1-D for points. For a grid they broadcast to (rows, columns).
    """

    space: Space
    x: Floats
    y: Floats
    #: How far the rounding of the coordinates may move one end of a pair from the other.
    slack: float
    lattice: Lattice | None = None

    @cached_property
    def shape(self) -> tuple[int, ...]:
        return np.broadcast_shapes(self.x.shape, self.y.shape)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def gridded(self) -> bool:
        return self.x.ndim == 2

    @property
    def has_axes(self) -> bool:
        return self.gridded and self.x.shape[0] == 1 and self.y.shape[1] == 1

    def flat(self) -> tuple[Floats, Floats]:
        x, y = np.broadcast_arrays(self.x, self.y)
        return x.ravel(), y.ravel()

    def located(self) -> Mask:
        """Which sites have a place."""
        return (np.isfinite(self.x) & np.isfinite(self.y)).ravel()

    def take(self, numbers: Integers) -> "Sites":
        """Some of the sites, as points."""
        index = np.unravel_index(numbers, self.shape) if self.gridded else numbers
        x, y = np.broadcast_arrays(self.x, self.y)
        return Sites(self.space, x[index], y[index], self.slack)

    def crop(self, rows: Integers | slice, columns: Integers | slice) -> "Sites":
        """Some rows and columns of a grid."""
        if self.has_axes:
            x, y = self.x[:, columns], self.y[rows]
        else:
            x, y = (part[rows][:, columns] for part in np.broadcast_arrays(self.x, self.y))
        return replace(self, x=x, y=y, lattice=self.lattice and self.lattice.crop(rows, columns))

    def places(self) -> Integers:
        """A number for each site, which sites at one place share, in order of y and then x."""
        x, y = self.flat()
        x = comparable_longitudes(x, y) if self.space.curved else x
        return np.unique(y + 1j * x, return_inverse=True)[1]

    def in_fixed_order(self, values: Floats) -> Integers:
        """The sites that have a value, in an order that owes nothing to how they were stored."""
        order, repeats = self._order_of_places
        order = order[~np.isnan(values[order])]
        return order if repeats is None else order[np.lexsort((values[order], repeats[order]))]

    @cached_property
    def _order_of_places(self) -> tuple[Integers, Integers | None]:
        """The sites by y and x, and the rank of each one's place if some places repeat."""
        if self.has_axes:
            x = comparable_longitudes(self.x[0], np.zeros(1)) if self.space.curved else self.x[0]
            return (np.argsort(self.y[:, 0])[:, None] * x.size + np.argsort(x)).ravel(), None
        ranks = self.places()
        return np.argsort(ranks), ranks if ranks.max(initial=0) + 1 < ranks.size else None
