"""A budget of pairs from a lazy grid that is too large to join, by reading it twice.

The first pass finds which cells have a value, which is all that the draw needs. The second fetches
the values at the ends of the pairs drawn. One task does both and reads the chunks itself: in a
graph, dask would keep every chunk in memory from the first pass to the second.
"""

import math
import sys
from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import dask
import numpy as np

from xvario._arrays import Floats, Integers, Mask
from xvario._checks import require_memory
from xvario._engines.pairs import Draw, draw_pairs
from xvario._engines.runtime.workers import Workers, slices
from xvario._messages import Notes
from xvario._pipeline.blocks import Block
from xvario._pipeline.groups import Group, bare_groups
from xvario._pipeline.jobs import Arrays, Chunks, Job, run_block, zeros_for
from xvario._pipeline.plan import Plan
from xvario._pipeline.tiles import SHORTEST_SIDE, Tile, why_not_tiles

#: A pair's ends, its length and its two values.
_BYTES_PER_PAIR = 30


def why_not_two_passes(plan: Plan, job: Job, whole: Block) -> str:
    """Name what needs more of a step than the pairs drawn from it; empty if nothing does."""
    cluster = sys.modules.get("distributed")
    reasons = {
        "a grid with several cells at one place": plan.shared,
        "pooling the regions": plan.pool_regions and job.needs_whole_pool,
        "an array persisted on a cluster": cluster and cluster.futures_of(whole.arrays),
    }
    own = (reason for reason, applies in reasons.items() if applies)
    return why_not_tiles(plan, job.needs_every_site) or next(own, "")


class _Values(Job):
    """Hands back what another job would be given: each variable's values, then any weights."""

    by_site = True

    def __init__(self, job: Job, block: Block) -> None:
        self.needs_positive = job.needs_positive
        self.companions = [each for each in job.companions if each.reads_values]
        self.count = len(block.values) + (block.weights is not None)
        self.shapes = {"values": (self.count,)}

    def start(self, group: Group) -> Arrays:
        arrays = [*group.values, *([] if group.weights is None else [group.weights])]
        return {"values": np.stack(arrays, axis=-1)[:, 0]}


class TwoPasses:
    """Runs a job on one kept step at a time, from windows that are whole ``chunks`` of the grid."""

    def __init__(self, plan: Plan, job: Job, whole: Block, chunks: Chunks) -> None:
        require_memory(
            plan.sites.size * whole.pooled,
            plan.memory_limit,
            "Noting which cells have a value, to draw pairs_per_bin= from them,",
            "Crop or coarsen the grid, pool fewer steps, or raise max_memory=.",
        )
        self._plan, self._whole, self._reading = plan, whole, _Values(job, whole)
        given = [1, *map(max, chunks)][-2:]
        self._sides = [chunk * math.ceil(SHORTEST_SIDE / chunk) for chunk in given]
        lines = map(slices, plan.sites.shape, self._sides)
        self._windows = [Tile(rows, columns) for rows, columns in product(*lines)]

    def run(self, plan: Plan, job: Job, block: Block, workers: Workers, notes: Notes) -> Arrays:
        """Do as `run_block` does, for a block of one kept step whose arrays are not read yet."""
        steps, arrays = block.steps, zeros_for(plan, job, 1)
        present = np.zeros((steps.size, *plan.sites.shape), bool)
        for (step, window), read in self._read(steps, workers, notes):
            values = read.pop("values")[0, :, 0].reshape(window.shape)
            present[step, window.rows, window.columns] = values == values
            for name, counts in read.items():
                arrays[name] += counts
        draws = list(_draws(plan, job, present.reshape(steps.size, -1), arrays, workers))
        shape = present.shape
        del present
        fetches = {
            group.regions[0]: _Fetch(draw, group, shape, self._sides, self._reading.count)
            for group, draw in draws
        }
        for number, ((_, window), read) in enumerate(self._read(steps, workers, notes)):
            for fetch in fetches.values():
                fetch.take_from(number, window, read["values"][0])
        for region, fetch in fetches.items():
            ends, count = tuple(fetch.values[:, None, None]), len(self._whole.values)
            group = Group(plan.sites, slice(None), workers=workers, notes=notes, draw=fetch.draw)
            group = replace(group, values=ends[:count], weights=next(iter(ends[count:]), None))
            for name, array in job.start(group).items():
                arrays[name][:, plan.slot(region)] += array
        return arrays

    def _read(
        self, steps: Integers, workers: Workers, notes: Notes
    ) -> Iterator[tuple[tuple[int, Tile], Arrays]]:
        """Yield each window of each pooled step, and its values as the job would be given them."""
        whole = self._whole

        def read(task: tuple[int, Tile]) -> Arrays:
            step, window = task
            index = np.unravel_index(steps.flat[step], whole.steps.shape)
            block = whole.cut(window.index(whole)).cut(tuple(slice(i, i + 1) for i in index))
            loaded = iter(dask.compute(*block.arrays, scheduler="synchronous"))
            block = block.map(lambda _: np.asanyarray(next(loaded)))
            plan = self._plan.crop(window.rows, window.columns)
            return run_block(plan, self._reading, block, Workers(1), notes)

        tasks = list(product(range(steps.size), self._windows))
        return zip(tasks, workers.map(read, tasks), strict=True)


