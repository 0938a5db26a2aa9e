"""A term's keys: its bits, as unsigned integers that sort as the numbers do."""

from typing import NamedTuple

import numpy as np

from xvario._arrays import Array, Floats, Integers
from xvario._engines.runtime.compiling import inlined

_SIGN_BIT = np.uint64(1 << 63)
#: No number has this key, which makes [LAST_KEY, LAST_KEY] an empty window.
LAST_KEY = np.uint64(2**64 - 1)


def key_of_size(size: float) -> np.uint64:
    return np.float64(abs(size)).view(np.uint64) | _SIGN_BIT


@inlined
def key_of(value: float) -> np.uint64:
    bits = np.float64(value).view(np.uint64)
    return ~bits if bits & _SIGN_BIT else bits | _SIGN_BIT


@inlined
def upper_key(bits: np.uint32) -> np.uint32:
    """The upper half of a number's key, from the upper half of its bits."""
    return np.uint32(bits ^ (np.int32(bits) >> 31 | 1 << 31))


def value_of(keys: Array) -> Floats:
    return np.where(keys & _SIGN_BIT, keys ^ _SIGN_BIT, ~keys).view(float)


class Windows(NamedTuple):
    """Ranges of keys, ends included: (windows, bins and one more)."""

    low: Array
    high: Array


class Buckets(NamedTuple):
    """A histogram of the keys in each window, and bounds on those keys.

    Buckets start at ``base`` and are ``2 ** shift`` keys wide. The first and the last take the
    keys that lie beyond them too.
    """

    base: Array
    shift: Array
    counts: Array
    least: Array
    greatest: Array

    def ends(self, at: tuple[Array | int, Array], bucket: Integers) -> tuple[Array, Array]:
        """The least and the greatest key that a bucket of some windows may hold."""
        shift, one = self.shift[at], np.uint64(1)
        start = self.base[at] + (bucket.astype(np.uint64) << shift)
        stop = start + np.minimum((one << shift) - one, LAST_KEY - start)
        low = np.where(bucket > 0, start, 0)
        high = np.where(bucket < self.counts.shape[2] - 1, stop, LAST_KEY)
        return np.maximum(low, self.least[at]), np.minimum(high, self.greatest[at])


def pick(values: Array | Floats, groups: Integers, wanted: Integers, ranks: Integers) -> Array:
    """The value at each of ``ranks`` within the group that is ``wanted`` there."""
    order = np.argsort(groups.astype(np.min_scalar_type(groups.max())), kind="stable")
    values, edges = values[order], np.append(0, np.cumsum(np.bincount(groups)))
    for group in np.flatnonzero(np.diff(edges) > 1):
        values[edges[group] : edges[group + 1]].sort()
    return values[edges[wanted] + ranks]
