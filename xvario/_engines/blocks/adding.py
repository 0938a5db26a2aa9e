"""Adding sorted blocks to the sums (rings, sectors, rows, lanes). Each tail has a lane."""

import numpy as np

from xvario._arrays import Floats
from xvario._engines.blocks.balls import END, SITE_WEIGHT, START, VALUE, Balls, X, Y, Z
from xvario._engines.blocks.moments import (
    FIRST_MOMENT,
    MEAN,
    SECOND_MOMENT,
    TOTAL_WEIGHT,
    sum_of_lengths,
)
from xvario._engines.blocks.rings import DEGREE, SERIES, SERIES_FROM, SERIES_TO, SQUARED_EDGE
from xvario._engines.blocks.sorting import (
    AGAINST,
    FAR,
    INSIDE,
    LEAF_OF,
    NEAR,
    NODE_OF,
    RING_OF,
    SPLIT,
    WHOLE,
    Blocks,
)
from xvario._engines.points.geometry import PLANE, embedded_lengths
from xvario._engines.points.sectors import trailing_zeros
from xvario._engines.runtime.compiling import inlined, kernel, pasted
from xvario._engines.runtime.vectors import (
    WIDE,
    Vector,
    add_wide_at,
    if_above,
    load_wide,
    spread_wide,
)
from xvario._engines.terms import FIRST_TERM, LENGTH, PAIRS, WEIGHT

#: The rows of the sums are those of a table whose first term is Δ². Any other products follow.
FIRST_PRODUCT = FIRST_TERM + 1

Vectors = tuple[Vector, ...]
Sides = tuple[Vector, Vector]


@inlined
def _tails(balls: Balls, blocks: Blocks, block: int) -> Vectors:
    """Return the rows of `Balls.sites` for a block's leaf."""
    sites, row = balls.sites, balls.sites.shape[1]
    start = int(balls.nodes[START, blocks.numbers[LEAF_OF, block]])
    return (
        load_wide(sites, X * row + start),
        load_wide(sites, Y * row + start),
        load_wide(sites, Z * row + start),
        load_wide(sites, VALUE * row + start),
        load_wide(sites, SITE_WEIGHT * row + start),
    )


@inlined
def _add(
    sums: Floats, ring: np.intp, sectors: float, found: Vectors, weighted: bool, weights: Vector
) -> None:
    """Add the first four rows to one ring, in each of the sectors whose bit is set.

    Without weights, their row is left out.
    """
    left, (pairs, weight, lengths, squares) = int(sectors), found
    while left:
        at = (ring * sums.shape[1] + trailing_zeros(left)) * sums.shape[2] * WIDE
        add_wide_at(sums, at + PAIRS * WIDE, pairs)
        if weighted:
            add_wide_at(sums, at + WEIGHT * WIDE, weight * weights)
        add_wide_at(sums, at + LENGTH * WIDE, lengths * weights)
        add_wide_at(sums, at + FIRST_TERM * WIDE, squares * weights)
        left &= left - 1


@kernel
def add_whole(
    balls: Balls,
    moments: Floats,
    method: int,
    weighted: bool,
    blocks: Blocks,
    count: int,
    sums: Floats,
) -> None:
    """Add the whole blocks, from their nodes' moments."""
    for block in blocks.numbers[WHOLE, :count]:
        x, y, z, values, weights = _tails(balls, blocks, block)
        number = blocks.numbers[NODE_OF, block]
        node, row = balls.nodes[:, number], moments[number]
        lengths = sum_of_lengths(method, x - node[X], y - node[Y], z - node[Z], row)
        change = row[MEAN] - values
        squares = change * (change * row[TOTAL_WEIGHT] + 2 * row[FIRST_MOMENT]) + row[SECOND_MOMENT]
        pairs = spread_wide(node[END] - node[START])
        found = pairs, spread_wide(row[TOTAL_WEIGHT]), lengths, squares
        ring = np.intp(blocks.numbers[RING_OF, block])
        _add(sums, ring, blocks.bounds[INSIDE, block], found, weighted, weights)


@kernel
def add_split(
    balls: Balls,
    edges: Floats,
    method: int,
    weighted: bool,
    blocks: Blocks,
    count: int,
    sums: Floats,
) -> None:
    """Add the split blocks pair by pair, each pair to the block's first ring or to the next."""
    sites, bounds = balls.sites, blocks.bounds
    for block in blocks.numbers[SPLIT, :count]:
        tails, node = _tails(balls, blocks, block), balls.nodes[:, blocks.numbers[NODE_OF, block]]
        ring = np.intp(blocks.numbers[RING_OF, block])
        edge, heads = edges[ring], (np.uint32(node[START]), np.uint32(node[END]))
        series = (bounds[NEAR, block] >= edge[SERIES_FROM]) & (
            bounds[FAR, block] <= edge[SERIES_TO]
        )
        # Constant arguments give the commonest cases loops of their own.
        if weighted:
            below, above = _split(sites, heads, tails, edge, method, series, True)
        elif method == PLANE:
            below, above = _split(sites, heads, tails, edge, PLANE, False, False)
        elif series:
            below, above = _split(sites, heads, tails, edge, method, True, False)
        else:
            below, above = _split(sites, heads, tails, edge, method, False, False)
        _add(sums, ring, bounds[INSIDE, block], below, weighted, tails[SITE_WEIGHT])
        _add(sums, ring + 1, bounds[INSIDE, block], above, weighted, tails[SITE_WEIGHT])


