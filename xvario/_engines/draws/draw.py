"""The draw itself: one candidate at random out of every so many, kept if it is in the bin.

Each pair of a bin is one candidate, so all are equally likely and none comes twice. A stride of 1
takes them all. The stride follows from a trial, and the bin's total from the stride.
"""

import math
import threading
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from xvario._arrays import Array, Floats, Mask
from xvario._engines.draws.candidates import Candidates, Target
from xvario._engines.draws.nodes import NodePairs, Tree
from xvario._engines.draws.offsets import Cells, OffsetBoxes
from xvario._engines.lists.binning import find_bins, sectors_of, slack_of
from xvario._engines.lists.engine import WholeBins
from xvario._engines.lists.every_pair import pointing
from xvario._engines.runtime.interrupts import Interrupt, interruptible
from xvario._engines.runtime.workers import Workers, slices
from xvario._space.binning import LagBins
from xvario._space.lags import Lags
from xvario._space.sites import Sites

_CANDIDATES_AT_ONCE = 32_000
#: A trial takes this many candidates at first, and more until it has found enough pairs to put the
#: bin's total within about 5 %.
_TRIAL_CANDIDATES, _TRIAL_PAIRS = 4000, 400
#: A smaller budget is drawn from this many pairs, so that chance cannot leave it short.
_FEWEST_DRAWN = 1000
#: Halving a box costs about as much as trying this many candidates.
_COST_OF_HALVING = 40
_FEW_BOXES, _MOST_BOXES, _MOST_CANDIDATES = 64, 2_000_000, 2**62
#: A lattice gives way to a tree if it needs more candidates than this for each site and pair.
_MOST_WASTE = 30
_BYTES_PER_PAIR = 17


class Draw(NamedTuple):
    """The pairs drawn for each bin, and how many of the bin's pairs each of them stands for.

    Their ends are numbered through all pooled steps.
    """

    parts: list[WholeBins]
    inflation: Floats


def draw_pairs(
    sites: Sites, bins: LagBins, present: Mask, values: Floats | None, workers: Workers
) -> Draw:
    """Draw ``bins.budget`` from the pairs of the ``present`` sites (pooled steps, sites).

    ``values``, of the same shape, only put sites at one place in order. A lattice needs none.
    """
    drawing, parts, inflation = _Drawing(sites, bins, present, values), [], np.ones(bins.size)
    held, cells = 0, range(bins.size if np.count_nonzero(present) > 1 else 0)
    try:
        for part, stands_for in workers.map(drawing.draw, cells):
            if part.tail.size:
                parts.append(part)
            inflation[part.bins], held = stands_for, held + part.tail.size
            drawing.budget.require_room(held, _BYTES_PER_PAIR)
    finally:
        drawing.abandoned.requested = True
    return Draw(parts, inflation)


