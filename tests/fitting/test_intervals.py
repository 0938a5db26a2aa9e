"""Intervals from an envelope's simulations, weights under a budget, and joined units."""

import warnings
from concurrent.futures import CancelledError
from functools import cache

import numpy as np
import pytest
import xarray as xr

import xvario
from xvario._engines.runtime.interrupts import Interrupt
from xvario._fitting import solvers
from xvario.models import Nugget, Spherical

pytestmark = pytest.mark.engine("numpy")


def zinc(method="variogram", **arguments):
    return getattr(xvario.datasets.meuse().vario, method)("zinc", transform="log", **arguments)


@cache
def band(length):
    model = Nugget(0.05) + Spherical(0.6, length)
    return zinc("envelope", model=model, simulations=39, level=0.8)


def refits(result, *model, **arguments):
    each = result.drop_vars("simulated").assign(semivariance=result["simulated"])
    with warnings.catch_warnings(action="ignore"):
        return each.vario.fit(*model, **arguments)


@pytest.mark.parametrize("arguments", [{}, {"weighting": "gstat", "fixed": {"nugget": 0.05}}])
def test_intervals_are_quantiles_of_the_simulations_fits(arguments):
    fit, each = band(500).vario.fit(**arguments), refits(band(500), **arguments)
    for name in {"nugget", "partial_sill", "sill", "range"} - set(arguments.get("fixed", ())):
        ends = fit[f"{name}_lower"], fit[f"{name}_upper"]
        np.testing.assert_allclose(ends, np.quantile(each[name], [0.1, 0.9]), rtol=1e-6, atol=1e-9)
    assert ("nugget_lower" in fit) == (not arguments)


def test_the_bound_of_the_search_is_no_end():
    fit = band(5000).vario.fit()
    assert fit["range_upper"] == fit["sill_upper"] == np.inf
    assert 0 < fit["range_lower"] < 5000


def test_intervals_survive_saving_and_chunks(tmp_path):
    band(500).to_netcdf(tmp_path / "band.nc")
    with xr.open_dataset(tmp_path / "band.nc", chunks={"simulation": 7}) as lazy:
        fit = lazy.vario.fit(["spherical", "power"]).compute()
    xr.testing.assert_allclose(fit, band(500).vario.fit(["spherical", "power"]))


def test_the_interval_of_an_azimuth_runs_through_north():
    model = Nugget(0.02) + Spherical(0.6, 600, azimuth=0, ratio=0.3)
    result = zinc("envelope", model=model, simulations=19, level=0.7, directions=4, max_lag=700)
    result["semivariance"] = result["simulated"].mean("simulation")
    fit = result.vario.fit(anisotropy=True)
    assert fit["azimuth_lower"] < fit["azimuth"] < fit["azimuth_upper"] < fit["azimuth_lower"] + 60


def test_bins_weigh_by_all_their_pairs_under_a_budget():
    result = zinc(pairs_per_bin=100)
    assert (result["pairs_total"] > 2 * result["pairs"]).any()
    as_if_whole = result.assign(pairs=result["pairs_total"]).drop_vars("pairs_total")
    xr.testing.assert_allclose(result.vario.fit(), as_if_whole.vario.fit())


def test_metres_joined_to_kilometres_are_refused():
    joined = xr.concat([zinc(), zinc(units="km")], "source", join="outer")
    with pytest.raises(ValueError, match="unit of length: 'km', 'm'"):
        joined.vario.fit()


def test_a_lazy_fit_heeds_an_interrupt(monkeypatch):
    steps, real = [], solvers._step

    def step(*arguments):
        steps.append(1)
        return real(*arguments)

    monkeypatch.setattr(Interrupt, "is_set", lambda _: bool(steps))
    monkeypatch.setattr(solvers, "_step", step)
    with pytest.raises(CancelledError):
        zinc().chunk().vario.fit().compute(scheduler="synchronous")
    assert steps == [1]
