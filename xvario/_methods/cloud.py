"""The pairs one by one, or a uniform sample of them."""

import math
from collections.abc import Iterator

import numpy as np
import xarray as xr

from xvario._arrays import Array, Floats, Mask, MaybeLazy
from xvario._checks import require_memory, whole_number
from xvario._engines.pairs import Pairs
from xvario._engines.runtime.workers import Workers
from xvario._engines.terms import Lottery, PairList, draw_lots
from xvario._fields.field import plain_labels
from xvario._messages import warn
from xvario._methods.by_site import ResidualJob, site_places
from xvario._methods.results import Result, described
from xvario._pipeline.groups import bare_groups
from xvario._pipeline.plan import Plan
from xvario._pipeline.study import Study
from xvario._space.binning import LagBins
from xvario._space.lags import Lags
from xvario._space.sites import Sites
from xvario._space.space import cosine_sine

_BYTES_PER_PAIR, _BYTES_PER_PAIR_AND_STEP = 200, 40
_NO_PAIRS = PairList(*[np.zeros(0, np.int32)] * 3, *[np.zeros(0)] * 3)


class _CloudJob(ResidualJob):
    draws = True


def cloud(study: Study, max_pairs: int) -> xr.Dataset:
    max_pairs = whole_number(max_pairs, "max_pairs", 1)
    if study.lazy and study.plan.sample:
        raise ValueError(
            "A lazy cloud's pairs are drawn before the values that sample= draws from are known. "
            "Use max_pairs=, or load the data."
        )
    bins, result = _one_lag(study), Result(study, "cloud")
    residual = study.run(_CloudJob())["residual"]
    running = study.options.running
    with Workers(running.threads, running.progress, study.plan.small) as workers:
        pairs, total = _draw_pairs(study, bins, _places_in_use(study, residual), max_pairs, workers)
    if total > max_pairs:
        result.attrs |= {"max_pairs": max_pairs, "seed": int(study.plan.seed)}
    size = abs(residual[..., pairs.head] - residual[..., pairs.tail])
    result.add("semivariance", size**2 / 2, ["pair"], result.units_for([2]))
    result.add("root_difference", np.sqrt(size), ["pair"], result.units_of(0.5))
    _describe_pairs(result, study, pairs, bins)
    return result.dataset()


def _one_lag(study: Study) -> LagBins:
    study.check_lengths()
    lag = Lags.between(np.array([0.0, study.options.lags.reach(study.sites, study.extent)]))
    return LagBins(lag, *study.options.directions.choose(study.sites.space))


def _places_in_use(study: Study, residual: MaybeLazy) -> Array:
    """Return a number at each site that may be in a pair, else NaN. Lazy values are not read."""
    plan = study.plan
    if study.lazy:
        values = np.where(plan.sites.located(), 0.0, np.nan)
    else:
        values = np.fmax.reduce(residual.reshape(-1, plan.sites.size), axis=0)
    if plan.shared:
        values[plan.shared.extra] = np.nan
    return values


def _draw_pairs(
    study: Study, bins: LagBins, values: Array, most: int, workers: Workers
) -> tuple[PairList, int]:
    """Return the pairs that are kept, and the number of all.

    Each pair draws a number from its sites' tickets, and the lowest are kept.
    """
    plan, regions = study.plan, list(_pairs_by_region(study.plan, bins, values, workers))
    if most > (room := plan.memory_limit / _bytes_per_pair(study)):
        # An estimate settles the clear cases before the count, which takes a whole pass.
        estimate = max((each.fullest_bin(room) for each, _ in regions), default=0)
        _require_room(study, min(estimate, most))
    workers.progress.expect(2)
    total = sum(int(pairs.counts.sum()) for pairs, _ in workers.progress.over(regions))
    _require_room(study, min(total, most))
    tickets, order = np.zeros(values.size, np.uint64), plan.sites.in_fixed_order(values)
    random = np.random.default_rng(plan.seed)
    tickets[order] = random.integers(2**64, size=order.size, dtype=np.uint64)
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
    return _chosen(listed, np.lexsort((listed.bin, listed.head, listed.tail))), total


def _pairs_by_region(
    plan: Plan, bins: LagBins, values: Array, workers: Workers
) -> Iterator[tuple[Pairs, Array]]:
    """Yield the pairs of each region that has any, and the numbers of its sites."""
    for group in bare_groups(plan):
        own = group.values_of(values)
        if np.count_nonzero(own == own) > 1:
            pairs = Pairs(group.sites, bins, own[None, None], None, workers)
            yield pairs, group.share_of(np.arange(values.size))


def _chosen(listed: PairList, which: Array | Mask) -> PairList:
    return PairList(*(array[which] for array in listed))


def _bytes_per_pair(study: Study) -> int:
    return _BYTES_PER_PAIR + _BYTES_PER_PAIR_AND_STEP * (0 if study.lazy else study.maps)


def _require_room(study: Study, pairs: float) -> None:
    require_memory(
        pairs * _bytes_per_pair(study),
        study.plan.memory_limit,
        f"A cloud of {pairs:,.0f} pairs over all steps",
        "Select fewer steps, lower max_pairs=, or raise max_memory=.",
    )


def _describe_pairs(result: Result, study: Study, pairs: PairList, bins: LagBins) -> None:
    labels, regions = plain_labels(study.field.site_labels()), study.plan.regions
    azimuth = np.degrees(np.arctan2(pairs.east, pairs.north), dtype=float).round(10) % 180
    run = pairs.length if study.sites.z is None else np.hypot(pairs.east, pairs.north)
    result.variables |= {
        "distance": described("distance", "pair", pairs.length, result.length_units),
        "azimuth": described("azimuth", "pair", np.where(run > 0, azimuth, np.nan), "degrees"),
        "tail_site": described("tail_site", "pair", labels[pairs.tail]),
        "head_site": described("head_site", "pair", labels[pairs.head]),
    }
    result.coords |= site_places(study, "tail", "pair", pairs.tail)
    result.coords |= site_places(study, "head", "pair", pairs.head)
    if study.sites.space.solid:
        plunge = _plunges(study.sites, pairs, azimuth)
        result.variables["plunge"] = described("plunge", "pair", plunge, "degrees")
    for name, angles in zip(("direction", "dip"), bins.cones.T, strict=True):
        if name in bins.dims:
            result.label(name, "pair", angles[pairs.bin], "degrees")
    result.record_directions(bins)
    if regions:
        result.label("region", "pair", regions.labels[study.plan.region_numbers()[pairs.tail]])


def _plunges(sites: Sites, pairs: PairList, azimuth: Floats) -> Floats:
    """Each pair's angle below the horizontal, towards its azimuth; 90 for a vertical one."""
    east, north, up = sites.take(pairs.head).cartesian() - sites.take(pairs.tail).cartesian()
    cosine, sine = cosine_sine(azimuth)
    run = east * sine + north * cosine
    plunge = np.degrees(np.arctan2(np.where(run < 0, up, -up), np.abs(run)))
    return np.where(pairs.length > 0, np.where(run == 0, 90.0, plunge + 0.0), np.nan)
