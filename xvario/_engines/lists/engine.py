"""Sums and order statistics over pairs that are written out: the definitions, as they read."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from xvario._arrays import Array, Floats, Integers, Mask
from xvario._engines import terms
from xvario._engines.runtime.interrupts import interruptible
from xvario._engines.runtime.workers import Workers, slices
from xvario._engines.terms import FIRST_TERM, Scores, Term

_VALUES_AT_ONCE = 250_000


class WholeBins(NamedTuple):
    """All the pairs of some bins, one bin after another, each in the sense that it points."""

    tail: Integers
    head: Integers
    length: Array
    #: False for a pair with no bearing, which points from its lower value to its higher.
    pointed: Mask
    #: The bins, none of them empty, and the position at which each one's pairs start.
    bins: Integers
    starts: Integers

    @classmethod
    def of(cls, pairs: terms.PairList, pointed: Mask) -> list["WholeBins"]:
        """Cut a list that is sorted by bin into parts that are not much too long for the cache."""
        counts = np.bincount(pairs.bin)
        bins = np.flatnonzero(counts)
        edges = np.append(0, np.cumsum(counts[bins]))
        firsts = np.unique(edges[:-1] // (_VALUES_AT_ONCE // 8), return_index=True)[1]
        arrays = pairs.tail, pairs.head, pairs.length, pointed
        return [
            cls._make(
                [*(each[edges[i] : edges[j]] for each in arrays), bins[i:j], edges[i:j] - edges[i]]
            )
            for i, j in zip(firsts, [*firsts[1:], bins.size], strict=False)
        ]

    def ends(self, values: Floats) -> tuple[Floats, Floats]:
        """Return the values (..., pairs) at the tails and the heads, from values (..., sites)."""
        tails, heads = values.take(self.tail, axis=-1), values.take(self.head, axis=-1)
        if self.pointed.all():
            return tails, heads
        swapped = ~self.pointed & (tails > heads)
        return np.where(swapped, heads, tails), np.where(swapped, tails, heads)

    def each_pairs_bin(self) -> Integers:
        return np.repeat(self.bins, np.diff(self.starts, append=self.tail.size))


class ListEngine:
    """Answers from ``parts``, which between them hold the pairs of all ``size`` bins.

    ``values`` and ``weights`` are (steps, pooled steps, sites). A listed pair counts in the steps
    in which both its ends have a value. Pairs that were drawn have values in every step, and their
    ``inflation`` (bins,) multiplies every sum but their count, so that tables still add.
    """

    def __init__(
        self,
        parts: Sequence[WholeBins],
        size: int,
        values: Floats,
        weights: Floats | None,
        workers: Workers,
        inflation: Floats | None = None,
    ) -> None:
        self._parts, self._size, self._workers = parts, size, workers
        self._values, self._weights, self._inflation = values, weights, inflation

    def sums(self, wanted: Sequence[Term], scores: Scores | None = None) -> Floats:
        """Return the table (steps, rows, bins) of pairs, weight, length and each term's sum."""
        steps, pooled, _ = self._values.shape
        table = np.zeros((steps, FIRST_TERM + len(wanted), self._size))

        def add_part(part: WholeBins) -> None:
            for some in slices(steps, _VALUES_AT_ONCE // (pooled * part.tail.size)):
                for pool in slices(pooled, _VALUES_AT_ONCE // part.tail.size):
                    for row, each in enumerate(self._rows(part, (some, pool), wanted, scores)):
                        sums = np.add.reduceat(each, part.starts, axis=2, dtype=float)
                        table[some, row, part.bins] += sums.sum(axis=1)

        self._workers.run(add_part, self._parts)
        if self._inflation is not None:
            table[:, terms.WEIGHT :] *= self._inflation
        return table

    def sums_by_site(self, wanted: Sequence[Term], scores: Scores | None) -> Floats:
        """Return the table (sites, rows, bins) of one step, over the pairs that hold each site."""
        table = np.zeros((self._values.shape[2], FIRST_TERM + len(wanted), self._size))
        for part in self._workers.progress.over(self._parts):
            bins = part.each_pairs_bin()
            for row, each in enumerate(self._rows(part, np.s_[:1, :1], wanted, scores)):
                for end in part.tail, part.head:
                    sums = np.bincount(end * self._size + bins, each[0, 0], table[:, row].size)
                    table[:, row] += sums.reshape(-1, self._size)
        return table

    def each_bin(
        self, keep: Callable[[Floats, Floats], Floats]
    ) -> Iterator[tuple[int, int, Floats]]:
        """Yield the step, the bin and ``keep(tails, heads)`` for each bin that has pairs."""
        for part in self._workers.progress.over(self._parts):
            for step, cell, tails, heads in interruptible(self._bins_of(part)):
                yield step, cell, keep(tails, heads)

    def at_ranks(self, term: Term, wanted: Integers) -> Floats:
        """Return the term's values at the ranks (steps, ranks, bins)."""
        return self._by_bin(term, wanted.shape[1], lambda each, at: np.sort(each)[wanted[at]])

    def median(self, term: Term) -> Floats:
        """Return the term's median (steps, bins)."""
        return self._by_bin(term, 1, lambda each, _: _median(each))[:, 0]

    def median_and_deviation(self, term: Term) -> tuple[Floats, Floats]:
        """Return the term's median and its median distance from that, each (steps, bins)."""
        both = self._by_bin(
            term, 2, lambda each, _: (centre := _median(each), _median(np.abs(each - centre)))
        )
        return both[:, 0], both[:, 1]

    def _by_bin(
        self, term: Term, count: int, statistic: Callable[[Floats, tuple[int, slice, int]], object]
    ) -> Floats:
        """Fill (steps, ``count``, bins) from each bin's terms and its place in the answer."""
        found = np.full((len(self._values), count, self._size), np.nan)

        def fill(part: WholeBins) -> None:
            for step, cell, tails, heads in self._bins_of(part):
                at = step, slice(None), cell
                found[at] = statistic(evaluate(term, tails, heads), at)

        self._workers.run(fill, self._parts)
        return found

    def _bins_of(self, part: WholeBins) -> Iterator[tuple[int, int, Floats, Floats]]:
        """Yield a step, a bin, and the values at the tails and at the heads of its pairs."""
        bounds = list(zip(part.starts, [*part.starts[1:], None], strict=True))
        for step, values in enumerate(self._values):
            tails, heads = part.ends(values)
            whole = (tails == tails) & (heads == heads)
            for cell, (start, stop) in zip(part.bins.tolist(), bounds, strict=True):
                own = np.s_[:, start:stop]
                if whole[own].all():
                    yield step, cell, tails[own].ravel(), heads[own].ravel()
                elif whole[own].any():
                    yield step, cell, tails[own][whole[own]], heads[own][whole[own]]

    def _rows(
        self,
        part: WholeBins,
        steps: tuple[slice, slice],
        wanted: Sequence[Term],
        scores: Scores | None,
    ) -> Iterator[Array]:
        """Yield what each pair adds to each row of a table, as (steps, pooled steps, pairs)."""
        if wanted or scores or self._inflation is None:
            tails, heads = part.ends(self._values[steps])
            counted = (tails == tails) & (heads == heads)
        else:
            counted = np.ones((1, 1, part.tail.size), bool)
        if scores is not None:
            bins = part.each_pairs_bin()
            centre, factor = (each[steps[0], None, bins] for each in (scores.centre, scores.factor))
            score = (evaluate(scores.term, tails, heads) - centre) * factor
            counted &= ~(np.abs(score) > scores.limit)
        weight: Array = counted
        if self._weights is not None:
            own = self._weights[steps]
            weight = counted * own.take(part.tail, axis=2) * own.take(part.head, axis=2)
        yield from (counted, weight, weight * part.length)
        for term in wanted:
            with np.errstate(invalid="ignore", over="ignore"):
                each = weight * (
                    evaluate(term, score, score) if term.scored else evaluate(term, tails, heads)
                )
            each[each != each] = 0.0
            yield each


def evaluate(term: Term, tails: Floats, heads: Floats) -> Floats:
    """Return the term of each pair, given the values at its ends."""
    with np.errstate(all="ignore"):
        u = _form(term.u, tails, heads)
        match term.shape:
            case terms.SQUARED_DIFFERENCE:
                return u * u
            case terms.PRODUCT:
                return u * _form(term.v, tails, heads)
            case terms.ABSOLUTE:
                return np.abs(u)
            case terms.ROOT:
                return np.sqrt(np.abs(u))
            case terms.SQUARED_RATIO:
                return (u / np.maximum(_form(term.v, tails, heads), term.floor)) ** 2
        room = np.maximum(16 - u * u, 0.0)
        if term.shape == terms.PSI:
            return u * room * room
        return room * (5 * room - 64) if term.shape == terms.PSI_SLOPE else room * room / 256


def _form(form: terms.Form, tails: Floats, heads: Floats) -> Floats:
    if form == terms.DIFFERENCE.u:
        return heads - tails
    return form[0] * tails + (form[1] * heads + form[2])


def _median(numbers: Floats) -> float:
    """Select one rank only, which is several times quicker than what `numpy.median` does."""
    middle = numbers.size // 2
    parted = np.partition(numbers, middle)
    return float(
        parted[middle] if numbers.size % 2 else (parted[:middle].max() + parted[middle]) / 2
    )
