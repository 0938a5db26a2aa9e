"""The sites of one region, with their values made ready for a job."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from xvario._arrays import Array, Floats, Integers, Mask
from xvario._checks import require_memory
from xvario._engines.pairs import Draw, Pairs
from xvario._engines.runtime.workers import Workers
from xvario._messages import Notes
from xvario._pipeline.blocks import Block
from xvario._pipeline.plan import Plan
from xvario._space.binning import Bins
from xvario._space.sites import Sites
from xvario.trends._kinds import Polynomial
from xvario.trends._surface import fit_surface


@dataclass(frozen=True, eq=False)
class Group:
    """Sites that may pair with each other. Its arrays are (steps, pooled steps, sites).

    On a grid the sites are the box around the region, so that the grid engines apply, and the
    values are NaN in the rest of the box.
    """

    sites: Sites
    #: Where each of the sites is among all sites, and on a grid which of them are in the region.
    numbers: Integers | slice
    inside: Mask | None = None
    #: After the transform and less the trend; one array for each variable that the job takes.
    values: tuple[Floats, ...] = ()
    trends: tuple[Floats, ...] = ()
    weights: Floats | None = None
    covariates: tuple[Array, ...] = ()
    times: Floats | None = None
    borrowed: int = 0
    #: Whose values these are: the variable, each step's flat number and each pooled step's region.
    variable: int = 0
    steps: Integers = field(default_factory=lambda: np.zeros((1, 1), int))
    regions: tuple[int, ...] = (0,)
    #: If its steps are moving windows, about how many sites the fullest of them holds.
    window_size: int = 0
    #: The pairs of a budget, if they are drawn already. The arrays then hold only their ends.
    draw: Draw | None = None
    workers: Workers = field(default_factory=Workers)
    notes: Notes = field(default_factory=Notes)

    def pairs(self, bins: Bins, values: Floats | None = None) -> Pairs:
        """The door to the engines, for the first variable unless other ``values`` are given."""
        values = self.values[0] if values is None else values
        return Pairs(self.sites, bins, values, self.weights, self.workers, self.draw)

    def share_of(self, array: Array) -> Array:
        """The group's sites from an array whose last axis is all sites."""
        return array if isinstance(self.numbers, slice) else array.take(self.numbers, axis=-1)

    def put(self, own: Floats, whole: Floats) -> None:
        """Write an array (steps, the group's sites, ...) into one over all sites."""
        if self.inside is None:
            whole[:, self.numbers] = own
        else:
            whole[:, np.asarray(self.numbers)[self.inside]] = own[:, self.inside]

    def values_of(self, array: Floats) -> Floats:
        """The group's share of some values, with NaN at the cells outside its region."""
        values = self.share_of(array)
        if self.inside is not None:
            values[..., ~self.inside] = np.nan
        return values


def bare_groups(plan: Plan) -> Iterator[Group]:
    """Yield the group of each region that has sites, with no values yet."""
    for region, members in enumerate(plan.members()):
        if members is None or members.size:
            yield replace(group_of(plan, members), regions=(region,))


def group_of(plan: Plan, members: Integers | None) -> Group:
    """The sites of a region, or of all the data, with no values yet."""
    sites = plan.sites
    if members is None:
        return _all_sites(plan)
    if len(sites.shape) == 1:
        return Group(sites.take(members), members)
    lines = [np.flatnonzero(np.bincount(each)) for each in np.unravel_index(members, sites.shape)]
    box = _box(sites, *lines)
    return replace(box, inside=np.isin(np.asarray(box.numbers), members, kind="table"))


def _all_sites(plan: Plan) -> Group:
    """The group of all sites, less the rows and columns of a grid that only repeat others."""
    if plan.shared is not None and plan.sites.level:
        return group_of(plan, np.delete(np.arange(plan.sites.size), plan.shared.extra))
    if plan.shared is not None:
        extra, shape = np.divmod(plan.shared.extra, plan.sites.shape[1]), plan.sites.shape
        rows, columns = (
            np.flatnonzero(np.bincount(extra[axis], minlength=shape[axis]) < shape[1 - axis])
            for axis in (0, 1)
        )
        if (rows.size, columns.size) != shape:
            return _box(plan.sites, rows, columns)
    return Group(plan.sites, slice(None))


