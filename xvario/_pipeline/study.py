"""One call's data and options, checked and ready to run a job on."""

import math
from collections.abc import Hashable, Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np
import xarray as xr

from xvario._arrays import Array, Integers, MaybeLazy
from xvario._checks import as_list, is_list
from xvario._engines.runtime.forecast import Forecast
from xvario._engines.runtime.sizing import is_small_call
from xvario._engines.runtime.workers import Workers
from xvario._fields.doubts import doubt_strays
from xvario._fields.locate.roles import Kind, role_of
from xvario._fields.measuring import measure_sites, move_layout, warn_if_doubtful
from xvario._fields.opening import open_field, pooled_dims, pools_regions, time_axis, with_time
from xvario._fields.regions import find_regions
from xvario._fields.selection import Data
from xvario._fields.values import covariate, is_lazy, numeric
from xvario._messages import Notes, listing
from xvario._pipeline.blocks import Block
from xvario._pipeline.eager import run_eagerly
from xvario._pipeline.jobs import Job
from xvario._pipeline.options import Options
from xvario._pipeline.plan import Plan
from xvario._pipeline.transforms import Indicators, resolve_transform
from xvario._space import spacing
from xvario._space.binning import Budget, LagBins
from xvario._space.shared_places import find_shared_places
from xvario.trends._kinds import resolve_trend


