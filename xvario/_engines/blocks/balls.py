"""A tree of balls over the sites of one step, whose nodes can be summed whole.

It halves boxes, where the point engine's tree cuts a curve. That takes longer, but its nodes are
rounder, so fewer of them lie across the edge of a bin.
"""

import math
from typing import NamedTuple

import numpy as np

from xvario._arrays import Floats, Integers
from xvario._engines.points.fan import aligned_zeros
from xvario._engines.points.geometry import PLANE
from xvario._engines.runtime.compiling import inlined
from xvario._engines.runtime.interrupts import interruptible
from xvario._engines.runtime.vectors import WIDE, Vector, load_wide

#: A leaf has a site for each lane of a vector. Heads come in nodes of three levels: limbs, branches
#: and twigs. A node has a child for each lane, and a bough a limb for each.
LEAF, LEVELS = WIDE, 3
NODES_PER_BOUGH = sum(WIDE ** (level + 1) for level in range(LEVELS))
#: The rows of `Balls.sites`, and those of `Balls.nodes`. A node holds the sites from its start up
#: to its end. Its clearance is the least distance from its centre at which its moments serve.
X, Y, Z, VALUE, SITE_WEIGHT = range(5)
RADIUS, CLEARANCE, START, END = range(3, 7)

#: A vector from each row of `Balls.sites`.
Lanes = tuple[Vector, ...]


class Balls(NamedTuple):
    """The sites, padded to whole boughs, and the nodes level by level, with the leaves last.

    The children of node n start at ``limbs + WIDE * n``. A node with only padding ends at 0.
    """

    sites: Floats
    nodes: Floats
    limbs: int
    weighted: bool

    @property
    def sizes(self) -> list[int]:
        """The sites in a limb, a branch, a twig and a leaf."""
        limb = self.sites.shape[1] // self.limbs
        return [*(limb // WIDE**level for level in range(LEVELS)), LEAF]

    def level(self, size: int) -> slice:
        """Return the numbers of the nodes of this size."""
        first = sum(self.sites.shape[1] // larger for larger in self.sizes if larger > size)
        return slice(first, first + self.sites.shape[1] // size)


def halving_order(points: Floats) -> Integers:
    """Order points (3, sites) so that the runs of sites which make the nodes are compact."""
    order = np.arange(points.shape[1])
    for power in interruptible(range((order.size - 1).bit_length(), LEAF.bit_length() - 1, -1)):
        half, full = 2 ** (power - 1), order.size // 2**power * 2**power
        for runs in order[:full].reshape(-1, 2 * half), order[None, full:]:
            if runs.size > half:
                places = points.take(runs, axis=1)
                along = places[np.ptp(places, axis=2).argmax(axis=0), np.arange(len(runs))]
                runs[:] = np.take_along_axis(runs, np.argpartition(along, half), axis=1)
    return order


def build_balls(
    points: Floats, values: Floats, weights: Floats | None, curved: bool, twig: int
) -> Balls:
    """Enclose sites that are in `halving_order`. If ``curved``, centres are on the unit sphere."""
    bough = twig * WIDE**LEVELS
    count, padded = values.size, math.ceil(values.size / bough) * bough
    sites = aligned_zeros(SITE_WEIGHT + 1, padded)
    sites[:VALUE, :count], sites[VALUE, :count] = points, values
    sites[:, count:] = sites[:, count - 1, None]
    sites[SITE_WEIGHT, :count] = 1.0 if weights is None else weights
    limbs = padded // bough * WIDE
    nodes = aligned_zeros(END + 1, padded // bough * NODES_PER_BOUGH + padded // LEAF)
    balls = Balls(sites, nodes, limbs, weights is not None)
    for size in interruptible(balls.sizes):
        level, starts = nodes[:, balls.level(size)], np.arange(0, padded, size)
        level[:RADIUS], level[RADIUS] = _enclose(sites[:VALUE].reshape(3, -1, size), curved)
        level[START], level[END] = starts, np.minimum(starts + size, count) * (starts < count)
    return balls


def _enclose(points: Floats, curved: bool) -> tuple[Floats, Floats]:
    """Return the centres and radii of small balls about points (3, nodes, sites)."""
    centres, each = (points.min(axis=2) + points.max(axis=2)) / 2, np.arange(points.shape[1])
    # A few steps towards the farthest site take a twentieth off the radius.
    for step in 0.12, 0.06, 0.04:
        centres += step * (points[:, each, _squares(points, centres).argmax(axis=1)] - centres)
    if curved:
        centres = np.where(np.linalg.norm(centres, axis=0) > 0.1, centres, points[..., 0])
        centres /= np.linalg.norm(centres, axis=0)
    return centres, np.sqrt(_squares(points, centres).max(axis=1))


def _squares(points: Floats, centres: Floats) -> Floats:
    offsets = points - centres[..., None]
    return np.asarray(np.einsum("ans,ans->ns", offsets, offsets))


@inlined
def sites_from(balls: Balls, start: int) -> Lanes:
    sites, row = balls.sites, balls.sites.shape[1]
    return (
        load_wide(sites, X * row + start),
        load_wide(sites, Y * row + start),
        load_wide(sites, Z * row + start),
        load_wide(sites, VALUE * row + start),
        load_wide(sites, SITE_WEIGHT * row + start),
    )


@inlined
def tails_of(balls: Balls, leaf: int) -> Lanes:
    return sites_from(balls, int(balls.nodes[START, leaf]))


@inlined
def heads_of(balls: Balls, node: int) -> tuple[int, int]:
    return int(balls.nodes[START, node]), int(balls.nodes[END, node])


@inlined
def squared_chords(sites: Lanes, places: Floats, column: int | np.uintp, method: int) -> Vector:
    """Return the squared chords from a vector of sites to one of the ``places`` (axes, columns)."""
    x, y = sites[X] - places[X, column], sites[Y] - places[Y, column]
    if method == PLANE:
        return x * x + y * y
    z = sites[Z] - places[Z, column]
    return x * x + y * y + z * z
