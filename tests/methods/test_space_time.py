"""Space-time variograms against gstat and brute force, by every way that they are summed."""

from datetime import timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import xvario
from tests import brute_force as brute
from tests.builders import PLANE, globe, points, raster, with_gaps
from xvario._engines.records import sums
from xvario._pipeline import eager, tiles

RANDOM = np.random.default_rng(0)
DAYS = np.array([0, 1, 2, 3, 5, 6, 6.5, 8, 9, 10.0])
SECTORS = {"directions": [0, 70], "tolerance": 40}


def dated(cube, days=DAYS):
    return cube.assign_coords(time=pd.Timestamp("2001-02-03") + pd.to_timedelta(days, "D"))


def noise(*shape, seed=0):
    return with_gaps(np.random.default_rng(seed).lognormal(size=(DAYS.size, *shape)), seed=seed)


def stations(seed=0):
    x, y = np.random.default_rng(seed).uniform(0, 5, (2, 12))
    x[1], y[1] = x[0], y[0]
    places = {"x": ("station", x, {"units": "m"}), "y": ("station", y, {"units": "m"})}
    return xr.DataArray(noise(12, seed=seed), places, ("time", "station"), name="z")


def bent():
    grid = raster(noise(3, 4), steps=["time"]).rename(x="i", y="j")
    return grid.assign_coords(x=grid.i + grid.j**2 / 7, y=grid.j + grid.i / 9)


CUBES = {
    "stations": dated(stations()),
    "raster": dated(raster(noise(4, 5), steps=["time"])),
    "curvilinear": dated(bent()),
    "globe": dated(globe(noise(4, 6), np.arange(0, 360, 60), [-50, -20, 20, 50], ["time"])),
    "region of the globe": dated(globe(noise(3, 4), [0, 25, 50, 75], [10, 30, 55], ["time"])),
}


def edges_for(data):
    return [0, 4100, 7300] if "lon" in data.coords else [0, 1.7, 3.1]


def expected(cube, width=1, count=4, values=None, weights=None, **options):
    names = ["lon", "lat"] if "lon" in cube.coords else ["x", "y"]
    days = (cube.time - cube.time.min()) / np.timedelta64(1, "D")

    def flat(array):
        return array.broadcast_like(cube).transpose(*cube.dims).values.ravel()

    metric = "great_circle" if "lon" in names else "euclidean"
    pairs = brute.all_pairs(*(flat(cube[name]) for name in names), metric)
    values = flat(cube) if values is None else values
    weights = None if weights is None else flat(weights)
    return brute.space_time_variogram(
        pairs, flat(days), values, edges_for(cube), width, count, weights=weights, **options
    )


def check(result, rows):
    brute.assert_matches(result, rows[:3])
    assert_allclose(result.time_distance.values.ravel(), rows[3], rtol=1e-9, atol=1e-11)


def as_table(cube):
    rows = cube.to_dataframe().reset_index().sample(frac=1, random_state=0)
    names, crs = (["lon", "lat"], 4326) if "lon" in rows else (["x", "y"], PLANE)
    return points(*rows[names].values.T, crs, z=rows["z"].values, time=rows["time"].values)


@pytest.fixture(params=["plain", "kernel", "fft", "windows", "one by one"])
def path(request, monkeypatch):
    limits = {
        "kernel": {"_MOST_PLAIN_PAIRS": 0, "_PAIRS_PER_TASK": 900},
        "fft": {"MOST_PLAIN_SITES": 0},
        "windows": {"_VALUES_AT_ONCE": 40, "MOST_PLAIN_SITES": 0},
        "one by one": {"_FULL_ENOUGH": 2, "_VISITS_AT_ONCE": 20},
    }
    for name, limit in limits.get(request.param, {}).items():
        monkeypatch.setattr(sums, name, limit)
    if request.param == "windows":
        monkeypatch.setattr(eager, "_VALUES_AT_ONCE", 100)
    return request.param


