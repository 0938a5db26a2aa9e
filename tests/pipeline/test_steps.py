"""Time and other steps, in memory and through dask."""

import os
import signal

import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from distributed import Client, LocalCluster
from numpy.testing import assert_allclose, assert_array_equal

import xvario
from tests.builders import globe, points, raster, with_gaps
from xvario._pipeline import eager, tiles

VALUES = with_gaps(np.random.default_rng(0).lognormal(size=(6, 2, 13, 17)))
CUBE = raster(VALUES, steps=["time", "level"]).assign_coords(
    time=xr.date_range("2000-01-01", periods=6, freq="2MS", calendar="360_day"),
    level=[850, 500],
    height=2.0,
)
STATIONS = xvario.datasets.colorado().isel(time=slice(1000, 1012))


def never_compute(*_, **__):
    raise AssertionError("The lazy input was computed.")


def assert_same(result, expected):
    assert result.attrs == expected.attrs
    xr.testing.assert_allclose(result, expected, rtol=1e-10)
    assert all(result[name].dtype == expected[name].dtype for name in expected.data_vars)


def test_steps_keep_their_coordinates(tmp_path):
    result = CUBE.transpose("x", "level", "y", "time").vario.variogram()
    assert result.semivariance.dims == ("level", "time", "lag")
    xr.testing.assert_identical(
        result.time.reset_coords(drop=True), CUBE.time.reset_coords(drop=True)
    )
    assert_same(result.isel(time=4, level=1), CUBE[4, 1].vario.variogram())
    result.to_netcdf(tmp_path / "steps.nc")
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "steps.nc"), result)


def test_an_empty_step_is_nan_and_the_rest_go_on():
    cube = CUBE.where(CUBE.time != CUBE.time[2])
    result = cube.vario.variogram(
        estimator=["classical", "biweight", "genton", "pretest", "trimmed"]
    )
    assert_array_equal(
        result.semivariance.isnull().all(["estimator", "level", "lag"]), np.arange(6) == 2
    )
    with pytest.warns(xvario.VarioWarning, match="time 2000-05-01 00:00:00, level 850; "):
        cube.vario.variogram(trend="linear")


def test_pooling_under_groupby():
    seasons = CUBE.groupby("time.season").map(lambda season: season.vario.variogram(pool="time"))
    assert seasons.semivariance.dims == ("season", "level", "lag")
    spring = CUBE[1:3].vario.variogram(pool="time")
    assert_allclose(seasons.semivariance.sel(season="MAM"), spring.semivariance)


@pytest.mark.parametrize(
    "arguments", [{}, {"pool": "time"}, {"pool": ["level", "time"], "estimator": "dowd"}]
)
def test_working_a_few_steps_at_a_time_changes_nothing(arguments, monkeypatch):
    expected = CUBE.vario.variogram(**arguments)
    monkeypatch.setattr(eager, "_VALUES_AT_ONCE", 900)
    assert_same(CUBE.vario.variogram(**arguments), expected)


def test_a_long_table_equals_the_station_file():
    table = (
        STATIONS.to_dataframe().reset_index().dropna(subset="tmax").sample(frac=1, random_state=0)
    )
    frame = points(
        table.lon,
        table.lat,
        "EPSG:4326",
        **{name: table[name].values for name in ("tmax", "time", "elev")},
    )
    arguments = {
        "lag": 50,
        "max_lag": 300,
        "estimator": "pretest",
        "trend": "linear",
        "covariates": "elev",
    }
    long, wide = (
        frame.vario.variogram("tmax", by="time", **arguments),
        STATIONS.vario.variogram("tmax", **arguments),
    )
    xr.testing.assert_allclose(long.drop_vars("sites_dropped"), wide.drop_vars("sites_dropped"))
    assert long.sites_dropped.sum() == 0
    flagged = STATIONS.vario.outliers("tmax").t.to_series()
    assert_allclose(
        frame.vario.outliers("tmax", by="time").t,
        flagged.loc[list(zip(table.station, table.time, strict=True))],
    )
    assert frame.vario.outliers("tmax", by="time").outlier.dtype == bool


def test_a_long_table_with_two_keys_and_repeated_places():
    frame = points(
        [0, 0, 1, 0, 1, 5],
        z=[1, 3, 2, 10, 14, np.nan],
        day=pd.Categorical(list("aaabbb")),
        depth=[1, 1, 1, 2, 2, 2],
    )
    result = frame.vario.variogram("z", by=["day", "depth"], bins=[0, 0.5, 1])
    assert_allclose(result.semivariance, [[[2, 0.5], [np.nan] * 2], [[np.nan] * 2, [np.nan, 8]]])
    assert_array_equal(result.sites_dropped, [[0, 0], [0, 1]])


