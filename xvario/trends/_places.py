"""Where the sites are, and the coordinates in which a trend is fitted."""

from dataclasses import dataclass, replace

import numpy as np

from xvario._arrays import Floats, Integers

# Longitudes stored as float32 are no finer than this many degrees.
SAME_LONGITUDE = 1e-4

# A spread below this share of the whole counts as none; R's lm has the same limit.
COLLINEAR = 1e-7


@dataclass(frozen=True)
class Places:
    """The sites of one region.

    ``x`` and ``y`` are degrees if ``geographic``, and otherwise in ``units``, as is the globe's
    ``radius``. On a grid, ``rows`` and ``columns`` number each site's cell.
    """

    x: Floats
    y: Floats
    geographic: bool
    units: str | None
    radius: float
    rows: Integers | None = None
    columns: Integers | None = None

    def take(self, sites: Integers) -> "Places":
        return replace(
            self,
            x=self.x[sites],
            y=self.y[sites],
            rows=None if self.rows is None else self.rows[sites],
            columns=None if self.columns is None else self.columns[sites],
        )


def rounding(numbers: Floats) -> float:
    """A difference so small, beside numbers of this size, that arithmetic may have made it."""
    return 1e-14 * float(np.abs(numbers).max())


def unwrap(longitude: Floats) -> Floats:
    """Longitudes that rise without a jump from the eastern side of their widest gap.

    >>> unwrap(np.array([-179.0, 178.0, 180.0]))
    array([181., 178., 180.])
    """
    eastward = longitude - 360 * np.floor((longitude + SAME_LONGITUDE) / 360)
    ordered = np.sort(eastward)
    gaps = np.diff(ordered, prepend=ordered[-1] - 360)
    # A global grid has many widest gaps, and rounding must not be what picks one.
    widest = np.argmax(gaps >= gaps.max() - SAME_LONGITUDE)
    return np.where(eastward < ordered[widest], eastward + 360, eastward)
