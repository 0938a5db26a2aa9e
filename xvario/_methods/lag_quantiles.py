"""Exact quantiles of the pairs in each bin, for box plots."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from xvario._arrays import Floats
from xvario._checks import as_list, is_list, number
from xvario._engines.pairs import Pairs
from xvario._engines.terms import FIRST_TERM, SIZE
from xvario._messages import Notes
from xvario._methods.results import Result
from xvario._methods.variogram import TableJob
from xvario._pipeline.groups import Group
from xvario._pipeline.jobs import Arrays
from xvario._pipeline.study import Study
from xvario._space.binning import Bins


class QuantileJob(TableJob):
    needs_whole_pool = needs_whole_grid = "lag_quantiles"

    def __init__(self, bins: Bins, quantiles: Floats) -> None:
        super().__init__(bins, FIRST_TERM + 2 * quantiles.size + 1)
        self._quantiles = quantiles

    def start(self, group: Group) -> Arrays:
        return {"tables": group.pairs(self.bins).by_draw(self._tabulate)}

    def _tabulate(self, pairs: Pairs) -> Floats:
        """Interpolate each quantile between two ranks of |Δ|, as `numpy.quantile` does."""
        pairs.rehearse(self._tabulate)
        pairs.workers.progress.expect(2)
        position = self._quantiles[:, None] * (pairs.counts[:, None] - 1)
        ranks = np.concatenate([np.floor(position), np.ceil(position)], axis=1).astype(np.int64)
        order = np.argsort(ranks, axis=1)
        found = pairs.order.at_ranks(SIZE, np.take_along_axis(ranks, order, axis=1))
        found = np.take_along_axis(found, np.argsort(order, axis=1), axis=1)
        below, above = np.split(found, 2, axis=1)
        share = position % 1
        squares = (below**2 + share * (above**2 - below**2)) / 2
        roots = np.sqrt(below) + share * (np.sqrt(above) - np.sqrt(below))
        return pairs.with_total(np.concatenate([pairs.sums(), squares, roots], axis=1))

    def finish(self, arrays: Arrays, notes: Notes) -> Arrays:
        table, arrays = arrays["tables"], super().finish(arrays, notes)
        found = np.where(arrays["pairs"][..., None, :] > 0, table[..., FIRST_TERM:-1, :], np.nan)
        arrays["semivariance"], arrays["root_difference"] = np.split(found, 2, axis=-2)
        return arrays


def lag_quantiles(study: Study, quantiles: float | Sequence[float]) -> xr.Dataset:
    shares = [
        number(each, "quantiles", "shares from 0 to 1", 0, np.nextafter(1, 2))
        for each in as_list(quantiles)
    ]
    if not shares or len(set(shares)) < len(shares):
        raise ValueError(
            "quantiles= is empty or repeats one. Give shares such as [0.25, 0.5, 0.75]."
        )
    bins = study.lag_bins()
    result = Result(study, "lag_quantiles", bins)
    arrays = study.run(QuantileJob(bins, np.array(shares)))
    units = {"semivariance": result.units_for([2]), "root_difference": result.units_of(0.5)}
    for name, unit in units.items():
        result.add(name, arrays[name], ["region", "quantile"], unit, binned=True)
    result.add_pairs_and_distance(arrays, ["region"])
    result.label("quantile", "quantile", shares)
    dataset = result.finish(arrays).transpose(..., "quantile")
    return dataset if is_list(quantiles) else dataset.isel(quantile=0)
