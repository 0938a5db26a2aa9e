"""The moments of a node's sites, and the sum of lengths that they give for tails outside the node.

With the node's centre as origin, let a head lie at (u, v) in the tangent plane, at the squared
chord w. Its squared chord to a tail is then q - 2 a u - 2 b v + c w, on a plane or a sphere, where
q, a, b and c depend on the tail alone. Taylor's series of the length about q therefore needs only
the sums of u^i v^j w^k. Those up to the fifth order in the node's size are kept.
"""

import math

import numpy as np

from xvario._arrays import Floats
from xvario._engines.blocks.balls import CLEARANCE, LEAF, RADIUS, VALUE, Balls
from xvario._engines.points.geometry import PLANE, embedded_lengths
from xvario._engines.runtime.compiling import inlined, pasted
from xvario._engines.runtime.interrupts import interruptible
from xvario._engines.runtime.vectors import Vector, root, spread_wide
from xvario._engines.runtime.workers import slices

#: The most that a series may be off, as a share of the lengths that it sums.
LENGTH_ERROR = 5e-10
#: A head r from the centre adds an error of at most this times (r / d)⁶ of its length, while r / d
#: is at most `_WIDEST`. The tail is d from the centre, or on a sphere from the axis through it.
_REMAINDER, _WIDEST = 0.08, 0.125
#: Nearer than this, the series' coefficients could overflow.
_LEAST_CLEARANCE = 1e-20
_SITES_AT_ONCE = 32_768

#: The powers (i, j, k) of each moment of the places.
_POWERS = [(n - j, j, k) for k in range(3) for n in range(6 - 2 * k) for j in range(n + 1)]
#: Where things are in a node's row. The moments with w and w² follow those without. The values'
#: moments are taken about `MEAN`, and as that is rounded, the first of them is not quite 0.
TOTAL_WEIGHT, _WITH_W, _WITH_W2 = 0, 21, 31
MEAN, FIRST_MOMENT, SECOND_MOMENT, _EAST, _NORTH, _ROW = 34, 35, 36, 37, 40, 43


def find_moments(balls: Balls, curved: bool) -> Floats:
    """Return a row of moments for each node but the leaves, and set the nodes' clearances."""
    moments = np.empty((balls.level(LEAF).start, _ROW))
    for size in balls.sizes[:-1]:
        sites = balls.sites.reshape(len(balls.sites), -1, size)
        nodes, rows = balls.nodes[:, balls.level(size)], moments[balls.level(size)]
        for part in interruptible(slices(len(rows), _SITES_AT_ONCE // size)):
            # With the nodes along the last axis, NumPy's inner loops are long.
            rows[part] = _moments(sites[:, part].swapaxes(1, 2).copy(), nodes[:, part], curved).T
    return moments


def _moments(sites: Floats, nodes: Floats, curved: bool) -> Floats:
    """Return the moments (row, nodes) of sites (rows, sites, nodes)."""
    offsets, (values, weights) = sites[:VALUE] - nodes[:RADIUS, None], sites[VALUE:]
    axes = _tangents(nodes[:RADIUS]) if curved else np.eye(2, 3)[..., None] + 0 * nodes[RADIUS]
    (u, v), w = -2 * (axes[:, :, None] * offsets).sum(axis=1), (offsets * offsets).sum(axis=0)
    us, vs, ws = _powers(1.0, u, 5), _powers(1.0, v, 5), _powers(weights, w, 3)
    of_places = [
        math.comb(i + j + k, k) * math.comb(i + j, j) * (ws[k] * us[i] * vs[j]).sum(axis=0)
        for i, j, k in _POWERS
    ]
    total = np.where(weights.any(axis=0), of_places[TOTAL_WEIGHT], 1.0)
    mean = values[0] + (weights * (values - values[0])).sum(axis=0) / total
    of_values = [each.sum(axis=0) for each in _powers(weights, values - mean, 2)[1:]]
    nodes[CLEARANCE] = _clearances(nodes[RADIUS], ws[3].sum(axis=0) / total, curved)
    return np.vstack([*of_places, mean, *of_values, *axes])


def _powers(factor: Floats | float, base: Floats, highest: int) -> list[Floats]:
    powers = [np.asarray(factor)]
    for _ in range(highest):
        powers.append(powers[-1] * base)
    return powers


def _tangents(centres: Floats) -> Floats:
    """Return the directions east and north (2, 3, nodes) at places on the unit sphere."""
    longitude = np.arctan2(centres[1], centres[0])
    east = np.array([-np.sin(longitude), np.cos(longitude), np.zeros(longitude.size)])
    return np.array([east, np.cross(centres, east, axis=0)])


def _clearances(radii: Floats, mean_sixth_powers: Floats, curved: bool) -> Floats:
    least = (_REMAINDER / LENGTH_ERROR * mean_sixth_powers) ** (1 / 6)
    least = np.maximum(least, np.maximum(radii / _WIDEST, _LEAST_CLEARANCE))
    if not curved:
        return least
    return np.where(least < 1, 2 * np.sin(np.arcsin(np.minimum(least, 1)) / 2), np.inf)


@inlined
def _of_degree(row: Floats, start: int, degree: int, a: Vector, b: Vector) -> Vector:
    """Sum the products of a and b of one degree, each times its moment from ``start`` on."""
    first = start + degree * (degree + 1) // 2
    total, power = spread_wide(row[first]), b
    for each in range(degree):
        total, power = total * a + power * row[first + each + 1], power * b
    return total


@pasted
def sum_of_lengths(method: int, x: Vector, y: Vector, z: Vector, row: Floats) -> Vector:
    """Return the weighted sum of lengths to a node's sites, for tails this far from its centre."""
    q, a, b, c = x * x + y * y + z * z, x, y, spread_wide(1.0)
    if method != PLANE:
        a, c = x * row[_EAST] + y * row[_EAST + 1], 1.0 - q * 0.5
        b = x * row[_NORTH] + y * row[_NORTH + 1] + z * row[_NORTH + 2]
    # The sums of the first five powers of the change in the squared chord, up to the fifth order.
    second = _of_degree(row, _WITH_W, 1, a, b) + c * row[_WITH_W2]
    third = _of_degree(row, _WITH_W, 2, a, b) + c * _of_degree(row, _WITH_W2, 1, a, b)
    powers = (
        _of_degree(row, 0, 1, a, b) + c * row[_WITH_W],
        _of_degree(row, 0, 2, a, b) + c * second,
        _of_degree(row, 0, 3, a, b) + c * third,
        _of_degree(row, 0, 4, a, b) + c * _of_degree(row, _WITH_W, 3, a, b),
        _of_degree(row, 0, 5, a, b),
    )
    # The length f(q) obeys f″ + 2 c g f′ = 0, with g as below, which gives each coefficient from
    # the last two.
    length = embedded_lengths(method, q)
    g = 0.25 / q if method == PLANE else 1.0 / (q * (4.0 - q))
    earlier, coefficient = length, length * g * 2.0 if method == PLANE else root(g)
    total, slope = length * row[TOTAL_WEIGHT] + coefficient * powers[0], c * g
    for n in range(4):
        following = coefficient * (slope * (-(4 * n + 2) / (n + 2)))
        if method != PLANE and n:
            following = following + earlier * (g * (n * n / ((n + 1) * (n + 2))))
        earlier, coefficient = coefficient, following
        total = total + coefficient * powers[n + 1]
    return total
