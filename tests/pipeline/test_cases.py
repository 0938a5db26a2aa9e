"""Small inputs with known answers. Each stands for a kind of fault."""

import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import xvario
from tests.builders import cells, globe, line, points, raster, scatter

LAGS = {"lag": 1, "max_lag": 3}


def transect(values, x=(0, 1, 2, 3), **attrs):
    return xr.DataArray(values, {"x": np.asarray(x)}, "x", name="z", attrs=attrs)


@pytest.mark.parametrize("data", [line(), transect([1, 3, 2, 6]), raster([[1, 3, 2, 6]])])
def test_line(data):
    result = data.vario.variogram(**LAGS)
    assert_allclose(result.semivariance, [3.5, 2.5, 12.5])
    assert_array_equal(result.pairs, [3, 2, 1])
    assert_allclose(result.distance, [1, 2, 3])
    assert_array_equal(
        [result.lag_lower, result.lag, result.lag_upper], [[0, 1, 2], [0.5, 1.5, 2.5], [1, 2, 3]]
    )
    assert result.pairs.dtype == np.int64


@pytest.mark.parametrize(
    "data",
    [
        line(z=[1, np.nan, 2, 6]),
        line(z=pd.array([1, None, 2, 6], "Int64")),
        line(z=pd.array([1, None, 2, 6], "Float32")),
        line(z=np.array([1, None, 2, 6], object)),
        points([0, 1, 2, 3], z=[1, 3, 2, 6]).pipe(
            lambda f: f.set_geometry(f.geometry.where(f.z != 3))
        ),
        line().pipe(lambda f: f.set_geometry(f.geometry.where(f.z != 3, shapely.Point()))),
        transect(np.ma.masked_equal([1, 3, 2, 6], 3)),
        transect([1, -999, 2, 6], _FillValue=-999),
        transect([1, -999, 2, 6], missing_value=-999),
        transect([1, -999, 2, 6], nodata=-999),
        transect(np.array([0, -1, 2, 10], "i2"), _FillValue=-1, scale_factor=0.5, add_offset=1.0),
    ],
)
def test_line_with_a_value_missing(data):
    result = data.vario.variogram("z" if isinstance(data, pd.DataFrame) else None, **LAGS)
    assert_allclose(result.semivariance, [8, 0.5, 12.5])
    assert (result.sites, result.sites_dropped) == (3, 1)


def test_infinite_values_are_missing_with_a_warning_at_the_caller():
    with pytest.warns(xvario.VarioWarning, match="infinite") as caught:
        result = line(z=[1, np.inf, 2, 6]).vario.variogram("z", **LAGS)
    assert [warning.filename for warning in caught] == [__file__]
    assert_allclose(result.semivariance, [8, 0.5, 12.5])


def test_the_last_bin_ends_at_max_lag():
    assert_array_equal(line().vario.variogram("z", lag=1, max_lag=2).pairs, [3, 2])
    longer = line().vario.variogram("z", lag=1, max_lag=4)
    assert_array_equal(longer.pairs, [3, 2, 1, 0])
    assert np.isnan(longer.semivariance[-1]) and np.isnan(longer.distance[-1])
    assert_array_equal(line().vario.variogram("z", lag=2, max_lag=2.5).lag_upper, [2, 2.5])


@pytest.mark.parametrize(("east", "kind"), [(0, "f8"), (5e6, "f8"), (0, "f4"), (100, "f4")])
def test_lengths_on_an_edge_but_for_rounding(east, kind):
    x = (np.array([0.1, 0.2, 0.3, 0.4]) + east).astype(kind)
    stations = xr.DataArray([1, 3, 2, 6], {"x": ("site", x), "y": ("site", 0 * x)}, "site")
    for data in transect([1, 3, 2, 6], x), stations:
        result = data.vario.variogram(lag=0.1, max_lag=0.3, distance="projected")
        assert_array_equal(result.pairs, [3, 2, 1])


@pytest.mark.parametrize(("east", "kind"), [(0, "f8"), (5e6, "f8"), (20, "f4")])
def test_the_diagonal_of_a_decimal_grid_is_45_degrees(east, kind):
    axis = (np.arange(6) * 0.1 + east).astype(kind)
    grid = raster(np.arange(36).reshape(6, 6), axis, (np.arange(6) * 0.1).astype(kind))
    for data in grid, grid.stack(cell=["y", "x"]):
        result = data.vario.variogram(bins=[0.1, 0.15], directions=[45, 135], tolerance=0)
        assert_array_equal(result.pairs, [[25, 25]])


