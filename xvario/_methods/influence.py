"""What each site does to each bin, for all sites in one pass."""

import math

import numpy as np
import xarray as xr

from xvario._arrays import Floats
from xvario._checks import flag, require_memory
from xvario._engines import terms
from xvario._engines.pairs import Pairs
from xvario._fields.field import plain_labels
from xvario._messages import Notes
from xvario._methods.by_site import region_of_sites, site_places
from xvario._methods.results import Result
from xvario._methods.variogram import panel_for
from xvario._pipeline.groups import Group
from xvario._pipeline.jobs import Arrays, Job, stacked
from xvario._pipeline.study import Study
from xvario._space.binning import Bins
from xvario.estimators._base import Estimator
from xvario.estimators._panel import Panel
from xvario.estimators._scores import median_along_sites, pair_scores, site_scores

#: Bytes for each site, bin and estimator: while a step is worked on, and in the result.
_WORKING_BYTES, _RESULT_BYTES = 200, 64
#: Beyond this many standard deviations, a normal variable is its mean to within rounding.
_CERTAIN = 1e7


class InfluenceJob(Job):
    by_site = True
    needs_whole_grid = "influence"

    def __init__(self, bins: Bins, panel: Panel, biweight: bool) -> None:
        self._bins, self._panel, self._biweight = bins, panel, biweight
        self.shapes = {"site_pairs": (bins.size,), "t": ()} | ({"weight": ()} if biweight else {})
        self.shapes |= dict.fromkeys(["change", "influence"], (len(panel.estimators), bins.size))

    def start(self, group: Group) -> Arrays:
        values = group.values[0]
        steps = [
            self._one_step(group.pairs(self._bins, values[step, None]), group.notes)
            for step in group.workers.progress.over(range(len(values)))
        ]
        return stacked(steps) | {"t": site_scores(values[:, 0], group.notes)}

    def finish(self, arrays: Arrays, notes: Notes) -> Arrays:
        return arrays | {"site_pairs": np.nan_to_num(arrays["site_pairs"])}

    def _one_step(self, pairs: Pairs, notes: Notes) -> Arrays:
        values, estimators = pairs.values[0, 0], self._panel.estimators
        pairs.workers.progress.expect(4 if self._biweight else 1)
        table = pairs.sums_by_site([each._needs.terms[0] for each in estimators])
        deviation = (values - median_along_sites(values))[:, None]
        shared = range(terms.FIRST_TERM)
        effects = [
            _effects(each, table[:, [*shared, row]], deviation)
            for row, each in enumerate(estimators, terms.FIRST_TERM)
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


def _classical(own: Floats, count: Floats, deviation: Floats, without: Floats) -> Floats:
    """The expected effect on a bin of one site that lies ``deviation`` from the median.

    The site has ``own`` of the bin's ``count`` pairs, and ``without`` it the bin has that
    semivariance. `_cressie_hawkins` gives the same for that estimator.
    """
    return own * deviation**2 / (2 * count)


def _cressie_hawkins(own: Floats, count: Floats, deviation: Floats, without: Floats) -> Floats:
    spread, standard = np.sqrt(2 * without), _root_cumulants(np.zeros(1), np.ones(1))
    shifted = _root_cumulants(np.broadcast_to(deviation, spread.shape), spread)
    mixed = [
        own * moved + (count - own) * plain * spread ** (order / 2)
        for order, (moved, plain) in enumerate(zip(shifted, standard, strict=True), 1)
    ]
    unmoved = _fourth_moment(*(count * plain for plain in standard))
    return np.where(own > 0, _fourth_moment(*mixed) / unmoved / 2 - without, 0.0)


def _root_cumulants(mean: Floats, spread: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """The first four cumulants of √|X| for a normal X."""
    first, second, third = (_absolute_moment(mean, spread, power) for power in (0.5, 1.0, 1.5))
    fourth = mean**2 + spread**2
    return (
        first,
        second - first**2,
        third - 3 * second * first + 2 * first**3,
        fourth - 4 * third * first - 3 * second**2 + 12 * second * first**2 - 6 * first**4,
    )


def _absolute_moment(mean: Floats, spread: Floats, power: float) -> Floats:
    from scipy.special import hyp1f1

    uncertain = np.abs(mean) < _CERTAIN * spread
    half_square = np.where(uncertain, (mean / spread) ** 2 / 2, 0.0)
    factor = 2 ** (power / 2) * math.gamma((power + 1) / 2) / math.sqrt(math.pi)
    moment = factor * spread**power * hyp1f1(-power / 2, 0.5, -half_square)
    return np.where(uncertain, moment, np.abs(mean) ** power)


def _fourth_moment(first: Floats, second: Floats, third: Floats, fourth: Floats) -> Floats:
    return fourth + 4 * third * first + 3 * second**2 + 6 * second * first**2 + first**4


INFLUENCE_FUNCTIONS = {"classical": _classical, "cressie_hawkins": _cressie_hawkins}


def influence(study: Study, biweight: bool) -> xr.Dataset:
    biweight, panel = flag(biweight, "biweight"), panel_for(study)
    if study.options.lags.pairs_per_bin:
        raise ValueError(
            "influence needs every pair of each site, and pairs_per_bin= would leave most sites "
            "with none. Use a shorter max_lag=, or sample=."
        )
    if not set(panel.labels) <= set(INFLUENCE_FUNCTIONS):
        raise ValueError(
            "influence is known for two estimators. Give 'classical' or 'cressie_hawkins'."
        )
    bins = study.lag_bins()
    _require_room(study, bins.size * len(panel.estimators))
    result = Result(study, "influence", bins, panel)
    arrays = study.run(InfluenceJob(bins, panel, biweight))
    result.add("site_pairs", arrays["site_pairs"], ["site"], binned=True)
    result.add_estimates("change", arrays["change"], ["site"])
    result.add_estimates("influence", arrays["influence"], ["site"])
    for name in ("t", "weight") if biweight else ("t",):
        result.add(name, arrays[name], ["site"], "1")
    result.label("site", "site", plain_labels(study.field.site_labels()))
    result.coords |= site_places(study, "site", "site", slice(None))
    result.coords |= region_of_sites(study, "site")
    return result.dataset()


def _require_room(study: Study, per_site: int) -> None:
    sites, steps = study.sites.size, 1 if study.lazy else study.maps
    require_memory(
        sites * per_site * (_WORKING_BYTES + _RESULT_BYTES * steps),
        study.plan.memory_limit,
        f"The influence of {sites:,} sites on every bin",
        "Select fewer sites or steps, use fewer bins, or raise max_memory=.",
    )
