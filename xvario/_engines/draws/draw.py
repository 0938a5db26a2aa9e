"""The draw itself: one candidate at random out of every so many, kept if it is in the bin.

Each pair of a bin is one candidate, so all are equally likely and none comes twice. A stride of 1
takes them all. The stride follows from a trial, and the bin's total from the stride.

A bin with very many offsets or boxes first has those thinned out in the same way.
"""

import math
import threading
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeVar

import numpy as np

from xvario._arrays import Array, Floats, Integers, Mask
from xvario._engines.draws.candidates import Found, Target
from xvario._engines.draws.nodes import NodePairs, Tree
from xvario._engines.draws.offsets import Cells, OffsetBoxes, OffsetPairs
from xvario._engines.lists.binning import sectors_of, slack_of
from xvario._engines.lists.engine import WholeBins
from xvario._engines.runtime.interrupts import Interrupt, interruptible
from xvario._engines.runtime.workers import Workers, slices
from xvario._space.binning import LagBins
from xvario._space.lags import Lags
from xvario._space.sites import Sites

Candidates = NodePairs | OffsetBoxes | OffsetPairs
Boxes = TypeVar("Boxes", NodePairs, OffsetBoxes)

_CANDIDATES_AT_ONCE = 32_000
#: A trial takes this many candidates at first, and more until it has found enough pairs to put the
#: bin's total within about 5 %.
_TRIAL_CANDIDATES, _TRIAL_PAIRS = 4000, 400
#: A smaller budget is drawn from this many pairs, so that chance cannot leave it short.
_FEWEST_DRAWN = 1000
#: Halving a box costs about as much as trying this many candidates, or a quarter as much in bulk.
_COST_OF_HALVING, _BULK = 40, 1000
_FEW_BOXES, _MOST_BOXES, _MOST_CANDIDATES = 64, 2_000_000, 2**62
#: Thinning leaves an offset for every so many pairs wanted, or a box, and at least so many of them.
_PAIRS_PER_OFFSET, _PAIRS_PER_BOX, _FEWEST_LEFT = 8, 4, 10_000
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