def test_small_integers_do_not_wrap():
    values = np.array([10, 200], np.uint8)
    for data in points([0, 1], z=values), transect(values, [0, 1]):
        assert_allclose(data.vario.variogram(lag=1, max_lag=1).semivariance, 18050)


def test_a_large_mean_changes_nothing():
    values = np.array([1, 3, 2, 6]) + 1e9
    for data in line(z=values), raster([values]):
        assert_allclose(data.vario.variogram(**LAGS).semivariance, [3.5, 2.5, 12.5], rtol=1e-12)


def test_two_points_at_one_place():
    data = points([0, 0, 1], z=[1, 3, 2])
    assert_allclose(data.vario.variogram("z", bins=[0, 0.5, 1]).semivariance, [2, 0.5])
    assert_array_equal(data.vario.variogram("z", bins=[0, 0.5], directions=4).pairs, [[1, 1, 1, 1]])
    assert_array_equal(data.vario.variogram("z", bins=[0.1, 1]).pairs, [2])


@pytest.mark.parametrize(
    ("start", "end", "length", "azimuth", "direction"),
    [
        ((0, 0), (1, 0), 111.195, 90, 90),
        ((0, 60), (1, 60), 55.597, 90, 90),
        ((179.5, 0), (-179.5, 0), 111.195, 90, 90),
        ((0, 0), (359, 0), 111.195, 90, 90),
        ((0, 60), (90, 60), 4604.546, 90, 90),
        ((0, 80), (10, 81.7), 258.176, 42.70, 45),
        ((0, 89), (180, 89), 222.390, 0, 0),
    ],
)
def test_lengths_and_bearings_on_the_sphere(start, end, length, azimuth, direction):
    data = points(*zip(start, end, strict=True), "EPSG:4326", z=[0, 1])
    result = data.vario.variogram("z", bins=[0, 5000], directions=4)
    assert result.lag.units == result.distance.units == "km"
    assert result.pairs.sum() == 1
    assert_allclose(result.distance.sel(direction=direction), length, atol=5e-4)
    assert_allclose(data.vario.cloud("z", max_lag=5000).azimuth, azimuth, atol=5e-3)


def test_a_polar_grid_equals_its_cells_as_points():
    grid = globe(np.random.default_rng(0).normal(size=(8, 8)), np.arange(8), np.arange(70, 78))
    x, y, values = cells(grid)
    arguments = {"lag": 50, "max_lag": 600, "directions": 4}
    as_points = points(x, y, "EPSG:4326", z=values).vario.variogram("z", **arguments)
    xr.testing.assert_allclose(grid.vario.variogram(**arguments), as_points, rtol=1e-10)


def test_directions_on_a_grid_in_any_orientation():
    grid = raster(np.arange(3)[None, :] - np.arange(3)[:, None])
    for data in grid, grid.isel(y=slice(None, None, -1)), grid.T, grid.isel(x=[2, 1, 0]).T:
        result = data.vario.variogram(bins=[1, 1.5], directions=4).sel(direction=[45, 135])
        assert_array_equal(result.pairs, [[4, 4]])
        assert_allclose(result.semivariance, [[0, 2]], rtol=1e-12, atol=0)


def test_directions_are_modulo_180():
    one, other = (scatter(80).vario.variogram("z", directions=[azimuth]) for azimuth in (30, 210))
    xr.testing.assert_identical(one, other)
    assert one.attrs["tolerance"] == 22.5


def test_a_sample_is_drawn_from_the_valid_sites():
    values = np.where(np.arange(100) % 10 == 3, np.arange(100.0), np.nan).reshape(10, 10)
    sampled = raster(values).vario.variogram(sample=50)
    xr.testing.assert_equal(sampled, raster(values).vario.variogram())
    assert sampled.sites == 10


