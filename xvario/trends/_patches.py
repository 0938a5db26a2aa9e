"""Loess on many sites, interpolated between exact fits at a few anchors.

The k-d tree's nodes serve as patches. A patch gets a polynomial through the exact
fits at its anchors. They outnumber its terms, so their misfit tells how wrong it is. Patches are
halved until the error is small beside the residuals; in the smallest, every site is an anchor.
"""

import math

import numpy as np

from xvario._arrays import Floats, Integers, Mask
from xvario._engines.runtime.compiling import allocating_kernel
from xvario._engines.runtime.interrupts import interruptible
from xvario.trends._least_squares import COLLINEAR
from xvario.trends._loess import Loess, smooth
from xvario.trends._neighbors import Tree, squared_distance

# The promise is 1 % of the residuals' standard deviation; the rest allows for the estimate's error.
_TOLERANCE = 0.007
_ANCHORS = 48
_DEGREE = 5
_LARGEST_EXACT_PATCH = 128
_SINGULAR = 1e-7
# An anchor whose leverage is this close to 1 has no other anchor to vouch for its surroundings.
_UNCHECKED = 1e-6


def interpolate(tree: Tree, loess: Loess, values: Floats) -> Floats:
    """Return the trend (sites,) of one step, with the sites in the tree's order."""
    surface, exact = np.empty(len(values)), np.zeros(len(values), bool)
    errors: dict[int, float] = {}
    waiting = _first_patches(tree, loess.neighbors)
    while waiting:
        anchors = {patch: _anchors(tree, patch, exact) for patch in interruptible(waiting)}
        targets = np.concatenate(list(anchors.values()))
        targets = np.sort(targets[~exact[targets]])
        if len(targets):
            surface[targets] = smooth(tree, loess, values[None], targets)[0][0]
            exact[targets] = True
        errors |= {patch: _fill(tree, patch, exact, surface) for patch in interruptible(waiting)}
        coarse = _too_coarse(tree, errors, _tolerance(values, surface))
        waiting = [half for patch in coarse for half in tree.halves(patch)]
        for patch in coarse:
            del errors[patch]
    return surface


def _first_patches(tree: Tree, neighbors: int, node: int = 0) -> list[int]:
    """Choose patches smaller than a neighbourhood, so that no bump can hide between anchors."""
    if tree.size(node) < neighbors or not tree.halves(node):
        return [node]
    return [patch for half in tree.halves(node) for patch in _first_patches(tree, neighbors, half)]


def _anchors(tree: Tree, patch: int, exact: Mask) -> Integers:
    start, stop = tree.start[patch], tree.stop[patch]
    if stop - start <= _LARGEST_EXACT_PATCH:
        return np.arange(start, stop)
    return _spread_out(tree.points, start, stop, exact)


@allocating_kernel
def _spread_out(points: Floats, start: int, stop: int, exact: Mask) -> Integers:
    """Add to a patch's inherited anchors: first where sites are dense, then where remote."""
    anchors = [site for site in range(start, stop) if exact[site]]
    shares = _ANCHORS // 4
    for share in range(shares):
        first = start + (stop - start) * share // shares
        last = start + (stop - start) * (share + 1) // shares
        if not exact[first:last].any():
            anchors.append((first + last) // 2)
    gaps = np.full(stop - start, np.inf)
    for anchor in anchors:
        _approach(points, anchor, start, gaps)
    while len(anchors) < _ANCHORS and gaps.max() > 0:
        anchors.append(start + int(np.argmax(gaps)))
        _approach(points, anchors[-1], start, gaps)
    return np.array(anchors)


@allocating_kernel
def _approach(points: Floats, anchor: int, start: int, gaps: Floats) -> None:
    for index in range(len(gaps)):
        gaps[index] = min(gaps[index], squared_distance(points, anchor, start + index))


def _fill(tree: Tree, patch: int, exact: Mask, surface: Floats) -> float:
    """Interpolate a patch of ``surface``, and estimate the mean squared error."""
    sites = slice(tree.start[patch], tree.stop[patch])
    known, here = exact[sites], surface[sites]
    if known.all():
        return 0.0
    terms = _terms(tree.points[:, sites])
    design, level = terms[:, known].T, here[known].mean()
    inverse = np.linalg.pinv(design, rtol=_SINGULAR)
    fitted = inverse @ (here[known] - level) @ terms + level
    np.copyto(here, fitted, where=~known)
    leverage = np.einsum("ij,ji->i", design, inverse)
    influence = np.abs(np.sum((inverse.T @ (terms @ terms.T)) * inverse.T, axis=1)) / len(here)
    return _estimated_error(here[known] - fitted[known], leverage, influence)


def _estimated_error(misfit: Floats, leverage: Floats, influence: Floats) -> float:
    """Estimate a patch's mean squared error from the misfit at its anchors.

    An anchor's ``influence`` is its mean squared share in a site. Pooling the anchors is the
    steadier estimate. Leaving each out in turn catches an island of sites whose few anchors the
    polynomial bends to meet.
    """
    spare = 1 - leverage
    if spare.min() < _UNCHECKED:
        return math.inf
    pooled = np.mean(misfit**2 / spare) * (1 + influence.sum())
    return float(max(pooled, (misfit / spare) ** 2 @ influence))


def _terms(points: Floats) -> Floats:
    """Return monomials (terms, sites) in the two principal axes, which span the tangent plane."""
    centred = points - points.mean(axis=1, keepdims=True)
    axes = np.linalg.eigh(centred @ centred.T)[1][:, 1:].T @ centred
    extents = np.abs(axes).max(axis=1, keepdims=True)
    axes /= np.where(extents > COLLINEAR * extents.max(), extents, np.inf)
    terms = np.ones((math.comb(_DEGREE + 2, 2), points.shape[1]))
    for degree in range(1, _DEGREE + 1):
        first = math.comb(degree + 1, 2)
        np.multiply(terms[first - degree : first], axes[0], out=terms[first : first + degree])
        terms[first + degree] = terms[first - 1] * axes[1]
    return terms


def _tolerance(values: Floats, surface: Floats) -> float:
    """Return the error to allow, which is never less than the rounding of the values."""
    return max(_TOLERANCE * float(np.std(values - surface)), 1e-13 * float(np.abs(values).max()))


def _too_coarse(tree: Tree, errors: dict[int, float], tolerance: float) -> list[int]:
    """List the patches to halve: none if the mean error is small enough, else those above it."""
    total = sum(tree.size(patch) * error for patch, error in errors.items())
    if total <= tolerance**2 * tree.size(0):
        return []
    return [patch for patch, error in errors.items() if error > tolerance**2 and tree.halves(patch)]
