"""Bands that a variogram keeps to if the values have nothing to do with their places."""

import numpy as np
import xarray as xr

from xvario._arrays import Floats, Integers
from xvario._checks import number, whole_number
from xvario._engines.pairs import Pairs
from xvario._engines.runtime.workers import slices
from xvario._messages import Notes
from xvario._methods.results import Result
from xvario._methods.variogram import VariogramJob, panel_for
from xvario._pipeline.groups import Group
from xvario._pipeline.jobs import Arrays
from xvario._pipeline.study import Study
from xvario._space.binning import Bins
from xvario.estimators._panel import Panel

_VALUES_AT_ONCE = 8_000_000


class EnvelopeJob(VariogramJob):
    draws = True

    def __init__(
        self, bins: Bins, panel: Panel, permutations: int, level: float, seed: int
    ) -> None:
        super().__init__(bins, panel)
        self._permutations, self._level, self._seed = permutations, level, seed
        self.needs_whole_pool = self.needs_whole_grid = "an envelope"
        self.shapes |= dict.fromkeys(["lower", "upper"], (len(panel.estimators), bins.size))

    def start(self, group: Group) -> Arrays:
        steps = group.workers.progress.over(range(len(group.values[0])))
        tables = [self._tables(group, step) for step in steps]
        bands = [self._band(self.panel.finish(each[1:])["semivariance"]) for each in tables]
        lower, upper = np.stack(bands, axis=1)
        return {"tables": np.stack([each[0] for each in tables]), "lower": lower, "upper": upper}

    def finish(self, arrays: Arrays, notes: Notes) -> Arrays:
        arrays = super().finish(arrays, notes)
        return arrays | {
            name: np.where(arrays["pairs"] > 0, arrays[name], np.nan) for name in ("lower", "upper")
        }

    def _tables(self, group: Group, step: int) -> Floats:
        """The values as they are, then each shuffle: steps that share one pass over the pairs."""
        values, tables = group.values[0][step], []
        orders = [group.sites.in_fixed_order(each) for each in values]
        for batch in group.workers.progress.over(
            slices(self._permutations + 1, _VALUES_AT_ONCE // values.size)
        ):
            shuffled = np.stack(
                [self._shuffled(values, orders, each) for each in range(batch.start, batch.stop)]
            )
            weights = (
                None
                if group.weights is None
                else np.broadcast_to(group.weights[step], shuffled.shape)
            )
            tables.append(
                self.panel.gather(
                    Pairs(group.sites, self.bins, shuffled, weights, group.workers), group.notes
                )
            )
        return np.concatenate(tables)

    def _shuffled(self, values: Floats, orders: list[Integers], shuffle: int) -> Floats:
        shuffled, random = values.copy(), np.random.default_rng([self._seed, shuffle])
        for pooled, order in enumerate(orders if shuffle else []):
            shuffled[pooled, order] = random.permutation(values[pooled, order])
        return shuffled

    def _band(self, semivariances: Floats) -> Floats:
        quantiles = [(1 - self._level) / 2, (1 + self._level) / 2]
        band = np.quantile(semivariances, quantiles, axis=0)
        # Screening may empty a thin bin in some shuffles only.
        partly = np.isnan(band[0]) & ~np.isnan(semivariances).all(axis=0)
        if partly.any():
            band[:, partly] = np.nanquantile(semivariances[:, partly], quantiles, axis=0)
        return band


def envelope(study: Study, permutations: int, level: float) -> xr.Dataset:
    permutations = whole_number(permutations, "permutations", 2)
    level = number(level, "level", "a share above 0 and at most 1", 1e-9, np.nextafter(1, 2))
    panel = panel_for(study)
    bins = study.lag_bins()
    result = Result(study, "envelope", bins, panel)
    arrays = study.run(EnvelopeJob(bins, panel, permutations, level, study.plan.seed))
    result.add_variogram(arrays)
    result.add_estimates("lower", arrays["lower"])
    result.add_estimates("upper", arrays["upper"])
    result.add_site_counts(arrays)
    result.attrs |= {"permutations": permutations, "level": level, "seed": int(study.plan.seed)}
    return result.dataset()
