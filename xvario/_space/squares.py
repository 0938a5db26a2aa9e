"""Square windows that tile the sites."""

import math

import numpy as np

from xvario._arrays import Floats, Integers
from xvario._space.lags import MOST_BINS, ROUNDING
from xvario._space.sites import Sites
from xvario._space.space import unwrapped_longitudes
from xvario._space.spacing import extent

_SITES_PER_WINDOW = 25
_MOST_WINDOWS_ACROSS = 20


def default_side(sites: Sites) -> float:
    """Enough windows for a scatter plot, and enough sites in each for a spread."""
    across = min(max(math.isqrt(sites.size // _SITES_PER_WINDOW), 2), _MOST_WINDOWS_ACROSS)
    # A little to spare keeps the last sites of a square from getting windows to themselves.
    return extent(sites) / math.sqrt(2) / across * (1 + 1e-6)


def cut_windows(sites: Sites, side: float) -> tuple[Integers, Floats, Floats]:
    """Each site's window or -1, and the centres of the windows that hold any.

    They start at the least x and y. On a globe, each band of latitude is cut into windows as wide
    as they are high.
    """
    located, curved = sites.located(), sites.space.curved
    x, y = (axis[located] for axis in sites.flat())
    height = math.degrees(side / sites.space.radius) if curved else side
    row = np.floor((y - y.min()) / height + ROUNDING)
    centre_y = y.min() + (row + 0.5) * height
    if curved:
        centre_y = np.minimum(centre_y, 90.0)
        x = unwrapped_longitudes(x)
    width = height / np.maximum(np.cos(np.radians(centre_y)), height / 360) if curved else height
    column = np.floor((x - x.min()) / width + ROUNDING)
    centre_x = x.min() + (column + 0.5) * width
    _, first, inverse = np.unique(row + 1j * column, return_index=True, return_inverse=True)
    if first.size > MOST_BINS:
        raise ValueError(
            f"window= makes {first.size:,} windows, and the limit is {MOST_BINS:,}. Widen it."
        )
    numbers = np.full(sites.size, -1, np.int32)
    numbers[located] = inverse
    return (
        numbers,
        (centre_x[first] + 180) % 360 - 180 if curved else centre_x[first],
        centre_y[first],
    )
