"""What is known of the pairs' values so far: ranges of values, and the number of pairs in each."""

from typing import NamedTuple

import numpy as np

from xvario._arrays import Array, Floats, Integers, Mask

#: Verdicts on a range. It may hold an answer, and is to be cut finer or is fine enough. Or it holds
#: none, and all that matters of its pairs is on which side of the answer they lie.
CUT, KEEP, INNER, OUTER = range(4)


class Ranges(NamedTuple):
    """Ranges that do not overlap, with their ends included. None is empty."""

    bin: Integers
    low: Floats
    high: Floats
    pairs: Integers

    def take(self, which: Integers | Mask) -> "Ranges":
        return Ranges._make(array[which] for array in self)

    def in_order(self) -> "Ranges":
        """Sort by bin and then by value. For shuffled values, `numpy.lexsort` is much slower."""
        order = np.argsort(self.low)
        return self.take(order[np.argsort(self.bin[order], kind="stable")])

    def lumped(self, verdicts: Array) -> tuple["Ranges", Array]:
        """Shrink each run of inner or of outer ranges to its lowest value, and so the verdicts."""
        changed = np.append(True, (verdicts[1:] != verdicts[:-1]) | (self.bin[1:] != self.bin[:-1]))
        first = np.flatnonzero(changed | (verdicts <= KEEP))
        bins, low, high, _ = self.take(first)
        high = np.where(verdicts[first] <= KEEP, high, low)
        return Ranges(bins, low, high, np.add.reduceat(self.pairs, first)), verdicts[first]

    def holding(self, ranks: Integers) -> Integers:
        """Find the range at each rank. Ranks count from 0, on through one bin after another."""
        return np.searchsorted(self.pairs.cumsum(), ranks, "right")

    def at_ranks(self, values: Floats, ranks: Integers) -> Floats:
        """Return the value at each such rank, if all the pairs in each range had these values."""
        order: Array = np.lexsort((values, self.bin))
        return values[order[np.searchsorted(self.pairs[order].cumsum(), ranks, "right")]]