def _draws(
    plan: Plan, job: Job, present: Mask, arrays: Arrays, workers: Workers
) -> Iterator[tuple[Group, Draw]]:
    """Yield each region's pairs, which are the very ones that it would get in memory.

    The companions that need the whole grid, but not its values, add their sums to ``arrays``.
    """
    bins, held = job.drawn_bins, 0
    assert bins is not None and bins.budget is not None
    for group in bare_groups(plan):
        own = group.share_of(present)
        own = own if group.inside is None else own & group.inside
        for companion in (each for each in job.companions if not each.reads_values):
            for name, array in companion.start(group, own[None]).items():
                arrays[name][:, plan.slot(group.regions[0])] += array
        if (draw := draw_pairs(group.sites, bins, own, None, workers)).parts:
            held += sum(part.tail.size for part in draw.parts)
            bins.budget.require_room(held, _BYTES_PER_PAIR)
            yield group, draw


class _Fetch:
    """A region's draw with its ends numbered anew, window by window, and room for their values.

    Until an end's value is fetched, the number of its cell stands in its place.
    """

    def __init__(
        self, draw: Draw, group: Group, shape: tuple[int, ...], sides: list[int], arrays: int
    ) -> None:
        windows = shape[0], *(-(-size // side) for size, side in zip(shape[1:], sides, strict=True))
        self.draw, self._width, start = draw, shape[2], 0
        self.values = np.empty((arrays, 2 * sum(part.tail.size for part in draw.parts)))
        #: For each bin, where the ends in each window start.
        self._borders: list[Integers] = []
        for part in draw.parts:
            step, cells = np.divmod(np.append(part.tail, part.head), np.int64(group.sites.size))
            cells = cells if isinstance(group.numbers, slice) else group.numbers[cells]
            row, column = np.divmod(cells, self._width)
            window = np.ravel_multi_index((step, row // sides[0], column // sides[1]), windows)
            order = np.argsort(window.astype(np.min_scalar_type(window.max())), kind="stable")
            borders = np.searchsorted(window[order], np.arange(math.prod(windows) + 1))
            self._borders.append(start + borders)
            self.values[0, start : start + order.size] = cells[order]
            numbers = np.empty_like(order)
            numbers[order] = np.arange(start, start := start + order.size)
            part.tail[:], part.head[:] = np.split(numbers, 2)

    def take_from(self, number: int, window: Tile, values: Floats) -> None:
        """Take what is wanted of the ``values`` (cells, arrays) of the window with this number."""
        for borders in self._borders:
            own = slice(*borders[number : number + 2])
            row, column = np.divmod(self.values[0, own].astype(np.int64), self._width)
            within = (row - window.rows.start) * window.shape[1] + column - window.columns.start
            self.values[:, own] = values[within].T
