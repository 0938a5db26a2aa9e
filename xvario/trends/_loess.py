"""Loess: the exact fit of a tricube-weighted polynomial around chosen sites."""

import math
from typing import NamedTuple

import numpy as np

from xvario._arrays import Floats, Integers
from xvario._engines.runtime.compiling import reordering_kernel
from xvario._engines.runtime.interrupts import interruptible
from xvario._engines.runtime.workers import slices
from xvario.trends._least_squares import COLLINEAR
from xvario.trends._neighbors import Tree, nearest, squared_distance

# Ctrl-C is heard only between calls of a kernel. A neighbour costs as much as 16 steps do.
_NEIGHBORS_AT_ONCE = 4_000_000


class Loess(NamedTuple):
    """What to fit. The tree's points are unit vectors if ``spherical``, and otherwise (x, y, 0).

    ``rounding`` is the length below which their differences mean nothing.
    """

    degree: int
    neighbors: int
    spherical: bool
    rounding: float


def smooth(tree: Tree, loess: Loess, values: Floats, targets: Integers) -> tuple[Floats, Floats]:
    """Return the fit (steps, targets), and the share that each target's own value has in it.

    ``values`` are (steps, sites), in the tree's order. It is fastest when successive targets are
    close together.
    """
    fitted, leverage = np.empty((len(targets), len(values))), np.empty(len(targets))
    size = _NEIGHBORS_AT_ONCE // (loess.neighbors * (1 + len(values) // 16))
    for part in interruptible(slices(len(targets), size)):
        _smooth(tree, loess, values, targets[part], fitted[part], leverage[part])
    return fitted.T, leverage


@reordering_kernel
def _smooth(
    tree: Tree, loess: Loess, values: Floats, targets: Integers, fitted: Floats, leverage: Floats
) -> None:
    points, sites = tree.points, values.shape[1]
    found, squares = np.empty(sites, np.intp), np.empty(sites)
    axes, terms, shares = np.empty((2, sites)), np.empty((6, sites)), np.empty(sites)
    radius, previous = np.inf, targets[0]
    for target, site in enumerate(targets):
        reach = radius + math.sqrt(squared_distance(points, previous, site))
        count, radius = nearest(tree, site, loess.neighbors, reach, found, squares)
        near, previous = found[:count], site
        if loess.spherical:
            extent = _tangent_offsets(points, site, near, squares, radius, axes)
        else:
            extent = _plane_offsets(points, site, near, radius, axes)
        _root_weights(axes, extent, terms[0, :count])
        negligible = max(COLLINEAR * extent, loess.rounding)
        rank = _orthonormal_terms(axes, count, loess.degree, negligible, terms)
        leverage[target] = _shares(terms, rank, np.searchsorted(near, site), shares[:count])
        for step in range(len(values)):
            total = 0.0
            for neighbor in range(count):
                total += shares[neighbor] * values[step, near[neighbor]]
            fitted[target, step] = total


@reordering_kernel
def _plane_offsets(points: Floats, site: int, near: Integers, radius: float, axes: Floats) -> float:
    for neighbor, other in enumerate(near):
        axes[0, neighbor] = points[0, other] - points[0, site]
        axes[1, neighbor] = points[1, other] - points[1, site]
    return radius


@reordering_kernel
def _tangent_offsets(
    points: Floats, site: int, near: Integers, squares: Floats, chord: float, axes: Floats
) -> float:
    """Write offsets on the azimuthal equidistant map around ``site``; return ``chord``'s arc."""
    x, y, z = points[0, site], points[1, site], points[2, site]
    longitude, across = math.atan2(y, x), math.hypot(x, y)
    cosine, sine = math.cos(longitude), math.sin(longitude)
    for neighbor, other in enumerate(near):
        dx, dy, dz = points[0, other] - x, points[1, other] - y, points[2, other] - z
        east, north = cosine * dy - sine * dx, across * dz - z * (cosine * dx + sine * dy)
        flat = math.sqrt(east**2 + north**2)
        arc = _arc(math.sqrt(squares[neighbor]))
        axes[0, neighbor] = east * (arc / flat) if flat else arc
        axes[1, neighbor] = north * (arc / flat) if flat else 0.0
    return _arc(chord)


@reordering_kernel
def _arc(chord: float) -> float:
    return 2 * math.asin(min(chord / 2, 1.0))


@reordering_kernel
def _root_weights(axes: Floats, radius: float, roots: Floats) -> None:
    scale = 1 / radius if radius else 0.0
    for neighbor in range(len(roots)):
        distance = scale * math.sqrt(axes[0, neighbor] ** 2 + axes[1, neighbor] ** 2)
        closeness = max(1 - distance**3, 0.0)
        roots[neighbor] = closeness * math.sqrt(closeness)
    _rescale(roots, 1 / math.sqrt(_dot(roots, roots)))


@reordering_kernel
def _orthonormal_terms(
    axes: Floats, count: int, degree: int, negligible: float, terms: Floats
) -> int:
    """Extend the weighted constant in ``terms[0]`` to a polynomial, and return its rank."""
    wide, narrow = axes[0, :count], axes[1, :count]
    # Along a transect the wider axis is the one less disturbed by rounding.
    if _dot(narrow, narrow) > _dot(wide, wide):
        wide, narrow = narrow, wide
    rank = _add_term(terms, 1, 0, wide, negligible)
    rank = linear = _add_term(terms, rank, 0, narrow, negligible)
    if degree == 2 and linear > 1:
        rank = _add_term(terms, rank, 1, wide, negligible)
        for parent in range(1, linear):
            rank = _add_term(terms, rank, parent, narrow, negligible)
    return rank


@reordering_kernel
def _add_term(terms: Floats, rank: int, parent: int, axis: Floats, negligible: float) -> int:
    """Append what is new in ``axis`` times an earlier term, if anything, and return the rank."""
    count = len(axis)
    for neighbor in range(count):
        terms[rank, neighbor] = axis[neighbor] * terms[parent, neighbor]
    new = terms[rank, :count]
    for earlier in range(rank):
        term = terms[earlier, :count]
        _add_multiple(new, -_dot(new, term), term)
    norm = math.sqrt(_dot(new, new))
    if norm <= negligible:
        return rank
    _rescale(new, 1 / norm)
    return rank + 1


@reordering_kernel
def _shares(terms: Floats, rank: int, own: int, shares: Floats) -> float:
    """Write each neighbour's share in the fit at the neighbour ``own``, and return that one's."""
    shares[:] = 0.0
    for term in range(rank):
        _add_multiple(shares, terms[term, own] / terms[0, own], terms[term, : len(shares)])
    for neighbor in range(len(shares)):
        shares[neighbor] *= terms[0, neighbor]
    return shares[own]


@reordering_kernel
def _dot(one: Floats, other: Floats) -> float:
    total = 0.0
    for index in range(len(one)):
        total += one[index] * other[index]
    return total


@reordering_kernel
def _add_multiple(total: Floats, factor: float, vector: Floats) -> None:
    for index in range(len(total)):
        total[index] += factor * vector[index]


@reordering_kernel
def _rescale(vector: Floats, factor: float) -> None:
    for index in range(len(vector)):
        vector[index] *= factor
