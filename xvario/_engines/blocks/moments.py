"""The moments of a node's sites, and the sum of lengths that they give for tails outside the node.

Seen from the node's centre, let a tail lie at the distance d and the angle φ. Its length to a head
is a Taylor series in the head's own distance from the centre. Each term is a polynomial in cos φ,
sin φ and κ, which is 1 / d on a plane and cot d on the unit sphere. The heads' polynomials add up,
so a node keeps just one.
"""

from functools import cache

import numpy as np
from numpy.polynomial import chebyshev, polynomial

from xvario._arrays import Floats
from xvario._engines.blocks.balls import CLEARANCE, END, LEAF, RADIUS, VALUE, Balls, Lanes, X, Y, Z
from xvario._engines.points.geometry import PLANE, embedded_lengths
from xvario._engines.runtime.compiling import inlined
from xvario._engines.runtime.interrupts import interruptible
from xvario._engines.runtime.vectors import WIDE, Vector, load_wide, root, store
from xvario._engines.runtime.workers import slices

#: The most that a series may be off, as a share of the lengths that it sums.
LENGTH_ERROR = 2e-10
_ORDER = 7
#: A head r from the centre adds an error of at most this times (r / d)⁸ of its length, while r / d
#: is at most `_WIDEST`. The tail is d from the centre, or on a sphere from the axis through it.
_REMAINDER, _WIDEST = 0.045, 0.125
#: Nearer than this, the powers of κ could overflow.
_LEAST_CLEARANCE = 1e-20
_SITES_AT_ONCE = 8192

#: Each power of κ has two cubics in cos² φ: for the cosines of φ's multiples, and for the sines.
_TERMS = 4
_COEFFICIENTS = _ORDER * 2 * _TERMS
#: Where things are in a node's row. The values' moments are taken about `MEAN`, and as that is
#: rounded, the first of them is not quite 0.
TOTAL_WEIGHT, MEAN, FIRST_MOMENT, SECOND_MOMENT, _EAST, _NORTH, _SERIES = 0, 1, 2, 3, 4, 7, 10


