"""Local means against local spreads, which show whether a relative variogram is called for."""

import math
from dataclasses import replace

import numpy as np
import xarray as xr

from xvario._arrays import Floats, Integers
from xvario._fields.measuring import east_and_north
from xvario._fields.regions import Regions
from xvario._messages import Notes
from xvario._methods.results import Result
from xvario._pipeline.groups import Group
from xvario._pipeline.jobs import Arrays, Job
from xvario._pipeline.study import Study
from xvario._space.lags import MOST_BINS, ROUNDING
from xvario._space.sites import Sites
from xvario._space.space import unwrapped_longitudes
from xvario._space.spacing import extent
from xvario._space.units import Length, coordinate_units, positive_length

_SITES_PER_WINDOW = 25
_MOST_WINDOWS_ACROSS = 20


class SpreadJob(Job):
    needs_whole_pool = needs_whole_grid = "proportional_effect"
    shapes = dict.fromkeys(["local_mean", "local_std"], ())

    def start(self, group: Group) -> Arrays:
        values = group.values[0].reshape(len(group.values[0]), -1)
        given = 1.0 if group.weights is None else group.weights.reshape(values.shape)
        weights = ~np.isnan(values) * given
        total = weights.sum(axis=1)
        with np.errstate(invalid="ignore", divide="ignore"):
            least = np.fmin.reduce(values, axis=1)
            mean = least + np.nansum(weights * (values - least[:, None]), axis=1) / total
            freedom = total - (weights**2).sum(axis=1) / total
            freedom[np.count_nonzero(weights, axis=1) < 2] = np.nan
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
    """The slope of log variance on log mean, over the regions where both are defined."""
    usable = (mean > 0) & (spread > 0)
    x, y = np.log(np.where(usable, mean, 1.0)), 2 * np.log(np.where(usable, spread, 1.0))
    with np.errstate(invalid="ignore", divide="ignore"):
        mean_x = x.sum(axis=1, keepdims=True) / usable.sum(axis=1, keepdims=True)
        centred = np.where(usable, x - mean_x, 0.0)
        square = (centred**2).sum(axis=1)
        return np.where(square > 1e-24, (centred * y).sum(axis=1) / square, np.nan)


def proportional_effect(study: Study, window: Length | None) -> xr.Dataset:
    by_region = study.options.selection.regions is not None
    if window is not None and by_region:
        raise ValueError("window= and regions= both say where to take the means. Give one of them.")
    if study.plan.pool_regions:
        raise ValueError("proportional_effect compares the regions. Leave 'region' out of pool=.")
    transform = study.plan.transform
    if not by_region and transform and not transform.by_value:
        raise ValueError(
            f"transform={transform.name!r} would apply to each window on its own. Transform the "
            "data first."
        )
    result, dim = Result(study, "proportional_effect"), "region" if by_region else "window"
    if not by_region:
        _use_windows(study, result, window)
    arrays = study.run(SpreadJob())
    for name in "local_mean", "local_std":
        result.add(name, arrays[name], [dim], result.units_for([1]))
    result.add("exponent", arrays["exponent"], [], "1")
    return result.finish(arrays, [dim])


def _use_windows(study: Study, result: Result, window: Length | None) -> None:
    study.check_lengths()
    sites, unit = study.sites, study.sites.space.units
    side = _default_side(sites) if window is None else positive_length(window, unit, "window")
    numbers, x, y = _cut_windows(sites, side)
    x, y = east_and_north(study.measured, x, y, back=True)
    study.plan = replace(study.plan, regions=Regions(np.arange(x.size), numbers))
    units = coordinate_units(sites.space.curved, unit)
    result.label("window_x", "window", x, units[0])
    result.label("window_y", "window", y, units[1])
    result.attrs["window"] = side


def _default_side(sites: Sites) -> float:
    """Choose a side that gives enough windows for a scatter plot, and enough sites in each."""
    across = min(max(math.isqrt(sites.size // _SITES_PER_WINDOW), 2), _MOST_WINDOWS_ACROSS)
    # A little to spare keeps the last sites of a square from getting windows to themselves.
    return extent(sites) / math.sqrt(2) / across * (1 + 1e-6)


def _cut_windows(sites: Sites, side: float) -> tuple[Integers, Floats, Floats]:
    """Each site's window or -1, and the centres of the windows that hold any.

    They start at the least x and y. On a globe, each band of latitude is cut into windows as wide
    as they are high.
    """
    located, curved = sites.located(), sites.space.curved
    x, y = (axis[located] for axis in sites.flat())
    height = math.degrees(side / sites.space.radius) if curved else side
    row = np.floor((y - y.min()) / height + ROUNDING)
    centre_y = y.min() + (row + 0.5) * height
    if curved:
        centre_y = np.minimum(centre_y, 90.0)
        x = unwrapped_longitudes(x)
    width = height / np.maximum(np.cos(np.radians(centre_y)), height / 360) if curved else height
    column = np.floor((x - x.min()) / width + ROUNDING)
    centre_x = x.min() + (column + 0.5) * width
    _, first, inverse = np.unique(row + 1j * column, return_index=True, return_inverse=True)
    if first.size > MOST_BINS:
        raise ValueError(
            f"window= makes {first.size:,} windows, and the limit is {MOST_BINS:,}. Widen it."
        )
    numbers = np.full(sites.size, -1, np.int32)
    numbers[located] = inverse
    centre_x = (centre_x[first] + 180) % 360 - 180 if curved else centre_x[first]
    return numbers, centre_x, centre_y[first]