def test_a_linear_trend_leaves_nothing_and_the_input_alone():
    y, x = np.mgrid[:6, :7]
    values = 5.0 + 2 * x - y
    values.flags.writeable = False
    for data in raster(values), points(x.ravel(), y.ravel(), z=values.ravel()):
        before = data.copy(deep=True)
        assert_allclose(data.vario.variogram(trend="linear", **LAGS).semivariance, 0, atol=1e-24)
        assert data.equals(before)


def test_small_regions_are_nan_and_named_in_one_warning():
    data = pd.concat([scatter(50), points([210, 220], z=[1, 2])], ignore_index=True)
    boxes = [shapely.box(left, -1, left + 100, 100) for left in (0, 200, 400)]
    regions = points([0, 0, 0]).set_geometry(boxes, crs=data.crs).set_axis(["many", "two", "none"])
    with pytest.warns(xvario.VarioWarning, match="region two; region none") as caught:
        result = data.vario.variogram("z", regions=regions, trend="linear", lag=20, max_lag=60)
    assert len(caught) == 1
    alone = scatter(50).vario.variogram("z", trend="linear", lag=20, max_lag=60)
    assert_allclose(result.semivariance.sel(region="many"), alone.semivariance)
    assert result.semivariance.sel(region=["two", "none"]).isnull().all()


def test_steps_and_their_pool():
    table = points([0, 1, 0, 1], z=[0, 2, 10, 14], day=[1, 1, 2, 2])
    cube = xr.DataArray([[0, 2], [10, 14]], {"day": [1, 2], "x": [0, 1]})
    for data, arguments in (table, {"variable": "z", "by": "day"}), (cube, {}):
        assert_allclose(
            data.vario.variogram(lag=1, max_lag=1, **arguments).semivariance, [[2], [8]]
        )
        pooled = data.vario.variogram(lag=1, max_lag=1, pool="day", **arguments)
        assert_allclose([pooled.semivariance, pooled.pairs], [[5], [2]])


def test_a_constant_step_has_no_variance_and_the_others_go_on():
    values = np.random.default_rng(0).normal(size=(2, 30, 30)).cumsum(axis=2)
    values[0] = 0.1
    result = raster(values, steps=["time"]).vario.variogram()
    assert (result.semivariance[0] == 0).all()
    with pytest.warns(xvario.VarioWarning):
        fit = result.vario.fit("linear")
    assert fit.status.values.tolist() == ["no variance", "ok"]


def test_billions_of_pairs_are_counted_exactly():
    result = raster(np.random.default_rng(0).normal(size=(300, 300))).vario.variogram(max_lag=500)
    assert result.pairs.sum() == 4_049_955_000


def test_white_noise():
    expected = dict.fromkeys(["classical", "cressie_hawkins", "median", "dowd", "genton"], 1.0)
    expected |= {
        "biweight": 0.98,
        "pretest": 0.97,
        "pretest_pairs": 0.97,
        "trimmed": 0.81,
        "madogram": 0.564,
    }
    noise = raster(np.random.default_rng(0).normal(size=(400, 400)))
    result = noise.vario.variogram(bins=[0, 1.5], estimator=list(expected))
    assert_allclose(result.semivariance[:, 0], list(expected.values()), atol=0.012)


TABLE = {
    "classical": (84.285714, 57.916667),
    "trimmed": (84.285714, 57.916667),
    "cressie_hawkins": (30.148501, 13.219866),
    "median": (4.376368, 4.376368),
    "dowd": (4.396, 4.396),
    "genton": (22.159822, 9.848810),
    "madogram": (4.142857, 2.916667),
    "drift_corrected": (83.918367, 42.791667),
    "general_relative": (1.416324, 1.482667),
    "pairwise_relative": (0.425418, 0.318050),
    "biweight": (3.186494, 2.728174),
    "pretest": (2.6, 1.9),
    "pretest_pairs": (2.6, 1.9),
}
WITH_OUTLIER = [1, 3, 2, 6, 4, 5, 30, 7]


@pytest.mark.parametrize(
    "data", [points(range(8), z=WITH_OUTLIER), transect(WITH_OUTLIER, range(8))]
)
def test_the_estimator_table(data):
    result = data.vario.variogram(lag=1, max_lag=2, estimator=list(TABLE))
    assert_allclose(result.semivariance, list(TABLE.values()), atol=6e-7)
    assert_allclose(data.vario.covariogram(lag=1, max_lag=2).covariance, [1.387755, 4], atol=6e-7)
