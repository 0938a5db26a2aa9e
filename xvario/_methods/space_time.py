"""The variogram by time lag as well as by lag and direction."""

import math

import numpy as np
import xarray as xr

from xvario._engines.record_pairs import RecordPairs
from xvario._fields.selection import name_of
from xvario._messages import Notes
from xvario._methods.results import Result, doubt_lags
from xvario._methods.variogram import panel_for
from xvario._pipeline.groups import Group
from xvario._pipeline.jobs import Arrays, Job
from xvario._pipeline.plan import Plan
from xvario._pipeline.study import Study
from xvario._space.binning import SpaceTimeBins
from xvario._space.lags import MOST_BINS
from xvario.estimators._panel import Panel


class SpaceTimeJob(Job):
    def __init__(self, bins: SpaceTimeBins, panel: Panel, plan: Plan) -> None:
        self._bins, self._panel, self._on_axis = bins, panel, plan.record is not None
        self.longest, self.time_lags = bins.space.longest, bins.time
        self.needs_positive = panel.those_that("relative")
        self.needs_whole_grid = panel.those_that("screens")
        by_value = plan.transform is None or plan.transform.by_value
        treatment = "A trend" if plan.trend else "" if by_value else "This transform"
        self.needs_whole_record = self.needs_whole_grid or treatment
        self.shapes = {"tables": (sum(panel.rows), 2 * math.prod(bins.shape))}

    def start(self, group: Group) -> Arrays:
        assert group.times is not None
        values, weights = group.values[0], group.weights
        times = np.broadcast_to(group.times, values.shape)
        if self._on_axis:
            # Screening then takes all the times of a record together.
            times, values = times[0, :, 0], values.reshape(len(values), 1, -1)
            weights = None if weights is None else weights.reshape(values.shape)
        pairs = RecordPairs(
            group.sites, self._bins, values, weights, group.workers, times, group.borrowed
        )
        return {"tables": self._panel.gather(pairs, group.notes)}

    def finish(self, arrays: Arrays, notes: Notes) -> Arrays:
        in_space, in_time = map(self._panel.finish, np.split(arrays.pop("tables"), 2, axis=-1))
        return arrays | in_space | {"time_distance": in_time["distance"]}


def space_time_variogram(study: Study) -> xr.Dataset:
    study.refuse_heights("space_time_variogram pairs the places on a map")
    panel, clock = panel_for(study), study.field.clock
    if ranked := panel.those_that("whole_bins"):
        raise ValueError(
            f"The estimator {ranked} ranks the pairs or takes them one by one, which is not done "
            "across time. For a robust one, use 'cressie_hawkins' or 'pretest'."
        )
    if study.options.lags.pairs_per_bin:
        raise ValueError(
            "pairs_per_bin= does not draw pairs across time. Use a shorter max_lag= or "
            "max_time_lag=, or fewer sites with sample=."
        )
    assert clock is not None
    bins = SpaceTimeBins(study.lag_bins(), study.options.time_lags.choose(clock))
    if math.prod(bins.shape) > MOST_BINS:
        raise ValueError(
            f"The time lags and lags make {math.prod(bins.shape):,} bins, and the limit is "
            f"{MOST_BINS:,}. Raise time_lag= or lag=."
        )
    result = Result(study, "space_time_variogram", bins, panel)
    arrays = study.run(SpaceTimeJob(bins, panel, study.plan))
    if not study.lazy:
        apart = bins.arrange(arrays["pairs"]).reshape(-1, math.prod(bins.shape[1:]))
        doubt_lags(study.sites, bins.space, apart[:, bins.at_one_place :], arrays["sites"])
    result.add_variogram(arrays)
    by_estimator = ["region", "estimator"]
    result.add("time_distance", arrays["time_distance"], by_estimator, clock.units, binned=True)
    result.label("time_lag", "time_lag", bins.time.centres, clock.units)
    result.attrs["time"] = str(name_of(study.options.selection.time))
    return result.finish(arrays)
