"""Running a job on dask arrays. Nothing is computed here; sums add across chunks and tiles."""

import math
import uuid
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import dask
import dask.array as da
import numpy as np
from dask.callbacks import Callback

from xvario._arrays import Array, Floats, Integers
from xvario._checks import require_memory
from xvario._engines.runtime.interrupts import Interrupt
from xvario._engines.runtime.workers import Workers, available_cores
from xvario._messages import Notes
from xvario._pipeline.blocks import run_block, shapes_of
from xvario._pipeline.inputs import Arrangement, Inputs, cut
from xvario._pipeline.job import Job
from xvario._pipeline.packing import Shapes, pack, unpack, width
from xvario._pipeline.request import Request
from xvario._pipeline.study import Study
from xvario._pipeline.tiles import Tile, plan_tiles, why_not_tiles

#: The working memory of a task, for each value that it reads.
_BYTES_PER_VALUE = 32
_VALUES_PER_TASK = 16_000_000


@dataclass(frozen=True)
class _Work:
    study: Study
    job: Job
    arrangement: Arrangement
    threads: int


def run_lazily(study: Study, job: Job, inputs: Inputs, request: Request) -> dict[str, Any]:
    """The job's results as dask arrays, each with the kept dimensions first."""
    if request.progress:
        raise ValueError(
            "progress=True cannot show a lazy result's work, which is done later. Leave it out, "
            "and compute within dask.diagnostics.ProgressBar()."
        )
    leader = next(array for array in inputs.arrays if isinstance(array, da.Array))
    leader = da.broadcast_to(leader, inputs.step_shape + inputs.spatial_shape)
    tiles = _tiles(study, job, leader.chunks[len(inputs.step_shape) :], request)
    size = max(math.prod(tile.shape) for tile in tiles) if tiles else study.sites.size
    chunks = _step_chunks(job, inputs, leader.chunks, size, request)
    tasks = math.prod(map(len, chunks)) * max(len(tiles), 1)
    threads = request.threads or max(available_cores() // tasks, 1)
    work = _shared(_Work(study, job, inputs.arrangement, threads))
    shapes, interrupt = shapes_of(study, job), _new_interrupt()
    windows: list[Tile | None] = [*tiles] or [None]
    parts = [_start(work, interrupt, inputs, chunks, tile, width(shapes)) for tile in windows]
    pooled = tuple(range(1 + inputs.arrangement.kept, 1 + len(chunks)))
    return _finished(da.stack(parts).sum(axis=(0, *pooled)), job, shapes)


def _shared(work: Any) -> Any:
    """One copy in the graph for all tasks, under a name that takes no hashing of coordinates."""
    return dask.delayed(work, name=f"xvario-study-{uuid.uuid4().hex}", traverse=False)


def _new_interrupt() -> Any:
    """A task that gives each computation of the graph a flag of its own, to stop its tasks by.

    Ctrl-C ends only dask's scheduler. Its threads would finish their tasks, however long, and hold
    up both later computations and Python's exit.
    """
    Callback(finish=_interrupt_running_tasks).register()
    return dask.delayed(Interrupt, pure=False)()


def _interrupt_running_tasks(graph: object, state: dict[str, Any], failed: bool) -> None:
    for result in state.get("cache", {}).values() if failed else ():
        if isinstance(result, Interrupt):
            result.requested = True


def _tiles(
    study: Study, job: Job, chunks: tuple[tuple[int, ...], ...], request: Request
) -> list[Tile]:
    if all(len(along) == 1 for along in chunks):
        return []
    if not (reason := why_not_tiles(study, job)):
        return plan_tiles(study, job.longest, chunks)
    require_memory(
        _BYTES_PER_VALUE * study.sites.size,
        request.memory_limit,
        f"The grid is chunked in space, but {reason} needs each step whole, which",
        "Crop or coarsen the grid; or, if a worker has the memory, rechunk it to -1 along x and y.",
    )
    return []


def _step_chunks(
    job: Job, inputs: Inputs, given: tuple[tuple[int, ...], ...], sites: int, request: Request
) -> tuple[tuple[int, ...], ...]:
    """The input's chunks along the steps, split where joining the sites makes them too large."""
    room = _VALUES_PER_TASK // sites
    chunks: list[tuple[int, ...]] = []
    for axis in reversed(range(len(inputs.step_shape))):
        if axis >= inputs.arrangement.kept and job.needs_whole_pool:
            chunks.append((inputs.step_shape[axis],))
        else:
            pieces = [
                da.core.normalize_chunks(max(room, 1), (size,))[0] for size in given[axis] if size
            ]
            chunks.append(sum(pieces, ()))
        room //= max(chunks[-1])
    pooled = math.prod(inputs.step_shape[inputs.arrangement.kept :])
    if job.needs_whole_pool and any(
        len(along) > 1 for along in given[inputs.arrangement.kept : len(chunks)]
    ):
        require_memory(
            _BYTES_PER_VALUE * sites * pooled,
            request.memory_limit,
            f"{job.needs_whole_pool} needs all pooled steps at once, which",
            "Pool fewer steps or use an estimator built on sums; or, if a worker has the memory, "
            "rechunk the pooled dimensions to -1.",
        )
    return tuple(reversed(chunks))


def _start(
    work: Any,
    interrupt: Any,
    inputs: Inputs,
    chunks: tuple[tuple[int, ...], ...],
    tile: Tile | None,
    size: int,
) -> da.Array:
    """The packed arrays of every block of steps; each chunk of pooled steps leaves one entry."""
    steps = tuple(range(len(chunks)))
    spatial = tuple(range(len(chunks), len(chunks) + len(inputs.spatial_shape)))
    arguments: list[Any] = [
        work,
        None,
        interrupt,
        None,
        tile,
        None,
        da.from_array(inputs.step_numbers, chunks),
        steps,
    ]
    for array in inputs.arrays:
        if tile:
            array = cut(array, (slice(None),) * len(steps) + tile.window(len(spatial)))
        own = [
            along if length > 1 else (1,)
            for along, length in zip(chunks, array.shape, strict=False)
        ]
        own_chunks = (*own, *((length,) for length in array.shape[len(steps) :]))
        lazy = (
            array if isinstance(array, da.Array) else da.from_array(array, own_chunks, name=False)
        )
        arguments += [lazy.rechunk(own_chunks), steps + spatial]
    return da.blockwise(
        _run,
        (*steps, -1),
        *arguments,
        new_axes={-1: size},
        adjust_chunks=dict.fromkeys(steps[inputs.arrangement.kept :], 1),
        align_arrays=False,
        concatenate=True,
        meta=np.empty((0,) * (len(steps) + 1)),
        token="xvario-start",
    )


def _run(
    work: _Work, interrupt: Interrupt, tile: Tile | None, steps: Integers, *arrays: Array
) -> Floats:
    shapes, notes, total = shapes_of(work.study, work.job), Notes(), np.zeros(1)
    spatial_dims = arrays[0].ndim - steps.ndim
    with interrupt.heeded(), Workers(work.threads) as workers:
        for sign, piece in tile.pieces() if tile else [(1, None)]:
            study, own = work.study, list(arrays)
            if tile and piece:
                study = study.crop(piece.rows, piece.columns)
                window = (slice(None),) * steps.ndim + piece.within(tile).window(spatial_dims)
                own = [cut(array, window) for array in arrays]
            spatial = study.sites.shape[-spatial_dims:]
            block = work.arrangement.block(own, np.asarray(steps), spatial)
            total = total + sign * pack(run_block(study, work.job, block, workers, notes), shapes)
    notes.issue()
    kept = steps.shape[: work.arrangement.kept]
    return np.reshape(total, kept + (1,) * work.arrangement.pooled + (width(shapes),))


def _finished(packed: da.Array, job: Job, shapes: Shapes) -> dict[str, Any]:
    trial = job.finish(unpack(np.zeros((1, width(shapes))), shapes), Notes())
    final = {name: array.shape[1:] for name, array in trial.items()}
    finish: Callable[..., Floats] = _finish
    chunks = (*packed.chunks[:-1], (width(final),))
    results = da.map_blocks(
        finish, packed, _shared((job, shapes, final)), chunks=chunks, meta=packed._meta
    )
    return unpack(results, final)


def _finish(packed: Floats, how: tuple[Job, Shapes, Shapes]) -> Floats:
    (job, shapes, final), notes = how, Notes()
    results = job.finish(unpack(packed.reshape(-1, packed.shape[-1]), shapes), notes)
    notes.issue()
    return pack(results, final).reshape(*packed.shape[:-1], width(final))