def test_gstat_on_the_german_stations():
    reference = pd.read_csv(Path(__file__).parents[1] / "reference" / "gstat_space_time.csv")
    result = xvario.datasets.pm10_germany().vario.space_time_variogram(
        "pm10", lag=22055, max_lag=330825, max_time_lag="6 days"
    )
    table = result.to_dataframe().reset_index().query("pairs > 0")
    assert_allclose(table[reference.columns], reference, rtol=1e-9)
    assert (result.time_lag.units, result.sites, result.semivariance.dims) == (
        "day",
        23_230,
        ("time_lag", "lag"),
    )


@pytest.mark.parametrize("kind", CUBES)
@pytest.mark.parametrize(
    "options", [{}, {"estimator": "general_relative", **SECTORS}, {"estimator": "drift_corrected"}]
)
def test_each_kind_of_input_by_each_path(kind, options, path):
    cube = CUBES[kind]
    data = as_table(cube) if path == "one by one" else cube
    result = data.vario.space_time_variogram(bins=edges_for(cube), max_time_lag=3, **options)
    check(result, expected(cube, **options))
    assert (result.sites, result.sites_dropped) == (cube.count(), cube.isnull().sum())


@pytest.mark.parametrize("estimator", brute.ON_SUMS)
def test_each_estimator_with_weights(estimator, path):
    cube = CUBES["raster"]
    weights = cube.copy(data=RANDOM.random(cube.shape)).rename("w")
    data = xr.merge([cube, weights])
    if path == "one by one":
        data = as_table(cube).assign(w=as_table(weights.rename("z"))["z"])
    result = data.vario.space_time_variogram(
        "z", bins=edges_for(cube), time_lag=2, max_time_lag=4, estimator=estimator, weights="w"
    )
    check(result, expected(cube, 2, 3, estimator=estimator, weights=weights))


@settings(max_examples=25)
@given(st.integers(0, 999), st.integers(1, 10), st.sampled_from([1, 1.5, 3]), st.booleans())
def test_any_times_in_any_order_and_chunks(seed, chunk, width, grid):
    random = np.random.default_rng(seed)
    days = np.append([0, 1], random.integers(0, 24, DAYS.size - 2) / 2)[random.permutation(10)]
    cube = dated(raster(noise(3, 3, seed=seed), steps=["time"]) if grid else stations(seed), days)
    options = {"bins": edges_for(cube), "time_lag": width, "max_time_lag": 2 * width}
    lazy = cube.chunk(time=chunk).vario.space_time_variogram(**options)
    assert lazy.chunks
    for result in lazy.compute(), as_table(cube).vario.space_time_variogram(**options):
        check(result, expected(cube, width, 3))
        assert result.sites == cube.count()


def test_ships_and_drifters():
    x, y, days = RANDOM.uniform(0, 6, (3, 8, 20))
    dims, start = ("ship", "obs"), np.datetime64("2001-01-01", "ns")
    coords = {"x": x, "y": y, "time": start + (days * 86400e9).astype("m8[ns]")}
    tracks = xr.DataArray(
        RANDOM.normal(size=x.shape), {k: (dims, v) for k, v in coords.items()}, dims, "z"
    )
    options = {"bins": edges_for(tracks), "time_lag": "12 h", "max_time_lag": 2, "units": "m"}
    for data in tracks, tracks.chunk(obs=7), as_table(tracks):
        check(data.vario.space_time_variogram(crs=PLANE, **options), expected(tracks, 0.5, 5))
    cube = CUBES["stations"]
    drifters = cube.assign_coords(x=cube.x + cube.copy(data=RANDOM.random(cube.shape)).variable)
    result = drifters.vario.space_time_variogram(bins=edges_for(cube), max_time_lag=3)
    check(result, expected(drifters))


