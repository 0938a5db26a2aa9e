"""Running a job on a block of steps, region by region."""

import numpy as np

from xvario._arrays import Array, Floats, Integers
from xvario._engines.runtime.workers import Workers
from xvario._messages import Notes
from xvario._pipeline.cleaning import Block, clean, unsampled
from xvario._pipeline.job import Arrays, Job, Sample
from xvario._pipeline.study import Part, Study
from xvario.trends._surface import fit_surface


def shapes_of(study: Study, job: Job) -> dict[str, tuple[int, ...]]:
    """The shape, after the steps, of each array that `run_block` returns."""
    regions = 1 if study.regions is None else study.regions.labels.size
    lead = study.sites.size if job.by_site else regions
    counts = {
        "sites": (regions,),
        "sites_dropped": (regions,),
        "sites_outside": (),
        "sites_usable": (),
    }
    return {name: (lead, *shape) for name, shape in job.shapes.items()} | counts


def run_block(study: Study, job: Job, raw: Block, workers: Workers, notes: Notes) -> Arrays:
    block, shapes = clean(study, raw, notes), shapes_of(study, job)
    arrays = {name: np.zeros((len(block.steps), *shape)) for name, shape in shapes.items()}
    for name in job.shapes if job.by_site else ():
        arrays[name][:] = np.nan
    members = study.members()
    _count_unused(study, block, members, arrays)
    if study.sample:
        left_out = unsampled(study, block.values[0])
        for values in block.values:
            values[left_out] = np.nan
    sizes = [1 if each is None else each.size + 1 for each in members]
    for region in workers.progress.over(range(len(members)), sizes):
        numbers = members[region]
        if numbers is not None and not numbers.size:
            _note_too_few(study, region, block.steps.ravel(), notes)
            continue
        part = study.part(numbers)
        sample = _prepare(study, job, block, part, region, workers, notes)
        arrays["sites"][:, region] = [np.count_nonzero(step == step) for step in sample.values[0]]
        for name, array in job.start(sample).items():
            _store(array, arrays[name], part if job.by_site else None, region)
    if job.by_site and study.twins:
        for name in job.shapes:
            arrays[name][:, study.twins.extra] = arrays[name][:, study.twins.kept]
    return arrays


def _count_unused(
    study: Study, block: Block, members: list[Integers | None], arrays: Arrays
) -> None:
    missing = np.isnan(block.values[0])
    dropped = missing if block.recorded is None else missing & block.recorded
    if study.twins:
        dropped = dropped.copy()
        dropped[..., study.twins.extra] = False
    for region, numbers in enumerate(members):
        own = dropped if numbers is None else dropped[..., numbers]
        arrays["sites_dropped"][:, region] = [np.count_nonzero(step) for step in own]
    if study.regions:
        outside = ~missing & (study.region_numbers() < 0)
        arrays["sites_outside"][:] = np.count_nonzero(outside, axis=(1, 2))
    present = [step.size - np.count_nonzero(step) for step in missing]
    arrays["sites_usable"][:] = present - arrays["sites_outside"]


def _prepare(
    study: Study, job: Job, block: Block, part: Part, region: int, workers: Workers, notes: Notes
) -> Sample:
    values, trends = [], []
    for everywhere in block.values:
        own = _within(part, everywhere)
        if part.inside is not None:
            own[..., ~part.inside] = np.nan
        own = study.transform.apply(own) if study.transform else own
        if job.needs_positive and (own < 0).any():
            raise ValueError(
                f"{job.needs_positive} divides by the values, so they must not be negative, and "
                f"one is {np.nanmin(own):g}. Use a plain variogram, or a scale with a true zero."
            )
        if study.trend:
            trends.append(
                _fit_trend(study, part, own, [_within(part, each) for each in block.covariates])
            )
            _note_too_few(study, region, block.steps[np.isnan(trends[-1]).all(axis=2)], notes)
        values.append(_residuals(own, trends[-1]) if trends else own)
    weights = None if block.weights is None else _within(part, block.weights)
    return Sample(part.sites, tuple(values), tuple(trends), weights, workers, notes)


def _within(part: Part, array: Array) -> Array:
    return array if isinstance(part.numbers, slice) else array.take(part.numbers, axis=-1)


def _fit_trend(study: Study, part: Part, values: Floats, covariates: list[Array]) -> Floats:
    assert study.trend is not None
    flat = [each.reshape(-1, each.shape[2]) for each in (values, *covariates)]
    used = np.flatnonzero(~np.isnan(flat[0]).all(axis=0))
    return fit_surface(study.trend, part.sites, flat[0], flat[1:], used).reshape(values.shape)


def _residuals(values: Floats, trend: Floats) -> Floats:
    """What is only the rounding of the fit becomes 0, or it would pass for a spread."""
    residuals = values - trend
    count = np.maximum(np.count_nonzero(trend == trend, axis=2, keepdims=True), 1)
    level = np.nansum(trend, axis=2, keepdims=True) / count
    relief = np.nansum(np.abs(trend - level), axis=2, keepdims=True) / count
    residuals[np.abs(residuals) <= 1e-15 * np.abs(level) + 1e-12 * relief] = 0.0
    return residuals


def _note_too_few(study: Study, region: int, steps: Integers, notes: Notes) -> None:
    if study.trend and steps.size:
        notes.add(
            f"Too few sites to fit the trend {study.trend}, so the result is NaN, for {{}}. "
            "Choose a simpler trend or larger regions.",
            *study.describe(region, steps),
        )


def _store(array: Floats, whole: Floats, part: Part | None, region: int) -> None:
    if part is None:
        whole[:, region] = array
    elif part.inside is None:
        whole[:, part.numbers] = array
    else:
        whole[:, np.asarray(part.numbers)[part.inside]] = array[:, part.inside]
