"""The door to the engines: every question about pairs comes here, and an engine is chosen.

A small call is answered from a list of its pairs, in plain NumPy. The other engines load Numba,
which takes time, so each is imported only when it is chosen.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from xvario._arrays import Array, Floats, Integers, Mask
from xvario._engines.draws.draw import Draw, draw_pairs
from xvario._engines.lists.bearings import list_bearings as list_bearings
from xvario._engines.lists.engine import ListEngine, WholeBins
from xvario._engines.lists.every_pair import every_pair, winners
from xvario._engines.lists.spacings import bisect_spacing
from xvario._engines.runtime.forecast import CLOCK
from xvario._engines.runtime.interrupts import interruptible
from xvario._engines.runtime.sizing import is_small_pass
from xvario._engines.runtime.workers import Workers
from xvario._engines.terms import (
    BIWEIGHT_PSI,
    BIWEIGHT_SLOPE,
    FIRST_TERM,
    PAIRS,
    ROOT_SIZE,
    SIZE,
    Lottery,
    PairList,
    Scores,
    Term,
    filled_steps,
)
from xvario._space.binning import Bins, LagBins
from xvario._space.lattice import SphericalLattice
from xvario._space.sites import Sites

if TYPE_CHECKING:
    from xvario._engines.grids.walk import GridEngine
    from xvario._engines.points.walk import PointEngine
    from xvario._engines.ranks.statistics import OrderStatistics


#: A grid with fewer of its cells filled is quicker as points: with FFTs to hand, and without.
_SPARSE_FOR_FFTS, _SPARSE_FOR_PASSES = 0.002, 0.2
#: The same for order statistics, for which the point engine is not as far behind.
_SPARSE_FOR_WALKS = 0.4
#: Steps that each hold less than this share of the sites are quicker with a tree each.
_SPARSE_FOR_SHARING = 0.1
_PAIRS_HELD_TOGETHER = 8_000_000
_SITES_SAMPLED = 5000
_PAIRS_WORTH_REHEARSING, _PAIRS_REHEARSED = 3e10, 3e8


class Pairs:
    """The pairs of a set of sites, sorted into bins.

    ``values`` and ``weights`` are (steps, pooled steps, sites), NaN and 0 where missing. Every
    answer is by step, over the pairs within all its pooled steps. Where the bins have a budget,
    ask through `by_draw`, which gives each step the ``draw`` of pairs that stands for all of them.
    """

    def __init__(
        self,
        sites: Sites,
        bins: Bins,
        values: Floats,
        weights: Floats | None,
        workers: Workers,
        draw: Draw | None = None,
    ) -> None:
        self.sites, self.bins, self.workers = sites, bins, workers
        self.values, self.weights, self.draw = values, weights, draw
        self._summed: dict[Term | int, Floats] = {}

    def with_values(self, values: Floats) -> "Pairs":
        return Pairs(self.sites, self.bins, values, self.weights, self.workers)

    def by_draw(self, question: Callable[["Pairs"], Floats]) -> Floats:
        """Put a question to each of the `draws`, and join the answers, which are (steps, ...)."""
        answers = []
        for _, pairs in self.draws():
            answers.append(question(pairs))
            del pairs  # The next draw may need all the memory allowed.
        return answers[0] if len(answers) == 1 else np.concatenate(answers)

    def draws(self) -> Iterator[tuple[slice, "Pairs"]]:
        """Yield the runs of steps that share a draw, and their pairs. With no budget, all do."""
        if self.draw or not self._exceeds_budget():
            yield slice(None), self
            return
        assert isinstance(self.bins, LagBins)
        progress = self.workers.progress
        for steps in progress.over(self._runs_of_like_steps()):
            values, present = self.values[steps], self._present[steps.start]
            weights = None if self.weights is None else self.weights[steps]
            pairs = Pairs(self.sites, self.bins, values, weights, self.workers)
            progress.expect(2)
            if pairs._exceeds_budget():
                pairs.draw = draw_pairs(self.sites, self.bins, present, values[0], self.workers)
            yield steps, pairs

    def with_total(self, table: Floats) -> Floats:
        """Add a last row to a table (steps, rows, bins): the pairs that its count stands for."""
        total = table[:, [PAIRS]] * (self.draw.inflation if self.draw else 1)
        return np.concatenate([table, np.rint(total)], axis=1)

    def sums(self, terms: Sequence[Term] = (), scores: Scores | None = None) -> Floats:
        """Return the table (steps, rows, bins) of pairs, weight, length and then each term's sum.

        Without ``scores`` the sums are kept, so asking again takes no further pass.
        """
        if scores is not None:
            return self._scored_sums(terms, scores)
        new = [term for term in dict.fromkeys(terms) if term not in self._summed]
        if new or not self._summed:
            table = self._sum(new)
            rows: list[Term | int] = [*range(FIRST_TERM), *new]
            self._summed.update(zip(rows, table.swapaxes(0, 1), strict=True))
        return np.stack([self._summed[key] for key in (*range(FIRST_TERM), *terms)], axis=1)

    def sums_by_site(self, terms: Sequence[Term], scores: Scores | None = None) -> Floats:
        """Return the table (sites, rows, bins) of one step, over the pairs that hold each site."""
        if self._list:
            return self._list.sums_by_site(terms, scores)
        from xvario._engines.points.sums import sum_by_site

        table = np.zeros((self.sites.size, FIRST_TERM + len(terms), self.bins.size))
        if np.count_nonzero(self._present) > 1:
            values, scores = self._ordered_values[0, 0], scores.of_step(0) if scores else None
            sums = sum_by_site(self._points, values, terms, scores)
            table[self._points.numbers] = sums.swapaxes(0, 1)
        return table

    @property
    def counts(self) -> Integers:
        """The number of pairs (steps, bins)."""
        return self.sums()[:, PAIRS].astype(np.int64)

    @cached_property
    def order(self) -> "OrderStatistics | ListEngine":
        """The medians and quantiles of any term, by step and bin."""
        if self._list:
            return self._list
        from xvario._engines.ranks.statistics import OrderStatistics

        return OrderStatistics(self._grid or self._points, self.values, self.counts)

    def each_bin(
        self, keep: Callable[[Floats, Floats], Floats]
    ) -> Iterator[tuple[int, int, Floats]]:
        """Yield the step, the bin and ``keep(tails, heads)`` for each bin that has pairs.

        ``keep`` takes the values at the ends of some pairs, and returns an array (..., pairs).
        """
        if self._list:
            yield from self._list.each_bin(keep)
            return
        counts, leading = self.counts, keep(np.zeros(0), np.zeros(0)).shape[:-1]
        for step in self.workers.progress.over(filled_steps(counts)):
            for group in self.workers.progress.over(_groups(counts[step])):
                held = {cell: np.empty((*leading, counts[step, cell])) for cell in group}
                self._fill(held, step, keep)
                for cell in interruptible(group):
                    yield step, cell, held.pop(cell)

    def listed(self, lottery: Lottery) -> Iterator[PairList]:
        """Yield, a part at a time, the pairs of a single step that win the lottery."""
        if self._list:
            yield winners(*self._every_pair, self.values[0, 0], lottery)
            return
        from xvario._engines.points.listing import list_pairs

        numbers, every_bin = self._points.numbers, np.ones(self.bins.size, bool)
        lottery = lottery._replace(tickets=lottery.tickets[numbers])
        for part in list_pairs(self._points, self._ordered_values[0, 0], every_bin, lottery):
            yield part._replace(tail=numbers[part.tail], head=numbers[part.head])

    def smallest_spacing(self, numbers: Floats, rank: int) -> float:
        """Return the ``rank``-th smallest distance between two of ``numbers``, which it sorts."""
        numbers.sort()
        if self._plain:
            return bisect_spacing(numbers, rank)
        from xvario._engines.ranks.spacings import select_spacing

        return select_spacing(numbers, rank)

    def fullest_bin(self, limit: float) -> float:
        """Return the pairs in the fullest bin if they may exceed ``limit``, else a number below it.

        Counting takes a whole pass, so a sample of the sites settles the clear cases at once.
        """
        if self.draw:
            return float(self.counts.max())
        if (most := self._most_pairs).max() <= limit:
            return float(most.max())
        few, factor = self._thinned(int(most.argmax()), Workers(1, small_call=self._plain))
        if factor > 1 and few.counts.max() > max(1.2 * limit / factor, 500):
            return float(few.counts.max() * factor)
        return float(self.counts.max())

    def rehearse(self, question: Callable[["Pairs"], object]) -> None:
        """Time, on a sample of the sites, a question that will visit every pair of many.

        Ranking starts only once the pairs are counted, which is too late to warn of a long wait.
        """
        if (
            self.draw
            or self.sites.lattice_of_map
            or self._most_pairs.max() < _PAIRS_WORTH_REHEARSING
        ):
            return
        step = int(self._most_pairs.argmax())
        few, factor = self._thinned(step, Workers(1, small_call=False))
        if (pairs := few.counts.sum() * factor) < _PAIRS_WORTH_REHEARSING:
            return
        question(few)  # This loads the engine, which would spoil the timing.
        with self.workers.for_trial() as workers:
            few, factor = self._thinned(step, workers, math.sqrt(_PAIRS_REHEARSED / pairs))
            start = CLOCK.now()
            question(few)
        steps = self._most_pairs.sum() / self._most_pairs[step]
        self.workers.progress.forecast.foresee((CLOCK.now() - start) * factor * steps)

    def _thinned(self, step: int, workers: Workers, share: float = 0.0) -> tuple["Pairs", float]:
        """Return the pairs of a few of a step's sites, and how many pairs each one stands for."""
        numbers = np.flatnonzero(self._present[step].any(axis=0))
        size = max(_SITES_SAMPLED // math.isqrt(self.values.shape[1]), numbers.size // 300, 100)
        size = min(round(share * numbers.size) or size, numbers.size)
        chosen = np.random.default_rng(0).choice(numbers, size, replace=False)
        values = self.values[step][None, :, chosen]
        few = Pairs(self.sites.take(chosen), self.bins, values, None, workers)
        return few, (numbers.size / size) ** 2

    @cached_property
    def _most_pairs(self) -> Floats:
        """The number of pairs of any length in each step."""
        sites = ([np.count_nonzero(each) for each in step] for step in self._present)
        return np.array([sum(math.comb(count, 2) for count in step) for step in sites], float)

    @cached_property
    def _plain(self) -> bool:
        """Whether the work is small enough to do without the compiler."""
        if not self.workers.small_call:
            return False
        copies = self.bins.overlap if isinstance(self.bins, LagBins) else 1
        sites, steps = int(np.count_nonzero(self._ever_present)), math.prod(self.values.shape[:2])
        return is_small_pass(sites, steps, copies)

    @cached_property
    def _list(self) -> ListEngine | None:
        """The list engine, if it is the one to answer."""
        if self.draw:
            flat = len(self.values), 1, -1
            values = self.values.reshape(flat)
            weights = None if self.weights is None else self.weights.reshape(flat)
            parts, inflation = self.draw
            return ListEngine(parts, self.bins.size, values, weights, self.workers, inflation)
        if not self._plain:
            return None
        parts = WholeBins.of(*self._every_pair)
        return ListEngine(parts, self.bins.size, self.values, self.weights, self.workers)

    @cached_property
    def _every_pair(self) -> tuple[PairList, Mask]:
        return every_pair(self.sites, self._ever_present, self.bins)

    @cached_property
    def _points(self) -> "PointEngine":
        from xvario._engines.points.walk import PointEngine

        return PointEngine(self.sites, self._ever_present, self.bins, self.workers)

    @cached_property
    def _grid(self) -> "GridEngine | None":
        """The engine that walks a grid for medians, if the sites fill enough of one."""
        density = float(self._present.mean())
        if density < _SPARSE_FOR_WALKS or not self.suits_grid_engine([SIZE], density):
            return None
        from xvario._engines.grids.walk import GridEngine

        return GridEngine(self.sites, self._ever_present, self.bins, self.workers)

    @cached_property
    def _present(self) -> Mask:
        return ~np.isnan(self.values)

    @cached_property
    def _ever_present(self) -> Mask:
        return np.asarray(self._present.any(axis=(0, 1)))

    @cached_property
    def _ordered_values(self) -> Floats:
        return self._points.ordered(self.values)

    def _exceeds_budget(self) -> bool:
        """Whether some step has enough sites to overfill a bin."""
        return bool(self.bins.budget and self._most_pairs.max() > self.bins.budget.pairs)

    def _runs_of_like_steps(self) -> list[slice]:
        """Cut the steps where the sites change, or the order of those that share a place."""

        def sites_of(step: int) -> Array:
            if self.sites.lattice is not None:
                return self._present[step]
            orders = map(self.sites.in_fixed_order, self.values[step])
            return np.concatenate([np.append(order, -1) for order in orders])

        steps = len(self.values)
        each = map(sites_of, range(steps if steps > 1 else 0))
        changes = [k for k, two in enumerate(pairwise(each), 1) if not np.array_equal(*two)]
        return [slice(*ends) for ends in pairwise([0, *changes, steps])]

    def _sum(self, terms: list[Term]) -> Floats:
        if self._list:
            return self._list.sums(terms)
        steps, pooled, size = self.values.shape
        values = self.values.reshape(-1, size)
        weights = None if self.weights is None else self.weights.reshape(-1, size)
        filled = np.count_nonzero(self._present)
        if filled < 2:
            return np.zeros((steps, FIRST_TERM + len(terms), self.bins.size))
        if self.suits_grid_engine(terms, filled / values.size):
            from xvario._engines.grids.sums import sum_grid

            table = sum_grid(self.sites, self.bins, values, weights, terms, self.workers)
        elif filled < _SPARSE_FOR_SHARING * len(values) * self._ever_present.sum():
            table = np.concatenate(list(self._sum_steps_apart(values, weights, terms)))
        else:
            from xvario._engines.blocks.choice import blocks_pay
            from xvario._engines.points.sums import sum_steps

            weights = None if weights is None else self._points.ordered(weights)
            ordered = self._ordered_values.reshape(len(values), -1)
            if blocks_pay(self._points, ordered, terms):
                from xvario._engines.blocks.sums import sum_blocks

                table = sum_blocks(self._points, ordered, weights, terms)
            else:
                table = sum_steps(self._points, ordered, weights, terms)
        return table.reshape(steps, pooled, *table.shape[1:]).sum(axis=1)

    def suits_grid_engine(self, terms: list[Term], density: float) -> bool:
        lattice = self.sites.lattice_of_map
        if isinstance(lattice, SphericalLattice) and lattice.rotated:
            undirected = isinstance(self.bins, LagBins) and not self.bins.directions
            if not undirected or any(term.signed for term in terms):
                return False
        sparse = _SPARSE_FOR_FFTS if all(term.polynomial for term in terms) else _SPARSE_FOR_PASSES
        return lattice is not None and density >= sparse

    def _sum_steps_apart(
        self, values: Floats, weights: Floats | None, terms: list[Term]
    ) -> Iterator[Floats]:
        for step in self.workers.progress.over(range(len(values))):
            one = np.s_[step, None, None]
            step_weights = None if weights is None else weights[one]
            yield Pairs(self.sites, self.bins, values[one], step_weights, self.workers).sums(terms)

    def _scored_sums(self, terms: Sequence[Term], scores: Scores) -> Floats:
        if self._list:
            return self._list.sums(terms, scores)
        from xvario._engines.points.sums import sum_step

        table = np.zeros((len(self.values), FIRST_TERM + len(terms), self.bins.size))
        of_roots = scores.term == ROOT_SIZE and scores.limit == math.inf and self.weights is None
        grid = self._grid if of_roots and list(terms) == [BIWEIGHT_PSI, BIWEIGHT_SLOPE] else None
        for step in self.workers.progress.over(filled_steps(self.counts)):
            if grid:
                sums = grid.sum_biweight(self.values[step], scores.of_step(step))
                table[step] = [*(self._summed[row][step] for row in range(FIRST_TERM)), *sums]
                continue
            for values in self.workers.progress.over(list(self._ordered_values[step])):
                table[step] += sum_step(self._points, values, None, terms, scores.of_step(step))
        return table

    def _fill(
        self, held: dict[int, Floats], step: int, keep: Callable[[Floats, Floats], Floats]
    ) -> None:
        """Fill the array held for each bin with what is kept of that bin's pairs in a step."""
        from xvario._engines.points.listing import list_pairs

        wanted, used = np.isin(np.arange(self.bins.size), list(held)), dict.fromkeys(held, 0)
        for values in self.workers.progress.over(list(self._ordered_values[step])):
            for pairs in list_pairs(self._points, values, wanted):
                cells = pairs.bin.astype(np.min_scalar_type(self.bins.size))
                order, sizes = np.argsort(cells, kind="stable"), np.bincount(cells)
                kept = keep(values[pairs.tail[order]], values[pairs.head[order]])
                ends = np.cumsum(sizes)
                for cell in np.flatnonzero(sizes).tolist():
                    own = kept[..., ends[cell] - sizes[cell] : ends[cell]]
                    held[cell][..., used[cell] : used[cell] + sizes[cell]] = own
                    used[cell] += sizes[cell]


def _groups(counts: Integers) -> list[list[int]]:
    """Gather the bins that have pairs into groups small enough to share a pass."""
    groups: list[list[int]] = []
    held = _PAIRS_HELD_TOGETHER
    for cell in np.flatnonzero(counts).tolist():
        if held + counts[cell] > _PAIRS_HELD_TOGETHER:
            groups.append([])
            held = 0
        groups[-1].append(cell)
        held += counts[cell]
    return groups


def halo(sites: Sites, longest: float) -> tuple[int, int]:
    """Return the most rows and columns of a lattice that a pair up to ``longest`` can span."""
    from xvario._engines.grids.lines import new_grid

    assert sites.lattice is not None
    grid = new_grid(sites.lattice, sites.space, longest)
    return grid.most_rise, grid.most_shift
