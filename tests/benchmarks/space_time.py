"""The speed cases whose pairs cross time."""

import dask.array as da
import numpy as np
import xarray as xr

from tests.benchmarks import inputs, peers
from xvario import datasets


def _call(method, *variable, **arguments):
    return lambda: (
        method(*variable, threads=peers.THREADS, **arguments).pairs.sum().compute().item()
    )


def pm10():
    method = datasets.pm10_germany().vario.space_time_variogram
    return _call(method, "pm10", lag=22055, max_lag=330825, max_time_lag=6)


def gstat_pm10():
    return peers.in_r(
        "library(sp); library(spacetime); library(gstat); data(DE_RB_2005)",
        "sum(variogramST(PM10 ~ 1, DE_RB_2005, tlags = 0:6, boundaries = (0:15) * 22055,"
        " progress = FALSE)$np)",
    )


def stations():
    data = inputs.stations().assign_coords(time=xr.date_range("1850", periods=1700, freq="MS"))
    return _call(data.vario.space_time_variogram, bins=15, max_lag=2000, max_time_lag="12 months")


def daily(years, lazy=False, **time_lags):
    grid, days = inputs.world(181), 365 * years
    noise = da.random.default_rng(0).standard_normal((days, *grid.shape), chunks=(60, -1, -1))
    data = xr.DataArray(noise if lazy else np.asarray(noise), grid.coords, ("time", *grid.dims))
    vario = data.assign_coords(time=xr.date_range("2001", periods=days)).vario
    method = vario.space_time_variogram if time_lags else vario.variogram
    return _call(method, bins=20, max_lag=2000, **time_lags)


RUNS = {
    "pm10": pm10,
    "gstat pm10": gstat_pm10,
    "stations, 12 time lags": stations,
    "a year of days": lambda: daily(1),
    "a year of days, 10 time lags": lambda: daily(1, max_time_lag=10),
    "a lazy year, 10 time lags": lambda: daily(1, lazy=True, max_time_lag=10),
    "ten lazy years, 10 time lags": lambda: daily(10, lazy=True, max_time_lag=10),
}
