"""Running a job on dask arrays. Nothing is computed here; sums add across chunks and tiles."""

import math
import operator
import uuid
from collections.abc import Callable
from dataclasses import replace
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
    Job,
    Shapes,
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
Chunks = tuple[tuple[int, ...], ...]


class _Computation(Interrupt):
    """What the tasks share in one computation of a graph: the flag that stops them, and a pace."""

    def __init__(self) -> None:
        super().__init__()
        self.wait = Wait()


def run_lazily(plan: Plan, job: Job, whole: Block, running: Running) -> dict[str, da.Array]:
    """The job's results as dask arrays, each with the kept dimensions first."""
    if running.progress:
        raise ValueError(
            "progress=True cannot show a lazy result's work, which is done later. Leave it out, "
            "and compute within dask.diagnostics.ProgressBar()."
        )
    leader = next(array for array in whole.arrays if isinstance(array, da.Array))
    leader = da.broadcast_to(leader, whole.steps.shape + whole.site_shape)
    if _takes_two_passes(plan, job, whole, leader.chunks):
        return _in_two_passes(plan, job, whole, leader.chunks[whole.steps.ndim :], running)
    tiles = _tiles(plan, job, whole, leader.chunks[whole.steps.ndim :], running)
    size = max(math.prod(tile.shape) for tile in tiles) if tiles else plan.sites.size
    chunks = _step_chunks(job, whole, leader.chunks, size, running)
    borrowed = np.zeros(1, int)
    if plan.record is not None:
        whole, chunks, borrowed = _overlapping(plan, job, whole, chunks, size)
    tasks = math.prod(map(len, chunks)) * max(len(tiles), 1)
    threads = running.threads or max(available_cores() // tasks, 1)
    # Each task fills this empty block with its own chunks.
    blank = replace(whole.map(lambda _: np.empty(0)), steps=np.empty(0, int))
    mean_size = np.mean([math.prod(tile.shape) for tile in tiles] or [size])
    mean_size *= math.prod(np.mean(along) for along in chunks)
    run = _shared(partial(_run, plan, job, blank, threads, float(mean_size)))
    shapes, interrupt = shapes_of(plan, job), new_interrupt()
    windows: list[Tile | None] = [*tiles] or [None]
    parts = [
        _start(run, interrupt, whole, chunks, borrowed, tile, _width(shapes)) for tile in windows
    ]
    pooled = tuple(range(1 + whole.kept, 1 + len(chunks)))
    return _finished(da.stack(parts).sum(axis=(0, *pooled)), job, shapes)


def _takes_two_passes(plan: Plan, job: Job, whole: Block, chunks: Chunks) -> bool:
    """Whether pairs must be drawn from chunks that are too many to join."""
    size = plan.sites.size * math.prod(whole.steps.shape[whole.kept :])
    chunked = any(len(along) > 1 for along in chunks[whole.kept :])
    too_large = chunked and _BYTES_PER_VALUE * size > plan.memory_limit
    return bool(job.drawn_bins and too_large and not why_not_two_passes(plan, job, whole))


def _in_two_passes(
    plan: Plan, job: Job, whole: Block, site_chunks: Chunks, running: Running
) -> dict[str, da.Array]:
    shapes, kept, pooled = shapes_of(plan, job), *np.split(whole.steps.shape, [whole.kept])
    chunks = (*((1,) * size for size in kept), *((size,) for size in pooled.tolist()))
    threads = running.threads or max(available_cores() // math.prod(kept.tolist()), 1)
    run = _shared(partial(_run_twice, TwoPasses(plan, job, whole, site_chunks), shapes, threads))
    no_arrays = replace(whole, values=(), weights=None, covariates=(), recorded=None)
    packed = _start(run, new_interrupt(), no_arrays, chunks, np.zeros(1, int), None, _width(shapes))
    return _finished(packed.sum(axis=tuple(range(whole.kept, len(chunks)))), job, shapes)


def _run_twice(
    passes: TwoPasses, shapes: Shapes, threads: int, interrupt: _Computation, *rest: Integers
) -> Floats:
    """Stands in for `_run`, of whose other arguments it needs only the steps."""
    steps, forecast = rest[-1], Forecast(["a smaller grid", "fewer steps"], interrupt.wait)
    with interrupt.heeded(), Workers(threads, small_call=False, forecast=forecast) as workers:
        packed = _pack(passes.run(np.asarray(steps), workers, notes := Notes()), shapes)
    notes.issue()
    return packed.reshape((1,) * steps.ndim + (-1,))


def _shared(function: Callable[..., Floats]) -> Delayed:
    """One copy in the graph for all tasks, under a name that takes no hashing of coordinates."""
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


def _tiles(plan: Plan, job: Job, whole: Block, chunks: Chunks, running: Running) -> list[Tile]:
    if all(len(along) == 1 for along in chunks):
        return []
    if not (reason := why_not_tiles(plan, job.needs_whole_grid)):
        return plan_tiles(plan, job.longest, chunks)
    reason = (job.drawn_bins and why_not_two_passes(plan, job, whole)) or reason
    require_memory(
        _BYTES_PER_VALUE * plan.sites.size,
        running.memory_limit,
        f"The grid is chunked in space, but {reason} needs each step whole, which",
        "Crop or coarsen the grid; or, if a worker has the memory, rechunk it to -1 in space.",
    )
    return []


def _step_chunks(job: Job, whole: Block, given: Chunks, sites: int, running: Running) -> Chunks:
    """The input's chunks along the steps, split where joining the sites makes them too large."""
    room = _VALUES_PER_TASK // sites
    chunks: list[tuple[int, ...]] = []
    for axis in reversed(range(whole.steps.ndim)):
        if axis >= whole.kept and job.needs_all_pooled_steps:
            chunks.append((whole.steps.shape[axis],))
        else:
            pieces = [
                da.core.normalize_chunks(max(room, 1), (size,))[0] for size in given[axis] if size
            ]
            chunks.append(sum(pieces, ()))
        room //= max(chunks[-1])
    pooled = math.prod(whole.steps.shape[whole.kept :])
    if job.needs_all_pooled_steps and any(
        len(along) > 1 for along in given[whole.kept : len(chunks)]
    ):
        require_memory(
            _BYTES_PER_VALUE * sites * pooled,
            running.memory_limit,
            f"{job.needs_all_pooled_steps} needs all pooled steps at once, which",
            "Pool fewer steps or use an estimator built on sums; or, if a worker has the memory, "
            "rechunk the pooled dimensions to -1.",
        )
    return tuple(reversed(chunks))


def _overlapping(
    plan: Plan, job: Job, whole: Block, chunks: Chunks, sites: int
) -> tuple[Block, Chunks, Integers]:
    """A record in order of time, in chunks that each end with the times that they borrow."""
    if job.needs_whole_record and len(chunks[-1]) > 1:
        require_memory(
            _BYTES_PER_VALUE * sites * sum(chunks[-1]),
            plan.memory_limit,
            f"{job.needs_whole_record} needs the whole record at once, which",
            "Remove the trend or the outliers beforehand, or raise max_memory=.",
        )
    times, borrowed = zip(*record_windows(plan, job, chunks[-1]), strict=True)
    others = [(1,) * size for size in whole.steps.shape[whole.kept : -1]]
    whole = whole.cut((*[slice(None)] * (len(chunks) - 1), np.concatenate(times)))
    return whole, (*chunks[: whole.kept], *others, tuple(map(len, times))), np.array(borrowed)


def _start(
    run: Delayed,
    interrupt: Delayed,
    whole: Block,
    chunks: Chunks,
    borrowed: Integers,
    tile: Tile | None,
    size: int,
) -> da.Array:
    """The packed arrays of every block of steps; each chunk of pooled steps leaves one entry."""
    steps = tuple(range(len(chunks)))
    axes = tuple(range(len(chunks) + len(whole.site_shape)))
    block = whole.cut(tile.index(whole)) if tile else whole
    arguments: list[tuple[object, tuple[int, ...] | None]] = [
        (run, None),
        (interrupt, None),
        (tile, None),
    ]
    arguments += [(da.from_array(borrowed, 1), steps[-1:]) if borrowed.any() else ([0], None)]
    arguments += [(da.from_array(whole.steps, chunks), steps)]
    arguments += [(_rechunked(array, chunks), axes) for array in block.arrays]
    return da.blockwise(
        operator.call,
        (*steps, -1),
        *chain(*arguments),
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


def _run(
    plan: Plan,
    job: Job,
    blank: Block,
    threads: int,
    mean_size: float,
    interrupt: _Computation,
    tile: Tile | None,
    borrowed: Integers,
    steps: Integers,
    *arrays: Array,
) -> Floats:
    shapes, notes, total, own = shapes_of(plan, job), Notes(), np.zeros(1), iter(arrays)
    block = replace(
        blank.map(lambda _: np.asanyarray(next(own))),
        steps=np.asarray(steps),
        borrowed=int(borrowed[0]),
    )
    size = steps.size * (math.prod(tile.shape) if tile else plan.sites.size)
    forecast = Forecast(job.remedies(plan), interrupt.wait, size / mean_size)
    with interrupt.heeded(), Workers(threads, False, plan.small, forecast) as workers:
        for sign, own_plan, piece in tile.pieces(plan, block) if tile else [(1, plan, block)]:
            total = total + sign * _pack(run_block(own_plan, job, piece, workers, notes), shapes)
    notes.issue()
    kept = steps.shape[: block.kept]
    return np.reshape(total, kept + (1,) * (steps.ndim - block.kept) + (_width(shapes),))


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
