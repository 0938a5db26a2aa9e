"""An objective of another kind, run as a job: it takes the values' variance for a pure nugget."""

from dataclasses import dataclass

import numpy as np
import pytest
import xarray as xr

from xvario._fitting.arguments import parse_candidates
from xvario._fitting.dataset import Description, FitVariables
from xvario._fitting.forms import NUGGET, interval_keys
from xvario._fitting.in_pipeline import job_arrays, job_dataset, job_shapes
from xvario._fitting.steps import Objective, fit_best
from xvario._methods.results import Result
from xvario._pipeline.jobs import Job


@dataclass
class Moments(Objective):
    values: np.ndarray
    steepness = None

    def __post_init__(self):
        self.distance = self.direction = np.ones((len(self.values), 1, 1))
        self.pairs = 1000 * self.distance

    def take(self, steps):
        return Moments(self.values[steps])

    def obstacles(self, unknowns):
        return np.full(len(self.values), "ok", dtype=object)

    def minimise(self, unknowns):
        variance = self.values.var(axis=1, keepdims=True)
        return {NUGGET: variance[..., None]}, -variance

    def assess(self, unknowns, values):
        table = {(0, "extreme"): np.stack([self.values.min(1), self.values.max(1)], axis=1)}
        for key in unknowns.estimated:
            lower, upper = interval_keys(key)
            table |= {lower: values[key].ravel() / 2, upper: values[key].ravel() * 2}
        return table


class MomentsJob(Job):
    def __init__(self, variables):
        self.variables, self.shapes = variables, job_shapes(variables)

    def start(self, group):
        values = group.values[0].reshape(len(group.values[0]), -1)
        radii = np.full(len(values), np.nan)
        models = self.variables.candidates.forms.values()
        return job_arrays(self.variables, [fit_best(f, Moments(values), radii) for f in models])


def fit_moments(study):
    variables = FitVariables(
        parse_candidates("nugget", None, False, None, on_sphere=False, length_units=None),
        intervals=True,
        own={"extreme": Description("extreme value", dims=("end",))},
        own_coords={"end": xr.Variable("end", ["least", "most"])},
    )
    arrays, result = study.run(MomentsJob(variables)), Result(study, "fit")
    result.add_site_counts(arrays)
    return job_dataset(variables, result, arrays)


@pytest.mark.parametrize("lazy", [False, True])
def test_a_job_reports_intervals_and_variables_of_its_own(lazy, monkeypatch):
    values = np.random.default_rng(0).normal(size=(3, 40))
    data = xr.DataArray(values, coords={"time": [1, 2, 3], "x": np.arange(40.0)}, name="v")
    monkeypatch.setattr("xvario._methods.variogram.variogram", fit_moments)
    fit = (data.chunk(time=2) if lazy else data).vario.variogram(regions=data["x"] // 20)

    assert bool(fit["status"].chunks) == lazy
    halves = values.reshape(3, 2, 20).swapaxes(0, 1)
    assert fit["extreme"].dims == ("region", "time", "end")
    np.testing.assert_allclose(fit["extreme"].sel(end="most"), halves.max(axis=-1))
    np.testing.assert_allclose(fit["sill_upper"], 2 * halves.var(axis=-1))
    np.testing.assert_allclose(fit["nugget_lower"], halves.var(axis=-1) / 2)
    assert (fit["status"] == "ok").all()
    assert (fit["sites"] == 20).all()
    assert fit.isel(region=0, time=0).vario.model().nugget == pytest.approx(halves[0, 0].var())
