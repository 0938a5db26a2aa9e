"""What a method computes for a group of sites, and the running of it on a block of steps."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Self

import numpy as np

from xvario._arrays import Floats, Integers, Mask
from xvario._engines.runtime.workers import Workers, slices
from xvario._messages import Notes
from xvario._pipeline.blocks import Block, any_of, clean, unsampled
from xvario._pipeline.groups import Group, as_pooled_steps, group_of, with_values
from xvario._pipeline.plan import Plan
from xvario._pipeline.windows import WindowGroups
from xvario._space.binning import LagBins
from xvario._space.times import TimeLags
from xvario._space.windows import Pending

Arrays = dict[str, Floats]
Shapes = dict[str, tuple[int, ...]]
#: The lengths of the parts along each axis, as dask writes them.
Chunks = tuple[tuple[int, ...], ...]
#: From about so many sites on, a draw is quicker than visiting the pairs, and than FFTs.
_SITES_WORTH_DRAWING = 10_000, 30_000_000
_FEW_BATCHES = 8


class Companion(ABC):
    """Sums that describe each region's data, which are gathered beside those of any job."""

    #: Whether it reads the values of a group. If not, it needs only which sites have one.
    reads_values = True
    shapes: Shapes

    @abstractmethod
    def start(self, group: Group, present: Mask) -> Arrays:
        """Sum over one group, whose sites with a value are ``present`` (steps, pooled, sites)."""

    @abstractmethod
    def finish(self, arrays: Arrays) -> Arrays:
        """Replace its sums by its results, among the finished arrays of the job."""


class Job(ABC):
    """`start` sums over one group, and `finish` turns the sums of all groups into results."""

    #: Whether its arrays are (steps, sites, ...), and are put together by site, not by region.
    by_site = False
    #: What stops its arrays being added up over pooled steps, and over tiles; empty if nothing.
    needs_whole_pool = ""
    needs_whole_grid = ""
    #: The bins, if they have a budget of pairs; and what needs more of a step than the pairs drawn.
    drawn_bins: LagBins | None = None
    needs_every_site = ""
    #: Who refuses negative values, if anyone.
    needs_positive = ""
    #: Whether a site needs a value of every variable that the job takes, or of just one.
    needs_all_variables = True
    #: Whether it estimates the trend itself, and so takes the values with the trend still in.
    fits_trend = False
    #: Whether its method makes random draws of its own.
    draws = False
    #: Whether a budget of pairs is open to it, and whether FFTs give all its sums on a grid.
    takes_budget = polynomial = False
    #: How far apart the sites of a pair may be.
    longest = 0.0
    #: If its pairs cross time: the time lags, and what stops it taking a record in parts.
    time_lags: TimeLags | None = None
    needs_whole_record = ""
    #: The shape of each array that `start` gives, after its steps (and sites).
    shapes: Shapes
    companions: Sequence[Companion] = ()

    def beside(self, companions: Sequence[Companion]) -> Self:
        self.companions = companions
        return self

    def remedies(self, plan: Plan) -> list[str]:
        """List what would make a long call quicker, for the warning of a wait; the best first."""
        sites, by_fft = plan.sites, self.polynomial and plan.sites.lattice_of_map is not None
        worth_drawing = self.takes_budget and sites.size > _SITES_WORTH_DRAWING[by_fft]
        budget = 1_000_000 if sites.size > 100_000 else 100_000
        helps = {
            "a lower pairs_per_bin=": self.drawn_bins,
            f"pairs_per_bin={budget:_}": worth_drawing and not self.drawn_bins,
            "distance='great_circle'": sites.space.axes,
            "a shorter max_lag=": self.longest,
            "a sample= of the sites": self.longest and not (self.drawn_bins or by_fft),
            "fewer steps": math.prod(map(len, plan.steps.values())) > 1,
        }
        return [remedy for remedy, applies in helps.items() if applies] or ["fewer sites"]

    @property
    def needs_all_pooled_steps(self) -> str:
        return self.needs_whole_pool or ("pairs_per_bin=" if self.drawn_bins else "")

    @abstractmethod
    def start(self, group: Group) -> Arrays: ...

    def finish(self, arrays: Arrays, notes: Notes) -> Arrays:
        """The results, from the arrays of all regions or sites: (steps, regions or sites, ...)."""
        return arrays


