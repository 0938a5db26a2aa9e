"""Local means against local spreads, which show whether a relative variogram is called for."""

from dataclasses import replace

import numpy as np
import xarray as xr

from xvario._arrays import Floats
from xvario._fields.measuring import east_and_north
from xvario._fields.regions import Regions
from xvario._messages import Notes
from xvario._methods.results import Result, described
from xvario._pipeline.groups import Group
from xvario._pipeline.jobs import Arrays, Job
from xvario._pipeline.study import Study
from xvario._space.squares import cut_windows, default_side
from xvario._space.units import Length, coordinate_units, positive_length


class SpreadJob(Job):
    needs_whole_pool = needs_whole_grid = "proportional_effect"
    shapes = dict.fromkeys(["local_mean", "local_std"], ())

    def start(self, group: Group) -> Arrays:
        values = group.values[0].reshape(len(group.values[0]), -1)
        weights = ~np.isnan(values) * (
            1.0 if group.weights is None else group.weights.reshape(values.shape)
        )
        total = weights.sum(axis=1)
        with np.errstate(invalid="ignore", divide="ignore"):
            least = np.fmin.reduce(values, axis=1)
            mean = least + np.nansum(weights * (values - least[:, None]), axis=1) / total
            freedom = np.where(
                (weights > 0).sum(axis=1) > 1, total - (weights**2).sum(axis=1) / total, np.nan
            )
            variance = np.nansum(weights * (values - mean[:, None]) ** 2, axis=1) / freedom
        return {"local_mean": mean, "local_std": np.sqrt(variance)}

    def finish(self, arrays: Arrays, notes: Notes) -> Arrays:
        mean, spread = (np.where(arrays["sites"] > 0, arrays[name], np.nan) for name in self.shapes)
        if (mean < 0).any():
            notes.add(
                "Some local means are negative, and are left out of the exponent. A proportional "
                "effect needs a scale with a true zero."
            )
        return arrays | {"local_mean": mean, "local_std": spread, "exponent": _slope(mean, spread)}


def _slope(mean: Floats, spread: Floats) -> Floats:
    """Of log variance on log mean, over the regions where both are defined."""
    usable = (mean > 0) & (spread > 0)
    x, y = np.log(np.where(usable, mean, 1.0)), 2 * np.log(np.where(usable, spread, 1.0))
    with np.errstate(invalid="ignore", divide="ignore"):
        centred = np.where(
            usable, x - x.sum(axis=1, keepdims=True) / usable.sum(axis=1, keepdims=True), 0.0
        )
        square = (centred**2).sum(axis=1)
        return np.where(square > 1e-24, (centred * y).sum(axis=1) / square, np.nan)


def proportional_effect(study: Study, window: Length | None) -> xr.Dataset:
    if window is not None and study.options.selection.regions is not None:
        raise ValueError("window= and regions= both say where to take the means. Give one of them.")
    if study.plan.pool_regions:
        raise ValueError("proportional_effect compares the regions. Leave 'region' out of pool=.")
    transform = study.plan.transform
    if study.options.selection.regions is None and transform and not transform.by_value:
        raise ValueError(
            f"transform={transform.name!r} would apply to each window on its own. Transform the "
            "data first."
        )
    result, dim = Result(study, "proportional_effect"), "region"
    if study.options.selection.regions is None:
        dim = "window"
        _use_windows(study, result, window)
    arrays = study.run(SpreadJob())
    for name in "local_mean", "local_std":
        result.add(name, arrays[name], [dim], result.units_for([1]))
    result.add("exponent", arrays["exponent"], [], "1")
    result.add_site_counts(arrays, dim)
    return result.dataset()


def _use_windows(study: Study, result: Result, window: Length | None) -> None:
    study.check_lengths()
    sites = study.sites
    side = (
        default_side(sites)
        if window is None
        else positive_length(window, sites.space.units, "window")
    )
    numbers, x, y = cut_windows(sites, side)
    x, y = east_and_north(study.measured, x, y, back=True)
    study.plan = replace(study.plan, regions=Regions(np.arange(x.size), numbers))
    units = coordinate_units(sites.space.curved, sites.space.units)
    result.coords["window_x"] = described("window_x", "window", x, units[0])
    result.coords["window_y"] = described("window_y", "window", y, units[1])
    result.attrs["window"] = side
