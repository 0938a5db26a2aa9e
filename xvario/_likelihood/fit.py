"""Fitting a model to the values themselves, by maximum likelihood or its restricted form."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import xarray as xr
from scipy.special import chdtri

from xvario._arrays import Array, Floats, Integers
from xvario._checks import number
from xvario._engines.runtime.blas import blas_threads_for
from xvario._fitting.arguments import (
    Candidates,
    ModelArgument,
    checked_anisotropy,
    parse_candidates,
)
from xvario._fitting.dataset import Description, FitVariables
from xvario._fitting.forms import NUGGET, Form, Values, interval_keys
from xvario._fitting.in_pipeline import job_arrays, job_dataset, job_shapes
from xvario._fitting.steps import (
    NO_VARIANCE,
    OK,
    SINGULAR,
    TOO_FEW_SITES,
    Objective,
    Table,
    fit_best,
)
from xvario._fitting.unknowns import Unknowns
from xvario._likelihood.density import Likelihood, Replicates
from xvario._likelihood.effects import Effects
from xvario._likelihood.given import NO_ANISOTROPY
from xvario._likelihood.neighbors import checked_neighbors
from xvario._likelihood.obstacles import Obstacle, Reporter
from xvario._likelihood.profiles import Intervals, profile
from xvario._likelihood.samples import Sample, Spread, require_few_sites, samples_of
from xvario._likelihood.search import minima
from xvario._likelihood.surface import Surface, model_of
from xvario._messages import suggestion
from xvario._methods.results import Result, described
from xvario._pipeline.groups import Group
from xvario._pipeline.jobs import Arrays, Job
from xvario._pipeline.study import Study
from xvario.models._anisotropy import IN_PLAN
from xvario.trends._least_squares import rounding

_METHODS = ("reml", "ml")
#: Past so many sites the scan takes a rough likelihood, of so many sites with so many neighbours.
_GUIDE_SITES, _GUIDE_NEIGHBORS = 2000, 15
#: Closer than this to a singular matrix, rounding hides the slope of the likelihood.
_LEAST_VARIANCE = 1e-10
_EXPECTED_EVALUATIONS = 300


@dataclass(frozen=True)
class Settings:
    """The checked arguments of a call, which hold for all its regions and steps."""

    effects: Effects
    restricted: bool
    anisotropic: bool
    neighbors: int | None
    #: How far the deviance may rise within an interval.
    margin: float
    #: The size of each pooled dimension, with the regions first.
    pooled: tuple[int, ...]
    pools_regions: bool


class LikelihoodJob(Job):
    fits_trend = True
    needs_whole_pool = needs_whole_grid = "a likelihood"

    def __init__(self, variables: FitVariables, settings: Settings, reporter: Reporter) -> None:
        self._variables, self._settings, self._reporter = variables, settings, reporter
        self.shapes = job_shapes(variables)

    def start(self, group: Group) -> Arrays:
        steps = group.workers.progress.over(range(len(group.values[0])))
        with blas_threads_for(self._settings.neighbors or group.sites.size):
            fits = [self._fit(group, step) for step in steps]
        return {name: np.concatenate([fit[name] for fit in fits]) for name in self.shapes}

    def _fit(self, group: Group, step: int) -> Arrays:
        maps, tables = Maps(group, step, self._settings), []
        radius = np.array([group.sites.space.radius])
        asked = list(self._variables.candidates.forms.values())
        for model, forms in enumerate(group.workers.progress.over(asked)):
            group.workers.progress.expect(_EXPECTED_EVALUATIONS * len(forms))
            objective = _Objective(maps)
            tables.append(fit_best(forms, objective, radius))
            if objective.obstacle and not objective.fits:
                self._reporter.report(objective.obstacle, group, step, model)
        return job_arrays(self._variables, tables)


class Maps:
    """The maps of values that share one fit: those of a step, with all that is pooled into it."""

    def __init__(self, group: Group, step: int, settings: Settings) -> None:
        self.settings, self._group, self._step = settings, group, step
        indices = [(step, pooled) for pooled in range(group.values[0].shape[1])]
        self._samples = list(samples_of(group, indices))
        self._used: list[Sample] = []
        for sample in self._samples:
            if settings.neighbors is None or settings.neighbors >= sample.sites.size - 1:
                require_few_sites(sample, "Give neighbors=30 for Vecchia's approximation.")

    @cached_property
    def spread(self) -> Spread:
        residuals = [each.residuals for each in self._replicates]
        variance = sum(np.square(each).sum() for each in residuals) / sum(map(np.size, residuals))
        return Spread.of(self._used, variance)

    @cached_property
    def likelihood(self) -> Likelihood:
        return self._likelihood(self._replicates, self.settings.neighbors)

    @cached_property
    def guide(self) -> Likelihood | None:
        if max(each.sites.size for each in self._replicates) <= _GUIDE_SITES:
            return None
        # The few sites that it takes may not determine any effect but the intercept.
        plain = [
            each._replace(design=each.design.intercept(), explained=each.explained[:1])
            for each in self._replicates
        ]
        return self._likelihood(plain, _GUIDE_NEIGHBORS, _GUIDE_SITES)

    def coefficients(self, surface: Surface, point: Floats) -> Floats:
        """Return the effects and their errors, each over the pooled dimensions and the terms."""
        group, settings = self._group, self.settings
        table = np.full((2, math.prod(settings.pooled), len(settings.effects.labels)), np.nan)
        steps = math.prod(settings.pooled[settings.pools_regions :])
        rows = group.steps[self._step] % steps + np.multiply(
            group.regions, steps * settings.pools_regions
        )
        found = self.likelihood.coefficients(model_of(surface.form, surface.values(point)))
        for sample, own, (effects, errors) in zip(self._used, self._replicates, found, strict=True):
            cells = np.ix_(rows[sample.maps], own.design.terms)
            table[0][cells], table[1][cells] = effects.T, errors
        return table.reshape(2, 1, *settings.pooled, -1)

    def _likelihood(
        self, replicates: list[Replicates], neighbors: int | None, most_sets: int | None = None
    ) -> Likelihood:
        settings, workers = self.settings, self._group.workers
        return Likelihood(
            replicates, settings.restricted, settings.anisotropic, neighbors, workers, most_sets
        )

    @cached_property
    def _replicates(self) -> list[Replicates]:
        """Take the effects out of each sample. Pass over those with too few sites for them."""
        replicates, varies, self._used = [], False, []
        lack = Obstacle("No site has a value. Check the data and the regions.", TOO_FEW_SITES)
        for sample in self._samples:
            try:
                design = self.settings.effects.design(sample.sites, sample.covariates)
            except Obstacle as obstacle:
                if obstacle.status != TOO_FEW_SITES:
                    raise
                lack = obstacle
                continue
            explained = design.basis.T @ sample.values
            residuals = sample.values - design.basis @ explained
            noise = max(rounding(sample.values), 1e-10 * sample.values.std(axis=0).max())
            varies |= np.abs(residuals).max() > noise
            replicates.append(Replicates(sample.sites, design, residuals, explained))
            self._used.append(sample)
        if not replicates:
            raise lack
        if not varies:
            raise Obstacle(
                "The values are constant, or the trend and covariates explain them fully, so "
                "there is no variance to fit. Choose another variable, or fewer covariates.",
                NO_VARIANCE,
            )
        return replicates


class _Objective(Objective):
    """The likelihood of one step, as `fit_best` takes it."""

    direction = np.zeros((1, 1, 1))
    steepness = None

    def __init__(self, maps: Maps) -> None:
        self._maps = maps
        self.distance, self.pairs = np.ones((2, 1, 1, 1))
        self.obstacle: Obstacle | None = None
        #: By the name of the form: its surface, its best point and its intervals.
        self.fits: dict[str, tuple[Surface, Floats, Intervals]] = {}

    def take(self, steps: Integers) -> Self:
        return self

    def obstacles(self, unknowns: Unknowns) -> Array:
        """Only the search can tell whether a matrix is singular, so this is where it runs."""
        try:
            self.fits[unknowns.form.name] = self._search(unknowns)
        except Obstacle as obstacle:
            self.obstacle = obstacle
            return np.array([obstacle.status], dtype=object)
        return np.array([OK], dtype=object)

    def minimise(self, unknowns: Unknowns) -> tuple[Values, Floats]:
        surface, point, _ = self.fits[unknowns.form.name]
        values = {key: np.full((1, 1, 1), value) for key, value in surface.values(point).items()}
        return values, np.full((1, 1), surface.deviance(point) / 2)

    def assess(self, unknowns: Unknowns, values: Values) -> Table:
        surface, point, intervals = self.fits[unknowns.form.name]
        deviance, count = surface.deviance(point), surface.likelihood.effects + len(unknowns)
        numbers = {(0, "log_likelihood"): -deviance / 2, (0, "aic"): deviance + 2 * count}
        for key, (lower, upper) in intervals.items():
            # A structure that is flat has since been counted as nugget, which is as likely.
            ends = min(lower, values[key].item()), max(upper, values[key].item())
            numbers |= dict(zip(interval_keys(key), ends, strict=True))
        effects, errors = self._maps.coefficients(surface, point)
        table: Table = {key: np.array([each]) for key, each in numbers.items()}
        return table | {(0, "coefficient"): effects, (0, "coefficient_error"): errors}

    def _search(self, unknowns: Unknowns) -> tuple[Surface, Floats, Intervals]:
        maps, margin, spread = self._maps, self._maps.settings.margin, self._maps.spread
        self.distance = np.geomspace(spread.shortest, spread.longest, 32)[None, None]
        self.pairs = np.full((1, 1, 1), float(spread.pairs))
        _require_estimable(unknowns, maps.likelihood, spread)
        surface = Surface(unknowns, maps.likelihood, spread)
        guide = Surface(unknowns, maps.guide, spread) if maps.guide else None
        found = minima(surface, guide, margin)
        best = surface.innovations(found[0].point) if found else None
        if best is None or best.least_variance < _LEAST_VARIANCE:
            raise Obstacle(
                f"The covariance matrix of {unknowns.form.name!r} is singular where it fits best: "
                "the sites lie too close for so smooth a curve with so little nugget. Choose a "
                "rougher model, or give fixed= a nugget above 0.",
                SINGULAR,
            )
        return surface, *profile(surface, found, margin)


def _require_estimable(unknowns: Unknowns, likelihood: Likelihood, spread: Spread) -> None:
    values = sum(each.residuals.size for each in likelihood.replicates)
    if values - likelihood.effects <= len(unknowns):
        raise Obstacle(
            f"There are too few sites for the mean and {len(unknowns)} free parameters. Use larger "
            "regions, pool them, or fix some parameters.",
            TOO_FEW_SITES,
        )
    if spread.repeats and unknowns.form.fixed.get(NUGGET) == 0:
        raise Obstacle(
            "Some sites share a place, which makes the covariance matrix singular with the nugget "
            "fixed at 0. Free the nugget, or average the values at each place.",
            SINGULAR,
        )
    if spread.repeats and not spread.repeats_differ and NUGGET not in unknowns.form.fixed:
        raise Obstacle(
            "Sites that share a place all share their value too, so the likelihood grows without "
            "limit as the nugget falls to 0. Drop the duplicates, or give fixed= a nugget above 0.",
            SINGULAR,
        )


def fit_likelihood(
    study: Study,
    model: ModelArgument,
    method: str,
    level: float,
    fixed: Mapping[str, object] | None,
    anisotropy: object,
    metric: str | None,
    neighbors: int | None,
) -> xr.Dataset:
    if not isinstance(method, str) or method not in _METHODS:
        raise ValueError(f"Unknown method {method!r}. {suggestion(method, _METHODS)}")
    level = number(level, "level", "a share above 0 and below 1, such as 0.95", 1e-9, 1)
    anisotropic, space = checked_anisotropy(anisotropy), study.sites.space
    if anisotropic and space.curved:
        raise ValueError(NO_ANISOTROPY)
    candidates = parse_candidates(
        model,
        fixed,
        anisotropic,
        metric,
        on_sphere=space.curved,
        length_units=space.units,
        in_3d=(*IN_PLAN, "vertical_ratio") if space.solid else None,
    )
    effects, pooled = Effects.of(study, "fit_likelihood"), _pooled_coordinates(study)
    study.check_lengths()
    settings = Settings(
        effects,
        method == "reml",
        bool(anisotropic),
        checked_neighbors(neighbors),
        chdtri(1, 1 - level),
        tuple(each.size for each in pooled.values()),
        study.plan.pool_regions,
    )
    variables = FitVariables(
        _as_covariances(candidates, space.radius),
        intervals=True,
        own=_own_variables(method, (*pooled, "term")),
        own_coords=pooled | {"term": described("term", "term", effects.labels)},
    )
    result = Result(study, "fit")
    arrays = study.run(
        LikelihoodJob(variables, settings, Reporter.of(study, list(candidates.forms)))
    )
    result.add_site_counts(arrays)
    result.attrs |= {"method": method, "level": level}
    result.attrs |= {"neighbors": settings.neighbors} if settings.neighbors else {}
    return job_dataset(variables, result, arrays)


def _own_variables(method: str, effect_dims: tuple[str, ...]) -> dict[str, Description]:
    name = "restricted log-likelihood" if method == "reml" else "log-likelihood"
    return {
        "loss": Description(f"negative {name}"),
        "log_likelihood": Description(name),
        "aic": Description("Akaike's information criterion"),
        "coefficient": Description("coefficient of the term", dims=effect_dims),
        "coefficient_error": Description("standard error of the coefficient", dims=effect_dims),
    }


def _pooled_coordinates(study: Study) -> dict[str, xr.Variable]:
    """Label the pooled maps, each of which has effects of its own.

    The dimensions are renamed, so that they do not pass for those of several fits.
    """
    plan = study.plan
    regions = [("region", plan.regions.labels)] if plan.regions and plan.pool_regions else []
    return {
        f"pooled_{dim}": xr.Variable(f"pooled_{dim}", labels, {"long_name": f"pooled {dim}"})
        for dim, labels in (*regions, *((dim, plan.steps[dim]) for dim in study.pooled))
    }


def _as_covariances(candidates: Candidates, radius: float) -> Candidates:
    """Keep one form of each name: where there are two, the chord's, which suits any smoothness."""
    forms = {
        label: list({form.name: _as_covariance(form, radius) for form in forms}.values())
        for label, forms in candidates.forms.items()
    }
    return replace(candidates, forms=forms)


def _as_covariance(form: Form, radius: float) -> Form:
    if not form.bounded:
        raise ValueError(
            f"The model {form.name!r} has no sill, and so no covariance to take a likelihood from. "
            "Use 'exponential' or 'stable', whose range may come out long, or a trend=."
        )
    flat = any(family._dimensions < 3 for family in form.families)
    if {"arc": form.is_smooth(form.fixed), "chord": flat}.get(form.metric):
        raise ValueError(
            f"The model {form.name!r} is no valid covariance on the globe by {form.metric}. Leave "
            "out metric=, choose other structures, or work on a map with distance='projected'."
        )
    # By arc, this keeps a free smoothness within what is valid.
    return replace(form, radius=radius, metric_follows_shape=form.metric == "arc")
