"""One call's data and arguments, checked and ready to run a job on."""

from collections.abc import Hashable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xvario._arrays import Integers
from xvario._checks import as_list, is_list
from xvario._engines.runtime.workers import Workers
from xvario._fields.doubts import doubt_strays
from xvario._fields.locate.roles import Kind, role_of
from xvario._fields.measuring import measure_sites
from xvario._fields.projections import move_layout, warn_if_doubtful
from xvario._fields.regions import Regions, find_regions
from xvario._fields.twins import find_twins
from xvario._fields.values import covariate, numeric
from xvario._messages import Notes
from xvario._pipeline.doubts import doubt_table
from xvario._pipeline.eager import run_eagerly
from xvario._pipeline.inputs import Arrangement, Inputs, line_up
from xvario._pipeline.job import Job
from xvario._pipeline.opening import open_field, pooled_dims
from xvario._pipeline.request import Request
from xvario._pipeline.study import Study
from xvario._pipeline.transforms import resolve_transform
from xvario._space import spacing
from xvario._space.binning import LagBins
from xvario._space.directions import Directions, choose_directions
from xvario._space.lags import choose_lags
from xvario.trends._surface import resolve_trend


class Analysis:
    """``other`` is a second variable, which the job takes together with the first."""

    def __init__(self, data: Any, request: Request, other: Any = None) -> None:
        self.request, self.paired = request, other is not None
        self.listed = is_list(request.variable)
        self.field = field = open_field(data, request, other)
        if isinstance(data, pd.DataFrame):
            doubt_table(data, field.layout, request)
        self.pooled = pooled_dims(field, request.pool, self.paired)
        self.kept = [dim for dim in field.steps if dim not in self.pooled]
        self.measured = move_layout(field.layout, request.distance)
        sites = measure_sites(self.measured, request.distance, request.units)
        rotated = self.measured.rotated_axes
        self._covariates = [
            covariate(field.companion(each, "covariates")) for each in as_list(request.covariates)
        ]
        self.study = Study(
            sites=sites,
            twins=find_twins(
                sites, rotated and (rotated[0].astype(float), rotated[1].astype(float))
            ),
            regions=None if request.regions is None else find_regions(request.regions, field),
            transform=resolve_transform(request.transform),
            trend=resolve_trend(request.trend, covariates=bool(self._covariates)),
            sample=request.sample,
            seed=request.seed,
            steps={dim: self._labels(dim) for dim in (*self.kept, *self.pooled)},
            area_weights=_asks_for_area(request) and not field.has("area"),
        )

    def use_regions(self, regions: Regions) -> None:
        self.study = replace(self.study, regions=regions)

    def lag_bins(self) -> LagBins:
        self.check_lengths()
        request, sites = self.request, self.study.sites
        lags = choose_lags(
            sites, self.extent, request.lag, request.max_lag, request.lag_tolerance, request.bins
        )
        return LagBins(lags, self.directions())

    def directions(self) -> Directions | None:
        request, units = self.request, self.study.sites.space.units
        return choose_directions(request.directions, request.tolerance, request.bandwidth, units)

    def check_lengths(self) -> None:
        """For methods whose results depend on lengths."""
        if spacing.single_place(self.study.sites):
            raise ValueError(
                "All sites are at one place, so no pair has a length. Check the coordinates."
            )
        request = self.request
        default_reach = request.max_lag is None and not np.iterable(request.bins)
        if default_reach and not self.study.sites.gridded and self._has_strays():
            return
        if isinstance(self.request.distance, str) and self.request.distance == "auto":
            x, y = self.request.x, self.request.y
            role = role_of(x, {})
            transect = x is not None and y is None and (not role or role.kind is Kind.PLANAR)
            warn_if_doubtful(self.measured, transect)

    def extent(self) -> float:
        """Three times the default ``max_lag``."""
        sites, numbers = self.study.sites, self._typical_region
        extent = spacing.extent(sites if numbers is None else sites.take(numbers))
        return min(extent, 2 * np.pi * sites.space.radius) if sites.space.curved else extent

    @cached_property
    def _typical_region(self) -> Integers | None:
        """The region whose extent is that of the median site's region; None for all sites."""
        members = [each for each in self.study.members() if each is not None]
        extents = np.array([spacing.extent(self.study.sites.take(each)) for each in members])
        if not extents.any():
            return None
        counts = np.array([each.size for each in members]) * (extents > 0)
        median = np.quantile(extents, 0.5, weights=counts, method="inverted_cdf")
        return members[np.argmax(extents == median)]

    def _has_strays(self) -> bool:
        sites, numbers = self.study.sites, self._typical_region
        numbers = np.arange(sites.size) if numbers is None else numbers
        numbers = numbers[sites.located()[numbers]]
        return doubt_strays(self.field, sites.space.embed(*sites.take(numbers).flat()), numbers)

    def run(self, job: Job) -> dict[str, Any]:
        """The job's results: (variables, kept dimensions..., its own axes...)."""
        inputs, notes = list(self._inputs()), Notes()
        if self.request.seed and not (self.request.sample or job.draws):
            notes.add("seed= does nothing without sample=, since nothing else here is random.")
        if self.lazy:
            from xvario._pipeline.lazy import run_lazily

            results = [run_lazily(self.study, job, each, self.request) for each in inputs]
        else:
            with Workers(self.request.threads, self.request.progress) as workers:
                results = [
                    run_eagerly(self.study, job, each, workers, notes)
                    for each in workers.progress.over(inputs)
                ]
        notes.issue()
        if len(results) == 1:
            return {name: array[None] for name, array in results[0].items()}
        return {name: np.stack([result[name] for result in results]) for name in results[0]}

    @cached_property
    def lazy(self) -> bool:
        return any(each.chunks for each in (*self.field.values, *self._companions))

    @cached_property
    def _weights(self) -> xr.Variable | None:
        if self.request.weights is None:
            return None
        if self.study.area_weights:
            return self.field.areas()
        return numeric(self.field.companion(self.request.weights, "weights"), "weights=")

    @property
    def _companions(self) -> list[xr.Variable]:
        every = self._weights, *self._covariates, self.field.recorded
        return [each for each in every if each is not None]

    def _inputs(self) -> Iterator[Inputs]:
        field = self.field
        steps = [*self.kept, *self.pooled]
        for values in [field.values] if self.paired else [[each] for each in field.values]:
            arrangement = Arrangement(
                len(self.kept),
                len(self.pooled),
                len(values),
                self._weights is not None,
                len(self._covariates),
                field.recorded is not None,
            )
            arrays = [
                line_up(each, [*steps, *field.layout.dims]) for each in values + self._companions
            ]
            yield Inputs(
                arrays, arrangement, tuple(field.steps[dim] for dim in steps), field.layout.shape
            )

    def _labels(self, dim: Hashable) -> np.ndarray:
        coords = self.field.coords
        return np.asarray(coords[dim]) if dim in list(coords) else np.arange(self.field.steps[dim])


def _asks_for_area(request: Request) -> bool:
    return isinstance(request.weights, str) and request.weights == "area"
