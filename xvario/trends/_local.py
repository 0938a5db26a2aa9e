"""Local trends: exact at every site where that is cheap, and otherwise interpolated."""

import numpy as np

from xvario._arrays import Floats
from xvario._space.sites import Sites
from xvario._space.space import comparable_longitudes
from xvario.trends._least_squares import rounding
from xvario.trends._plain import smooth_plainly

_MOST_EXACT_SITES = 5_000
_MOST_EXACT_NEIGHBORS = 256
_SPHERE_ROUNDING = 1e-12


def fit_local(
    sites: Sites, values: Floats, degree: int, neighbors: int, plain: bool
) -> Floats | None:
    """Return the fitted values (steps, sites), or None if most would be the values themselves."""
    if neighbors < 2:
        return None
    curved = sites.space.curved
    # Either convention for longitudes must give the same bits, and so the same tree.
    x = comparable_longitudes(sites.x, sites.y) if curved else sites.x
    points = sites.space.embed(x, sites.y)
    # The anchors, and so the interpolated surface, must not depend on the order of the rows.
    order, fitted = np.lexsort(points), np.empty(values.shape)
    noise = _SPHERE_ROUNDING if curved else rounding(points)
    fitted[:, order], leverage = (smooth_plainly if plain else _smooth_by_kernels)(
        points[:, order], values.take(order, axis=1), degree, neighbors, curved, noise
    )
    return fitted if np.median(leverage) < 1 - 1e-9 else None


def _smooth_by_kernels(
    points: Floats, values: Floats, degree: int, neighbors: int, spherical: bool, noise: float
) -> tuple[Floats, Floats]:
    from xvario.trends._loess import Loess, smooth
    from xvario.trends._neighbors import build_tree
    from xvario.trends._patches import interpolate

    (tree, order), loess = build_tree(points), Loess(degree, neighbors, spherical, noise)
    ordered, fitted, leverage = values.take(order, axis=1), np.empty(values.shape), np.zeros(1)
    if len(order) > _MOST_EXACT_SITES and neighbors > _MOST_EXACT_NEIGHBORS:
        fitted[:, order] = [interpolate(tree, loess, step) for step in ordered]
    else:
        fitted[:, order], leverage = smooth(tree, loess, ordered, np.arange(len(order)))
    return fitted, leverage