def _box(sites: Sites, *lines: Integers) -> Group:
    """Some rows and columns of a grid, after some levels if it has them."""
    numbers = np.ravel_multi_index(np.ix_(*lines), sites.shape).ravel()
    if sites.level and sites.z is not None:
        return Group(sites.level.crop(*lines[1:]).raised(sites.z[lines[0]], sites.slack), numbers)
    return Group(sites.crop(*lines), numbers)


def with_values(group: Group, plan: Plan, block: Block) -> Group:
    """The group with its share of a clean block, transformed and with the trend removed."""
    values = [group.values_of(each) for each in block.values]
    covariates, shape = tuple(map(group.share_of, block.covariates)), values[0].shape
    if plan.record is not None:
        # A transform or trend takes all the times of a record together.
        values = [each.reshape(len(each), 1, -1) for each in values]
    if plan.transform:
        values = [plan.transform.apply(each) for each in values]
    fit = _fit_trend if plan.record is None else _fit_record_trend
    trends = [fit(plan, group.sites, each, covariates) for each in values if plan.trend]
    values = list(map(_residuals, values, trends)) if trends else values
    return replace(
        group,
        values=tuple(each.reshape(shape) for each in values),
        trends=tuple(trends),
        weights=None if block.weights is None else group.share_of(block.weights),
        covariates=covariates,
        times=None if block.times is None else group.share_of(block.times),
        borrowed=block.borrowed,
        variable=block.variable,
        steps=block.steps,
    )


def as_pooled_steps(groups: list[Group], plan: Plan, asker: str) -> Group:
    """One group in which each region has pooled steps of its own, and NaN outside itself."""
    first, size = groups[0], plan.sites.size
    steps, pooled, _ = first.values[0].shape
    require_memory(
        16 * steps * pooled * len(groups) * size,
        plan.memory_limit,
        f"{asker} needs all {len(groups):,} pooled regions at once, which",
        "Pool fewer regions or steps, use an estimator built on sums, or raise max_memory=.",
    )

    def joined(*arrays: Array) -> Array:
        whole = np.full(
            (steps, len(groups), pooled, size), np.nan, np.result_type(arrays[0], float)
        )
        for region, (group, array) in enumerate(zip(groups, arrays, strict=True)):
            whole[:, region][..., group.numbers] = array
        return whole.reshape(steps, -1, size)

    weights = [group.weights for group in groups if group.weights is not None]
    return replace(
        first,
        sites=plan.sites,
        numbers=slice(None),
        inside=None,
        values=tuple(map(joined, *(group.values for group in groups))),
        trends=(),
        weights=np.nan_to_num(joined(*weights)) if weights else None,
        covariates=tuple(map(joined, *(group.covariates for group in groups))),
        steps=np.tile(first.steps, len(groups)),
        regions=tuple(region for group in groups for region in group.regions),
    )


def _fit_trend(plan: Plan, sites: Sites, values: Floats, covariates: tuple[Array, ...]) -> Floats:
    assert plan.trend is not None
    flat = [each.reshape(-1, each.shape[2]) for each in (values, *covariates)]
    return fit_surface(plan.trend, sites, flat[0], flat[1:], plan.small).reshape(values.shape)


def _fit_record_trend(
    plan: Plan, sites: Sites, values: Floats, covariates: tuple[Array, ...]
) -> Floats:
    """One surface through all the observations (steps, 1, times × sites) of each record."""
    by_time = values.reshape(len(values), -1, sites.size)
    gaps, times = np.isnan(by_time), by_time.shape[1]
    steady = (gaps == gaps[:, :1]).all() and all(each.shape[1] == 1 for each in covariates)
    if steady and isinstance(plan.trend, Polynomial):
        # Least squares then gives the same surface from each site's mean.
        return np.tile(
            _fit_trend(plan, sites, by_time.mean(axis=1, keepdims=True), covariates), times
        )
    spread = [np.broadcast_to(each, by_time.shape).reshape(values.shape) for each in covariates]
    observed = sites.take(np.tile(np.arange(sites.size), times))
    return _fit_trend(plan, observed, values, tuple(spread))


def _residuals(values: Floats, trend: Floats) -> Floats:
    """Subtract the trend. Residuals that are only its rounding become 0, not a false spread."""
    residuals = values - trend
    count = np.maximum(np.count_nonzero(trend == trend, axis=2, keepdims=True), 1)
    level = np.nansum(trend, axis=2, keepdims=True) / count
    relief = np.nansum(np.abs(trend - level), axis=2, keepdims=True) / count
    residuals[np.abs(residuals) <= 1e-15 * np.abs(level) + 1e-12 * relief] = 0.0
    return residuals
