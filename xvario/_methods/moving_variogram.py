"""A variogram for each of many overlapping windows, laid out as a map."""

import math
from collections.abc import Hashable
from dataclasses import replace

import numpy as np
import xarray as xr

from xvario._arrays import MaybeLazy
from xvario._checks import require_memory, whole_number
from xvario._fields.centres import Centres, centres_at, even_axes
from xvario._fields.measuring import east_and_north, length_scale
from xvario._messages import Notes, warn
from xvario._methods.context import context
from xvario._methods.georeference import georeferenced, place_coordinates
from xvario._methods.results import Result, described
from xvario._methods.variogram import VariogramAndMeanJob, panel_for
from xvario._pipeline.groups import Group
from xvario._pipeline.jobs import Arrays
from xvario._pipeline.study import Study
from xvario._space import spacing as spacings
from xvario._space.binning import LagBins
from xvario._space.lags import ROUNDING
from xvario._space.units import Length, positive_length
from xvario._space.windows import Windows
from xvario.estimators._panel import Panel

#: The sums of a block, those of all blocks, and what finishing them takes.
_COPIES_OF_SUMS = 3


class MovingJob(VariogramAndMeanJob):
    def __init__(self, bins: LagBins, panel: Panel, min_sites: int, pooling: bool) -> None:
        super().__init__(bins, panel)
        self._min_sites, self._pooling = min_sites, pooling
        self.needs_every_site = self.needs_whole_grid = "moving_variogram"

    def start(self, group: Group) -> Arrays:
        values = group.values[0]
        if not self._pooling:
            # Windows that will be left out must not set off warnings.
            values[np.count_nonzero(values == values, axis=(1, 2)) < self._min_sites] = np.nan
        return super().start(group)

    def finish(self, arrays: Arrays, notes: Notes) -> Arrays:
        enough = arrays["sites"] >= self._min_sites
        tables = np.where(enough[..., None, None], arrays["tables"], 0.0)
        weight = np.where(enough, arrays["weight"], 0.0)
        return super().finish(arrays | {"tables": tables, "weight": weight}, notes)


def moving_variogram(
    study: Study, radius: Length, spacing: Length | None, at: object, min_sites: int
) -> xr.Dataset:
    study.refuse_heights("moving_variogram moves a circle over a map")
    reach = positive_length(radius, study.sites.space.units, "radius")
    min_sites = whole_number(min_sites, "min_sites", 2)
    if study.plan.regions and not study.plan.pool_regions:
        raise ValueError(
            "Windows take the place of regions. To keep each window's pairs within regions, add "
            "pool='region'; for a map of one region, select its data first."
        )
    panel, bins = panel_for(study), _bins(study, reach)
    job = MovingJob(bins, panel, min_sites, pooling=bool(study.pooled))
    centres = _centres(study, job, reach, spacing, at)
    x, y = np.broadcast_arrays(*east_and_north(study.measured, centres.x, centres.y))
    scale = length_scale(study.measured, study.options.measuring)
    windows = Windows(x.ravel() * scale, y.ravel() * scale, reach, min_sites)
    study.plan = replace(study.plan, windows=windows)
    result = Result(study, "moving_variogram", bins, panel)
    arrays = study.run(job.beside(context(study, bins)))
    if not study.lazy:
        _doubt_sites(study, arrays["sites"], min_sites, on_grid=at is None)
    arrays["variance"] = np.where(arrays["sites"] < min_sites, np.nan, arrays["variance"])
    dims = ["y", "x"] if at is None else ["window"]
    arrays = {name: _unfolded(study, name, array, x.shape) for name, array in arrays.items()}
    result.add_variogram(arrays, dims)
    result.add("local_mean", arrays["mean"], dims, result.units_for([1]))
    result.coords |= _coordinates(study, centres)
    result.label("window_radius", (), reach, result.length_units)
    result.attrs["min_sites"] = min_sites
    return georeferenced(result.finish(arrays, dims))


def _bins(study: Study, radius: float) -> LagBins:
    if study.options.lags.reach_is_default:
        study.options = replace(study.options, lags=replace(study.options.lags, max_lag=radius))
    study.check_lengths()
    sites, unit = study.sites, f" {study.sites.space.units or ''}".rstrip()
    gap = spacings.cell_size(sites) if sites.gridded else spacings.nearest_neighbour(sites)
    if radius < gap * (1 - ROUNDING):
        raise ValueError(
            f"radius ({radius:g}{unit}) is below the spacing of the sites ({gap:.4g}), so the "
            "windows would hold next to none. Raise it, or write its unit: '25 km'."
        )
    bins = study.lag_bins()
    if bins.longest > 2 * radius * (1 + ROUNDING):
        raise ValueError(
            f"The lags reach {bins.longest:g}{unit}, but no pair in a window is longer than twice "
            f"its radius, {2 * radius:g}. Lower max_lag= or raise radius=."
        )
    return bins


def _centres(
    study: Study, job: MovingJob, radius: float, spacing: Length | None, at: object
) -> Centres:
    layout, space = study.measured, study.sites.space
    if at is not None:
        if spacing is not None:
            raise ValueError("spacing= and at= both place the windows. Give one of them.")
        centres = centres_at(at, study.field.layout, layout)
        _require_room(study, job, centres.x.size)
        return centres
    step = radius / 2 if spacing is None else positive_length(spacing, space.units, "spacing")
    scale = length_scale(layout, study.options.measuring)
    x, y = even_axes(layout, math.degrees(step / space.radius) if space.curved else step / scale)
    _require_room(study, job, x.size * y.size)
    # North comes first, as in a raster.
    return Centres(x.values()[None, :], y.values()[::-1, None])


def _require_room(study: Study, job: MovingJob, windows: int) -> None:
    kept = len(study.field.values) * math.prod(study.field.steps[dim] for dim in study.kept)
    sums = windows * sum(map(math.prod, job.shapes.values())) * (1 if study.lazy else kept)
    require_memory(
        8 * _COPIES_OF_SUMS * sums,
        study.plan.memory_limit,
        f"The variograms of {windows:,} windows",
        "Raise spacing=, take fewer lags or steps, chunk the steps, or raise max_memory=.",
    )


def _doubt_sites(study: Study, sites: MaybeLazy, min_sites: int, on_grid: bool) -> None:
    if (most := int(sites.max())) < min_sites:
        misplaced = not (most or on_grid)
        remedy = "Check the CRS of at=." if misplaced else "Raise radius= or lower min_sites=."
        warn(f"No window has the {min_sites} sites that it needs: the fullest has {most}. {remedy}")


def _unfolded(study: Study, name: str, array: MaybeLazy, shape: tuple[int, ...]) -> MaybeLazy:
    """Give the axis of the windows, which follows the variables and steps, the map's shape."""
    axis = 1 + len(study.kept)
    if name in ("sites_outside", "sites_usable"):
        return array
    return array.reshape((*array.shape[:axis], *shape, *array.shape[axis + 1 :]))


def _coordinates(study: Study, centres: Centres) -> dict[Hashable, xr.Variable]:
    layout = study.measured
    x, y = centres.x.ravel() * layout.crs_scale, centres.y.ravel() * layout.crs_scale
    if centres.labels is None:
        return place_coordinates(layout, ("x", "x", x), ("y", "y", y))
    coords = place_coordinates(layout, ("window_x", "window", x), ("window_y", "window", y))
    return coords | {"window": described("window", "window", centres.labels)}