@pytest.mark.parametrize("chunks", [{"time": 4}, {"level": 1, "x": 5}, {"time": 1, "y": 4, "x": 6}])
@pytest.mark.parametrize(
    "arguments",
    [
        {"directions": 3, "weights": CUBE[0, 0].fillna(1)},
        {"pool": "time", "estimator": ["classical", "pretest"]},
        {"pool": ["time", "level"], "estimator": ["genton", "biweight"], "bins": [0, 1]},
        {"trend": "linear", "sample": 90, "transform": "normal_score"},
    ],
    ids=["sums", "pooled", "ranks", "trend"],
)
def test_lazy_input_computes_nothing_and_equals_eager(chunks, arguments):
    with dask.config.set(scheduler=never_compute):
        lazy = CUBE.chunk(chunks).vario.variogram(**arguments)
    assert all(variable.chunks is not None for variable in lazy.data_vars.values())
    assert_same(lazy.compute(), CUBE.vario.variogram(**arguments))


@pytest.mark.parametrize(
    "method",
    [
        "covariogram",
        "variogram_map",
        "cloud",
        "lag_quantiles",
        "envelope",
        "influence",
        "outliers",
        "detrend",
        "proportional_effect",
    ],
)
def test_every_method_is_lazy(method):
    with dask.config.set(scheduler=never_compute):
        lazy = getattr(CUBE[:2].chunk(time=1, x=9).vario, method)()
    assert lazy.chunks["time"] == (1, 1)
    result = lazy.compute()
    result = (
        result.dropna("pair", how="all", subset=["semivariance"])
        if "pair" in result.dims
        else result
    )
    expected = getattr(CUBE[:2].vario, method)()
    assert_same(
        result,
        expected.dropna("pair", how="all", subset=["semivariance"])
        if "pair" in result.dims
        else expected,
    )


def test_lazy_doubts_and_errors_come_when_computed():
    infinite = CUBE.fillna(np.inf).chunk().vario.variogram()
    with pytest.warns(xvario.VarioWarning, match="infinite"):
        infinite.compute()
    negative = (-CUBE).chunk().vario.variogram(transform="log")
    with pytest.raises(ValueError, match="not defined"):
        negative.compute()


GRIDS = {
    "raster": (raster(VALUES[0, 0]), 3),
    "descending": (raster(VALUES[0, 0], y=np.arange(13) * -0.6), 3),
    "long lags": (raster(VALUES[0, 0]), 30),
    "transect": (xr.DataArray(VALUES.ravel()[:60], {"x": np.arange(60)}), 3),
    "regional": (globe(VALUES[0, 0], np.arange(172, 189), np.arange(40, 53)), 250),
    "global": (globe(VALUES[0, 0], np.linspace(0, 360, 17), np.linspace(90, -90, 13)), 3500),
}


@pytest.mark.parametrize("name", GRIDS)
def test_tiles_add_up_exactly(name, monkeypatch):
    monkeypatch.setattr(tiles, "SHORTEST_SIDE", 4)
    grid, max_lag = GRIDS[name]
    labels = grid.copy(data=np.arange(grid.size).reshape(grid.shape) % 7 // 4)
    estimators = ["classical", "cressie_hawkins", "drift_corrected", "pairwise_relative"]
    for extra in {"directions": 4}, {"regions": labels, "weights": "area", "transform": "sqrt"}:
        arguments = {"bins": 3, "max_lag": max_lag, "estimator": estimators, **extra}
        # With so little memory allowed, anything but tiles is refused.
        tiled = grid.chunk(4).vario.variogram(max_memory=1, **arguments)
        assert_same(tiled.compute(), grid.vario.variogram(**arguments))


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        ({"estimator": "dowd"}, "'dowd'"),
        ({"trend": "linear"}, "a trend"),
        ({"estimator": "pretest"}, "'pretest'"),
    ],
)
def test_what_cannot_be_tiled_says_what_it_needs(arguments, reason):
    huge = xr.DataArray(
        dask.array.zeros((20_000, 20_000), chunks=2000),
        {"y": np.arange(20_000), "x": np.arange(20_000)},
    )
    with pytest.raises(ValueError, match=f"{reason} needs each step whole.*12.8 GB.*rechunk"):
        huge.vario.variogram(max_lag=200, **arguments)


def die_once(values, marker):
    """Kill the worker that first gets here."""
    try:
        marker.touch(exist_ok=False)
    except FileExistsError:
        return values
    return os.kill(os.getpid(), signal.SIGKILL)


@pytest.mark.filterwarnings("ignore::xvario.VarioWarning")
def test_a_cluster_gives_the_same_even_if_a_worker_dies(tmp_path):
    marker, tmax = tmp_path / "died", STATIONS["tmax"]
    fragile = tmax.chunk(time=2)
    fragile = fragile.copy(data=fragile.data.map_blocks(die_once, marker, meta=fragile.data._meta))
    arguments = {"trend": "linear", "estimator": "pretest", "directions": 2}
    options = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "local_directory": tmp_path,
        "silence_logs": 50,
    }
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster, Client(cluster):
        lazy = fragile.vario.variogram(**arguments)
        result, fit = dask.compute(lazy, lazy.vario.fit("exponential"))
        across_time = tmax.chunk(time=5).vario.space_time_variogram(max_time_lag=60).compute()
    xr.testing.assert_allclose(across_time, tmax.vario.space_time_variogram(max_time_lag=60))
    assert marker.exists()
    assert_same(result, tmax.vario.variogram(**arguments))
    xr.testing.assert_allclose(fit, result.vario.fit("exponential"))
