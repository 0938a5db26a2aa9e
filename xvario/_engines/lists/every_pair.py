"""The list of all pairs among a few sites."""

from collections.abc import Iterator

import numpy as np

from xvario._arrays import Floats, Integers, Mask
from xvario._engines.lists.binning import find_bins, separate, slack_of
from xvario._engines.runtime.workers import slices
from xvario._engines.terms import Lottery, PairList, draw_lots
from xvario._space.binning import Bins
from xvario._space.lags import ROUNDING
from xvario._space.sites import Sites
from xvario._space.space import comparable_longitudes

_PAIRS_AT_ONCE = 100_000


def every_pair(sites: Sites, present: Mask, bins: Bins) -> tuple[PairList, Mask]:
    """List the pairs of the ``present`` sites bin by bin, and tell which have a bearing."""
    numbers, space, slack = in_order_of_place(sites, present), sites.space, slack_of(sites, bins)
    axes = sites.take(numbers).cartesian()
    reach, parts = space.embedded_reach(bins.longest * (1 + ROUNDING) + slack), []
    for tail, head in near_pairs(axes, reach, sites.space.solid):
        apart = separate(space, axes.take(tail, axis=1), axes.take(head, axis=1), slack)
        for which, cells, backward in find_bins(bins, apart, slack):
            ends = pointing(tail.take(which), head.take(which), backward)
            parts.append((*map(numbers.take, ends), cells, *apart.take(which)[:4]))
    columns = [np.concatenate(column) for column in zip(*parts, strict=True)]
    # Small integers are sorted by their digits, which is much quicker.
    order = np.argsort(columns[2].astype(np.min_scalar_type(bins.size)), kind="stable")
    *listed, pointed = (column.take(order) for column in columns)
    return PairList(*listed), pointed


def near_pairs(axes: Floats, reach: float, solid: bool) -> Iterator[tuple[Integers, Integers]]:
    """Yield, in parts, the pairs within reach among points (axes, sites) in order of place."""
    northward, size = axes[1 if solid else -1], axes.shape[1]
    for tails in slices(max(size, 1), _PAIRS_AT_ONCE // max(size, 1)):
        first = tails.start
        last = northward.searchsorted(northward[tails].max(initial=-np.inf) + reach, "right")
        squares = np.zeros((axes[0, tails].size, last - first))
        for axis in axes:
            offsets = axis[tails, None] - axis[first:last]
            squares += np.square(offsets, out=offsets)
        near = np.flatnonzero(squares <= reach * reach)
        tail = near // (last - first)
        head = near - tail * (last - first)
        once = np.flatnonzero(tail < head)
        yield first + tail.take(once), first + head.take(once)


def winners(pairs: PairList, pointed: Mask, values: Floats, lottery: Lottery) -> PairList:
    """Keep the pairs that win the lottery. One with no bearing runs from low value to high."""
    ends = pointing(pairs.tail, pairs.head, ~pointed & (values[pairs.tail] > values[pairs.head]))
    won = draw_lots(*(lottery.tickets[end] for end in ends)) <= lottery.cutoff
    return PairList(*(column[won] for column in (*ends, *pairs[2:])))


def in_order_of_place(sites: Sites, present: Mask) -> Integers:
    """Number the ``present`` sites by y, x and z, so that sums owe nothing to the order of rows."""
    numbers = np.flatnonzero(present)
    some = sites.take(numbers)
    x = comparable_longitudes(some.x, some.y) if sites.space.curved else some.x
    return numbers[np.lexsort((x, some.y) if some.z is None else (some.z, x, some.y))]


def pointing(tail: Integers, head: Integers, backward: Mask) -> tuple[Integers, Integers]:
    """Swap the ends of the pairs that point ``backward``."""
    change = (head - tail) * backward
    return tail + change, head - change
