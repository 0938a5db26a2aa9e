"""The band that a variogram keeps to if a model is true, from fields drawn with that model."""

from collections.abc import Callable

import numpy as np
import xarray as xr

from xvario._arrays import Floats
from xvario._checks import require_memory, whole_number
from xvario._engines.runtime.blas import blas_threads_for
from xvario._likelihood.covariance import Separations, cholesky
from xvario._likelihood.given import GivenModels, required
from xvario._likelihood.obstacles import Obstacle, Reporter
from xvario._likelihood.samples import Sample, require_few_sites, samples_of
from xvario._methods.context import context
from xvario._methods.envelope import EnvelopeJob, checked_level, envelope_result
from xvario._methods.results import Result, described
from xvario._methods.variogram import panel_for
from xvario._pipeline.groups import Group
from xvario._pipeline.study import Study
from xvario._space.binning import Bins
from xvario.estimators._panel import Panel
from xvario.models import Model, Nugget
from xvario.trends._surface import fit_surface

#: This share of the sill is added as noise, so that repeated places and smooth curves factorise.
_JITTER = 1e-10


class SimulationJob(EnvelopeJob):
    keeps_draws = True

    def __init__(
        self,
        bins: Bins,
        panel: Panel,
        count: int,
        level: float,
        models: GivenModels,
        reporter: Reporter,
    ) -> None:
        super().__init__(bins, panel, count, level, reporter.plan.seed)
        self._models, self._reporter, self._plan = models, reporter, reporter.plan

    def _drawer(self, group: Group, step: int) -> Callable[[slice], Floats]:
        shape, fields = group.values[0].shape[1:], []
        maps = [(step, pooled) for pooled in range(shape[0])]
        models = [self._models.at(0, group, *index) for index in maps]
        samples = list(samples_of(group, maps, models))
        for sample in samples:
            require_few_sites(sample, "Give sample=2000 to take the envelope of some of them.")
        require_memory(
            8 * self._count * sum(sample.values.size for sample in samples),
            self._plan.memory_limit,
            f"Holding {self._count:,} simulations of all pooled steps",
            "Use fewer simulations=, pool fewer steps, give sample=, or raise max_memory=.",
        )
        try:
            with blas_threads_for(group.sites.size):
                fields = [self._fields(each, required(models[each.maps[0]])) for each in samples]
        except Obstacle as obstacle:
            self._reporter.report(obstacle, group, step)

        def draw(some: slice) -> Floats:
            drawn = np.full((some.stop - some.start, *shape), np.nan)
            for sample, own in zip(samples, fields, strict=False):
                for pooled, field in zip(sample.maps, own, strict=True):
                    drawn[:, pooled, sample.numbers] = field[some]
                    self._remove_trend(drawn[:, pooled], group, sample)
            return drawn

        return draw

    def _fields(self, sample: Sample, model: Model) -> list[Floats]:
        """Return the simulations of each map, as (simulation, site)."""
        separations = Separations.among(sample.sites, not model._isotropic)
        factor = cholesky(separations, model + Nugget(_JITTER * model.sill))
        generators = (np.random.default_rng([self._seed, pooled]) for pooled in sample.maps)
        return [each.standard_normal((self._count, len(factor))) @ factor for each in generators]

    def _remove_trend(self, fields: Floats, group: Group, sample: Sample) -> None:
        if self._plan.trend and fields.size:
            covariates = [np.empty((1, fields.shape[1]), each.dtype) for each in sample.covariates]
            for whole, own in zip(covariates, sample.covariates, strict=True):
                whole[0, sample.numbers] = own
            fields -= fit_surface(self._plan.trend, group.sites, fields, covariates)


def envelope_under_model(study: Study, model: object, simulations: int, level: float) -> xr.Dataset:
    simulations, level = whole_number(simulations, "simulations", 2), checked_level(level)
    panel = panel_for(study)
    if relative := panel.those_that("relative"):
        raise ValueError(
            f"The estimator {relative} divides by the values, and a model says nothing of their "
            "mean. Use transform='log' and a plain variogram, or leave out model=."
        )
    bins = study.lag_bins()
    result = Result(study, "envelope", bins, panel)
    models = GivenModels.of(model, study, result)
    if len(models.labels) > 1:
        raise ValueError(
            "An envelope is drawn under one model, and model= holds several. Select one, as in "
            "fit.isel(variogram_model=0)."
        )
    job = SimulationJob(bins, panel, simulations, level, models, Reporter.of(study, models.labels))
    arrays = study.run(job.beside(context(study, bins)))
    result.add_estimates("simulated", arrays["drawn"], ["region", "simulation"])
    result.coords["simulation"] = described("simulation", "simulation", np.arange(simulations))
    result.attrs |= {"model": models.labels[0], "simulations": simulations}
    band = envelope_result(study, result, arrays, level)
    for end in "lower", "upper":
        band[end].attrs["long_name"] = f"{end} limit of the simulated semivariances"
    return band
