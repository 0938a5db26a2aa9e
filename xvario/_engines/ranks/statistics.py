"""Medians, quantiles and median absolute deviations of the pairs in each bin, step by step."""

from collections.abc import Iterator

import numpy as np

from xvario._arrays import Floats, Integers
from xvario._engines.grids.walk import GridEngine
from xvario._engines.points.walk import PointEngine
from xvario._engines.ranks.deviations import select_with_root_deviations
from xvario._engines.ranks.passes import TermPasses
from xvario._engines.ranks.selection import select
from xvario._engines.terms import ROOT_SIZE, SCORE_SIZE, SIZE, Scores, Term, filled_steps

#: The steps whose histograms of |Δ| are kept, in case more is asked of them.
_MOST_HISTOGRAMS = 4


class OrderStatistics:
    """The order statistics of any term. Bins with no pairs get NaN.

    ``values`` are (steps, pooled steps, sites), and ``counts`` are the pairs (steps, bins).
    """

    def __init__(self, engine: PointEngine | GridEngine, values: Floats, counts: Integers) -> None:
        self._engine, self._values, self._counts = engine, values, counts
        self._progress = engine.workers.progress
        self._middle_ranks = np.stack([(counts - 1) // 2, counts // 2], axis=1)
        self._middles: dict[tuple[int, Term], Floats] = {}
        self._size_passes: dict[int, TermPasses] = {}

    def at_ranks(self, term: Term, wanted: Integers) -> Floats:
        """Return the term's values at the ranks (steps, ranks, bins), which rise along axis 1."""
        found = np.full(wanted.shape, np.nan)
        for step in self._steps(passes=2):
            found[step] = select(self._passes(step, term), self._counts[step], wanted[step])
        return found

    def median(self, term: Term) -> Floats:
        """Return the term's median (steps, bins)."""
        medians = np.full(self._counts.shape, np.nan)
        for step in self._steps(passes=2):
            medians[step] = self._median(step, term)
        return medians

    def median_and_deviation(self, term: Term) -> tuple[Floats, Floats]:
        """Return the term's median and its median distance from that, each (steps, bins)."""
        medians, deviations = np.full((2, *self._counts.shape), np.nan)
        for step in self._steps(passes=2 if term == ROOT_SIZE else 4):
            deviations[step] = self._middle_deviations(step, term).mean(axis=0)
            medians[step] = self._median(step, term)
        return medians, deviations

    def _median(self, step: int, term: Term, passes: TermPasses | None = None) -> Floats:
        """Average the two middle pairs, which for √|Δ| are the same two as for |Δ|."""
        ranked = SIZE if term == ROOT_SIZE else term
        if (step, ranked) not in self._middles:
            passes = passes or self._passes(step, ranked)
            self._middles[step, ranked] = self._select_middles(step, passes)
        middles = self._middles[step, ranked]
        return (np.sqrt(middles) if term == ROOT_SIZE else middles).mean(axis=0)

    def _middle_deviations(self, step: int, term: Term) -> Floats:
        passes = None
        if term == ROOT_SIZE:
            passes = self._passes(step, SIZE)
            found = select_with_root_deviations(passes, self._middle_ranks[step])
            if found is not None:
                self._middles[step, SIZE] = found[0]
                return found[1]
            self._progress.expect(3)
        centre = self._median(step, term, passes)
        scores = Scores(term, centre, np.ones_like(centre))
        return self._select_middles(step, self._passes(step, SCORE_SIZE, scores))

    def _select_middles(self, step: int, passes: TermPasses) -> Floats:
        return select(passes, self._counts[step], self._middle_ranks[step])

    def _steps(self, passes: int) -> Iterator[int]:
        for step in self._progress.over(filled_steps(self._counts)):
            self._progress.expect(passes)
            yield step

    def _passes(self, step: int, term: Term, scores: Scores | None = None) -> TermPasses:
        if term == SIZE and step in self._size_passes:
            return self._size_passes[step]
        values, pairs = self._values[step], int(self._counts[step].sum())
        passes = TermPasses(self._engine, values, term, scores, pairs)
        if term == SIZE and len(self._size_passes) < _MOST_HISTOGRAMS:
            self._size_passes[step] = passes
        return passes
