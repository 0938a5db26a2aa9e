"""Running a job on arrays in memory, a bounded number of values at a time."""

import math
from dataclasses import replace
from itertools import product

from xvario._engines.runtime.workers import Workers, slices
from xvario._messages import Notes
from xvario._pipeline.blocks import Block, Index, cut
from xvario._pipeline.jobs import (
    Arrays,
    Job,
    cut_steps,
    finish_job,
    record_windows,
    run_block,
    zeros_for,
)
from xvario._pipeline.plan import Plan

_VALUES_AT_ONCE = 6_000_000


def run_eagerly(plan: Plan, job: Job, whole: Block, workers: Workers, notes: Notes) -> Arrays:
    """The job's results, each with the kept dimensions first."""
    kept = whole.steps.shape[: whole.kept]
    totals = zeros_for(plan, job, *kept)
    cuts = _cuts(plan, job, whole)
    sizes = [cut(whole.steps, index).size for index, _ in cuts]
    for index, borrowed in workers.progress.over(cuts, sizes):
        block = replace(whole.cut(index), borrowed=borrowed)
        for name, array in run_block(plan, job, block, workers, notes).items():
            total = cut(totals[name], index[: len(kept)])
            total += array.reshape(total.shape)
    _require_values(totals, paired=len(whole.values) > 1 and job.needs_all_variables)
    steps = math.prod(kept)
    flat = {name: each.reshape(steps, *each.shape[len(kept) :]) for name, each in totals.items()}
    results = finish_job(job, flat, notes)
    return {name: array.reshape(kept + array.shape[1:]) for name, array in results.items()}


def _cuts(plan: Plan, job: Job, whole: Block) -> list[tuple[Index, int]]:
    """The index of each block's steps, and how many of its times it borrows from the next."""
    given = tuple((size,) for size in whole.steps.shape)
    chunks = cut_steps(plan, job, whole, given, _VALUES_AT_ONCE // plan.sites.size)
    cuts = [slices(sum(along), along[0]) for along in chunks]
    if plan.record is None:
        return [(index, 0) for index in product(*cuts)]
    windows = record_windows(plan, job, chunks[-1])
    return [((*index, times), count) for index in product(*cuts[:-1]) for times, count in windows]


def _require_values(totals: Arrays, paired: bool) -> None:
    """Refuse a call with no pair at all. One empty step or region among others only gives NaN."""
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
