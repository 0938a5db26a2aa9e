"""A record, its pairs of sites and its pairs of times, and plain sums over both at once."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from xvario._arrays import Floats, Integers, Mask
from xvario._engines.lists.engine import evaluate
from xvario._engines.terms import Term
from xvario._space.sites import Sites
from xvario._space.times import TimeLags


@dataclass
class Record:
    """Values and weights (times, sites), on an axis of times in order."""

    sites: Sites
    times: Floats
    values: Floats
    weights: Floats | None

    def __post_init__(self) -> None:
        self.values = self.values.reshape(self.times.size, -1)
        self.weights = None if self.weights is None else self.weights.reshape(self.values.shape)

    @cached_property
    def by_site(self) -> tuple[Floats, Floats | None]:
        """The values and weights as (sites, times)."""
        return self.values.T.copy(), None if self.weights is None else self.weights.T.copy()

    def during(self, window: slice) -> "Record":
        weights = None if self.weights is None else self.weights[window]
        return Record(self.sites, self.times[window], self.values[window], weights)


class Links(NamedTuple):
    """Pairs of sites, of which the ``first`` is taken at the earlier time."""

    first: Integers
    second: Integers
    bin: Integers
    length: Floats
    #: +1 if the pair points from the first to the second, -1 if back, 0 if from low value to high.
    sense: Integers

    def take(self, which: slice | Mask) -> "Links":
        return Links._make(array[which] for array in self)

    def both_ways(self) -> "Links":
        """Each pair with either site earlier. A pair with no bearing points forward in time."""
        forward = self._replace(sense=self.sense | 1)
        back = Links(self.second, self.first, self.bin, self.length, -self.sense | 1)
        return Links._make(map(np.concatenate, zip(forward, back, strict=True)))


class Shift(NamedTuple):
    """The pairs of times that lie ``steps`` apart on the axis, from its start on."""

    steps: int
    gaps: Floats
    #: The time lag of each gap; one past the last for a gap that is in none.
    lags: Integers


def shifts_of(times: Floats, own: int, time_lags: TimeLags) -> Iterator[Shift]:
    """All the pairs within reach whose earlier time is one of the first ``own``."""
    for steps in range(times.size):
        gaps = (times[steps:] - times[: times.size - steps])[:own]
        lags = time_lags.find(gaps)
        if (lags == time_lags.count).all():
            return
        yield Shift(steps, gaps, lags)


def pair_rows(
    ends: tuple[Floats, Floats],
    weights: Floats | float,
    links: tuple[Integers, Floats],
    gaps: Floats,
    terms: Sequence[Term],
) -> Iterator[Floats]:
    """What pairs add to each row of a table, given their values and their sense and length."""
    (firsts, seconds), (sense, length) = ends, links
    counted = ~np.isnan(firsts - seconds)
    weight = counted * weights
    yield from (counted.astype(float), weight, weight * length)
    if any(term.signed for term in terms):
        back = (sense < 0) | ((sense == 0) & (firsts > seconds))
        firsts, seconds = np.where(back, seconds, firsts), np.where(back, firsts, seconds)
    for term in terms:
        each = weight * evaluate(term, firsts, seconds)
        yield np.where(each == each, each, 0.0)
    yield weight * gaps


def add_plainly(
    table: Floats, links: Links, shifts: Sequence[Shift], record: Record, terms: Sequence[Term]
) -> None:
    """Add the links' pairs at these shifts to a table (rows, time lags, bins)."""
    values, weights = record.by_site
    firsts, seconds = values[links.first], values[links.second]
    for steps, gaps, lags in shifts:
        early, late = np.s_[:, : gaps.size], np.s_[:, steps : steps + gaps.size]
        weight = (
            1.0 if weights is None else weights[links.first][early] * weights[links.second][late]
        )
        ends, along = (firsts[early], seconds[late]), (links.sense[:, None], links.length[:, None])
        for row, each in enumerate(pair_rows(ends, weight, along, gaps, terms)):
            for lag in np.unique(lags[lags < table.shape[1]]):
                sums = each.sum(axis=1) if (lags == lag).all() else each[:, lags == lag].sum(axis=1)
                table[row, lag] += np.bincount(links.bin, sums, table.shape[2])
