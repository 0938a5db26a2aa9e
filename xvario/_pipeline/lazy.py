"""Running a job on dask arrays. Nothing is computed here; sums add across chunks and tiles."""

import math
import operator
import uuid
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from typing import Any

import dask
import dask.array as da
import numpy as np
from dask.callbacks import Callback
from dask.delayed import Delayed

from xvario._arrays import Array, Floats, Integers, MaybeLazy
from xvario._checks import require_memory
from xvario._engines.runtime.forecast import Forecast, Wait
from xvario._engines.runtime.interrupts import Interrupt
from xvario._engines.runtime.workers import Workers, available_cores
from xvario._messages import Notes
from xvario._pipeline.blocks import Block
from xvario._pipeline.jobs import (
    Arrays,
    Chunks,
    Job,
    Shapes,
    cut_steps,
    finish_job,
    record_windows,
    run_block,
    shapes_of,
)
from xvario._pipeline.options import Running
from xvario._pipeline.plan import Plan
from xvario._pipeline.tiles import Tile, plan_tiles, why_not_tiles
from xvario._pipeline.two_passes import TwoPasses, why_not_two_passes

#: The working memory of a task, for each value that it reads.
_BYTES_PER_VALUE = 32
_VALUES_PER_TASK = 16_000_000


class _Computation(Interrupt):
    """What the tasks share in one computation of a graph: the flag that stops them, and a pace."""

    def __init__(self) -> None:
        super().__init__()
        self.wait = Wait()


@dataclass(frozen=True, eq=False)
class _Task:
    """What all the tasks that run a job have in common."""

    plan: Plan
    job: Job
    #: A block with empty arrays, which each task fills with its own chunks.
    blank: Block
    passes: TwoPasses | None
    threads: int
    #: The mean number of values in a task, against which each one's share of the wait is judged.
    mean_size: float

    def run(
        self,
        computation: _Computation,
        tile: Tile | None,
        borrowed: Integers,
        steps: Integers,
        *arrays: Array,
    ) -> Floats:
        plan, job, notes, own = self.plan, self.job, Notes(), iter(arrays)
        block = self.blank.map(lambda _: np.asanyarray(next(own)))
        block = replace(block, steps=np.asarray(steps), borrowed=int(borrowed[0]))
        size = steps.size * math.prod(tile.shape if tile else plan.sites.shape)
        remedies = ["a smaller grid", "fewer steps"] if self.passes else job.remedies(plan)
        forecast = Forecast(remedies, computation.wait, size / self.mean_size)
        small, shapes, total = plan.small and not self.passes, shapes_of(plan, job), np.zeros(1)
        run = self.passes.run if self.passes else run_block
        with computation.heeded(), Workers(self.threads, False, small, forecast) as workers:
            for sign, own_plan, piece in tile.pieces(plan, block) if tile else [(1, plan, block)]:
                total = total + sign * _pack(run(own_plan, job, piece, workers, notes), shapes)
        notes.issue()
        return total.reshape(*steps.shape[: block.kept], *[1] * (steps.ndim - block.kept), -1)


