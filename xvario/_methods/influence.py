"""What each site does to each bin, for all sites in one pass."""

import math
from typing import Any

import numpy as np
import xarray as xr

from xvario._arrays import Floats
from xvario._checks import flag, require_memory
from xvario._engines import terms
from xvario._engines.pairs import Pairs
from xvario._fields.field import plain_labels
from xvario._messages import Notes
from xvario._methods.by_site import region_of_sites, site_places
from xvario._methods.influence_functions import INFLUENCE_FUNCTIONS
from xvario._methods.results import Result, described
from xvario._pipeline.analysis import Analysis
from xvario._pipeline.job import Arrays, Job, Sample
from xvario._pipeline.request import Request
from xvario._space.binning import Bins
from xvario.estimators._base import Estimator
from xvario.estimators._panel import Panel
from xvario.estimators._scores import median_along_sites, pair_scores, site_scores

#: Bytes for each site, bin and estimator: while a step is worked on, and in the result.
_WORKING_BYTES, _RESULT_BYTES = 200, 64


class InfluenceJob(Job):
    by_site = True
    needs_whole_grid = "influence"

    def __init__(self, bins: Bins, panel: Panel, biweight: bool) -> None:
        self._bins, self._panel, self._biweight = bins, panel, biweight

    @property
    def shapes(self) -> dict[str, tuple[int, ...]]:
        by_estimator = len(self._panel.estimators), self._bins.size
        shapes = {
            "site_pairs": (self._bins.size,),
            "change": by_estimator,
            "influence": by_estimator,
        }
        return shapes | {"t": ()} | ({"weight": ()} if self._biweight else {})

    def start(self, sample: Sample) -> Arrays:
        values = sample.values[0]
        steps = [
            self._one_step(
                Pairs(sample.sites, self._bins, values[step, None], None, sample.workers),
                sample.notes,
            )
            for step in sample.workers.progress.over(range(len(values)))
        ]
        arrays = {name: np.stack([step[name] for step in steps]) for name in steps[0]}
        return arrays | {"t": site_scores(values[:, 0], sample.notes)}

    def finish(self, arrays: Arrays, notes: Notes) -> Arrays:
        return arrays | {"site_pairs": np.nan_to_num(arrays["site_pairs"])}

    def _one_step(self, pairs: Pairs, notes: Notes) -> Arrays:
        values, estimators = pairs.values[0, 0], self._panel.estimators
        pairs.workers.progress.expect(4 if self._biweight else 1)
        table = pairs.sums_by_site([each._needs.terms[0] for each in estimators])
        deviation = (values - median_along_sites(values))[:, None]
        effects = [
            _effects(
                each, table[:, [*range(terms.FIRST_TERM), terms.FIRST_TERM + number]], deviation
            )
            for number, each in enumerate(estimators)
        ]
        change, influence = np.stack(effects, axis=2)
        arrays = {"site_pairs": table[:, terms.PAIRS], "change": change, "influence": influence}
        return arrays | ({"weight": _biweight_weights(pairs, notes)} if self._biweight else {})


def _effects(estimator: Estimator, by_site: Floats, deviation: Floats) -> Floats:
    """The exact change and the influence function, from each site's table (sites, rows, bins)."""
    whole = by_site.sum(axis=0) / 2
    own, count = by_site[:, terms.PAIRS], whole[terms.PAIRS]
    with np.errstate(invalid="ignore", divide="ignore"):
        without = np.where(own < count, estimator._finish(np.maximum(whole - by_site, 0.0)), np.nan)
        change = estimator._finish(whole) - without
        influence = INFLUENCE_FUNCTIONS[str(estimator)](own, count, deviation, without)
    return np.where(np.isnan(deviation) | (count == 0), np.nan, [change, influence])


def _biweight_weights(pairs: Pairs, notes: Notes) -> Floats:
    scores = pair_scores(pairs, terms.ROOT_SIZE, notes)
    totals = pairs.sums_by_site([terms.BIWEIGHT_WEIGHT], scores).sum(axis=2)
    count = totals[:, terms.PAIRS]
    return totals[:, terms.FIRST_TERM] / np.where(count > 0, count, np.nan)


def influence(data: Any, request: Request, biweight: Any) -> xr.Dataset:
    biweight, panel = flag(biweight, "biweight"), Panel.of(request.estimator, request.memory_limit)
    if not set(panel.labels) <= set(INFLUENCE_FUNCTIONS):
        raise ValueError(
            "influence is known for two estimators. Give 'classical' or 'cressie_hawkins'."
        )
    analysis = Analysis(data, request)
    bins = analysis.lag_bins()
    _require_room(analysis, bins.size * len(panel.estimators))
    result = Result(analysis, "influence", bins, panel)
    arrays = analysis.run(InfluenceJob(bins, panel, biweight))
    result.add("site_pairs", arrays["site_pairs"], ["site"], binned=True)
    result.add_estimates("change", arrays["change"], ["site"])
    result.add_estimates("influence", arrays["influence"], ["site"])
    for name in ("t", "weight") if biweight else ("t",):
        result.add(name, arrays[name], ["site"], "1")
    result.coords["site"] = described("site", "site", plain_labels(analysis.field.site_labels()))
    result.coords |= site_places(analysis, "site", "site", slice(None)) | region_of_sites(
        analysis, "site"
    )
    return result.dataset()


def _require_room(analysis: Analysis, per_site: int) -> None:
    sites, field = analysis.study.sites.size, analysis.field
    steps = 1 if analysis.lazy else math.prod(field.steps.values()) * len(field.values)
    require_memory(
        sites * per_site * (_WORKING_BYTES + _RESULT_BYTES * steps),
        analysis.request.memory_limit,
        f"The influence of {sites:,} sites on every bin",
        "Select fewer sites or steps, use fewer bins, or raise max_memory=.",
    )