@pytest.mark.parametrize("kind", ["raster", "globe"])
def test_time_lag_0_is_the_pooled_variogram(kind):
    cube = CUBES[kind].drop_isel(time=6)
    both = cube.vario.space_time_variogram(directions=2).isel(time_lag=0, lag=slice(1, None))
    pooled = cube.vario.variogram(directions=2, pool="time")
    for name in "semivariance", "pairs", "distance":
        assert_allclose(both[name], pooled[name], rtol=1e-9)


def test_a_bin_that_ffts_would_spoil_is_summed_again(monkeypatch):
    monkeypatch.setattr(sums, "MOST_PLAIN_SITES", 0)
    cube = CUBES["raster"].pad(x=(0, 5)).assign_coords(x=("x", np.arange(10.0), {"units": "m"}))
    cube[0, 0, -1] = 1e9
    result = cube.vario.space_time_variogram(bins=edges_for(cube), max_time_lag=3)
    check(result, expected(cube))


@pytest.mark.parametrize("kind", ["stations", "raster"])
@pytest.mark.parametrize("complete", [False, True])
def test_a_transform_and_a_trend_take_the_whole_record(kind, complete):
    cube = CUBES[kind].fillna(1) if complete else CUBES[kind]
    table = as_table(cube).sort_index()
    options = {"transform": "normal_score", "trend": "linear"}
    rows = cube.to_dataframe().reset_index()
    one_map = points(rows["x"], rows["y"], z=rows["z"].values).vario.detrend("z", **options)
    for data in cube, cube.chunk(time=2), table:
        result = data.vario.space_time_variogram(bins=edges_for(cube), max_time_lag=3, **options)
        check(result, expected(cube, values=one_map["residual"].to_numpy()))


@pytest.mark.parametrize("chunks", [None, {"time": 4, "member": 2, "x": 3}])
def test_regions_members_and_tiles(chunks, monkeypatch):
    monkeypatch.setattr(tiles, "SHORTEST_SIDE", 2)
    members = [dated(raster(noise(4, 9, seed=seed), steps=["time"])) for seed in range(3)]
    cube = xr.concat(members, "member")
    east, options = cube.x > 3, {"bins": edges_for(cube), "max_time_lag": 3}
    data = cube.chunk(chunks) if chunks else cube
    apart = data.vario.space_time_variogram(regions=east, **options).compute()
    assert apart.semivariance.dims == ("region", "member", "time_lag", "lag")
    check(apart.sel(region=True, member=2), expected(members[2].where(east)))
    pooled = data.vario.space_time_variogram(regions=east, pool=["member", "region"], **options)
    assert_array_equal(pooled.pairs, apart.pairs.sum(["region", "member"]))
    mean = apart.semivariance.weighted(apart.pairs).mean(["region", "member"])
    assert_allclose(pooled.semivariance, mean)
    table = pd.concat([as_table(each).assign(member=n) for n, each in enumerate(members)])
    by_member = table.vario.space_time_variogram("z", by="member", **options)
    check(by_member.sel(member=1), expected(members[1]))


@pytest.mark.parametrize(
    ("frequency", "calendar", "days"),
    [
        ("MS", "standard", 365.2425 / 12),
        ("ME", "noleap", 365 / 12),
        ("MS", "360_day", 30),
        ("YS", "standard", 365.2425),
        ("30D", "standard", 30),
        ("6h", "julian", 0.25),
    ],
)
def test_calendars(frequency, calendar, days):
    axis = xr.date_range("2000", periods=11, freq=frequency, calendar=calendar).delete(4)
    steps = CUBES["stations"].assign_coords(time=np.delete(np.arange(11), 4))
    result = steps.assign_coords(time=axis).vario.space_time_variogram()
    assert_allclose(result.time_lag, days * np.arange(4))
    by_number = steps.vario.space_time_variogram(time="time")
    assert_array_equal(result.pairs, by_number.pairs)
    assert_allclose(result.semivariance, by_number.semivariance)


