"""What a variogram records for its fits and plots: the values' variance, and the bins' angles."""

import math

import numpy as np

from xvario._arrays import Floats, Mask
from xvario._engines.runtime.workers import slices
from xvario._methods.angles import Angles, angles_in
from xvario._pipeline.groups import Group
from xvario._pipeline.jobs import Arrays, Companion
from xvario._pipeline.study import Study
from xvario._pipeline.tiles import may_be_tiled
from xvario._space.binning import Bins, LagBins

_VALUES_IN_CACHE = 2**15
_MOMENTS = 5


class Variance(Companion):
    """The variance of the values, which like the variogram is within pooled steps and regions.

    Where tiles may hold parts of those, each has a slot for its sums until the parts are added up.
    """

    def __init__(self, study: Study) -> None:
        plan = study.plan
        regions = plan.regions.labels.size if plan.regions and plan.pool_regions else 1
        pooled = math.prod(len(plan.steps[dim]) for dim in study.pooled)
        self._slots = (regions, pooled) if may_be_tiled(plan) else None
        self.shapes = {"moments": (regions * pooled, _MOMENTS) if self._slots else (2,)}

    def start(self, group: Group, present: Mask) -> Arrays:
        steps, _, size = present.shape
        weights = None if group.weights is None else group.weights.reshape(-1, size)
        moments = _moments(group.values[0].reshape(-1, size), weights).reshape(steps, -1, _MOMENTS)
        if not self._slots:
            return {"moments": _within(moments)}
        table = np.zeros((steps, *self.shapes["moments"]))
        slots = np.ravel_multi_index((np.array(group.regions), group.steps), self._slots, "wrap")
        table[np.arange(steps)[:, None], slots] = moments
        return {"moments": table}

    def finish(self, arrays: Arrays) -> Arrays:
        sums = arrays.pop("moments")
        squares, freedom = np.moveaxis(_within(sums) if self._slots else sums, -1, 0)
        return arrays | {"variance": squares / np.where(freedom > 0, freedom, np.nan)}


def context(study: Study, bins: Bins, by_region: bool = True) -> list[Companion]:
    """The companions of a variogram's job. Unless ``by_region``, it combines the regions."""
    if not isinstance(bins, LagBins):
        return []
    angles = [Angles(study.plan, bins, by_region)] if angles_in(study.plan, bins) else []
    return [Variance(study), *angles] if by_region else [*angles]


def _moments(values: Floats, weights: Floats | None) -> Floats:
    """Return five sums for each row of values, which add up over tiles.

    They are Σw, Σw², the squares about the row's own mean m, and Σw times m and m².
    """
    origin = np.fmax.reduce(values, axis=1, keepdims=True)
    origin[np.isnan(origin)] = 0
    sums = np.zeros((4, len(values)))
    for steps in slices(len(values), _VALUES_IN_CACHE // values.shape[1]):
        for sites in slices(values.shape[1], _VALUES_IN_CACHE):
            below = origin[steps] - values[steps, sites]
            weight = below == below
            # No value is above the origin, so this turns only the missing ones into 0.
            weighted = np.fmax(below, 0, out=below)
            if weights is None:
                sums[:2, steps] += np.count_nonzero(weight, axis=1 if len(weight) > 1 else None)
            else:
                weight = weight * weights[steps, sites]
                weighted = weight * below
                sums[:2, steps] += weight.sum(axis=1), np.einsum("ij,ij->i", weight, weight)
            sums[2:, steps] += weighted.sum(axis=1), np.einsum("ij,ij->i", weighted, below)
    total, squared_weights, first, second = sums
    shift = first / np.where(total > 0, total, 1)
    mean = origin[:, 0] - shift
    columns = total, squared_weights, second - first * shift, total * mean, total * mean**2
    return np.stack(columns, axis=1)


def _within(moments: Floats) -> Floats:
    """Sum, over the rows of (..., rows, moments), their squares and their degrees of freedom.

    Without weights, a row's degrees of freedom are one less than its count.
    """
    total, squared_weights, squares, first, second = np.moveaxis(moments, -1, 0)
    total = np.where(total > 0, total, np.nan)
    between = second - first * (first / total)
    # With one tile, or equal means, this is only the rounding of the mean's square.
    squares = np.maximum(squares + np.where(abs(between) > 2e-15 * second, between, 0), 0)
    freedom = total - squared_weights / total
    sums = np.where(freedom > 1e-12 * total, [squares, freedom], 0).sum(axis=-1)
    return np.moveaxis(sums, 0, -1)
