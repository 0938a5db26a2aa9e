"""Some steps of the input as plain arrays, and their cleaning."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np
import pandas as pd

from xvario._arrays import Array, Floats, Integers, Mask, MaybeLazy
from xvario._fields.stored.nodata import undeclared_code
from xvario._messages import Notes
from xvario._pipeline.plan import Plan

#: Slices, of which one may be a list of positions instead.
Index = tuple[slice | Integers, ...]


@dataclass(frozen=True, eq=False)
class Block:
    """Arrays over the kept steps, the pooled steps and the sites.

    An array has length 1 along the dimensions that it lacks. Once the block is `flattened`, there
    is one dimension of each kind.
    """

    #: One array for each variable that the job takes.
    values: tuple[MaybeLazy, ...]
    weights: MaybeLazy | None
    covariates: tuple[MaybeLazy, ...]
    #: In a long table, which sites have a row in which step.
    recorded: MaybeLazy | None
    #: The time of each value, if pairs cross time.
    times: MaybeLazy | None
    #: The flat number of each step among all those of the input.
    steps: Integers
    #: How many dimensions of ``steps`` are kept.
    kept: int
    site_shape: tuple[int, ...]
    #: The number of its variable among those of the call.
    variable: int = 0
    #: How many of a record's last times are the next block's, and only pair with earlier ones.
    borrowed: int = 0

    @property
    def pooled(self) -> int:
        """The number of steps that share each result."""
        return math.prod(self.steps.shape[self.kept :])

    @property
    def arrays(self) -> list[MaybeLazy]:
        """The arrays, in the order in which `map` visits them."""
        every = *self.values, self.weights, *self.covariates, self.recorded, self.times
        return [array for array in every if array is not None]

    def map(self, function: Callable[[MaybeLazy], MaybeLazy]) -> "Block":
        return replace(
            self,
            values=tuple(map(function, self.values)),
            weights=None if self.weights is None else function(self.weights),
            covariates=tuple(map(function, self.covariates)),
            recorded=None if self.recorded is None else function(self.recorded),
            times=None if self.times is None else function(self.times),
        )

    def cut(self, index: Index) -> "Block":
        """Index the dimensions of steps, and then, if the index goes on, those of the sites."""
        sites = np.broadcast_to(0, self.site_shape)[index[self.steps.ndim :]]
        block = self.map(lambda array: cut(array, index))
        return replace(block, steps=cut(self.steps, index), site_shape=sites.shape)

    def flattened(self) -> "Block":
        """Reshape to (kept steps, pooled steps, sites); (1, 1, sites) if the same in all steps."""
        dims = self.steps.shape
        shape = math.prod(dims[: self.kept]), self.pooled

        def flatten(array: Array) -> Array:
            steady = math.prod(array.shape[: len(dims)]) == 1
            whole = (*(array.shape[: len(dims)] if steady else dims), *self.site_shape)
            array = array if array.shape == whole else np.broadcast_to(array, whole)
            return array.reshape(*((1, 1) if steady else shape), -1)

        sites = (math.prod(self.site_shape),)
        return replace(self.map(flatten), steps=self.steps.reshape(shape), kept=1, site_shape=sites)


def cut(array: MaybeLazy, index: Index) -> MaybeLazy:
    """Index an array's first axes, but for those of length 1, along which it broadcasts."""
    along = zip(array.shape, index, strict=False)
    return array[(*(slice(None) if size == 1 else part for size, part in along), ...)]


def clean(plan: Plan, block: Block, notes: Notes, complete: bool) -> Block:
    """A flat copy in float64, NaN at each site that lacks a value, place, weight or covariate.

    If sites must be ``complete``, one that lacks a variable loses the others too.
    """
    block = block.flattened()
    shape = (*block.steps.shape, plan.sites.size)
    values = [_values(each, shape, notes) for each in block.values]
    if plan.indicators:
        each_level = math.prod(map(len, plan.steps.values())) // plan.indicators.levels.size
        values = [
            plan.indicators.apply(values[0], block.steps // each_level, block.values[0].dtype)
        ]
    weights = None if block.weights is None else _weights(block.weights, shape, notes)
    covariates = [_covariate(each, shape, notes) for each in block.covariates]
    needed = [*([] if weights is None else [weights]), *covariates]
    needed += values if complete and values[1:] else []
    needed += [] if block.times is None else [block.times]
    axes = plan.sites.x, plan.sites.y, plan.sites.z
    all_placed = math.isfinite(sum(each.sum() for each in axes if each is not None))
    for lacking in [*map(pd.isna, needed), *([] if all_placed else [~plan.sites.located()])]:
        for each in values:
            np.copyto(each, np.nan, where=lacking)
    if plan.shared:
        for each in [*values, *(each for each in covariates if each.dtype.kind == "f")]:
            plan.shared.average(each)
        if weights is not None:
            (plan.shared.add_areas if plan.area_weights else plan.shared.average)(weights)
    if weights is not None:
        np.nan_to_num(weights, copy=False)
    return replace(block, values=tuple(values), weights=weights, covariates=tuple(covariates))


def any_of(values: tuple[Floats, ...]) -> Floats:
    """At each site, the value of the first variable that has one."""
    return reduce(lambda first, other: np.where(np.isnan(first), other, first), values)


def unsampled(plan: Plan, values: Floats) -> Mask:
    """The sites to leave out so that each step keeps ``plan.sample`` of those with a value."""
    if plan.regions:
        values = np.where(plan.region_numbers() < 0, np.nan, values)
    left_out = np.zeros(values.shape, bool)
    for step in np.ndindex(values.shape[:-1]):
        order = plan.sites.in_fixed_order(values[step])
        left_out[step][np.random.default_rng(plan.seed).permutation(order)[plan.sample :]] = True
    return left_out


def _finite_copy(array: Array, shape: tuple[int, ...], notes: Notes, subject: str) -> Floats:
    copy = np.empty(shape)
    copy[...] = np.ma.filled(array.astype(float), np.nan) if np.ma.isMA(array) else array
    if (infinite := np.isinf(copy)).any():
        notes.add("Some {} are infinite, and are taken as missing.", subject)
        copy[infinite] = np.nan
    return copy


def _values(array: Array, shape: tuple[int, ...], notes: Notes) -> Floats:
    values = _finite_copy(array, shape, notes, "values")
    if (code := undeclared_code(values)) is not None:
        notes.add(
            "Some values are {}, which looks like a code for missing data but is used as a "
            "number. If it is one, make those values NaN, or read the file with nodata=.",
            f"{code:g}",
        )
    return values


def _weights(array: Array, shape: tuple[int, ...], notes: Notes) -> Floats:
    weights = _finite_copy(array, shape, notes, "weights")
    if (weights < 0).any():
        raise ValueError(f"A weight is {np.nanmin(weights):g}. Give weights of 0 or more.")
    if (largest := np.fmax.reduce(weights, axis=None)) == 0:
        notes.add("All weights are 0, so the result is NaN. Give some sites a weight above 0.")
    elif largest > 1e100 or largest < 1e-100:
        raise ValueError(
            f"The largest weight is {largest:g}, too far from 1 to multiply. Rescale them."
        )
    return weights


def _covariate(array: Array, shape: tuple[int, ...], notes: Notes) -> Array:
    shape = (1, 1, shape[2]) if array.shape[:2] == (1, 1) else shape
    if array.dtype.kind in "biuf":
        return _finite_copy(array, shape, notes, "covariates")
    return np.broadcast_to(array, shape)