@pytest.mark.parametrize(
    "two_days", [2, "48 h", "2D", timedelta(2), pd.Timedelta("2D"), np.timedelta64(48, "h")]
)
def test_durations(two_days):
    result = CUBES["stations"].vario.space_time_variogram(time_lag=two_days, max_time_lag="1 week")
    assert_array_equal(result.time_lag, [0, 2, 4, 6, 8])


def test_depth_and_dates_as_text_stand_for_time():
    cube, options = CUBES["stations"], {"bins": [0, 1.7, 3.1]}
    levels = cube.rename(time="depth").assign_coords(depth=("depth", DAYS, {"units": "m"}))
    result = levels.vario.space_time_variogram(time="depth", max_time_lag="300 cm", **options)
    check(result, expected(cube))
    assert result.time_lag.units == "m"
    table = as_table(cube)
    typed = table.assign(time=table["time"].dt.strftime("%d %b %Y %H:%M"))
    check(typed.vario.space_time_variogram(max_time_lag=3, **options), expected(cube))


def test_missing_times_are_dropped_and_counted():
    cube = CUBES["stations"].fillna(1)
    undated = cube.assign_coords(time=cube.time.where(np.arange(10) != 2))
    for data in undated, undated.chunk(time=3), as_table(undated):
        result = data.vario.space_time_variogram(bins=edges_for(cube), max_time_lag=3)
        check(result, expected(cube.drop_isel(time=2)))
        assert (result.sites, result.sites_dropped) == (108, 12)


def test_a_result_survives_netcdf(tmp_path):
    result = CUBES["globe"].vario.space_time_variogram(directions=2, estimator=["classical"])
    result.to_netcdf(tmp_path / "result.nc")
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "result.nc"), result)


@pytest.mark.parametrize("calendar", ["standard", "360_day"])
def test_a_plain_series_is_a_transect_in_time(calendar):
    axis = xr.date_range("2000", periods=4, freq="12h", calendar=calendar)
    series = xr.DataArray([1, np.nan, 2, 6], {"time": axis, "lon": 5, "lat": 50}, "time", "z")
    table = points([0] * 4, z=series.values, time=axis.values)
    for result in (
        series.vario.variogram(lag="12 h", max_lag=1.5),
        series.to_dataset().vario.variogram(bins=[0, 0.5, 1, timedelta(1.5)]),
        series.expand_dims(member=1).vario.variogram(x="time", lag=0.5, max_lag=1.5)[{"member": 0}],
        table.vario.variogram("z", x="time", lag=0.5, max_lag=1.5),
    ):
        assert_allclose(result.semivariance, [8, 0.5, 12.5])
        assert result.lag.units == "day"


CUBE = CUBES["stations"]


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (stations(), {}, "No dates.*time="),
        (CUBE.isel(time=0), {}, "No dates.*variogram()"),
        (CUBE.isel(time=[0]), {}, "of one time.*variogram()"),
        (CUBE.isel(time=0), {"time": "time"}, "of one time"),
        (as_table(CUBE).eval("analysed = time"), {}, "'time', 'analysed' all hold dates"),
        (CUBE.expand_dims(run=CUBE.time.values[:2]), {}, "'time', 'run'|'run', 'time'"),
        (CUBE, {"time_lag": "1 h"}, r"below the step between times \(0.5\)"),
        (CUBE, {"time_lag": "5 km"}, "no duration"),
        (CUBE, {"max_time_lag": 5000}, "5,000 bins"),
        (CUBE, {"max_time_lag": 0.2}, "0 bins"),
        (CUBE, {"max_time_lag": 900, "bins": 900}, "limit is 100,000"),
        (CUBE, {"estimator": "dowd"}, "ranks the pairs.*cressie_hawkins"),
        (CUBES["raster"], {"time": "x"}, "does not place the sites"),
        (CUBE.chunk(time=2), {"trend": "linear", "max_memory": 99}, "whole record at once"),
    ],
)
def test_refusals(data, options, message):
    with pytest.raises(ValueError, match=message):
        data.vario.space_time_variogram(**options)