def stacked(steps: Sequence[Arrays]) -> Arrays:
    """Join the arrays of single steps along a new first axis."""
    return {name: np.stack([step[name] for step in steps]) for name in steps[0]}


def shapes_of(plan: Plan, job: Job) -> Shapes:
    """The shape, after the steps, of each array that `run_block` returns."""
    regions = 1 if plan.regions is None or plan.pool_regions else plan.regions.labels.size
    regions = plan.windows.x.size if plan.windows else regions
    lead = plan.sites.size if job.by_site else regions
    counts = {"sites": (regions,), "sites_dropped": (regions,)}
    own = {name: (lead, *shape) for name, shape in job.shapes.items()}
    for companion in job.companions:
        own |= {name: (regions, *shape) for name, shape in companion.shapes.items()}
    return own | counts | {"sites_outside": (), "sites_usable": ()}


def zeros_for(plan: Plan, job: Job, *steps: int) -> Arrays:
    """Make the arrays that the sums of so many steps are added to."""
    return {name: np.zeros((*steps, *shape)) for name, shape in shapes_of(plan, job).items()}


def finish_job(job: Job, arrays: Arrays, notes: Notes) -> Arrays:
    arrays = job.finish(arrays, notes)
    for companion in job.companions:
        arrays = companion.finish(arrays)
    return arrays


def cut_steps(plan: Plan, job: Job, whole: Block, given: Chunks, room: int) -> Chunks:
    """Split the ``given`` chunks of steps so that a block has at most ``room`` steps.

    Pooled steps stay together if the job needs them so, and a block holds one pooled record only.
    """
    chunks: Chunks = ()
    for axis, size in reversed(list(enumerate(whole.steps.shape))):
        pooled = axis >= whole.kept
        along = [part.stop - part.start for each in given[axis] for part in slices(each, room)]
        along = [size] if pooled and job.needs_all_pooled_steps else along
        room //= max(along)
        apart = pooled and chunks and plan.record is not None
        chunks = ((1,) * size if apart else tuple(along), *chunks)
    return chunks


def record_windows(plan: Plan, job: Job, sizes: Sequence[int]) -> list[tuple[Integers, int]]:
    """The positions of the times in each block of a record, and how many of them it borrows."""
    assert plan.record is not None and job.time_lags is not None
    order = np.argsort(plan.record, kind="stable")
    windows = job.time_lags.windows(
        plan.record[order], [order.size] if job.needs_whole_record else sizes
    )
    return [(order[window], window.stop - window.start - own) for window, own in windows]


def run_block(plan: Plan, job: Job, block: Block, workers: Workers, notes: Notes) -> Arrays:
    block = clean(plan, block, notes, job.needs_all_variables)
    arrays = zeros_for(plan, job, len(block.steps))
    for name in job.shapes if job.by_site else ():
        arrays[name][:] = np.nan
    dropped = _count_unused(plan, block, arrays)
    if plan.sample:
        left_out = unsampled(plan, any_of(block.values))
        for values in block.values:
            values[left_out] = np.nan
    if plan.windows:
        _run_windows(WindowGroups(plan, block, dropped), job, arrays, workers, notes)
        return arrays
    members = plan.members()
    for region, numbers in enumerate(members):
        own = dropped if numbers is None else dropped[..., numbers]
        arrays["sites_dropped"][:, plan.slot(region)] += [np.count_nonzero(step) for step in own]
    treatment = replace(plan, trend=None) if job.fits_trend else plan
    _run_regions(plan, job, _groups(treatment, block, members, workers, notes), arrays, workers)
    return arrays


def _start(job: Job, group: Group) -> Arrays:
    """The sums of one group for the job and its companions, and its count of sites."""
    _require_positive(group, job)
    values = any_of(group.values)
    own = values[:, : -group.borrowed or None]
    arrays = {"sites": np.array([np.count_nonzero(step == step) for step in own], float)}
    for companion in job.companions:
        arrays |= companion.start(group, ~np.isnan(values))
    return arrays | job.start(group)


