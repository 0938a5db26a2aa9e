"""Adding a batch of blocks' other terms than Δ². Each is a product u v of two linear forms."""

import numpy as np

from xvario._arrays import Floats, Integers
from xvario._engines.blocks.balls import SITE_WEIGHT, VALUE, Balls, Lanes, squared_chords, tails_of
from xvario._engines.blocks.moments import FIRST_MOMENT, MEAN, SECOND_MOMENT, TOTAL_WEIGHT
from xvario._engines.blocks.sorting import AGAINST, INSIDE, LEAF_OF, NODE_OF, RING_OF
from xvario._engines.blocks.strays import BLOCK, FIRST_HEAD, MARKS, OUTER, edge_of
from xvario._engines.runtime.compiling import helper, inlined
from xvario._engines.runtime.vectors import Vector, if_above, lowest_bit, spread_wide, total
from xvario._engines.terms import FIRST_TERM

#: The rows of the sums are those of a table whose first term is Δ². Any other products follow.
FIRST_PRODUCT = FIRST_TERM + 1


@helper
def add_whole_products(
    balls: Balls, moments: Floats, products: Floats, batch: Integers, sums: Floats
) -> None:
    """Add the blocks as if they had no strays.

    ``products`` has the forms, as (along or against a direction, terms, u or v, 3).
    """
    for block in batch:
        tails, row = tails_of(balls, block[LEAF_OF]), moments[block[NODE_OF]]
        ring, left = np.intp(block[RING_OF]), np.intp(block[INSIDE])
        while left:
            sector, left = lowest_bit(left), left & (left - 1)
            for term, forms in enumerate(products[np.intp(block[AGAINST]) >> sector & 1]):
                sums[ring + 1, sector, FIRST_PRODUCT + term] += _whole_product(forms, tails, row)


@helper
def move_stray_products(
    balls: Balls,
    edges: Floats,
    method: int,
    products: Floats,
    batch: Integers,
    marked: Integers,
    sums: Floats,
) -> None:
    for crossing in marked:
        block = batch[crossing[BLOCK]]
        tails, (edge, side) = tails_of(balls, block[LEAF_OF]), edge_of(edges, block, crossing)
        ring, left = np.intp(block[RING_OF]), np.intp(block[INSIDE])
        while left:
            sector, left = lowest_bit(left), left & (left - 1)
            for term, forms in enumerate(products[np.intp(block[AGAINST]) >> sector & 1]):
                moved = _stray_product(forms, balls.sites, tails, crossing, edge, side, method)
                sums[ring + 1, sector, FIRST_PRODUCT + term] -= moved
                sums[ring + 2 * crossing[OUTER], sector, FIRST_PRODUCT + term] += moved


@inlined
def _form(coefficients: Floats, tails: Lanes, head: float) -> Vector:
    return tails[VALUE] * coefficients[0] + (coefficients[1] * head + coefficients[2])


@inlined
def _whole_product(forms: Floats, tails: Lanes, row: Floats) -> float:
    u, v = _form(forms[0], tails, row[MEAN]), _form(forms[1], tails, row[MEAN])
    found = u * v * row[TOTAL_WEIGHT] + (u * forms[1, 1] + v * forms[0, 1]) * row[FIRST_MOMENT]
    return total((found + forms[0, 1] * forms[1, 1] * row[SECOND_MOMENT]) * tails[SITE_WEIGHT])


@inlined
def _stray_product(
    forms: Floats,
    sites: Floats,
    tails: Lanes,
    crossing: Integers,
    edge: float,
    side: float,
    method: int,
) -> float:
    found, left = spread_wide(0.0), crossing[MARKS]
    while left:
        head, left = np.uintp(crossing[FIRST_HEAD] + lowest_bit(left)), left & (left - 1)
        value = sites[VALUE, head]
        product = _form(forms[0], tails, value) * _form(forms[1], tails, value)
        past = squared_chords(tails, sites, head, method) * side
        found = found + if_above(past, edge * side, product * sites[SITE_WEIGHT, head], 0.0)
    return total(found * tails[SITE_WEIGHT])
