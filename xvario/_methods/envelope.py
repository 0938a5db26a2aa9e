"""Bands that a variogram keeps to if the values have nothing to do with their places."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import xarray as xr

from xvario._arrays import Floats, MaybeLazy
from xvario._checks import number, whole_number
from xvario._engines.runtime.workers import slices
from xvario._messages import Notes
from xvario._methods.context import context
from xvario._methods.results import Result
from xvario._methods.variogram import VariogramJob, panel_for
from xvario._pipeline.groups import Group
from xvario._pipeline.jobs import Arrays, stacked
from xvario._pipeline.plan import Plan
from xvario._pipeline.study import Study
from xvario._space.binning import Bins
from xvario.estimators._panel import Panel

_VALUES_AT_ONCE = 8_000_000


class EnvelopeJob(VariogramJob):
    """The variogram of the values, and the band of those of ``count`` draws: here, shuffles."""

    draws = True
    #: Whether the semivariances of each draw are a result too.
    keeps_draws = False

    def __init__(self, bins: Bins, panel: Panel, count: int, level: float, seed: int) -> None:
        super().__init__(bins, panel)
        self._count, self._level, self._seed = count, level, seed
        self.needs_whole_pool = self.needs_whole_grid = self.needs_every_site = "an envelope"
        shape = len(panel.estimators), bins.size
        self.shapes |= dict.fromkeys(["lower", "upper"], shape)
        self.shapes |= {"drawn": (count, *shape)} if self.keeps_draws else {}

    def remedies(self, plan: Plan) -> list[str]:
        draws = "simulations" if self.keeps_draws else "permutations"
        return [f"fewer {draws}=", *super().remedies(plan)]

    def start(self, group: Group) -> Arrays:
        steps = []
        for step in group.workers.progress.over(range(len(group.values[0]))):
            tables = self._tables(group, step)
            drawn = self.panel.finish(tables[1:])["semivariance"]
            lower, upper = self._band(drawn)
            arrays = {"tables": tables[0], "lower": lower, "upper": upper, "drawn": drawn}
            steps.append({name: arrays[name].copy() for name in self.shapes})
        return stacked(steps)

    def finish(self, arrays: Arrays, notes: Notes) -> Arrays:
        arrays = super().finish(arrays, notes)
        filled = arrays["pairs"] > 0
        if self.keeps_draws:
            arrays["drawn"] = np.where(filled[:, :, None], arrays["drawn"], np.nan)
        return arrays | {end: np.where(filled, arrays[end], np.nan) for end in ("lower", "upper")}

    def _tables(self, group: Group, step: int) -> Floats:
        """Tabulate the values and then each draw, as steps that share a pass over the pairs."""
        values, draw, tables = group.values[0][step], self._drawer(group, step), []
        batches = slices(self._count + 1, _VALUES_AT_ONCE // values.size)
        for batch in group.workers.progress.over(batches):
            maps = draw(slice(max(batch.start - 1, 0), batch.stop - 1))
            maps = maps if batch.start else np.concatenate([values[None], maps])
            weights = group.weights
            weights = None if weights is None else np.broadcast_to(weights[step], maps.shape)
            pairs = replace(group, weights=weights).pairs(self.bins, maps)
            tables.append(self.panel.gather(pairs, group.notes))
        return np.concatenate(tables)

    def _drawer(self, group: Group, step: int) -> Callable[[slice], Floats]:
        """Return what makes some of a step's draws, as (draw, pooled step, site)."""
        values = group.values[0][step]
        orders = [group.sites.in_fixed_order(each) for each in values]

        def shuffle(some: slice) -> Floats:
            shuffled = np.repeat(values[None], some.stop - some.start, axis=0)
            for count, maps in enumerate(shuffled, start=some.start + 1):
                random = np.random.default_rng([self._seed, count])
                for pooled, order in enumerate(orders):
                    maps[pooled, order] = random.permutation(values[pooled, order])
            return shuffled

        return shuffle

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
    level, panel = checked_level(level), panel_for(study)
    bins = study.lag_bins()
    result = Result(study, "envelope", bins, panel)
    job = EnvelopeJob(bins, panel, permutations, level, study.plan.seed)
    arrays = study.run(job.beside(context(study, bins)))
    result.attrs["permutations"] = permutations
    return envelope_result(study, result, arrays, level)


def checked_level(level: object) -> float:
    return number(level, "level", "a share above 0 and at most 1", 1e-9, np.nextafter(1, 2))


def envelope_result(
    study: Study, result: Result, arrays: dict[str, MaybeLazy], level: float
) -> xr.Dataset:
    result.add_variogram(arrays)
    result.add_estimates("lower", arrays["lower"])
    result.add_estimates("upper", arrays["upper"])
    result.attrs |= {"level": level, "seed": int(study.plan.seed)}
    return result.finish(arrays)