def _run_regions(
    plan: Plan, job: Job, groups: Iterable[Group], arrays: Arrays, workers: Workers
) -> None:
    if plan.pool_regions and job.needs_whole_pool:
        workers.progress.expect(2)
        apart = list(groups)
        groups = [as_pooled_steps(apart, plan, job.needs_whole_pool)] if apart else []
    for group in groups:
        for name, array in _start(job, group).items():
            if job.by_site and name in job.shapes:
                group.put(array, arrays[name])
            else:
                arrays[name][:, plan.slot(group.regions[0])] += array
    if job.by_site and plan.shared:
        for name in job.shapes:
            arrays[name][:, plan.shared.extra] = arrays[name][:, plan.shared.kept]


def _groups(
    plan: Plan, block: Block, members: list[Integers | None], workers: Workers, notes: Notes
) -> Iterator[Group]:
    """Yield the group of each region that has sites."""
    sizes = [1 if each is None else each.size + 1 for each in members]
    for region in workers.progress.over(range(len(members)), sizes):
        if (numbers := members[region]) is not None and not numbers.size:
            _note_too_few(plan, region, block.steps.ravel(), notes)
            continue
        regions = (region,) * block.steps.shape[1]
        group = replace(group_of(plan, numbers), regions=regions, workers=workers, notes=notes)
        group = with_values(group, plan, block)
        for trend in group.trends:
            unfitted = np.broadcast_to(np.isnan(trend).all(axis=2), block.steps.shape)
            _note_too_few(plan, region, block.steps[unfitted], notes)
        yield group


def _run_windows(
    windows: WindowGroups, job: Job, arrays: Arrays, workers: Workers, notes: Notes
) -> None:
    """Many batches are shared among the threads, and a few each take all the threads."""
    shared = len(windows.pending) > _FEW_BATCHES

    def run(pending: Pending) -> None:
        batch = windows.open(pending)
        arrays["sites_dropped"][:, batch.windows] = windows.count_dropped(batch)
        if group := windows.group(batch, notes):
            own = Workers(1, small_call=workers.small_call) if shared else workers
            for name, array in _start(job, replace(group, workers=own)).items():
                by_window = array.reshape(batch.windows.size, -1, *array.shape[1:])
                arrays[name][:, batch.windows] = by_window.swapaxes(0, 1)

    if shared:
        workers.run(run, windows.pending)
    else:
        for pending in workers.progress.over(windows.pending):
            run(pending)


def _count_unused(plan: Plan, block: Block, arrays: Arrays) -> Mask:
    """Count the sites outside the regions and the usable ones, and mark those dropped."""
    missing = np.isnan(any_of(block.values)[:, : -block.borrowed or None])
    dropped = missing if block.recorded is None else missing & block.recorded
    if plan.shared:
        dropped = dropped.copy()
        dropped[..., plan.shared.extra] = False
    if plan.regions:
        outside = ~missing & (plan.region_numbers() < 0)
        arrays["sites_outside"][:] = np.count_nonzero(outside, axis=(1, 2))
    present = [step.size - np.count_nonzero(step) for step in missing]
    arrays["sites_usable"][:] = present - arrays["sites_outside"]
    return dropped


def _require_positive(group: Group, job: Job) -> None:
    if job.needs_positive and (group.values[0] < 0).any():
        raise ValueError(
            f"{job.needs_positive} divides by the values, so they must not be negative, and one is "
            f"{np.nanmin(group.values[0]):g}. Use a plain variogram, or a scale with a true zero."
        )


def _note_too_few(plan: Plan, region: int, steps: Integers, notes: Notes) -> None:
    if plan.trend and steps.size:
        notes.add(
            f"Too few sites to fit the trend {plan.trend}, so the result is NaN, for {{}}. "
            "Choose a simpler trend or larger regions.",
            *plan.describe(region, steps),
        )
