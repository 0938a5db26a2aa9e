"""Exact medians, quantiles and median absolute deviations of the pairs in each bin.

A histogram sorts each bin's pairs into ranges of values. The ranges that may hold an answer are
then cut finer, a pass at a time, until each of them holds a single value. A float has 64 bits, so
that takes only a few passes whatever the values, and as a rule just one.
"""

from collections.abc import Callable, Iterator

import numpy as np

from xvario._arrays import Array, Floats, Integers
from xvario._engines.grids.walk import GridEngine
from xvario._engines.points.walk import PointEngine
from xvario._engines.ranks.passes import Passes
from xvario._engines.ranks.ranges import CUT, INNER, KEEP, OUTER, Ranges
from xvario._engines.terms import DIFFERENCE, ROOT_SIZE, SIZE, Term, filled_steps

#: The steps whose histograms of |Δ| are kept, in case more is asked of them.
_MOST_HISTOGRAMS = 4

#: For each term, whether it follows from Δ and not |Δ|, and how. The pairs keep their order.
_TERMS: dict[Term, tuple[bool, Callable[[Floats], Floats]]] = {
    DIFFERENCE: (True, np.asarray),
    SIZE: (False, np.asarray),
    ROOT_SIZE: (False, np.sqrt),
}


class OrderStatistics:
    """The order statistics of Δ, |Δ| or √|Δ|. Bins with no pairs get NaN.

    ``values`` are (steps, pooled steps, sites), and ``counts`` are the pairs (steps, bins).
    """

    def __init__(self, engine: PointEngine | GridEngine, values: Floats, counts: Integers) -> None:
        self._engine, self._values, self._counts = engine, values, counts
        self._middle_ranks = np.stack([(counts - 1) // 2, counts // 2], axis=1)
        #: By step and signedness, the two middle pairs of each bin that has any.
        self._middles: dict[tuple[int, bool], Floats] = {}
        self._size_passes: dict[int, Passes] = {}

    def at_ranks(self, term: Term, wanted: Integers) -> Floats:
        """Return the term's values at the ranks (steps, ranks, bins)."""
        (signed, convert), found = _TERMS[term], np.full(wanted.shape, np.nan)
        for step, bins, ranks in self._steps(wanted):
            found[step][:, bins] = _select(self._passes(step, signed), ranks)
        return convert(found)

    def median(self, term: Term) -> Floats:
        """Return the term's median (steps, bins)."""
        (signed, convert), medians = _TERMS[term], np.full(self._counts.shape, np.nan)
        for step, bins, ranks in self._steps(self._middle_ranks):
            if (step, signed) not in self._middles:
                self._middles[step, signed] = _select(self._passes(step, signed), ranks)
            medians[step, bins] = convert(self._middles[step, signed]).mean(axis=0)
        return medians

    def median_and_deviation(self, term: Term) -> tuple[Floats, Floats]:
        """Return the term's median and its median distance from that, each (steps, bins)."""
        signed, convert = _TERMS[term]
        medians, deviations = np.full((2, *self._counts.shape), np.nan)
        for step, bins, ranks in self._steps(self._middle_ranks):
            middles, distances = _select_with_deviations(self._passes(step, signed), ranks, convert)
            self._middles[step, signed] = middles
            medians[step, bins] = convert(middles).mean(axis=0)
            deviations[step, bins] = distances.mean(axis=0)
        return medians, deviations

    def _steps(self, wanted: Integers) -> Iterator[tuple[int, Integers, Integers]]:
        """Yield each step, its bins that have pairs, and their ranks counted on through those."""
        progress = self._engine.workers.progress
        for step in progress.over(filled_steps(self._counts)):
            progress.expect(2)
            counts, bins = self._counts[step], np.flatnonzero(self._counts[step])
            yield step, bins, (wanted[step] + (counts.cumsum() - counts))[:, bins]

    def _passes(self, step: int, signed: bool) -> Passes:
        if not signed and step in self._size_passes:
            return self._size_passes[step]
        passes = Passes(self._engine, self._values[step], signed, int(self._counts[step].sum()))
        if not signed and len(self._size_passes) < _MOST_HISTOGRAMS:
            self._size_passes[step] = passes
        return passes


def _select(passes: Passes, ranks: Integers) -> Floats:
    """Return the values at the ranks."""

    def judge(ranges: Ranges) -> Array:
        verdicts = np.full(ranges.bin.size, OUTER, np.int8)
        verdicts[ranges.holding(ranks)] = CUT
        return verdicts

    ranges = passes.narrow(judge)
    return ranges.low[ranges.holding(ranks)]


def _select_with_deviations(
    passes: Passes, middles: Integers, convert: Callable[[Floats], Floats]
) -> tuple[Floats, Floats]:
    """Return the values at the ``middles`` (2, bins), and the middle distances from the median.

    Bounds on the median give each range a nearest and a farthest distance. Only a few ranges on
    either side can then hold the middle distances, and they are cut along with the median's.
    """

    def judge(ranges: Ranges) -> Array:
        at = ranges.holding(middles)
        near, far, column = _distances(ranges, at, convert)
        verdicts = np.where(near < far, CUT, KEEP)
        verdicts[far < ranges.at_ranks(near, middles[0])[column]] = INNER
        verdicts[near > ranges.at_ranks(far, middles[1])[column]] = OUTER
        verdicts[at] = CUT
        return verdicts

    ranges = passes.narrow(judge)
    at = ranges.holding(middles)
    return ranges.low[at], ranges.at_ranks(_distances(ranges, at, convert)[0], middles)


def _distances(
    ranges: Ranges, middle: Integers, convert: Callable[[Floats], Floats]
) -> tuple[Floats, Floats, Integers]:
    """Bound how far each range lies from a median that is within the ``middle`` ones (2, bins).

    Also return the column of ``middle`` that each range belongs to.
    """
    low, high = convert(ranges.low), convert(ranges.high)
    column = np.searchsorted(ranges.bin[middle[0]], ranges.bin)
    least, most = low - high[middle].mean(axis=0)[column], high - low[middle].mean(axis=0)[column]
    return np.maximum(np.maximum(least, -most), 0), np.maximum(-least, most), column
