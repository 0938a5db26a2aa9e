"""The pairs one by one, or a uniform sample of them."""

import math
from typing import Any

import numpy as np
import xarray as xr

from xvario._arrays import Array, Mask
from xvario._checks import require_memory, whole_number
from xvario._engines.pairs import Pairs
from xvario._engines.runtime.workers import Workers
from xvario._engines.terms import Lottery, PairList, draw_lots
from xvario._fields.field import plain_labels
from xvario._messages import warn
from xvario._methods.by_site import ResidualJob, site_places
from xvario._methods.results import Result, described
from xvario._pipeline.analysis import Analysis
from xvario._pipeline.request import Request
from xvario._pipeline.study import Study
from xvario._space.binning import LagBins
from xvario._space.directions import Directions
from xvario._space.lags import Lags
from xvario._space.units import positive_length

_BYTES_PER_PAIR, _BYTES_PER_PAIR_AND_STEP = 200, 40
_NO_PAIRS = PairList(*[np.zeros(0, np.int32)] * 3, *[np.zeros(0)] * 3)


class _CloudJob(ResidualJob):
    draws = True


def cloud(data: Any, request: Request, max_pairs: Any) -> xr.Dataset:
    max_pairs, analysis = whole_number(max_pairs, "max_pairs", 1), Analysis(data, request)
    if analysis.lazy and request.sample:
        raise ValueError(
            "A lazy cloud's pairs are drawn before the values that sample= draws from are known. "
            "Use max_pairs=, or load the data."
        )
    bins, result = _one_lag(analysis), Result(analysis, "cloud")
    residual = analysis.run(_CloudJob())["residual"]
    with Workers(request.threads, request.progress) as workers:
        pairs = _draw_pairs(analysis, bins, _places_in_use(analysis, residual), max_pairs, workers)
    size = abs(residual[..., pairs.head] - residual[..., pairs.tail])
    result.add("semivariance", size**2 / 2, ["pair"], result.units_for([2]))
    result.add("root_difference", np.sqrt(size), ["pair"], result.units_of(0.5))
    _describe_pairs(result, analysis, pairs, bins.directions)
    return result.dataset()


def _one_lag(analysis: Analysis) -> LagBins:
    units, longest = analysis.study.sites.space.units, analysis.request.max_lag
    analysis.check_lengths()
    longest = (
        analysis.extent() / 3 if longest is None else positive_length(longest, units, "max_lag")
    )
    return LagBins(Lags.between(np.array([0.0, longest])), analysis.directions())


def _places_in_use(analysis: Analysis, residual: Any) -> Array:
    """NaN at sites with no value in any step. Lazy values are not looked at."""
    study = analysis.study
    if analysis.lazy:
        values = np.where(study.sites.located(), 0.0, np.nan)
    else:
        values = np.fmax.reduce(residual.reshape(-1, study.sites.size), axis=0)
    if study.twins:
        values[study.twins.extra] = np.nan
    return values


def _draw_pairs(
    analysis: Analysis, bins: LagBins, values: Array, most: int, workers: Workers
) -> PairList:
    """Each pair draws a number from its sites' tickets, and the lowest are kept."""
    study, regions = analysis.study, _pairs_by_region(analysis.study, bins, values, workers)
    if most > (room := analysis.request.memory_limit / _bytes_per_pair(analysis)):
        # An estimate settles the clear cases before the count, which takes a whole pass.
        _require_room(
            analysis, min(max((each.fullest_bin(room) for each, _ in regions), default=0), most)
        )
    workers.progress.expect(2)
    total = sum(int(pairs.counts.sum()) for pairs, _ in workers.progress.over(regions))
    _require_room(analysis, min(total, most))
    tickets, order = np.zeros(values.size, np.uint64), study.sites.in_fixed_order(values)
    tickets[order] = np.random.default_rng(study.seed).integers(
        2**64, size=order.size, dtype=np.uint64
    )
    share = (most + 8 * math.sqrt(most) + 30) / max(total, 1)
    parts = [_NO_PAIRS]
    for pairs, numbers in workers.progress.over(regions):
        for part in pairs.listed(Lottery(tickets[numbers], share)):
            parts.append(part._replace(tail=numbers[part.tail], head=numbers[part.head]))
    listed = PairList(*map(np.concatenate, zip(*parts, strict=True)))
    if total > most:
        warn(
            f"The cloud has {total:,} pairs, of which a random {most:,} are returned. Lower "
            "max_lag= or raise max_pairs= for all; lag_quantiles() sums them all up."
        )
        lots = draw_lots(tickets[listed.tail], tickets[listed.head])
        listed = _chosen(listed, np.lexsort((listed.bin, lots))[:most])
    return _chosen(listed, np.lexsort((listed.bin, listed.head, listed.tail)))


def _pairs_by_region(
    study: Study, bins: LagBins, values: Array, workers: Workers
) -> list[tuple[Pairs, Array]]:
    regions = []
    for members in study.members():
        if members is None or members.size:
            part = study.part(members)
            numbers = np.arange(values.size)[part.numbers]
            own = (
                values[numbers]
                if part.inside is None
                else np.where(part.inside, values[numbers], np.nan)
            )
            if np.count_nonzero(own == own) > 1:
                regions.append((Pairs(part.sites, bins, own[None, None], None, workers), numbers))
    return regions


def _chosen(listed: PairList, which: Array | Mask) -> PairList:
    return PairList(*(array[which] for array in listed))


def _bytes_per_pair(analysis: Analysis) -> int:
    field = analysis.field
    steps = 0 if analysis.lazy else math.prod(field.steps.values()) * len(field.values)
    return _BYTES_PER_PAIR + _BYTES_PER_PAIR_AND_STEP * steps


def _require_room(analysis: Analysis, pairs: float) -> None:
    require_memory(
        pairs * _bytes_per_pair(analysis),
        analysis.request.memory_limit,
        f"A cloud of {pairs:,.0f} pairs over all steps",
        "Select fewer steps, lower max_pairs=, or raise max_memory=.",
    )


def _describe_pairs(
    result: Result, analysis: Analysis, pairs: PairList, directions: Directions | None
) -> None:
    labels, regions = plain_labels(analysis.field.site_labels()), analysis.study.regions
    azimuth = np.round(np.degrees(np.arctan2(pairs.east, pairs.north)), 10) % 180
    result.variables |= {
        "distance": described("distance", "pair", pairs.length, result.length_units),
        "azimuth": described(
            "azimuth", "pair", np.where(pairs.length > 0, azimuth, np.nan), "degrees"
        ),
        "tail_site": described("tail_site", "pair", labels[pairs.tail]),
        "head_site": described("head_site", "pair", labels[pairs.head]),
    }
    result.coords |= site_places(analysis, "tail", "pair", pairs.tail) | site_places(
        analysis, "head", "pair", pairs.head
    )
    if directions:
        result.coords["direction"] = described(
            "direction", "pair", directions.azimuths[pairs.bin], "degrees"
        )
        result.record_directions(directions)
    if regions:
        result.coords["region"] = described(
            "region", "pair", regions.labels[analysis.study.region_numbers()[pairs.tail]]
        )
