"""The nearest sites to each site. A set is a column that holds them, and then the site itself."""

import numpy as np
from scipy.spatial import KDTree

from xvario._arrays import Floats, Integers, Mask
from xvario._checks import whole_number
from xvario._engines.runtime.workers import slices
from xvario._space.sites import Sites
from xvario.models import Model

_FOUND_AT_ONCE = 2_000_000


def checked_neighbors(neighbors: object) -> int | None:
    return None if neighbors is None else whole_number(neighbors, "neighbors", 1)


def nearest_others(sites: Sites, count: int, model: Model) -> Integers:
    """Return the set of each site, with its neighbours taken from all the others.

    In three dimensions nearness is the model's, or all of them would lie in the site's own hole.
    """
    places, own = sites.cartesian().T, np.arange(sites.size)
    if sites.space.solid and not model._isotropic:
        places = (places - places[0]) @ _search_ellipsoid(model)
    found = KDTree(places).query(places, count + 1)[1]
    return _sets(found, found != own[:, None], own, count)


def nearest_earlier(sites: Sites, count: int) -> Integers:
    """Return the set of each site past the first ``count + 1``, from the sites before it."""
    places, sets = sites.cartesian().T, np.empty((count + 1, sites.size), np.intp)
    start = count + 1
    while start < sites.size:
        # Most sites in this tree come before those that ask, so a short search nearly always does.
        stop = min(start + start // 2, sites.size)
        tree, waiting, reach = KDTree(places[:stop]), np.arange(start, stop), count + 1
        while waiting.size:
            reach, short = min(2 * reach, stop), []
            for part in slices(waiting.size, _FOUND_AT_ONCE // reach):
                own = waiting[part]
                found = tree.query(places[own], reach)[1]
                earlier = found < own[:, None]
                sets[:, own] = _sets(found, earlier, own, count)
                short.append(own[earlier.sum(axis=1) < count])
            waiting = np.concatenate(short)
        start = stop
    return sets[:, count + 1 :]


def _search_ellipsoid(model: Model) -> Floats:
    """Return a matrix that makes offsets as long as the model's curve is steep along them."""
    steep = [
        part._ellipsoid.to_sphere * (part.partial_sill or 1e-9 * model.sill) / vars(part)["range"]
        for part in model._without_nuggets
    ]
    return np.linalg.qr(np.vstack(steep)).R.T


def _sets(found: Integers, allowed: Mask, own: Integers, count: int) -> Integers:
    first = np.argsort(~allowed, axis=1, kind="stable")[:, :count]
    return np.vstack([np.take_along_axis(found, first, axis=1).T, own])