class _Drawing:
    """What the bins share while threads draw them."""

    def __init__(self, sites: Sites, bins: LagBins, present: Mask, values: Floats | None) -> None:
        assert bins.budget is not None
        self.budget, self.abandoned = bins.budget, Interrupt()
        self._sites, self._bins, self._present, self._values = sites, bins, present, values
        self._wanted = max(bins.budget.pairs, _FEWEST_DRAWN)
        self._filled = int(np.count_nonzero(present))
        on_lattice = sites.lattice is not None and not getattr(sites.lattice, "rotated", False)
        self._cells = Cells(sites, np.ascontiguousarray(present)) if on_lattice else None
        self._tree: Tree | None = None
        self._building = threading.Lock()

    def draw(self, cell: int) -> tuple[WholeBins, float]:
        """Return a bin's pairs, and how many each stands for."""
        random, target = np.random.default_rng([self.budget.seed, cell]), self._target(cell)
        with self.abandoned.heeded():
            candidates, total = self._candidates(target, random)
            stride = max(round(total / self._wanted), 1)
            self.budget.require_room(total / stride, _BYTES_PER_PAIR)
            batches = self._pairs(candidates, target, stride, random)
            columns = [np.concatenate(column) for column in zip(*batches, strict=True)]
        found = columns[0].size
        if found > 2 * self.budget.pairs:
            kept = np.sort(random.choice(found, self.budget.pairs, replace=False))
            columns = [column[kept] for column in columns]
        tail, head, length, pointed = columns
        pointed = np.broadcast_to(True, pointed.shape) if pointed.all() else pointed
        part = WholeBins(tail, head, length, pointed, np.array([cell]), np.zeros(1, int))
        return part, stride * found / tail.size if found else 1.0

    def _target(self, cell: int) -> Target:
        bins, (lag, sector) = self._bins, divmod(cell, sectors_of(self._bins))
        lags = Lags.between(np.array([bins.lags.lower[lag], bins.lags.upper[lag]]))
        azimuth, dip = bins.cones[sector, :, None]
        directions = bins.directions and replace(bins.directions, azimuths=azimuth)
        dips = bins.dips and replace(bins.dips, angles=dip)
        return Target(
            self._sites.space, LagBins(lags, directions, dips), slack_of(self._sites, bins)
        )

    def _candidates(self, target: Target, random: np.random.Generator) -> tuple[Candidates, float]:
        """Return candidates of which a fair share is in the bin, and an estimate of that total."""
        if self._cells:
            candidates = self._narrowed(OffsetBoxes.whole(self._cells), target, random)
            affordable = _MOST_WASTE * (self._filled + self._wanted)
            if (total := self._total(candidates, target, random, affordable)) is not None:
                return candidates, total
        candidates = self._narrowed(NodePairs.whole(self._built_tree()), target, random)
        return candidates, self._total(candidates, target, random, math.inf) or 0.0

    def _built_tree(self) -> Tree:
        with self._building:
            if self._tree is None:
                marks = self._values
                if marks is None:
                    marks = np.where(self._present, np.float16(0), np.float16("nan"))
                self._tree = Tree(self._sites, marks)
            return self._tree

    def _narrowed(
        self, candidates: Candidates, target: Target, random: np.random.Generator
    ) -> Candidates:
        """Halve the boxes for as long as that may save more candidates than it costs."""
        while 0 < candidates.boxes < _MOST_BOXES and candidates.count > _TRIAL_CANDIDATES:
            if candidates.boxes > _FEW_BOXES and candidates.count < _MOST_CANDIDATES:
                stride = candidates.count // _TRIAL_CANDIDATES
                needed = self._needed(
                    candidates, self._count(candidates, target, stride, random) * stride
                )
                if needed - 1.5 * self._wanted < _COST_OF_HALVING * candidates.boxes:
                    break
            if (halves := candidates.halved(target)) is None:
                break
            candidates = halves
        if candidates.count >= _MOST_CANDIDATES:
            raise ValueError("A bin has too many pairs to number them. Lower max_lag=.")
        return candidates

    def _needed(self, candidates: Candidates, total: float) -> float:
        """Return how many candidates must be tried, if ``total`` of them all are in the bin."""
        return candidates.count * self._wanted / max(total, self._wanted)

    def _total(
        self, candidates: Candidates, target: Target, random: np.random.Generator, affordable: float
    ) -> float | None:
        """Estimate the bin's total, or give None once its draw proves to need too many tries."""
        stride = candidates.count // _TRIAL_CANDIDATES
        while stride > 1:
            found = self._count(candidates, target, stride, random)
            most = (found + 5 * math.sqrt(found) + 20) * stride
            if self._needed(candidates, most) > affordable:
                return None
            if found >= _TRIAL_PAIRS or most <= self._wanted:
                return found * stride
            stride //= 4
        return self._count(candidates, target, 1, random)

    def _count(
        self, candidates: Candidates, target: Target, stride: int, random: np.random.Generator
    ) -> int:
        return sum(some[0].size for some in self._pairs(candidates, target, stride, random))

    def _pairs(
        self, candidates: Candidates, target: Target, stride: int, random: np.random.Generator
    ) -> Iterator[tuple[Array, ...]]:
        """Yield the tails, heads and lengths of the pairs drawn, and which have a bearing."""
        kind = np.int32 if self._present.size < 2**31 else np.int64
        # The mean length of a sample is not known to seven digits, and memory is saved.
        precision = np.float64 if stride == 1 else np.float32
        yield np.zeros(0, kind), np.zeros(0, kind), np.zeros(0, precision), np.zeros(0, bool)
        for some in interruptible(slices(-(-candidates.count // stride), _CANDIDATES_AT_ONCE)):
            positions = np.arange(some.start, some.stop) * stride
            if stride > 1:
                positions += (random.random(positions.size) * stride).astype(np.int64)
            beyond = int(positions[-1]) >= candidates.count
            tail, head, apart = candidates.at(positions[: positions.size - beyond], target.slack)
            for which, _, backward in find_bins(target.bin, apart, target.slack):
                ends = pointing(tail[which].astype(kind), head[which].astype(kind), backward)
                yield *ends, apart.length[which].astype(precision), apart.pointed[which]
