"""The pairs of a set of sites, by step and bin. Chooses an engine for each question."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property

import numpy as np

from xvario._arrays import Array, Floats, Integers, Mask
from xvario._engines import point_sums
from xvario._engines.listing import list_pairs
from xvario._engines.order import Order, filled_steps
from xvario._engines.points import PointEngine
from xvario._engines.runtime.interrupts import interruptible
from xvario._engines.runtime.workers import Workers
from xvario._engines.terms import FIRST_TERM, PAIRS, Scores, Term
from xvario._space.binning import Bins, LagBins
from xvario._space.lattice import Lattice, SphericalLattice
from xvario._space.sites import Sites

#: A grid with fewer of its cells filled is quicker as points: with FFTs to hand, and without.
_SPARSE_FOR_TRANSFORMS, _SPARSE_FOR_PASSES = 0.002, 0.2
#: Steps that each hold less than this share of the sites are quicker with a tree each.
_SPARSE_FOR_SHARING = 0.1
_PAIRS_HELD_TOGETHER = 8_000_000
_SITES_SAMPLED = 5000


class Pairs:
    """``values`` and ``weights`` are (steps, pooled steps, sites), NaN and 0 where missing.

    Every answer is by step, over the pairs of all its pooled steps.
    """

    def __init__(
        self, sites: Sites, bins: Bins, values: Floats, weights: Floats | None, workers: Workers
    ) -> None:
        self.sites, self.bins, self.workers = sites, bins, workers
        self.values, self.weights = values, weights
        self._summed: dict[Term | int, Floats] = {}

    def with_values(self, values: Floats) -> "Pairs":
        return Pairs(self.sites, self.bins, values, self.weights, self.workers)

    def sums(self, terms: Sequence[Term] = (), scores: Scores | None = None) -> Floats:
        """The table (steps, rows, bins) of pairs, weight, length and ``terms``; kept for reuse."""
        if scores is not None:
            return self._scored_sums(terms, scores)
        new = [term for term in dict.fromkeys(terms) if term not in self._summed]
        if new or not self._summed:
            table = self._sum(new)
            keys: list[Term | int] = [*range(FIRST_TERM), *new]
            self._summed.update(zip(keys, table.swapaxes(0, 1), strict=True))
        return np.stack([self._summed[key] for key in (*range(FIRST_TERM), *terms)], axis=1)

    def sums_by_site(self, terms: Sequence[Term], scores: Scores | None = None) -> Floats:
        """The table (sites, rows, bins) over the pairs that hold each site, for a single step."""
        table = np.zeros((self.sites.size, FIRST_TERM + len(terms), self.bins.size))
        if np.count_nonzero(self._present) > 1:
            values, scores = self._ordered_values[0, 0], scores.of_step(0) if scores else None
            sums = point_sums.sum_by_site(self.engine, values, terms, scores)
            table[self.engine.numbers] = sums.swapaxes(0, 1)
        return table

    @property
    def counts(self) -> Integers:
        return self.sums()[:, PAIRS].astype(np.int64)

    @cached_property
    def order(self) -> Order:
        return Order(self.engine, self._ordered_values, self.counts)

    def each_bin(
        self, keep: Callable[[Floats, Floats], Floats]
    ) -> Iterator[tuple[int, int, Floats]]:
        """Step, bin and ``keep(tails, heads)``, pairs along its last axis, for each filled bin."""
        counts, leading = self.counts, keep(np.zeros(0), np.zeros(0)).shape[:-1]
        for step in filled_steps(counts, self.workers):
            for group in self.workers.progress.over(_groups(counts[step])):
                held = {cell: np.empty((*leading, counts[step, cell])) for cell in group}
                self._fill(held, step, keep)
                for cell in interruptible(group):
                    yield step, cell, held.pop(cell)

    def fullest_bin(self, limit: float) -> float:
        """The pairs in the fullest bin, if they may be over ``limit``; else a number below it.

        Counting takes a whole pass, so a sample of the sites settles the clear cases at once.
        """
        most = (self._present.sum(axis=2, dtype=float) ** 2 / 2).sum(axis=1)
        if most.max() <= limit:
            return float(most.max())
        step = int(most.argmax())
        numbers = np.flatnonzero(self._present[step].any(axis=0))
        size = max(_SITES_SAMPLED // math.isqrt(self.values.shape[1]), numbers.size // 300, 100)
        if size < numbers.size:
            chosen = np.random.default_rng(0).choice(numbers, size, replace=False)
            values = self.values[step][None, :, chosen]
            few = Pairs(self.sites.take(chosen), self.bins, values, None, Workers(1))
            estimate = few.counts.max() * (numbers.size / size) ** 2
            if estimate > 1.2 * limit and few.counts.max() > 500:
                return float(estimate)
        return float(self.counts.max())

    @cached_property
    def engine(self) -> PointEngine:
        return PointEngine(self.sites, self._ever_present, self.bins, self.workers)

    @cached_property
    def _present(self) -> Mask:
        return ~np.isnan(self.values)

    @cached_property
    def _ever_present(self) -> Mask:
        return np.asarray(self._present.any(axis=(0, 1)))

    @cached_property
    def _ordered_values(self) -> Floats:
        return self._ordered(self.values)

    def _ordered(self, array: Array) -> Floats:
        return array.take(self.engine.numbers, axis=-1)

    def _sum(self, terms: list[Term]) -> Floats:
        steps, pooled, size = self.values.shape
        values = self.values.reshape(-1, size)
        weights = None if self.weights is None else self.weights.reshape(-1, size)
        filled = np.count_nonzero(self._present)
        if filled < 2:
            return np.zeros((steps, FIRST_TERM + len(terms), self.bins.size))
        if lattice := self._usable_lattice(terms, filled / values.size):
            from xvario._engines.grid_sums import GridEngine

            engine = GridEngine(self.sites, lattice, self.bins, self.workers)
            table = engine.sum_steps(values, weights, terms)
        elif filled < _SPARSE_FOR_SHARING * len(values) * self._ever_present.sum():
            table = np.concatenate(list(self._sum_steps_apart(values, weights, terms)))
        else:
            weights = None if weights is None else self._ordered(weights)
            ordered = self._ordered_values.reshape(len(values), -1)
            table = point_sums.sum_steps(self.engine, ordered, weights, terms)
        return table.reshape(steps, pooled, *table.shape[1:]).sum(axis=1)

    def _usable_lattice(self, terms: list[Term], density: float) -> Lattice | None:
        lattice = self.sites.lattice
        if isinstance(lattice, SphericalLattice) and lattice.rotated:
            undirected = isinstance(self.bins, LagBins) and not self.bins.directions
            if not undirected or any(term.signed for term in terms):
                return None
        transforms = all(term.polynomial for term in terms)
        sparse = _SPARSE_FOR_TRANSFORMS if transforms else _SPARSE_FOR_PASSES
        return lattice if density >= sparse else None

    def _sum_steps_apart(
        self, values: Floats, weights: Floats | None, terms: list[Term]
    ) -> Iterator[Floats]:
        for step in self.workers.progress.over(range(len(values))):
            one = np.s_[step, None, None]
            step_weights = None if weights is None else weights[one]
            yield Pairs(self.sites, self.bins, values[one], step_weights, self.workers).sums(terms)

    def _scored_sums(self, terms: Sequence[Term], scores: Scores) -> Floats:
        table = np.zeros((len(self.values), FIRST_TERM + len(terms), self.bins.size))
        for step in filled_steps(self.counts, self.workers):
            for values in self.workers.progress.over(list(self._ordered_values[step])):
                table[step] += point_sums.sum_step(
                    self.engine, values, None, terms, scores.of_step(step)
                )
        return table

    def _fill(
        self, held: dict[int, Floats], step: int, keep: Callable[[Floats, Floats], Floats]
    ) -> None:
        wanted, used = np.isin(np.arange(self.bins.size), list(held)), dict.fromkeys(held, 0)
        for values in self.workers.progress.over(list(self._ordered_values[step])):
            for listed in list_pairs(self.engine, values, wanted):
                order = np.argsort(
                    listed.bin.astype(np.min_scalar_type(self.bins.size)), kind="stable"
                )
                kept = keep(values[listed.tail[order]], values[listed.head[order]])
                sizes = np.bincount(listed.bin)
                ends = np.cumsum(sizes)
                for cell in np.flatnonzero(sizes).tolist():
                    start, used[cell] = used[cell], used[cell] + sizes[cell]
                    held[cell][..., start : used[cell]] = kept[
                        ..., ends[cell] - sizes[cell] : ends[cell]
                    ]


def _groups(counts: Integers) -> list[list[int]]:
    """The filled bins, the small ones gathered so that they share a pass."""
    groups: list[list[int]] = []
    held = _PAIRS_HELD_TOGETHER
    for cell in np.flatnonzero(counts).tolist():
        if held + counts[cell] > _PAIRS_HELD_TOGETHER:
            groups.append([])
            held = 0
        groups[-1].append(cell)
        held += counts[cell]
    return groups