class Study:
    """Holds the labelled input, and the `Plan` that a worker needs in its place."""

    def __init__(self, data: Data, options: Options, across_time: bool = False) -> None:
        if across_time:
            options = replace(options, selection=with_time(data, options.selection))
        selection, treatment = options.selection, options.treatment
        self.options, self.listed = options, is_list(selection.variable)
        self.field = field = open_field(data, selection)
        self.pooled = pooled_dims(field, selection)
        self.kept = [dim for dim in field.steps if dim not in self.pooled]
        #: The layout of the sites in the CRS that lengths are measured in.
        self.measured = move_layout(field.layout, options.measuring.distance)
        self.sites = measure_sites(self.measured, options.measuring)
        #: The number of steps in the input, times that of the variables.
        self.maps = len(field.values) * math.prod(field.steps.values())
        self.covariates = [
            covariate(field.companion(each, "covariates")) for each in as_list(selection.covariates)
        ]
        asks_for_area = isinstance(selection.weights, str) and selection.weights == "area"
        used = min(self.sites.size, treatment.sample or self.sites.size)
        self.plan = Plan(
            sites=self.sites,
            shared=find_shared_places(self.sites, self.measured.rotated_axes),
            regions=find_regions(field, selection),
            transform=resolve_transform(treatment.transform),
            trend=resolve_trend(
                treatment.trend, covariates=bool(self.covariates), solid=self.sites.space.solid
            ),
            sample=treatment.sample,
            seed=treatment.seed,
            steps={dim: self._labels(dim) for dim in (*self.kept, *self.pooled)},
            area_weights=asks_for_area and not field.has("area"),
            record=None if time_axis(field) is None or field.times is None else field.times.values,
            pool_regions=pools_regions(field, selection),
            memory_limit=options.running.memory_limit,
            small=is_small_call(used, self.maps),
        )

    @cached_property
    def lazy(self) -> bool:
        companions = self._weights, *self.covariates, self.field.recorded
        return any(each is not None and is_lazy(each) for each in (*self.field.values, *companions))

    def take_indicators(self, indicators: Indicators, labels: xr.DataArray) -> None:
        """Make the values stand for their indicators, along a new first dimension of steps."""
        field, (dim,) = self.field, labels.dims
        if dim in field.steps or dim in field.coords or dim in field.layout.dims:
            raise ValueError(
                f"The data have a dimension or coordinate {dim!r}, and the result needs that name. "
                f"Change it first, with rename({{{dim!r}: '{dim}_'}})."
            )
        field.steps, field.coords = {dim: labels.size, **field.steps}, {dim: labels, **field.coords}
        # An indicator is a pure number, whatever the values were.
        field.values = [each.copy(deep=False) for each in field.values]
        for values in field.values:
            values.attrs = {"units": "1"}
        self.kept = [dim, *self.kept]
        steps = {dim: labels.values, **self.plan.steps}
        self.plan = replace(self.plan, steps=steps, indicators=indicators)

    def lag_bins(self) -> LagBins:
        self.check_lengths()
        lags = self.options.lags.choose(self.sites, self.extent)
        most, plan = self.options.lags.pairs_per_bin, self.plan
        budget = Budget(int(most), int(plan.seed), plan.memory_limit) if most else None
        return LagBins(lags, *self.options.directions.choose(self.sites.space), budget)

    def refuse_heights(self, why: str) -> None:
        """Stop a method that works on a map only, if ``z=`` was given."""
        if self.sites.space.solid:
            raise ValueError(
                f"{why}, so it cannot use z=. Leave that out to take each level on its own; in a "
                "table, give a column of layers as by=. variogram() takes z= and dips=."
            )

    def check_lengths(self) -> None:
        """Refuse or query sites whose distances mean nothing, for a method that needs them."""
        if spacing.single_place(self.sites):
            raise ValueError(
                "All sites are at one place, so no pair has a length. Check the coordinates."
            )
        may_stray = self.options.lags.reach_is_default and len(self.sites.shape) == 1
        if may_stray and doubt_strays(self.field, self.sites, self._typical_region):
            return
        if self.options.measuring.is_by("auto"):
            x, y = self.options.selection.x, self.options.selection.y
            is_angle = (role := role_of(x, {})) is not None and role.kind is not Kind.PLANAR
            transect = x is not None and y is None and not is_angle
            warn_if_doubtful(self.measured.plan, transect)

    def extent(self) -> float:
        """How far the sites of a typical region spread, which is thrice the default ``max_lag``."""
        sites, numbers = self.sites, self._typical_region
        extent = spacing.extent(sites if numbers is None else sites.take(numbers))
        return min(extent, 2 * np.pi * sites.space.radius) if sites.space.curved else extent

    def run(self, job: Job, together: bool = False) -> dict[str, MaybeLazy]:
        """The job's arrays, each over the variables, the kept dimensions and its own axes.

        Variables that the job takes ``together`` count as one.
        """
        blocks, notes, running = list(self._blocks(together)), Notes(), self.options.running
        if self.plan.seed and not (self.plan.sample or job.draws or job.drawn_bins):
            notes.add("seed= does nothing without sample= or pairs_per_bin=, so leave it out.")
        results: list[dict[str, MaybeLazy]]
        if self.lazy:
            from xvario._pipeline.lazy import run_lazily

            results = [run_lazily(self.plan, job, block, running) for block in blocks]
        else:
            forecast = Forecast(job.remedies(self.plan))
            with Workers(running.threads, running.progress, self.plan.small, forecast) as workers:
                results = [
                    run_eagerly(self.plan, job, block, workers, notes)
                    for block in workers.progress.over(blocks)
                ]
        notes.issue()
        if len(results) == 1:
            return {name: array[None] for name, array in results[0].items()}
        return {name: np.stack([result[name] for result in results]) for name in results[0]}

    @cached_property
    def _typical_region(self) -> Integers | None:
        """The sites of the region whose extent is the median over the sites; None for all sites."""
        members = [each for each in self.plan.members() if each is not None]
        extents = np.array([spacing.extent(self.sites.take(each)) for each in members])
        if not extents.any():
            return None
        counts = np.array([each.size for each in members]) * (extents > 0)
        median = np.quantile(extents, 0.5, weights=counts, method="inverted_cdf")
        return members[np.argmax(extents == median)]

    @cached_property
    def _weights(self) -> xr.Variable | None:
        weights = self.options.selection.weights
        if weights is None or self.plan.area_weights:
            return None if weights is None else self.field.areas()
        return numeric(self.field.companion(weights, "weights"), "weights=")

    def _blocks(self, together: bool) -> Iterator[Block]:
        """All the steps of each variable, or of all variables together."""
        field, steps = self.field, [*self.kept, *self.pooled]
        numbers = np.arange(math.prod(field.steps.values()))
        numbers = numbers.reshape([field.steps[dim] for dim in steps])
        for name, each in () if together else zip(field.names, field.values, strict=True):
            if lacking := set(self.pooled) - set(each.dims) - {time_axis(field)}:
                raise ValueError(f"{name!r} has no {listing(lacking)} to pool. Take it on its own.")
        variables = [field.values] if together else [[each] for each in field.values]
        for variable, values in enumerate(variables):
            yield Block(
                values=tuple(map(self._lined_up, values)),
                weights=self._lined_up(self._weights),
                covariates=tuple(map(self._lined_up, self.covariates)),
                recorded=self._lined_up(field.recorded),
                times=self._lined_up(field.times),
                steps=numbers,
                kept=len(self.kept),
                site_shape=field.layout.shape,
                variable=variable,
            )

    def _lined_up(self, variable: xr.Variable | None) -> MaybeLazy:
        """Its data over the kept steps, the pooled steps and the sites, as a `Block` holds them."""
        if variable is None:
            return None
        dims = [*self.kept, *self.pooled, *self.field.layout.dims]
        data = variable.data if is_lazy(variable) else variable.values
        turned = data.transpose([variable.dims.index(dim) for dim in dims if dim in variable.dims])
        return turned[tuple(slice(None) if dim in variable.dims else None for dim in dims)]

    def _labels(self, dim: Hashable) -> Array:
        coords = self.field.coords
        return np.asarray(coords[dim]) if dim in list(coords) else np.arange(self.field.steps[dim])
