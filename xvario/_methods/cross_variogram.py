"""The cross-variogram of two variables."""

from collections.abc import Callable

import numpy as np
import xarray as xr

from xvario._arrays import Floats
from xvario._engines.pairs import Pairs
from xvario._engines.terms import FIRST_TERM, SQUARE
from xvario._methods.descriptions import grouped, value_units
from xvario._methods.results import Result
from xvario._methods.variogram import VariogramJob, panel_for
from xvario._pipeline.groups import Group
from xvario._pipeline.jobs import Arrays
from xvario._pipeline.study import Study
from xvario.estimators._scores import median_along_sites


class CrossJob(VariogramJob):
    """Δa Δb = (Δ(a + b)² − Δ(a − b)²) / 4, so any engine's sums of squares will do."""

    def start(self, group: Group) -> Arrays:
        first, second = (values - median_along_sites(values) for values in group.values)
        ratios = [_ratio(first, second, size) for size in (_mean_size, median_along_sites)]
        table, error = self._sum_products(group, first, second, ratios[0])
        # A wild value sets the mean size, which suits only the bins that hold it.
        if (np.abs(np.log2(ratios[1] / ratios[0])) > 10).any():
            other, other_error = self._sum_products(group, first, second, ratios[1])
            table = np.where((other_error < error)[:, None], other, table)
        return {"tables": table}

    def _sum_products(
        self, group: Group, first: Floats, second: Floats, ratio: Floats
    ) -> tuple[Floats, Floats]:
        """The table, and the size of the squares whose difference it is."""
        second = second * ratio[..., None]
        values = np.concatenate([first + second, first - second])
        weights = None if group.weights is None else np.concatenate([group.weights] * 2)
        pairs = Pairs(group.sites, self.bins, values, weights, group.workers)
        table, opposed = np.split(pairs.sums([SQUARE]), 2)
        alike, unlike = table[:, FIRST_TERM] / (4 * ratio), opposed[:, FIRST_TERM] / (4 * ratio)
        table[:, FIRST_TERM] = alike - unlike
        return table, alike + unlike


def _ratio(first: Floats, second: Floats, size: Callable[[Floats], Floats]) -> Floats:
    """A power of two, which scales exactly, that keeps one variable from drowning the other."""
    sizes = [size(np.abs(each).reshape(len(each), -1)) for each in (first, second)]
    return 2.0 ** (np.frexp(sizes[0])[1] - np.frexp(sizes[1])[1])


def _mean_size(sizes: Floats) -> Floats:
    return np.nansum(sizes, axis=1, keepdims=True) / sizes.shape[1]


def cross_variogram(study: Study) -> xr.Dataset:
    panel = panel_for(study)
    bins = study.lag_bins()
    result = Result(study, "cross_variogram", bins, panel)
    arrays = study.run(CrossJob(bins, panel))
    result.add(
        "semivariance",
        arrays["semivariance"],
        ["region", "estimator"],
        _units(study),
        binned=True,
    )
    result.add_pairs_and_distance(arrays, ["region", "estimator"])
    result.add_site_counts(arrays)
    return result.dataset()


def _units(study: Study) -> str | None:
    transform, values = study.plan.transform, study.field.values
    first, second = (value_units(each, transform, 1) for each in values)
    if first == second:
        return value_units(values[0], transform, 2)
    return f"{grouped(first)} {grouped(second)}" if first and second else None
