"""The door for pairs that may cross time."""

import numpy as np

from xvario._arrays import Floats
from xvario._engines.pairs import Pairs
from xvario._engines.records.sums import Record, RecordSums
from xvario._engines.runtime.workers import Workers
from xvario._engines.terms import LENGTH, Term
from xvario._space.binning import SpaceTimeBins
from xvario._space.sites import Sites


class RecordPairs(Pairs):
    """The pairs of a record, sorted by time lag, lag and direction. It answers only `sums`.

    ``values`` and ``weights`` are (steps, pooled steps, observations). With ``times`` for each
    observation, an observation is a site. With one axis of ``times`` in order, the observations are
    all the sites at each time in turn, and the last ``borrowed`` times only serve as the later one.

    A table has each bin twice. In the second half the pairs' gaps in time stand for their lengths.
    """

    def __init__(
        self,
        sites: Sites,
        bins: SpaceTimeBins,
        values: Floats,
        weights: Floats | None,
        workers: Workers,
        times: Floats,
        borrowed: int = 0,
    ) -> None:
        super().__init__(sites, bins.space, values, weights, workers)
        self._all_bins, self._times, self._borrowed = bins, times, borrowed

    def with_values(self, values: Floats) -> "RecordPairs":
        own = self._all_bins, values, self.weights, self.workers, self._times, self._borrowed
        return RecordPairs(self.sites, *own)

    def _sum(self, terms: list[Term]) -> Floats:
        summing = RecordSums(self._all_bins, terms, self.workers)
        tables = np.zeros((len(self.values), *summing.shape))
        for at in self.workers.progress.over(list(np.ndindex(self.values.shape[:2]))):
            values, weights = self.values[at], None if self.weights is None else self.weights[at]
            if self._times.ndim > 1:
                tables[at[0]] += summing.visits(self.sites, values, weights, self._times[at])
            else:
                record = Record(self.sites, self._times, values, weights)
                tables[at[0]] += summing.record(record, self._times.size - self._borrowed)
        flat = tables.reshape(*tables.shape[:2], -1)
        by_gap = flat[:, :-1].copy()
        by_gap[:, LENGTH] = flat[:, -1]
        return np.concatenate([flat[:, :-1], by_gap], axis=2)
