"""Local trends: exact where that is cheap, and otherwise interpolated between anchors."""

import numpy as np

from xvario._arrays import Floats
from xvario._space.space import unit_vectors
from xvario.trends._anchors import interpolate
from xvario.trends._loess import Loess, smooth
from xvario.trends._places import Places, rounding
from xvario.trends._tree import build_tree

_MOST_EXACT_SITES = 5_000
_MOST_EXACT_NEIGHBORS = 256

_LONGITUDE_DECIMALS = 11
_SPHERE_ROUNDING = 1e-12


def fit_local(places: Places, values: Floats, degree: int, neighbors: int) -> Floats | None:
    """The fitted values, or None if most of them would be the values themselves."""
    if neighbors < 2:
        return None
    points = _points(places)
    # The anchors, and so the interpolated surface, must not depend on the order of the rows.
    order = np.lexsort(points)
    tree, shuffle = build_tree(points[:, order])
    order = order[shuffle]
    noise = _SPHERE_ROUNDING if places.geographic else rounding(points)
    loess = Loess(degree, neighbors, bool(places.geographic), noise)
    ordered, fitted = values.take(order, axis=1), np.empty(values.shape)
    if len(order) > _MOST_EXACT_SITES and neighbors > _MOST_EXACT_NEIGHBORS:
        fitted[:, order] = [interpolate(tree, loess, step) for step in ordered]
        return fitted
    fitted[:, order], leverage = smooth(tree, loess, ordered, np.arange(len(order)))
    return fitted if np.median(leverage) < 1 - 1e-9 else None


def _points(places: Places) -> Floats:
    if not places.geographic:
        return np.array([places.x, places.y, np.zeros_like(places.x)])
    # Rounded, so that either convention for longitudes gives the same bits and the same tree.
    return unit_vectors(np.round(places.x % 360, _LONGITUDE_DECIMALS) % 360, places.y)
