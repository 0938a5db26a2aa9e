"""Leaving each site out in turn, and kriging it from the others in its region and step."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import xarray as xr
from scipy.linalg import lapack

from xvario._arrays import Array, Floats, Integers, MaybeLazy
from xvario._engines.runtime.blas import blas_threads_for
from xvario._engines.runtime.workers import Workers, slices
from xvario._fields.field import plain_labels
from xvario._fields.opening import pooled_dims, pools_regions
from xvario._fields.selection import Selection
from xvario._fitting.steps import COLLINEAR_COVARIATES, OK, SINGULAR, TOO_FEW_SITES
from xvario._likelihood.covariance import Separations, cholesky, choleskys
from xvario._likelihood.effects import Effects
from xvario._likelihood.given import GivenModels, required
from xvario._likelihood.neighbors import checked_neighbors, nearest_others
from xvario._likelihood.obstacles import NO_MODEL, Obstacle, Reporter
from xvario._likelihood.samples import Sample, require_few_sites, samples_of
from xvario._methods.by_site import region_of_sites, site_places
from xvario._methods.results import Result, described
from xvario._pipeline.groups import Group
from xvario._pipeline.jobs import Arrays, Job
from xvario._pipeline.study import Study
from xvario._space.sites import Sites
from xvario.models import Model

_BY_SITE = ("observed", "predicted", "error", "standard_error", "z_score")
_SUMMARIES = ("mean_error", "rmse", "mean_squared_z", "median_squared_z")
#: A job returns a status as its position here. A summary takes the highest of its sites, or 0.
_STATUSES = (TOO_FEW_SITES, OK, TOO_FEW_SITES, COLLINEAR_COVARIATES, SINGULAR, NO_MODEL)
#: If the mean takes up all but this share of a site's value, the others cannot predict it.
_LEAST_FREEDOM = 1e-10
_ENTRIES_AT_ONCE = 1_000_000


class CrossValidationJob(Job):
    by_site = fits_trend = True
    needs_whole_grid = "cross-validation"

    def __init__(
        self, models: GivenModels, effects: Effects, neighbors: int | None, reporter: Reporter
    ) -> None:
        self._models, self._effects = models, effects
        self._neighbors, self._reporter = neighbors, reporter
        by_model = ("predicted", "error", "standard_error", "z_score", "status")
        self.shapes = {"observed": ()} | dict.fromkeys(by_model, (len(models.labels),))

    def start(self, group: Group) -> Arrays:
        observed, count = group.values[0][:, 0], len(self._models.labels)
        error, spread, status = np.full((3, *observed.shape, count), np.nan)
        maps = [(step, 0) for step in range(len(observed))]
        for number in group.workers.progress.over(range(count)):
            models = [self._models.at(number, group, *index) for index in maps]
            for sample in group.workers.progress.over(list(samples_of(group, maps, models))):
                cells = sample.maps, sample.numbers[:, None], number
                try:
                    model = required(models[sample.maps[0]])
                    with blas_threads_for(self._neighbors or sample.sites.size):
                        error[cells], spread[cells] = self._krige(sample, model, group)
                    status[cells] = _STATUSES.index(OK)
                except Obstacle as obstacle:
                    status[cells] = _STATUSES.index(obstacle.status, 1)
                    for step in sample.maps:
                        self._reporter.report(obstacle, group, step, number)
        arrays = {"observed": observed, "predicted": observed[..., None] - error, "error": error}
        return arrays | {"standard_error": spread, "z_score": error / spread, "status": status}

    def _krige(self, sample: Sample, model: Model, group: Group) -> tuple[Floats, Floats]:
        """Return the errors, as (sites, maps), and their standard errors, as (sites, 1)."""
        sites, count = sample.sites, self._neighbors
        basis = self._effects.design(sites, sample.covariates).basis
        values = sample.values - sample.values.mean(axis=0)
        if count is None or count >= sites.size - 1:
            require_few_sites(sample, "Give neighbors=30 to predict from the nearest, or sample=.")
            error, variance = _from_all(sites, model, basis, values)
        else:
            error, variance = _from_nearest(sites, model, basis, values, count, group.workers)
        if np.isnan(variance).any():
            group.notes.add(
                "Some sites cannot be predicted, since the others do not determine the mean there, "
                "as for the only site of a category. They are NaN. Merge rare categories, use a "
                "simpler trend, or raise neighbors= if it is given."
            )
        return error, np.sqrt(variance)[:, None]


def _from_all(sites: Sites, model: Model, basis: Floats, values: Floats) -> tuple[Floats, Floats]:
    """Return the errors and their variances from one factorisation (Dubrule 1983).

    With P the inverse covariance less what the effects explain, they are (Pz)ᵢ / Pᵢᵢ and 1 / Pᵢᵢ.
    """
    factor = cholesky(Separations.among(sites, not model._isotropic), model)
    root = lapack.dtrtri(factor, overwrite_c=True)[0]
    whole = np.einsum("ij,ij->i", root, root)
    explained = np.linalg.qr(root.T @ basis)[0]
    root -= (root @ explained) @ explained.T
    precision = np.einsum("ij,ij->i", root, root)
    variance = 1 / np.where(precision > _LEAST_FREEDOM * whole, precision, np.nan)
    return root @ (root.T @ values) * variance[:, None], variance


def _from_nearest(
    sites: Sites, model: Model, basis: Floats, values: Floats, count: int, workers: Workers
) -> tuple[Floats, Floats]:
    """Do the same for the last site of each set of neighbours, which has effects of its own."""
    sets, terms = nearest_others(sites, count, model), basis.shape[1]
    columns = np.hstack([basis, values])

    def krige(part: slice) -> tuple[Floats, Floats]:
        factors = choleskys(Separations.among(sites, not model._isotropic, sets[:, part]), model)
        factors = np.moveaxis(factors, 2, 0)
        whitened = np.linalg.solve(factors, columns[sets[:, part].T])
        explained, sizes, _ = np.linalg.svd(whitened[..., :terms], full_matrices=False)
        explained *= sizes[:, None] > 1e-11 * sizes[:, None, :1]
        hat = (explained @ explained[:, -1, :, None])[..., 0]
        residual = whitened[:, -1, terms:] - np.einsum("sm,smk->sk", hat, whitened[..., terms:])
        freedom = np.where(1 - hat[:, -1] > _LEAST_FREEDOM, 1 - hat[:, -1], np.nan)
        pivot = factors[:, -1, -1]
        return residual * (pivot / freedom)[:, None], pivot**2 / freedom

    parts = slices(sites.size, _ENTRIES_AT_ONCE // (len(sets) * (len(sets) + columns.shape[1])))
    errors, variances = zip(*workers.map(krige, parts), strict=True)
    return np.concatenate(errors), np.concatenate(variances)


def cross_validate(
    study: Study, model: object, neighbors: int | None, pool: Hashable | Sequence[Hashable] | None
) -> xr.Dataset:
    """``study`` pools nothing, since each site has its own result. Only the summaries pool."""
    neighbors, effects = checked_neighbors(neighbors), Effects.of(study, "cross_validate")
    study.check_lengths()
    result = Result(study, "cross_validation")
    models = GivenModels.of(model, study, result)
    reporter = Reporter.of(study, models.labels)
    arrays = study.run(CrossValidationJob(models, effects, neighbors, reporter))
    units = result.units_of(1)
    for name in _BY_SITE:
        dims = ["site"] if name == "observed" else ["site", "variogram_model"]
        result.add(name, arrays[name], dims, "1" if name == "z_score" else units)
    _add_summaries(study, result, arrays, replace(study.options.selection, pool=pool))
    result.coords["variogram_model"] = described(
        "variogram_model", "variogram_model", models.labels
    )
    result.coords["site"] = described("site", "site", plain_labels(study.field.site_labels()))
    result.coords |= site_places(study, "site", "site", slice(None))
    if regions := region_of_sites(study, "site"):
        result.coords["site_region"] = regions["region"]
    result.attrs |= {"neighbors": neighbors} if neighbors else {}
    dataset = result.dataset()
    return dataset if models.listed else dataset.squeeze("variogram_model")


def _add_summaries(
    study: Study, result: Result, arrays: Mapping[str, MaybeLazy], selection: Selection
) -> None:
    pooled, plan = pooled_dims(study.field, selection), study.plan
    by_region = plan.regions is not None and not pools_regions(study.field, selection)
    members: list[Integers | None] = plan.members() if by_region else [None]
    status = xr.Variable(*result.arranged(arrays["status"], ["site", "variogram_model"]))
    new = ["region"] if by_region else []
    summaries = xr.apply_ufunc(
        partial(_summarise, members, len(pooled), by_region),
        *(result.variables["error"], result.variables["z_score"], status),
        input_core_dims=[[*pooled, "site"]] * 3,
        output_core_dims=[new] * 5,
        dask="parallelized",
        output_dtypes=[float] * 4 + [np.array(_STATUSES).dtype],
        dask_gufunc_kwargs={
            "output_sizes": dict.fromkeys(new, len(members)),
            "allow_rechunk": True,
        },
    )
    for name, summary in zip((*_SUMMARIES, "status"), summaries, strict=True):
        summary = summary.transpose("variable", *new, ..., missing_dims="ignore")
        units = None if name == "status" else "1" if name.endswith("_z") else result.units_of(1)
        result.variables[name] = described(name, summary.dims, summary.data, units)
    result.add_site_counts(dict(arrays))
    all_pooled = [*pooled, *(["region"] if plan.regions and not by_region else [])]
    for name in "sites", "sites_dropped", "sites_outside":
        if (count := result.variables.get(name)) is not None:
            dims = [dim for dim in all_pooled if dim in count.dims]
            result.variables[name] = count.sum(dims, keep_attrs=True)
    result.attrs |= {"pool": ", ".join(map(str, all_pooled))} if all_pooled else {}


def _summarise(
    members: list[Integers | None], pooled: int, by_region: bool, *arrays: Floats
) -> tuple[Array, ...]:
    """Sum up each region's errors, z-scores and statuses, whose last axes are pooled and sites."""
    steps = arrays[0].shape[: -1 - pooled]
    summaries = np.full((5, *steps, len(members)), np.nan)
    for region, numbers in enumerate(members):
        for step in np.ndindex(steps):
            own = slice(None) if numbers is None else numbers
            error, z, status = (array[step][..., own] for array in arrays)
            error, squares = error[~np.isnan(z)], z[~np.isnan(z)] ** 2
            row = summaries[:, *step, region]
            row[4] = np.nanmax(status, initial=0)
            if error.size:
                row[:4] = error.mean(), np.mean(error**2) ** 0.5, squares.mean(), np.median(squares)
    summaries = summaries if by_region else summaries[..., 0]
    return *summaries[:4], np.array(_STATUSES)[summaries[4].astype(int), ...]
