"""Where the sites are a guess, one warning says so, and names the call that would be right."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import xvario
from tests.builders import PLANE, points, scatter
from xvario import VarioWarning

RANDOM = np.random.default_rng(0)
SITES = scatter(60, side=1000)
KM = {"bins": [0, 150, 300]}


def warning_of(call):
    with pytest.warns(VarioWarning) as caught:
        call()
    (only,) = caught
    return str(only.message)


def records():
    places = {"lon": RANDOM.uniform(0, 5, 60), "lat": RANDOM.uniform(40, 45, 60)}
    return xr.Dataset(
        {"t": (("time", "station"), RANDOM.normal(size=(12, 60)) + np.arange(12)[:, None] * 3)},
        {"time": pd.date_range("2000-07", periods=12, freq="MS"), "station": np.arange(60)},
    ).assign({name: ("station", each) for name, each in places.items()})


RECORDS = records()
OBSERVATIONS = RECORDS.stack(obs=["time", "station"]).reset_index("obs")


@pytest.mark.parametrize("numbers", [np.arange(60), np.arange(60.0), 10_000 + 7 * np.arange(60)])
def test_an_index_is_no_distance(numbers):
    month = RECORDS.isel(time=0).assign_coords(station=numbers)
    message = warning_of(month.t.vario.variogram)
    assert "along 'station', which looks like an index" in message
    assert "ds.vario.variogram('t')" in message
    assert month.vario.variogram("t").metric == "great_circle"
    assert month.t.vario.variogram(x="station").metric == "euclidean"


@pytest.mark.parametrize(
    ("name", "attrs"), [("depth", {}), ("chainage", {}), ("p", {"units": "hPa"})]
)
def test_whole_numbers_that_are_a_distance(name, attrs):
    profile = xr.DataArray([1, 3, 2, 6], {name: (name, np.arange(4), attrs)})
    assert profile.vario.variogram(bins=[0, 1]).semivariance == 3.5


@pytest.mark.parametrize("lazy", [False, True])
def test_observations_of_several_times(lazy):
    data = OBSERVATIONS.chunk(obs=100) if lazy else OBSERVATIONS
    assert "by='time'" in warning_of(lambda: data.vario.variogram("t"))
    result = data.vario.variogram("t", by="time", **KM)
    assert bool(result.chunks) == lazy
    xr.testing.assert_allclose(result.compute(), RECORDS.vario.variogram("t", **KM))
    scores = data.vario.outliers("t", by="time").compute()
    assert_allclose(scores["t"], RECORDS.vario.outliers("t")["t"].values.ravel())


def test_by_keeps_the_other_steps():
    members = xr.concat([OBSERVATIONS, OBSERVATIONS], "member", data_vars=["t"])
    result = members.vario.variogram("t", by=["time.year", "time.month"], pool="time.month", **KM)
    assert result.semivariance.dims == ("member", "year", "lag")
    expected = RECORDS.sel(time="2001").vario.variogram("t", pool="time", **KM)
    assert_allclose(result.semivariance.sel(member=1, year=2001), expected.semivariance)


def test_drifters_and_swaths():
    drift = xr.DataArray(RANDOM.normal(size=(12, 60)) / 9, dims=("time", "station"))
    drifters = RECORDS.assign(lon=RECORDS.lon + drift, lat=RECORDS.lat - drift)
    with pytest.raises(ValueError, match="by='time'"):
        drifters.vario.variogram("t")
    swaths = drifters.coarsen(station=6).construct(station=("scan", "pixel"))
    rows = drifters.stack(obs=["time", "station"]).reset_index("obs")
    assert "by='time'" in warning_of(lambda: rows.vario.variogram("t"))
    tracks = drifters.drop_vars("time").rename(time="obs")
    tracks["time"] = ("station", "obs"), np.tile(drifters.time, (60, 1))
    assert "by='time'" in warning_of(lambda: tracks.vario.variogram("t"))
    expected = [drifters.isel(time=n).vario.variogram("t", **KM).semivariance for n in range(12)]
    for data in drifters, swaths, rows, tracks, drifters.chunk(time=5):
        assert_allclose(data.vario.variogram("t", by="time", **KM).semivariance, expected)
    assert drifters.vario.detrend("t", by="time").residual.dims == ("time", "station")


def test_stations_that_each_have_their_own_times():
    visits = (np.arange(12)[:, None] + np.arange(60)) % 12
    dims = ("visit", "station")
    shifted = RECORDS.drop_dims("time").assign(t=(dims, RECORDS.t.values[visits, np.arange(60)]))
    shifted = shifted.assign_coords(time=(dims, RECORDS.time.values[visits]))
    padded = shifted.pad(visit=(0, 2))
    assert "by='time'" in warning_of(lambda: padded.vario.variogram("t"))
    xr.testing.assert_allclose(
        padded.vario.variogram("t", by="time", **KM), RECORDS.vario.variogram("t", **KM)
    )


def boreholes(slant=0.0):
    hole, depth = np.divmod(np.arange(240), 20)
    x, y = RANDOM.uniform(0, 500, (2, 12))[:, hole] + slant * depth
    columns = {"hole": hole, "depth": depth / 2, "grade": RANDOM.normal(size=240)}
    return gpd.GeoDataFrame(columns, geometry=gpd.points_from_xy(x, y, -depth / 2), crs=PLANE)


@pytest.mark.parametrize(
    ("holes", "remedy"),
    [
        (
            boreholes().force_2d().to_frame("geometry").join(boreholes()[["depth", "grade"]]),
            "depth",
        ),
        (boreholes()[["grade", "geometry"]], "geometry.z"),
        (boreholes(slant=0.1), "depth"),
    ],
)
def test_boreholes(holes, remedy):
    message = warning_of(lambda: holes.vario.variogram("grade"))
    assert "240 rows are of only 12 places" in message
    assert f"by={remedy!r}" in message
    assert (holes.vario.variogram("grade", by=remedy).sites == 12).all()


def test_down_the_holes():
    holes = boreholes()
    result = holes.vario.variogram("grade", x="depth", by="hole", pool="hole", bins=[0, 0.5])
    assert result.pairs == 12 * 19
    by_height = holes.vario.variogram(
        "grade", x="geometry.z", by="hole", pool="hole", bins=[0, 0.5]
    )
    assert_allclose(by_height.semivariance, result.semivariance)
    assert holes[:20].vario.variogram("grade", x="depth", bins=[0, 0.5]).pairs == 19
    assert holes.vario.variogram("grade", x="depth", regions="hole").sizes["region"] == 12


def campaigns():
    years = np.repeat([2018, 2019, 2020, 2021], 60)
    dates = [f"{13 + row % 12}/05/{year}" for row, year in enumerate(years)]
    table = pd.concat([SITES] * 4, ignore_index=True)
    return table.assign(Date=dates, Campaign=[f"C{year}" for year in years], Sample=table.index)


def test_the_advice_is_the_column_that_best_separates_the_repeats():
    table = campaigns()[1:]
    assert "by='Campaign'" in warning_of(lambda: table.vario.variogram("z"))
    table = table.drop(columns="Campaign")
    assert "by='Date.year'" in warning_of(lambda: table.vario.variogram("z"))
    message = warning_of(lambda: table.vario.variogram("z", by="Date"))
    assert "48 steps of typically 5 sites" in message
    assert "by='Date.year'" in message
    result = table.vario.variogram("z", by="Date.year")
    assert_array_equal([result.year, result.sites], [[2018, 2019, 2020, 2021], [59, 60, 60, 60]])


def test_repeats_that_are_left_within_the_steps():
    table = pd.concat([campaigns().assign(Depth=depth) for depth in (10, 30)])
    message = warning_of(lambda: table.vario.variogram("z", by="Campaign"))
    assert "by=['Campaign', 'Depth']" in message


def test_repeats_that_nothing_explains_or_that_do_not_count():
    twice = pd.concat([SITES, SITES], ignore_index=True)
    assert twice.assign(sample=twice.index, pH=RANDOM.random(120)).vario.variogram("z").sites == 120
    once = twice.assign(year=twice.index // 60, z=twice.z.where(twice.index < 60))
    assert once.vario.variogram("z").sites == 60
    dated = SITES.assign(date=pd.date_range("2000", periods=60), depth=np.arange(60) % 3)
    assert dated.vario.variogram("z").sites == 60


def test_dates_as_text_are_in_order_of_time_and_stay_as_typed():
    dates = ["01/03/2021", "15/09/2021", "01/03/2022"]
    table = pd.concat([SITES.assign(Date=date, z=SITES.z * n) for n, date in enumerate(dates)])
    result = table[::-1].vario.variogram("z", by="Date")
    assert list(result.Date) == dates
    assert_allclose(result.semivariance[2], 4 * result.semivariance[1])
    assert_array_equal(table.vario.variogram("z", by="Date.year").sites, [120, 60])
    unclear = pd.concat([SITES.assign(Date=date) for date in ("01/02/2021", "02/01/2021")])
    assert "cannot be told apart" in warning_of(lambda: unclear.vario.variogram("z", by="Date"))


@pytest.mark.parametrize("crs", [32631, 4326])
@pytest.mark.parametrize("strays", [1, 7])
def test_a_site_at_the_origin(crs, strays):
    sites = scatter(259, side=2000).translate(5e5, 5.5e6).set_crs(32631, allow_override=True)
    table = gpd.GeoDataFrame({"z": RANDOM.random(259)}, geometry=sites.to_crs(crs))
    table.loc[100 : 99 + strays, "geometry"] = gpd.points_from_xy([0], [0])[0]
    message = warning_of(lambda: table.vario.variogram("z"))
    assert "index 100" in message
    assert "max_lag=" in message
    assert table.vario.variogram("z", max_lag="1 km").sites == 259


def test_a_row_of_totals(tmp_path):
    x, y = RANDOM.uniform(1000, 2000, (2, 12)).round()
    rows = [f"S{n},{x[n]},{y[n]},{n}" for n in range(12)]
    path = tmp_path / "sites.csv"
    path.write_text("\n".join(["name,x,y,zinc", *rows, f"Total,{x.sum()},{y.sum()},66"]))
    assert "row 14" in warning_of(lambda: xvario.read(path).vario.variogram("zinc"))
    with pytest.raises(ValueError, match="beyond ±90°, at index 2"):
        points([1, 2, 3], [50, 51, 101], 4326, z=[1, 2, 3]).vario.variogram()


def test_clusters_and_long_tails_are_no_strays():
    near, far = RANDOM.normal(size=(2, 2, 100))
    for x, y in np.hstack([near, far[:, :40] + 500]), near * RANDOM.lognormal(size=100):
        assert points(x, y, z=x).vario.variogram("z").sites == x.size


def test_a_header_that_names_its_hemisphere(tmp_path):
    path = tmp_path / "sites.csv"
    path.write_text("Longitude (°W),Lat_S,zinc\n70.5,33.1,<0.5\n70.25,33.2,4\n", "utf-8")
    table = xvario.read(path)
    assert_array_equal(table.get_coordinates(), [[-70.5, -33.1], [-70.25, -33.2]])
    with pytest.raises(TypeError, match="below_limit="):
        table.vario.variogram("zinc")


def test_degrees_and_minutes_in_columns_of_their_own(tmp_path):
    path = tmp_path / "sites.csv"
    path.write_text("lat_deg,lat_min,lat_sec,lon_deg,lon_min,z\n52,30,36,-4,15,1\n-1,6,0,5,0,2\n")
    assert_allclose(xvario.read(path).get_coordinates(), [[-4.25, 52.51], [5, -1.1]])


def test_the_unit_in_a_header(tmp_path):
    path = tmp_path / "sites.csv"
    path.write_text("Easting (km),Northing (km),z\n500,5000,1\n503,5004,2\n")
    for table, crs in (
        (xvario.read(path, crs=32633), None),
        (xvario.read(path), None),
        (xvario.read(path), 32633),
        (xvario.read(path, nodata=-9999), None),
    ):
        assert_allclose(
            table.vario.variogram("z", crs=crs, units="m", bins=[0, 9000]).distance, 5000
        )


def test_dates_that_begin_with_a_short_year_or_are_numbers():
    dates = ["21-03-01", "21-09-15", "22-03-01"]
    table = pd.concat(
        [SITES.assign(Date=date, N=int("20" + date.replace("-", ""))) for date in dates]
    )
    with pytest.warns(VarioWarning, match="cannot be told apart"):
        assert list(table.vario.variogram("z", by="Date").Date) == dates
    assert list(table.drop(columns="Date").vario.variogram("z", by="N.year").year) == [2021, 2022]


def test_two_variables_that_share_no_site():
    table = SITES.assign(a=SITES.z[:30], b=SITES.z[30:])
    with pytest.raises(ValueError, match="No site has a value of both"):
        table.vario.cross_variogram("a", "b")
