"""The fan: the pairs of one tail with a block of heads, which kernels work on together."""

import math
from typing import Protocol, cast

import numpy as np

from xvario._arrays import Array, Floats

#: Heads in a block: enough to fill the vector loops, few enough to stay in the first cache.
BLOCK = 256
#: Blocks are padded to a multiple of this, so that vector loops have no scalar remainder.
LANES = 16


class Fan(Protocol):
    """Arrays with an entry for each head, which the stages of a pass fill in turn.

    A fan is a NumPy record, so its arrays lie at fixed offsets from one pointer, and the compiler
    can see that they do not overlap.
    """

    #: Working room, for choosing among sites or pairs.
    chosen: Array
    site: Array
    #: The heads' Cartesian coordinates and values.
    x: Floats
    y: Floats
    z: Floats
    values: Floats
    lengths: Floats
    east: Floats
    north: Floats
    #: In three dimensions, the horizontal lengths and the heads' heights above the tail.
    runs: Floats
    rises: Floats
    #: 0 where a pair has no length or no defined bearing, else 1.
    pointed: Floats
    #: The lag alone, where bins are by direction too.
    lags: Array
    #: One bit for each direction that holds the pair and has not been served, unless ``dealt``.
    sectors: Array
    #: The bin of each pair; one past the last bin for a pair that counts nowhere.
    bins: Array
    #: +1 if the pair points from tail to head, -1 if the other way, 0 if from low value to high.
    signs: Floats
    #: The values at the pair's start and end, in the sense that it points, once ``oriented``.
    starts: Floats
    ends: Floats
    scores: Floats
    factors: Floats
    ones: Floats
    #: Room for four terms at once.
    terms: Floats
    #: The place of each pair in a histogram of bins and buckets.
    counters: Array

    tail_value: float
    oriented: bool
    #: Whether the bins hold all the pairs' sectors, so that ``sectors`` is not in use.
    dealt: bool
    #: The next tail and its place, if a tally may measure that one's lengths; else -1.
    next_tail: int
    next_x: float
    next_y: float
    #: NaN on a plane, which spares the third axis.
    next_z: float
    #: The tail whose lengths a tally has left in the fan, or -1.
    measured: int


# The padding keeps the arrays from falling on the same cache sets.
_ROOM = BLOCK + LANES
_ARRAYS = {
    **dict.fromkeys(["chosen", "site", "sectors"], ("i8", _ROOM)),
    **dict.fromkeys(["lags", "bins", "counters"], ("u4", _ROOM)),
    "terms": ("f8", (4, _ROOM)),
}
_FIELDS = [
    (name, kind if kind in (int, float, bool) else _ARRAYS.get(name, ("f8", _ROOM)))
    for name, kind in Fan.__annotations__.items()
]
_RECORD = np.dtype((np.record, np.dtype(_FIELDS, align=True)))


def new_fan() -> Fan:
    fan = aligned_zeros(_RECORD.itemsize // 8).view(_RECORD)[0]
    fan["ones"] = 1.0
    return cast(Fan, fan)


def aligned_zeros(*shape: int) -> Floats:
    """Return zeros that start on a cache line, so that no vector straddles two."""
    size = math.prod(shape)
    memory = np.zeros(size + 8)
    start = -memory.__array_interface__["data"][0] % 64 // 8
    return memory[start : start + size].reshape(shape)
