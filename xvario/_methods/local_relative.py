"""The local relative variogram: each region's, scaled by its mean, then pooled."""

import numpy as np
import xarray as xr

from xvario._arrays import Array, Floats
from xvario._checks import number, whole_number
from xvario._messages import Notes
from xvario._methods.context import context
from xvario._methods.results import Result
from xvario._methods.variogram import VariogramAndMeanJob, panel_for, refuse_trend
from xvario._pipeline.jobs import Arrays
from xvario._pipeline.study import Study
from xvario._space.binning import Bins
from xvario.estimators._panel import Panel

_TRUSTED_PAIRS = 30


class LocalRelativeJob(VariogramAndMeanJob):
    def __init__(
        self, bins: Bins, panel: Panel, labels: Array, exponent: float, min_pairs: int
    ) -> None:
        super().__init__(bins, panel)
        self._labels, self._exponent, self._min_pairs = labels, exponent, min_pairs
        self.needs_positive = "A local relative variogram"
        self.needs_every_site = self.needs_every_site or "local_relative"

    def finish(self, arrays: Arrays, notes: Notes) -> Arrays:
        arrays = super().finish(arrays, notes)
        mean = arrays.pop("mean")
        pairs, semivariance = arrays["pairs"], arrays["semivariance"]
        self._note_doubts(pairs, mean, notes)
        scale = np.where(mean > 0, mean, np.nan)[..., None, None] ** self._exponent
        total = arrays["pairs_total"]
        counted = (total >= self._min_pairs) & (mean > 0)[..., None, None] & ~np.isnan(semivariance)
        used = np.where(counted, total, 0.0)
        return arrays | {
            "regional_semivariance": semivariance,
            "regional_pairs": pairs,
            "regional_mean": mean,
            "semivariance": _pooled(semivariance / scale, used),
            "distance": _pooled(arrays["distance"], used),
            "pairs": np.where(counted, pairs, 0.0).sum(axis=1),
            "pairs_total": used.sum(axis=1),
        }

    def _note_doubts(self, pairs: Floats, mean: Floats, notes: Notes) -> None:
        thin = ((pairs < _TRUSTED_PAIRS).mean(axis=(0, 2, 3)) > 0.5) & (mean > 0).any(axis=0)
        doubts = {
            f"Most bins hold fewer than {_TRUSTED_PAIRS} pairs, too few to trust, in region {{}}. "
            "Use larger regions or wider lags, or leave thin bins out with min_pairs=.": thin,
            "The mean is 0 in region {}, which is left out.": (mean == 0).any(axis=0),
        }
        for message, regions in doubts.items():
            if regions.any():
                notes.add(message, *map(str, self._labels[regions]))


def _pooled(values: Floats, pairs: Floats) -> Floats:
    total = pairs.sum(axis=1)
    return np.where(pairs > 0, values * pairs, 0.0).sum(axis=1) / np.where(total > 0, total, np.nan)


def local_relative(study: Study, exponent: float, min_pairs: int) -> xr.Dataset:
    exponent = number(exponent, "exponent", "a power between -10 and 10, such as 2", -10, 10)
    min_pairs = whole_number(min_pairs, "min_pairs", 1)
    refuse_trend(study, "A local relative variogram")
    panel = panel_for(study)
    if relative := panel.those_that("relative"):
        raise ValueError(
            f"{relative} is relative already. Use it in variogram(), or choose another."
        )
    if study.plan.regions is None:
        raise ValueError(
            "local_relative needs regions=: polygons, or the name of a column of labels."
        )
    if study.plan.pool_regions:
        raise ValueError("local_relative pools the regions already. Leave 'region' out of pool=.")
    bins = study.lag_bins()
    result = Result(study, "local_relative", bins, panel)
    job = LocalRelativeJob(bins, panel, study.plan.regions.labels, exponent, min_pairs)
    arrays = study.run(job.beside(context(study, bins, by_region=False)))
    result.add_variogram(arrays, dims=(), relative=exponent)
    result.add_estimates("regional_semivariance", arrays["regional_semivariance"])
    result.add("regional_pairs", arrays["regional_pairs"], ["region", "estimator"], binned=True)
    result.add("regional_mean", arrays["regional_mean"], ["region"], result.units_of(1))
    result.add_site_counts(arrays)
    result.add_context(arrays, dims=())
    result.attrs |= {"exponent": exponent, "min_pairs": min_pairs}
    return result.dataset()