def find_moments(balls: Balls, curved: bool) -> Floats:
    """Return a row of moments for each node but the leaves, and set the nodes' clearances."""
    moments = np.zeros((balls.level(LEAF).start, _SERIES + _COEFFICIENTS))
    for size in balls.sizes[:-1]:
        sites = balls.sites.reshape(len(balls.sites), -1, size)
        nodes, rows = balls.nodes[:, balls.level(size)], moments[balls.level(size)]
        filled = int(np.count_nonzero(nodes[END]))
        for part in interruptible(slices(filled, _SITES_AT_ONCE // size)):
            rows[part] = _moments(sites[:, part], nodes[:, part], curved).T
    return moments


def _moments(sites: Floats, nodes: Floats, curved: bool) -> Floats:
    """Return the moments (row, nodes) of sites (rows, nodes, sites)."""
    offsets, (values, weights) = sites[:VALUE] - nodes[:RADIUS, :, None], sites[VALUE:]
    axes = _tangents(nodes[:RADIUS]) if curved else np.eye(2, 3)[..., None] + 0 * nodes[RADIUS]
    east, north = np.einsum("dan,ans->dns", axes, offsets)
    places = east + 1j * north
    if curved:
        places /= np.sinc(np.arcsin(np.minimum(abs(places), 1)) / np.pi)
    radial = _powers(weights, places.real**2 + places.imag**2, _TERMS + 1)
    sums = np.vecdot(radial[:-1, None], _powers(1 + 0j, places, _ORDER + 1))
    # One small product for each node keeps BLAS from starting threads.
    series = (sums.reshape(-1, len(places)).T.copy().view(float)[:, None] @ _series(curved))[:, 0]
    total = weights.sum(axis=1)
    divisor = np.where(total, total, 1.0)
    mean = values[:, 0] + (weights * (values - values[:, :1])).sum(axis=1) / divisor
    of_values = _powers(weights, values - mean[:, None], 3)[1:].sum(axis=2)
    nodes[CLEARANCE] = _clearances(nodes[RADIUS], radial[-1].sum(axis=1) / divisor, curved)
    return np.vstack([total, mean, *of_values, *axes, series.T])


def _powers(factor: Floats | complex, base: Floats, count: int) -> Floats:
    """Return the factor times each of the first powers of the base, from the zeroth on."""
    powers = np.empty((count, *base.shape), base.dtype)
    powers[0] = factor
    for power in range(1, count):
        np.multiply(powers[power - 1], base, out=powers[power])
    return powers


def _tangents(centres: Floats) -> Floats:
    """Return the directions east and north (2, 3, nodes) at places on the unit sphere."""
    longitude = np.arctan2(centres[1], centres[0])
    east = np.array([-np.sin(longitude), np.cos(longitude), np.zeros(longitude.size)])
    return np.array([east, np.cross(centres, east, axis=0)])


def _clearances(radii: Floats, mean_eighth_powers: Floats, curved: bool) -> Floats:
    least = (_REMAINDER / LENGTH_ERROR * mean_eighth_powers) ** (1 / 8)
    least = np.maximum(least, np.maximum(radii / _WIDEST, _LEAST_CLEARANCE))
    if not curved:
        return least
    return np.where(least < 1, 2 * np.sin(np.arcsin(np.minimum(least, 1)) / 2), np.inf)


@cache
def _series(curved: bool) -> Floats:
    """Return the matrix that turns the sums of |z|²ᵏ zᵐ, for heads at z, into the coefficients.

    The sums are in the order (k, m, real or imaginary). Each goes with cos mφ or sin mφ, which is a
    polynomial in cos² φ but for a factor of cos φ, sin φ or both.
    """
    factors, waves = np.zeros((_ORDER, _TERMS, _ORDER + 1)), np.zeros((_ORDER + 1, 2, _TERMS))
    for order, term in enumerate(_taylor_terms(float(curved)), start=1):
        for power in range(order):
            for m, factor in enumerate(chebyshev.poly2cheb(term[power])):
                factors[power, (order - m) // 2, m] += factor
    for m in range(_ORDER + 1):
        cosine = chebyshev.cheb2poly([0] * m + [1])
        sine = polynomial.polyder(cosine) / max(m, 1)
        for half, wave in enumerate([cosine[m % 2 :: 2], sine[1 - m % 2 :: 2]]):
            waves[m, half, : wave.size] = wave
    return np.einsum("pkm,mhi,hg->kmgphi", factors, waves, np.eye(2)).reshape(-1, _COEFFICIENTS)


def _taylor_terms(curvature: float) -> list[Floats]:
    """Return the series' terms, as polynomials in κ and the cosine g between head and tail.

    As the head moves outward, the length changes at the rate -g, κ at (curvature + κ²) g, and g at
    κ (g² - 1).
    """
    terms = [np.zeros((_ORDER, _ORDER + 1)) for _ in range(_ORDER)]
    terms[0][0, 1] = -1
    for order in range(1, _ORDER):
        for p, j in np.argwhere(terms[order - 1]):
            factor = terms[order - 1][p, j] / (order + 1)
            terms[order][p - 1, j + 1] += factor * p * curvature
            terms[order][p + 1, j + 1] += factor * (p + j)
            terms[order][p + 1, j - 1] -= factor * j
    return terms


@inlined
def locate_tails(method: int, tails: Lanes, centre: Floats, row: Floats, places: Floats) -> None:
    """Write the tails' d, κ, cos φ and sin φ into ``places``, a vector of each."""
    east, north = x, y = tails[X] - centre[X], tails[Y] - centre[Y]
    if method == PLANE:
        length = root(x * x + y * y)
        bend = inverse = 1.0 / length
    else:
        z = tails[Z] - centre[Z]
        chord, east = x * x + y * y + z * z, x * row[_EAST] + y * row[_EAST + 1]
        north = x * row[_NORTH] + y * row[_NORTH + 1] + z * row[_NORTH + 2]
        length, inverse = embedded_lengths(method, chord), 1.0 / root(east * east + north * north)
        bend = (1.0 - chord * 0.5) * inverse
    store(places, 0, length)
    store(places, WIDE, bend)
    store(places, 2 * WIDE, east * inverse)
    store(places, 3 * WIDE, north * inverse)


@inlined
def sum_of_lengths(places: Floats, row: Floats) -> Vector:
    """Return the weighted sum of lengths to a node's sites, for tails at these places."""
    length, bend = load_wide(places, 0), load_wide(places, WIDE)
    cosine, sine = load_wide(places, 2 * WIDE), load_wide(places, 3 * WIDE)
    square, both, series = cosine * cosine, cosine * sine, row[_SERIES:]
    total = _cubic(series, 12, square) * cosine + _cubic(series, 13, square) * sine
    # The compiler must not know this loop's length: unrolled, it runs out of registers.
    for k in range(series.size // _TERMS - 6, -1, -4):
        odd = _cubic(series, k + 2, square) + _cubic(series, k + 3, square) * both
        even = _cubic(series, k, square) * cosine + _cubic(series, k + 1, square) * sine
        total = (total * bend + odd) * bend + even
    return total + length * row[TOTAL_WEIGHT]


@inlined
def _cubic(series: Floats, number: int, x: Vector) -> Vector:
    k = np.uint32(_TERMS * number)
    return ((x * series[k + 3] + series[k + 2]) * x + series[k + 1]) * x + series[k]
