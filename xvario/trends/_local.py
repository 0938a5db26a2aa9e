"""Local trends: exact at every site where that is cheap, and otherwise interpolated.

Calls too small to be worth compiling for are fitted here, in plain NumPy. That follows the kernels
in `_loess`, and gives the same fits but for rounding.
"""

import numpy as np

from xvario._arrays import Floats, Integers
from xvario._engines.runtime.interrupts import interruptible
from xvario._engines.runtime.workers import slices
from xvario._space.sites import Sites
from xvario._space.space import comparable_longitudes
from xvario.trends._least_squares import COLLINEAR, rounding

_MOST_EXACT_SITES = 5_000
_MOST_EXACT_NEIGHBORS = 256
_SPHERE_ROUNDING = 1e-12
_NEIGHBORS_AT_ONCE = 40_000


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


def smooth_plainly(
    points: Floats, values: Floats, degree: int, neighbors: int, spherical: bool, noise: float
) -> tuple[Floats, Floats]:
    """Return the loess fit (steps, sites), and the share that each site's own value has in it.

    ``points`` are (3, sites), and their differences mean nothing below ``noise``.
    """
    fitted, leverage = np.empty(values.shape), np.empty(values.shape[1])
    for some in interruptible(slices(leverage.size, _NEIGHBORS_AT_ONCE // neighbors)):
        squares = np.asarray(sum((axis - axis[some, None]) ** 2 for axis in points))
        near, inside, radius = _neighborhoods(squares, neighbors)
        offsets = points[:, near] - points[:, some, None]
        if spherical:
            offsets, radius = _tangent_offsets(points[:, some, None], offsets), _arc(radius)
        distance = np.hypot(*offsets[:2]) / np.where(radius > 0, radius, np.inf)
        roots = inside * np.maximum(1 - distance**3, 0.0) ** 1.5
        negligible = np.maximum(COLLINEAR * radius, noise)
        terms = _orthonormal_terms(roots, offsets[:2] * inside, degree, negligible)
        own = np.arange(len(near)), (near == np.arange(some.start, some.stop)[:, None]).argmax(1)
        shares = terms[0] * sum(term * (term[own] / terms[0][own])[:, None] for term in terms)
        matrix = np.zeros(squares.shape)
        np.put_along_axis(matrix, near, shares, axis=1)
        fitted[:, some], leverage[some] = np.einsum("sj,ij->si", values, matrix), shares[own]
    return fitted, leverage


def _neighborhoods(squares: Floats, neighbors: int) -> tuple[Integers, Floats, Floats]:
    """Return some sites for each target, 1 for those that are its neighbours, and its radius.

    Neighbours are nearer than the ``neighbors``-th nearest site, or at the target's very place.
    """
    limit = np.partition(squares, neighbors - 1, axis=1)[:, neighbors - 1, None]
    inside = (squares < limit) | (squares == 0)
    near = np.argsort(~inside, axis=1, kind="stable")[:, : inside.sum(axis=1).max()]
    return near, np.take_along_axis(inside, near, axis=1).astype(float), np.sqrt(limit)


def _tangent_offsets(targets: Floats, chords: Floats) -> Floats:
    """Turn chords from the targets into offsets on the azimuthal equidistant map around each."""
    (x, y, z), (dx, dy, dz) = targets, chords
    cosine, sine = np.cos(np.arctan2(y, x)), np.sin(np.arctan2(y, x))
    east, north = cosine * dy - sine * dx, np.hypot(x, y) * dz - z * (cosine * dx + sine * dy)
    flat, arc = np.hypot(east, north), _arc(np.sqrt(dx**2 + dy**2 + dz**2))
    scale = arc / np.where(flat > 0, flat, np.inf)
    return np.array([np.where(flat > 0, east * scale, arc), north * scale])


def _arc(chord: Floats) -> Floats:
    return 2 * np.arcsin(np.minimum(chord / 2, 1.0))


def _orthonormal_terms(
    roots: Floats, axes: Floats, degree: int, negligible: Floats
) -> list[Floats]:
    """Return each target's weighted polynomial terms. One that adds nothing there is all 0."""
    # Along a transect the wider axis is the one less disturbed by rounding.
    wide, narrow = np.where(_dot(axes[1], axes[1]) > _dot(axes[0], axes[0]), axes[::-1], axes)
    terms = [roots / np.sqrt(_dot(roots, roots))]

    def add(new: Floats) -> Floats:
        for term in terms:
            new -= _dot(new, term) * term
        norm = np.sqrt(_dot(new, new))
        terms.append(new / np.where(norm > negligible, norm, np.inf))
        return terms[-1]

    first, second = add(wide * terms[0]), add(narrow * terms[0])
    if degree == 2:
        add(wide * np.where(first.any(axis=1, keepdims=True), first, second))
        add(narrow * first)
        add(narrow * second)
    return terms


def _dot(one: Floats, other: Floats) -> Floats:
    return np.einsum("ij,ij->i", one, other)[:, None]
