"""Ordinals, and histograms of them.

A float's ordinal is its place among all floats: its bits, rearranged into an unsigned integer that
sorts as the numbers do. Ranges of ordinals can be cut into buckets with no rounding.
"""

from typing import NamedTuple

import numpy as np

from xvario._arrays import Array, Floats, Integers
from xvario._engines.runtime.compiling import inlined

_SIGN_BIT = np.uint64(1 << 63)
#: No number has this ordinal, which makes [LAST_ORDINAL, LAST_ORDINAL] an empty bracket.
LAST_ORDINAL = np.uint64(2**64 - 1)


def ordinal_of_size(size: float) -> np.uint64:
    return np.float64(abs(size)).view(np.uint64) | _SIGN_BIT


@inlined
def ordinal_of(value: float) -> np.uint64:
    bits = np.float64(value).view(np.uint64)
    return ~bits if bits & _SIGN_BIT else bits | _SIGN_BIT


@inlined
def upper_ordinal(bits: np.uint32) -> np.uint32:
    """Work out the upper half of a number's ordinal from the upper half of its bits."""
    return np.uint32(bits ^ (np.int32(bits) >> 31 | 1 << 31))


def value_of(ordinals: Array) -> Floats:
    return np.where(ordinals & _SIGN_BIT, ordinals ^ _SIGN_BIT, ~ordinals).view(float)


class Brackets(NamedTuple):
    """Ranges of ordinals, with their ends included. Both arrays are (brackets, bins + 1)."""

    low: Array
    high: Array


class Buckets(NamedTuple):
    """A histogram of the ordinals in each bracket; ``counts`` is (brackets, bins + 1, buckets).

    Buckets start at ``base`` and are ``2 ** shift`` ordinals wide. The first and the last also take
    those beyond them. All lie between ``least`` and ``greatest``.
    """

    base: Array
    shift: Array
    counts: Array
    least: Array
    greatest: Array

    def find(self, at: tuple[Array | int, Array], ranks: Integers) -> tuple[Integers, Integers]:
        """Find the bucket that holds each rank in some brackets, and the count below it."""
        reached = np.append(0, self.counts.cumsum())
        first = np.ravel_multi_index((*at, 0), self.counts.shape)
        found = np.searchsorted(reached, reached[first] + ranks, "right") - 1
        return found - first, reached[found] - reached[first]

    def ends(self, at: tuple[Array | int, Array], bucket: Integers) -> tuple[Array, Array]:
        """Return the least and the greatest ordinal that a bucket of some brackets may hold."""
        shift, one = self.shift[at], np.uint64(1)
        start = self.base[at] + (bucket.astype(np.uint64) << shift)
        stop = start + np.minimum((one << shift) - one, LAST_ORDINAL - start)
        low = np.where(bucket > 0, start, 0)
        high = np.where(bucket < self.counts.shape[2] - 1, stop, LAST_ORDINAL)
        return np.maximum(low, self.least[at]), np.minimum(high, self.greatest[at])


def pick(values: Array | Floats, groups: Integers, wanted: Integers, ranks: Integers) -> Array:
    """Return the value at each of ``ranks`` within the group that is ``wanted`` there."""
    order = np.argsort(groups.astype(np.min_scalar_type(groups.max())), kind="stable")
    values, edges = values[order], np.append(0, np.cumsum(np.bincount(groups)))
    for group in np.flatnonzero(np.diff(edges) > 1):
        values[edges[group] : edges[group + 1]].sort()
    return values[edges[wanted] + ranks]
