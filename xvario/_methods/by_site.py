"""Results with a value for each site: the trend and its residuals, and the outliers."""

from collections.abc import Hashable

import numpy as np
import xarray as xr

from xvario._arrays import Integers, MaybeLazy
from xvario._checks import positive
from xvario._fields.selection import Data
from xvario._methods.results import Result, described
from xvario._pipeline.groups import Group
from xvario._pipeline.jobs import Arrays, Job
from xvario._pipeline.study import Study
from xvario._space.units import coordinate_units
from xvario.estimators._scores import site_scores


class ResidualJob(Job):
    by_site = True
    needs_whole_grid = "a result for each site"
    shapes = dict.fromkeys(["trend", "residual"], ())

    def start(self, group: Group) -> Arrays:
        residual = group.values[0][:, 0]
        return {"residual": residual} | ({"trend": group.trends[0][:, 0]} if group.trends else {})


class ScoreJob(ResidualJob):
    shapes = dict.fromkeys(["t"], ())

    def start(self, group: Group) -> Arrays:
        return {"t": site_scores(group.values[0][:, 0], group.notes)}


def detrend(study: Study) -> Data:
    result, arrays = Result(study, "detrend"), study.run(ResidualJob())
    for name in "trend", "residual":
        _add(result, study, name, arrays[name], result.units_for([1]))
    return study.field.beside_input(result.dataset())


def outliers(study: Study, threshold: float) -> Data:
    threshold = positive(threshold, "threshold")
    result, scores = Result(study, "outliers"), study.run(ScoreJob())["t"]
    _add(result, study, "t", scores, "1")
    _add(result, study, "outlier", abs(scores) > threshold, None)
    result.attrs["threshold"] = threshold
    return study.field.beside_input(result.dataset())


def _add(result: Result, study: Study, name: str, array: MaybeLazy, units: str | None) -> None:
    layout = study.field.layout
    result.add(name, array.reshape(array.shape[:-1] + layout.shape), layout.dims, units)


def site_places(
    study: Study, prefix: str, dim: str, numbers: Integers | slice
) -> dict[Hashable, xr.Variable]:
    """Coordinates for some sites, as the input has them."""
    layout = study.field.layout
    x, y = (axis[numbers].astype(float) for axis in layout.flat())
    units = coordinate_units(layout.geographic, layout.units)
    coords: dict[Hashable, xr.Variable] = {
        f"{prefix}_x": described(f"{prefix}_x", dim, x, units[0]),
        f"{prefix}_y": described(f"{prefix}_y", dim, y, units[1]),
    }
    if (z := layout.heights()) is not None:
        coords[f"{prefix}_z"] = described(f"{prefix}_z", dim, z[numbers].astype(float))
    if layout.crs is not None and study.measured is not layout:
        coords[f"{prefix}_x"].attrs["crs"] = layout.crs.srs
    return coords


def region_of_sites(study: Study, dim: str) -> dict[Hashable, xr.Variable]:
    """Each site's region; outside them all, empty text or NaN."""
    regions = study.plan.regions
    if regions is None:
        return {}
    labels = regions.labels[regions.numbers]
    if (regions.numbers < 0).any():
        blank = np.nan if labels.dtype.kind in "iuf" else ""
        labels = np.where(regions.numbers < 0, blank, labels if blank != "" else labels.astype(str))
    return {"region": described("region", dim, labels)}
