"""Adding sorted blocks to the sums (rings, sectors, rows). The sums start with a spare ring.

A block's pairs are first all given to the ring of its centre. Its strays are then moved to the
rings on either side. Each stage is a short loop over a batch of blocks, so that the processor can
begin one block while it waits for the square roots of another.
"""

import math
from typing import NamedTuple

import numpy as np

from xvario._arrays import Floats, Integers
from xvario._engines.blocks.balls import (
    SITE_WEIGHT,
    VALUE,
    Balls,
    heads_of,
    squared_chords,
    tails_of,
)
from xvario._engines.blocks.moments import (
    FIRST_MOMENT,
    MEAN,
    SECOND_MOMENT,
    TOTAL_WEIGHT,
    locate_tails,
    sum_of_lengths,
)
from xvario._engines.blocks.products import add_whole_products, move_stray_products
from xvario._engines.blocks.sorting import CLEAR, INSIDE, LEAF_OF, NODE_OF, RING_OF
from xvario._engines.blocks.strays import MARKS, WORD, find_crossings, mark_heads, sum_strays
from xvario._engines.points.fan import aligned_zeros
from xvario._engines.points.geometry import embedded_lengths
from xvario._engines.runtime.compiling import helper, kernel
from xvario._engines.runtime.vectors import (
    WIDE,
    add_at,
    four,
    load,
    lowest_bit,
    spread,
    spread_wide,
    store,
    totals,
    which_above,
)

#: The least shares of a block's lengths and Δ² that must stay in its own ring. Less would be lost
#: in the error of the series, or in the rounding of a wild value among the strays.
_LEAST_LENGTHS, _LEAST_SQUARES = 0.2, 1e-3
_BATCH = 48


class Room(NamedTuple):
    """What the stages pass on, for a batch of blocks."""

    #: What `locate_tails` finds.
    places: Floats
    crossings: Integers
    marked: Integers
    #: The sums (blocks, 3, 4) of the inward strays, the whole block and the outward strays.
    sums: Floats


def new_room(twig: int) -> Room:
    words = 2 * _BATCH * math.ceil(twig / WORD)
    crossings, marked = np.zeros((2, words + 1, MARKS + 1), np.int64)
    return Room(aligned_zeros(_BATCH, 4 * WIDE), crossings, marked, aligned_zeros(_BATCH, 3, 4))


@kernel
def add_blocks(
    balls: Balls,
    moments: Floats,
    edges: Floats,
    method: int,
    products: Floats | None,
    blocks: Integers,
    rest: Integers,
    room: Room,
    sums: Floats,
) -> int:
    """Add the blocks, but list in ``rest`` those with too many strays, and return their count."""
    refused = 0
    for start in range(0, len(blocks), _BATCH):
        batch = blocks[start : start + _BATCH]
        _sum_whole(balls, moments, method, batch, room)
        crossings = room.crossings[: find_crossings(batch, room.crossings)]
        marked = room.marked[: mark_heads(balls, edges, method, batch, crossings, room.marked)]
        sum_strays(balls, edges, method, batch, marked, room.sums)
        refused += _settle(batch, room.sums, rest[refused:], sums)
        if products is not None:
            add_whole_products(balls, moments, products, batch, sums)
            move_stray_products(balls, edges, method, products, batch, marked, sums)
    return refused


@helper
def _sum_whole(balls: Balls, moments: Floats, method: int, batch: Integers, room: Room) -> None:
    """Put each block's pairs, weights, lengths and Δ² into the room, as if it had no strays."""
    for block in range(len(batch)):
        tails, node = tails_of(balls, batch[block, LEAF_OF]), batch[block, NODE_OF]
        locate_tails(method, tails, balls.nodes[:, node], moments[node], room.places[block])
    for block in range(len(batch)):
        tails, node = tails_of(balls, batch[block, LEAF_OF]), batch[block, NODE_OF]
        (start, end), row = heads_of(balls, node), moments[node]
        if not batch[block, CLEAR]:
            lengths = spread_wide(0.0)
            for head in range(np.uintp(start), np.uintp(end)):
                length = embedded_lengths(method, squared_chords(tails, balls.sites, head, method))
                lengths = lengths + length * balls.sites[SITE_WEIGHT, head]
        else:
            lengths = sum_of_lengths(room.places[block], row)
        change, weights = row[MEAN] - tails[VALUE], tails[SITE_WEIGHT]
        squares = change * (change * row[TOTAL_WEIGHT] + 2 * row[FIRST_MOMENT]) + row[SECOND_MOMENT]
        pairs = spread_wide(end - start)
        whole = totals(pairs, weights * row[TOTAL_WEIGHT], weights * lengths, weights * squares)
        for ring in range(3):
            store(room.sums, 12 * block + 4 * ring, whole if ring == 1 else spread(0.0))


@helper
def _settle(batch: Integers, found: Floats, rest: Integers, sums: Floats) -> int:
    """Add each block's sums to its three rings, in each of its sectors, or list it in ``rest``."""
    step, refused = sums.shape[1] * sums.shape[2], 0
    for k in range(len(batch)):
        before, after = load(found, 12 * k), load(found, 12 * k + 8)
        block, whole = batch[k], load(found, 12 * k + 4)
        kept = whole - before - after
        if which_above(whole * four(0, 0, _LEAST_LENGTHS, _LEAST_SQUARES), kept):
            rest[refused, LEAF_OF], rest[refused, NODE_OF] = block[LEAF_OF], block[NODE_OF]
            block[INSIDE], refused = 0, refused + 1
        ring, left = np.intp(block[RING_OF]), np.intp(block[INSIDE])
        while left:
            at = ring * step + lowest_bit(left) * sums.shape[2]
            add_at(sums, at, before)
            add_at(sums, at + step, kept)
            add_at(sums, at + 2 * step, after)
            left &= left - 1
    return refused