def run_lazily(plan: Plan, job: Job, whole: Block, running: Running) -> dict[str, da.Array]:
    """The job's results as dask arrays, each with the kept dimensions first."""
    if running.progress:
        raise ValueError(
            "progress=True cannot show a lazy result's work, which is done later. Leave it out, "
            "and compute within dask.diagnostics.ProgressBar()."
        )
    leader = next(array for array in whole.arrays if isinstance(array, da.Array))
    given = da.broadcast_to(leader, whole.steps.shape + whole.site_shape).chunks
    site_chunks, passes, tiles = given[whole.steps.ndim :], None, []
    if _takes_two_passes(plan, job, whole, given):
        # Each task reads one kept step itself, so the graph hands it no arrays.
        passes = TwoPasses(plan, job, whole, site_chunks)
        whole = replace(whole, values=(), weights=None, covariates=(), recorded=None)
    else:
        tiles = _tiles(plan, job, whole, site_chunks)
    sizes = [math.prod(tile.shape) for tile in tiles] or [plan.sites.size]
    chunks = cut_steps(plan, job, whole, given, 1 if passes else _VALUES_PER_TASK // max(sizes))
    if not passes:
        _require_room_for_pool(plan, job, whole, given, max(sizes))
    borrowed = np.zeros(1, int)
    if plan.record is not None:
        whole, chunks, borrowed = _overlapping(plan, job, whole, chunks, max(sizes))
    threads = running.threads or available_cores() // (math.prod(map(len, chunks)) * len(sizes))
    blank = replace(whole.map(lambda _: np.empty(0)), steps=np.empty(0, int))
    mean_size = float(math.prod(map(np.mean, (sizes, *chunks))))
    run = _shared(_Task(plan, job, blank, passes, max(threads, 1), mean_size).run)
    shapes, interrupt = shapes_of(plan, job), new_interrupt()
    windows: list[Tile | None] = [*tiles] or [None]
    parts = [
        _start(run, interrupt, whole, chunks, borrowed, tile, _width(shapes)) for tile in windows
    ]
    pooled = tuple(range(1 + whole.kept, 1 + len(chunks)))
    return _finished(da.stack(parts).sum(axis=(0, *pooled)), job, shapes)


def _takes_two_passes(plan: Plan, job: Job, whole: Block, chunks: Chunks) -> bool:
    """Whether pairs must be drawn from chunks that are too many to join."""
    chunked = any(len(along) > 1 for along in chunks[whole.kept :])
    too_large = chunked and _BYTES_PER_VALUE * plan.sites.size * whole.pooled > plan.memory_limit
    return bool(job.drawn_bins and too_large and not why_not_two_passes(plan, job, whole))


def _shared(function: Callable[..., Floats]) -> Delayed:
    """Put a function into the graph once for all tasks. A random name spares hashing its plan."""
    return dask.delayed(function, name=f"xvario-plan-{uuid.uuid4().hex}", traverse=False)


def new_interrupt() -> Delayed:
    """A task that gives each computation of the graph a flag of its own, to stop its tasks by.

    Ctrl-C ends only dask's scheduler. Its threads would finish their tasks, however long, and hold
    up both later computations and Python's exit.
    """
    Callback(posttask=_count_tasks, finish=_interrupt_running_tasks).register()
    return dask.delayed(_Computation, pure=False)()


def _count_tasks(key: object, result: object, _: object, state: dict[str, Any], __: object) -> None:
    """Only the scheduler knows how many tasks there are, since a user may compute just a part."""
    if isinstance(result, _Computation):
        result.wait.tasks = len(state["dependents"][key])


def _interrupt_running_tasks(graph: object, state: dict[str, Any], failed: bool) -> None:
    for result in state.get("cache", {}).values() if failed else ():
        if isinstance(result, Interrupt):
            result.requested = True


def _tiles(plan: Plan, job: Job, whole: Block, chunks: Chunks) -> list[Tile]:
    """Cut a grid that is chunked in space into tiles; or give none, if its steps are joined."""
    if all(len(along) == 1 for along in chunks):
        return []
    if not (reason := why_not_tiles(plan, job.needs_whole_grid)):
        return plan_tiles(plan, job.longest, chunks)
    reason = (job.drawn_bins and why_not_two_passes(plan, job, whole)) or reason
    require_memory(
        _BYTES_PER_VALUE * plan.sites.size,
        plan.memory_limit,
        f"The grid is chunked in space, but {reason} needs each step whole, which",
        "Crop or coarsen the grid; or, if a worker has the memory, rechunk it to -1 in space.",
    )
    return []


def _require_room_for_pool(plan: Plan, job: Job, whole: Block, given: Chunks, sites: int) -> None:
    chunked = any(len(along) > 1 for along in given[whole.kept : whole.steps.ndim])
    if job.needs_all_pooled_steps and chunked:
        require_memory(
            _BYTES_PER_VALUE * sites * whole.pooled,
            plan.memory_limit,
            f"{job.needs_all_pooled_steps} needs all pooled steps at once, which",
            "Pool fewer steps or use an estimator built on sums; or, if a worker has the memory, "
            "rechunk the pooled dimensions to -1.",
        )


def _overlapping(
    plan: Plan, job: Job, whole: Block, chunks: Chunks, sites: int
) -> tuple[Block, Chunks, Integers]:
    """Sort a record by time, and lengthen each chunk by the later times that pair with its own."""
    if job.needs_whole_record and len(chunks[-1]) > 1:
        require_memory(
            _BYTES_PER_VALUE * sites * sum(chunks[-1]),
            plan.memory_limit,
            f"{job.needs_whole_record} needs the whole record at once, which",
            "Remove the trend or the outliers beforehand, or raise max_memory=.",
        )
    times, borrowed = zip(*record_windows(plan, job, chunks[-1]), strict=True)
    whole = whole.cut((*[slice(None)] * (len(chunks) - 1), np.concatenate(times)))
    return whole, (*chunks[:-1], tuple(map(len, times))), np.array(borrowed)


def _start(
    run: Delayed,
    interrupt: Delayed,
    whole: Block,
    chunks: Chunks,
    borrowed: Integers,
    tile: Tile | None,
    size: int,
) -> da.Array:
    """Make a task for each chunk of steps. Its packed sums have length 1 along the pooled axes."""
    steps = tuple(range(len(chunks)))
    axes = tuple(range(len(chunks) + len(whole.site_shape)))
    block = whole.cut(tile.index(whole)) if tile else whole
    indexed = [
        (da.from_array(borrowed, 1), steps[-1:]) if borrowed.any() else ([0], None),
        (da.from_array(whole.steps, chunks), steps),
        *((_rechunked(array, chunks), axes) for array in block.arrays),
    ]
    return da.blockwise(
        operator.call,
        (*steps, -1),
        *chain((run, None), (interrupt, None), (tile, None), *indexed),
        new_axes={-1: size},
        adjust_chunks=dict.fromkeys(steps[whole.kept :], 1),
        align_arrays=False,
        concatenate=True,
        meta=np.empty((0,) * (len(steps) + 1)),
        token="xvario-start",
    )


def _rechunked(array: MaybeLazy, steps: Chunks) -> da.Array:
    """The array in these chunks along the steps that it has, and in one along the sites."""
    chunks = tuple(
        steps[axis] if axis < len(steps) and length > 1 else (length,)
        for axis, length in enumerate(array.shape)
    )
    lazy = array if isinstance(array, da.Array) else da.from_array(array, chunks, name=False)
    return lazy.rechunk(chunks)


def _finished(packed: da.Array, job: Job, shapes: Shapes) -> dict[str, da.Array]:
    trial = finish_job(job, _unpack(np.zeros((1, _width(shapes))), shapes), Notes())
    final = {name: array.shape[1:] for name, array in trial.items()}
    finish = _shared(partial(_finish, job, shapes, final))
    chunks = (*packed.chunks[:-1], (_width(final),))
    return _unpack(
        da.map_blocks(operator.call, finish, packed, chunks=chunks, meta=packed._meta), final
    )


def _finish(job: Job, shapes: Shapes, final: Shapes, packed: Floats) -> Floats:
    notes = Notes()
    results = finish_job(job, _unpack(packed.reshape(-1, packed.shape[-1]), shapes), notes)
    notes.issue()
    return _pack(results, final).reshape(*packed.shape[:-1], _width(final))


def _width(shapes: Shapes) -> int:
    return sum(map(math.prod, shapes.values()))


def _pack(arrays: Arrays, shapes: Shapes) -> Floats:
    """Arrays with the same steps, side by side in one, which dask can chunk and add."""
    return np.concatenate([arrays[name].reshape(len(arrays[name]), -1) for name in shapes], axis=1)


def _unpack(packed: MaybeLazy, shapes: Shapes) -> dict[str, MaybeLazy]:
    arrays, start = {}, 0
    for name, shape in shapes.items():
        stop = start + math.prod(shape)
        arrays[name], start = packed[..., start:stop].reshape(packed.shape[:-1] + shape), stop
    return arrays