class _Source(NamedTuple):
    """Candidates, and about how many pairs are among them. They are one in ``thinning`` of all."""

    candidates: Candidates
    total: int
    thinning: int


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
        sampler = _Sampler(self._wanted, random)
        with self.abandoned.heeded():
            source = self._on_lattice(target, sampler) or self._on_tree(target, sampler)
            stride = sampler.stride(source.total)
            self.budget.require_room(source.total / stride, _BYTES_PER_PAIR)
            kind = np.int32 if self._present.size < 2**31 else np.int64
            # The mean length of a sample is not known to seven digits, and memory is saved.
            precision = np.float64 if stride == 1 else np.float32
            drawn = sampler.draw(source.candidates, stride, (kind, kind, precision, bool))
        found = drawn.tail.size
        if found > 2 * self.budget.pairs:
            kept = np.sort(random.choice(found, self.budget.pairs, replace=False))
            drawn = Found._make(column[kept] for column in drawn)
        tail, head, length, pointed = drawn
        pointed = np.broadcast_to(True, pointed.shape) if pointed.all() else pointed
        part = WholeBins(tail, head, length, pointed, np.array([cell]), np.zeros(1, int))
        return part, source.thinning * stride * found / tail.size if found else 1.0

    def _target(self, cell: int) -> Target:
        bins, (lag, sector) = self._bins, divmod(cell, sectors_of(self._bins))
        lags = Lags.between(np.array([bins.lags.lower[lag], bins.lags.upper[lag]]))
        azimuth, dip = bins.cones[sector, :, None]
        directions = bins.directions and replace(bins.directions, azimuths=azimuth)
        dips = bins.dips and replace(bins.dips, angles=dip)
        return Target(
            self._sites.space, LagBins(lags, directions, dips), slack_of(self._sites, bins)
        )

    def _on_lattice(self, target: Target, sampler: "_Sampler") -> _Source | None:
        """Draw the bin's offsets. There is no answer if too few of their pairs have values."""
        if not self._cells:
            return None
        few = replace(sampler, wanted=max(self._wanted // _PAIRS_PER_OFFSET, _FEWEST_LEFT))
        boxes, _ = few.narrowed(OffsetBoxes.whole(self._cells, target))
        thinning = few.stride(few.total(boxes) or 0) if boxes.count > few.wanted else 1
        while True:
            pairs = OffsetPairs(self._cells, few.draw(boxes, thinning, (int, int, float, bool)))
            total = sampler.total(pairs, _MOST_WASTE * (self._filled + self._wanted))
            if total is None:
                return None
            if thinning == 1 or total >= 2 * self._wanted:
                return _Source(pairs, total, thinning)
            thinning = max(thinning // 4, 1)

    def _on_tree(self, target: Target, sampler: "_Sampler") -> _Source:
        with self._building:
            if self._tree is None:
                marks = self._values
                if marks is None:
                    marks = np.where(self._present, np.float16(0), np.float16("nan"))
                self._tree = Tree(self._sites, marks)
        most = 2 * max(self._wanted // _PAIRS_PER_BOX, _FEWEST_LEFT)
        nodes, thinning = sampler.narrowed(NodePairs.whole(self._tree, target), most)
        return _Source(nodes, sampler.total(nodes) or 0, thinning)


@dataclass(frozen=True)
class _Sampler:
    """The trials and the draw that find about ``wanted`` of one bin's pairs among candidates."""

    wanted: int
    random: np.random.Generator

    def stride(self, total: float) -> int:
        return max(round(total / self.wanted), 1)

    def narrowed(self, boxes: Boxes, thin_from: float = math.inf) -> tuple[Boxes, int]:
        """Halve the boxes for as long as that may save more candidates than it costs.

        From ``thin_from`` boxes on, every other one goes if they hold pairs to spare. Also returned
        is the number of boxes that each of the rest stands for.
        """
        thinning = 1
        while 0 < (number := boxes.corners.shape[1]) < _MOST_BOXES:
            if boxes.count <= _TRIAL_CANDIDATES:
                break
            if number > _FEW_BOXES and boxes.count < _MOST_CANDIDATES:
                stride = boxes.count // _TRIAL_CANDIDATES
                found = self._count(boxes, stride)
                if number > thin_from and (found - 3 * math.sqrt(found)) * stride > 6 * self.wanted:
                    kept = np.concatenate(list(self._positions(number, 2)))
                    boxes, thinning = replace(boxes, corners=boxes.corners[:, kept]), 2 * thinning
                    continue
                spare = self._needed(boxes, found * stride) - 1.5 * self.wanted
                if spare < _COST_OF_HALVING * number / (4 if number > _BULK else 1):
                    break
            if (halves := boxes.halved()) is None:
                break
            boxes = halves
        if boxes.count >= _MOST_CANDIDATES:
            raise ValueError("A bin has too many pairs to number them. Lower max_lag=.")
        return boxes, thinning

    def total(self, candidates: Candidates, affordable: float = math.inf) -> int | None:
        """Estimate the pairs among them, or give None once a draw proves to need too many tries."""
        stride = candidates.count // _TRIAL_CANDIDATES
        while stride > 1:
            found = self._count(candidates, stride)
            most = (found + 5 * math.sqrt(found) + 20) * stride
            if self._needed(candidates, most) > affordable:
                return None
            if found >= _TRIAL_PAIRS or most <= self.wanted:
                return found * stride
            stride //= 4
        return self._count(candidates, 1)

    def draw(self, candidates: Candidates, stride: int, kinds: tuple[type, ...]) -> Found:
        """Return the pairs among one in every ``stride`` candidates, in arrays of these kinds."""
        batches: list[list[Array]] = [[np.zeros(0, kind) for kind in kinds]]
        for found in map(candidates.at, self._positions(candidates.count, stride)):
            batches.append([*map(np.asarray, found, kinds)])
        return Found._make(map(np.concatenate, zip(*batches, strict=True)))

    def _needed(self, candidates: Candidates, total: float) -> float:
        """Return how many candidates must be tried, if ``total`` of them all are in the bin."""
        return candidates.count * self.wanted / max(total, self.wanted)

    def _count(self, candidates: Candidates, stride: int) -> int:
        batches = self._positions(candidates.count, stride)
        return sum(candidates.at(positions).tail.size for positions in batches)

    def _positions(self, count: int, stride: int) -> Iterator[Integers]:
        """Yield, in batches, a random position within each ``stride`` of ``count``."""
        for some in interruptible(slices(-(-count // stride), _CANDIDATES_AT_ONCE)):
            positions = np.arange(some.start, some.stop) * stride
            if stride > 1:
                positions += (self.random.random(positions.size) * stride).astype(np.int64)
            yield positions[: positions.size - (int(positions[-1]) >= count)]
