"""Pairs of sites and pairs of times, and the plain sums over their products."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from xvario._arrays import Floats, Integers, Mask
from xvario._engines.lists.engine import evaluate
from xvario._engines.terms import Term
from xvario._space.times import TimeLags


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
    table: Floats,
    links: Links,
    shifts: Sequence[Shift],
    values: Floats,
    weights: Floats | None,
    terms: Sequence[Term],
) -> None:
    """Add to a table (rows, time lags, bins), from values and weights (sites, times)."""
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
