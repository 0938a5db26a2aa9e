"""Running a job on arrays in memory, a bounded number of values at a time."""

import math
from itertools import product

import numpy as np

from xvario._engines.runtime.workers import Workers, slices
from xvario._messages import Notes
from xvario._pipeline.blocks import run_block, shapes_of
from xvario._pipeline.inputs import Inputs, cut
from xvario._pipeline.job import Arrays, Job
from xvario._pipeline.study import Study

_VALUES_AT_ONCE = 6_000_000


def run_eagerly(study: Study, job: Job, inputs: Inputs, workers: Workers, notes: Notes) -> Arrays:
    """The job's results, each with the kept dimensions first."""
    kept, shapes, numbers = inputs.kept_shape, shapes_of(study, job), inputs.step_numbers
    totals = {name: np.zeros((*kept, *shape)) for name, shape in shapes.items()}
    for index in workers.progress.over(_blocks(inputs, study.sites.size, not job.needs_whole_pool)):
        arrays = [cut(array, index) for array in inputs.arrays]
        block = inputs.arrangement.block(arrays, cut(numbers, index), inputs.spatial_shape)
        for name, array in run_block(study, job, block, workers, notes).items():
            total = cut(totals[name], index[: len(kept)])
            total += array.reshape(total.shape)
    _require_values(totals, inputs.arrangement.variables > 1)
    flat = {name: total.reshape(math.prod(kept), *shapes[name]) for name, total in totals.items()}
    return {
        name: array.reshape(kept + array.shape[1:])
        for name, array in job.finish(flat, notes).items()
    }


def _blocks(inputs: Inputs, sites: int, split_pool: bool) -> list[tuple[slice, ...]]:
    room, cuts = _VALUES_AT_ONCE // sites, []
    for axis, size in reversed(list(enumerate(inputs.step_shape))):
        whole = axis >= inputs.arrangement.kept and not split_pool
        cuts.append(slices(size, size if whole else room))
        room //= size
    return list(product(*reversed(cuts)))


def _require_values(totals: Arrays, paired: bool) -> None:
    """Batches go on past an empty step or region, but a call with no pair at all is a mistake."""
    usable = totals["sites_usable"].sum()
    if usable == 0 and totals["sites_outside"].any():
        raise ValueError("No site with a value lies in a region. Check the regions and their CRS.")
    if usable == 0 and paired:
        raise ValueError(
            "No site has a value of both variables (and a weight or covariate, if given), and a "
            "cross-variogram needs both at its sites. Join them on their places first."
        )
    if usable == 0:
        raise ValueError(
            "All values are missing, or all their weights or covariates. Choose another variable, "
            "or check its fill value."
        )
    if usable == 1 and totals["sites"].size == 1:
        raise ValueError("Only one site has a value, and a variogram needs pairs. Check the data.")
