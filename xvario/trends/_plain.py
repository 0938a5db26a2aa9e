"""Loess and median polish in plain NumPy, for calls too small to be worth compiling for.

They follow the kernels in `_loess` and `_sweeps`, and give the same fits but for rounding.
"""

import numpy as np

from xvario._arrays import Floats, Integers
from xvario._engines.runtime.interrupts import interruptible
from xvario._engines.runtime.workers import slices
from xvario.trends._least_squares import COLLINEAR

_NEIGHBORS_AT_ONCE = 40_000


def smooth_plainly(
    points: Floats, values: Floats, degree: int, neighbors: int, spherical: bool, rounding: float
) -> tuple[Floats, Floats]:
    """Return the loess fit (steps, sites), and the share that each site's own value has in it.

    ``points`` are (3, sites), and their differences mean nothing below ``rounding``.
    """
    fitted, leverage = np.empty(values.shape), np.empty(values.shape[1])
    for some in interruptible(slices(leverage.size, _NEIGHBORS_AT_ONCE // neighbors)):
        squares = sum((axis - axis[some, None]) ** 2 for axis in points[:2]) + (
            (points[2] - points[2, some, None]) ** 2
        )
        near, inside, radius = _neighborhoods(squares, neighbors)
        offsets = points[:, near] - points[:, some, None]
        if spherical:
            offsets, radius = _tangent_offsets(points[:, some, None], offsets), _arc(radius)
        distance = np.hypot(*offsets[:2]) / np.where(radius > 0, radius, np.inf)
        roots = inside * np.maximum(1 - distance**3, 0.0) ** 1.5
        negligible = np.maximum(COLLINEAR * radius, rounding)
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


def sweep_plainly(residuals: Floats, order: Integers, borders: Integers) -> float:
    """Take each line's median out of it, and return the sum of the absolute residuals."""
    counts, own = np.diff(borders), residuals[order]
    lines = np.repeat(np.arange(counts.size), counts)
    ordered = own[np.lexsort((own, lines))]
    medians = (ordered[borders[:-1] + (counts - 1) // 2] + ordered[borders[:-1] + counts // 2]) / 2
    residuals[order] = own = own - medians[lines]
    return float(np.cumsum(np.abs(own))[-1])