@inlined
def _squared_chords(sites: Floats, head: int, tails: Vectors, method: int, less: float) -> Vector:
    """Return the squared chords from the tails to one head, less a constant."""
    x, y = tails[X] - sites[X, head], tails[Y] - sites[Y, head]
    squares = x * x + (y * y - less)
    if method == PLANE:
        return squares
    z = tails[Z] - sites[Z, head]
    return z * z + squares


@inlined
def _add_to_side(sides: Sides, chords: Vector, edge: float, amounts: Vector) -> Sides:
    """Add to the sums below or above an edge.

    Taking one side from a total would let a wild value on the other side swamp it.
    """
    below, above = sides
    below = if_above(chords, edge, below, below + amounts)
    return below, if_above(chords, edge, above + amounts, above)


@inlined
def _split(
    sites: Floats,
    heads: tuple[np.uint32, np.uint32],
    tails: Vectors,
    edge: Floats,
    method: int,
    series: bool,
    weighted: bool,
) -> tuple[Vectors, Vectors]:
    """Sum the pairs, weights, lengths and Δ² on each side of an edge.

    If ``series``, all the pairs are so near the edge that its polynomial gives their lengths.
    """
    beyond = zero = spread_wide(0.0)
    weights = lengths = squares = (zero, zero)
    less, limit = (edge[SQUARED_EDGE], 0.0) if series else (0.0, edge[SQUARED_EDGE])
    for head in range(np.uintp(heads[0]), np.uintp(heads[1])):
        chords = _squared_chords(sites, head, tails, method, less)
        if series:
            length = spread_wide(edge[SERIES + DEGREE])
            for power in range(DEGREE - 1, -1, -1):
                length = length * chords + edge[SERIES + power]
        else:
            length = embedded_lengths(method, chords)
        change = tails[VALUE] - sites[VALUE, head]
        square = change * change
        if weighted:
            weight = spread_wide(sites[SITE_WEIGHT, head])
            length, square = length * weight, square * weight
            weights = _add_to_side(weights, chords, limit, weight)
        beyond = if_above(chords, limit, beyond + 1.0, beyond)
        lengths = _add_to_side(lengths, chords, limit, length)
        squares = _add_to_side(squares, chords, limit, square)
    within = float(heads[1] - heads[0]) - beyond
    below = within, weights[0], lengths[0], squares[0]
    return below, (beyond, weights[1], lengths[1], squares[1])


@kernel
def add_products(
    balls: Balls,
    moments: Floats,
    edges: Floats,
    method: int,
    products: Floats,
    blocks: Blocks,
    counts: tuple[int, int],
    sums: Floats,
) -> None:
    """Add the terms besides Δ², for the whole blocks and then the split ones.

    ``products`` has their linear forms, as (terms, along or against a direction, u or v, 3).
    """
    for kind in range(WHOLE, SPLIT + 1):
        for block in blocks.numbers[kind, : counts[kind - WHOLE]]:
            tails, node = _tails(balls, blocks, block), blocks.numbers[NODE_OF, block]
            ring, left = blocks.numbers[RING_OF, block], int(blocks.bounds[INSIDE, block])
            while left:
                sector, left = trailing_zeros(left), left & (left - 1)
                for term in range(len(products)):
                    forms = products[term, int(blocks.bounds[AGAINST, block]) >> sector & 1]
                    if kind == WHOLE:
                        sides = _whole_product(forms, tails[VALUE], moments[node]), spread_wide(0.0)
                    else:
                        sides = _split_product(forms, balls, node, tails, method, edges[ring])
                    for side in range(2):
                        cell = sums[ring + side, sector, FIRST_PRODUCT + term]
                        add_wide_at(cell, 0, sides[side] * tails[SITE_WEIGHT])


@inlined
def _form(coefficients: Floats, tails: Vector, head: float) -> Vector:
    return tails * coefficients[0] + (coefficients[1] * head + coefficients[2])


@pasted
def _whole_product(forms: Floats, tails: Vector, row: Floats) -> Vector:
    u, v = _form(forms[0], tails, row[MEAN]), _form(forms[1], tails, row[MEAN])
    total = u * v * row[TOTAL_WEIGHT] + (u * forms[1, 1] + v * forms[0, 1]) * row[FIRST_MOMENT]
    return total + forms[0, 1] * forms[1, 1] * row[SECOND_MOMENT]


@pasted
def _split_product(
    forms: Floats, balls: Balls, node: int, tails: Vectors, method: int, edge: Floats
) -> Sides:
    sites, sides = balls.sites, (spread_wide(0.0), spread_wide(0.0))
    for head in range(np.uintp(balls.nodes[START, node]), np.uintp(balls.nodes[END, node])):
        value = sites[VALUE, head]
        product = _form(forms[0], tails[VALUE], value) * _form(forms[1], tails[VALUE], value)
        chords = _squared_chords(sites, head, tails, method, 0.0)
        sides = _add_to_side(sides, chords, edge[SQUARED_EDGE], product * sites[SITE_WEIGHT, head])
    return sides
