"""Variograms by lag and direction, and as a map of offsets."""

from dataclasses import replace

import numpy as np
import xarray as xr

from xvario._messages import Notes
from xvario._methods.context import context
from xvario._methods.results import Result
from xvario._pipeline.groups import Group
from xvario._pipeline.jobs import Arrays, Job
from xvario._pipeline.study import Study
from xvario._space.binning import Bins, LagBins, MapBins
from xvario.estimators._panel import Panel, pairs_and_distance


class TableJob(Job):
    """Makes a table (rows, bins) of the pairs, from the first rows of sums to a last of totals."""

    def __init__(self, bins: Bins, rows: int) -> None:
        self.bins, self.shapes = bins, {"tables": (rows, bins.size)}
        self.longest, self.takes_budget = bins.longest, isinstance(bins, LagBins)
        if isinstance(bins, LagBins) and bins.budget:
            # Pairs are drawn from all of a step at once.
            self.drawn_bins, self.needs_whole_grid = bins, self.needs_whole_grid or "pairs_per_bin="

    def finish(self, arrays: Arrays, notes: Notes) -> Arrays:
        table = arrays.pop("tables")
        pairs, distance = pairs_and_distance(table)
        return arrays | {"pairs": pairs, "distance": distance, "pairs_total": table[..., -1, :]}


class VariogramJob(TableJob):
    """Its table is that of each estimator, one under the other."""

    def __init__(self, bins: Bins, panel: Panel) -> None:
        self.panel = panel
        self.needs_whole_pool = panel.those_that("whole_bins")
        self.needs_every_site = panel.those_that("screens")
        self.needs_whole_grid = self.needs_whole_pool or self.needs_every_site
        self.needs_positive = panel.those_that("relative")
        self.polynomial = all(
            needs.terms and all(term.polynomial for term in needs.terms) for needs in panel.needs
        )
        super().__init__(bins, sum(panel.rows))

    def start(self, group: Group) -> Arrays:
        return {"tables": self.panel.gather(group.pairs(self.bins), group.notes)}

    def finish(self, arrays: Arrays, notes: Notes) -> Arrays:
        tables = arrays.pop("tables")
        return arrays | self.panel.finish(tables)


class VariogramAndMeanJob(VariogramJob):
    """Also gives the weighted ``mean`` of the values, with any trend still in them."""

    def __init__(self, bins: Bins, panel: Panel) -> None:
        super().__init__(bins, panel)
        self.shapes |= {"total": (), "weight": ()}

    def start(self, group: Group) -> Arrays:
        values = sum(group.trends, group.values[0])
        weights = ~np.isnan(values) * (1.0 if group.weights is None else group.weights)
        total = (weights * values).sum(axis=(1, 2), where=weights > 0)
        return super().start(group) | {"total": total, "weight": weights.sum(axis=(1, 2))}

    def finish(self, arrays: Arrays, notes: Notes) -> Arrays:
        total, weight = arrays.pop("total"), arrays.pop("weight")
        mean = total / np.where((arrays["sites"] > 0) & (weight > 0), weight, np.nan)
        return super().finish(arrays, notes) | {"mean": mean}


def panel_for(study: Study) -> Panel:
    """The estimators asked for, if they go with the other arguments."""
    panel = Panel.of(study.options.treatment.estimator, study.plan.memory_limit)
    if study.options.selection.weights is not None and (ranked := panel.those_that("whole_bins")):
        raise ValueError(
            f"The estimator {ranked} ranks the pairs or takes them one by one, and cannot use "
            "weights=. Leave them out, or use 'cressie_hawkins' or 'pretest'."
        )
    if relative := panel.those_that("relative"):
        refuse_trend(study, f"The estimator {relative}")
    return panel


def refuse_trend(study: Study, who: str) -> None:
    if study.plan.trend:
        raise ValueError(
            f"{who} divides by the values, and what a trend leaves of them is near zero. Leave "
            "out trend= and covariates=, or use transform='log' and a plain variogram."
        )


def variogram(study: Study) -> xr.Dataset:
    panel = panel_for(study)
    return _compute(study, "variogram", study.lag_bins(), panel)


def variogram_map(study: Study) -> xr.Dataset:
    study.refuse_heights("variogram_map shows the offsets east and north")
    panel = panel_for(study)
    study.check_lengths()
    lags = study.options.lags
    if lags.lag is None and not study.sites.gridded:
        # The pairs grow as the square of the sites, and so do the cells of the lags each way.
        lags = replace(lags, bins=min(max(study.sites.size // 35, 3), 15))
    bins = MapBins.reaching(*lags.width_and_reach(study.sites, study.extent))
    return _compute(study, "variogram_map", bins, panel)


def _compute(study: Study, kind: str, bins: Bins, panel: Panel) -> xr.Dataset:
    result = Result(study, kind, bins, panel)
    arrays = study.run(VariogramJob(bins, panel).beside(context(study, bins)))
    result.add_variogram(arrays)
    return result.finish(arrays)
