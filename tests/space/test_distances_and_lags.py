"""Metrics, units, the warnings about projections, and the default bins."""

import numpy as np
import pytest
import shapely
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import xvario
from tests import brute_force as brute
from tests.builders import cells, globe, line, points, raster, scatter, xy

SOIL = xvario.datasets.meuse()


def only_length(data, **arguments):
    return data.vario.cloud("z", max_lag=1e8, **arguments).distance


def test_units_convert_what_is_given_and_returned():
    metres = SOIL.vario.variogram("zinc", lag=100, max_lag="1.5 km")
    kilometres = SOIL.vario.variogram("zinc", lag="100 m", max_lag=1.5, units="kilometres")
    assert (metres.lag.units, kilometres.lag.units) == ("m", "km")
    assert_array_equal(metres.pairs, kilometres.pairs)
    assert_allclose(metres.distance / 1000, kilometres.distance)


def test_us_survey_feet():
    data = points([2e6, 2e6 + 3937], [2e5, 2e5], "EPSG:2263", z=[0, 1])
    assert only_length(data).units == "US survey foot"
    assert_allclose(only_length(data, units="m"), 1200)


def test_the_radius_is_that_of_the_crs():
    moon = points([0, 90], crs="+proj=longlat +R=1737400", z=[0, 1])
    assert_allclose(only_length(moon), 1737.4 * np.pi / 2)
    assert_allclose(
        points([0, 1], crs="EPSG:4326", z=[0, 1]).vario.variogram().radius, 6371.0088, atol=5e-5
    )


@pytest.mark.parametrize("metric", ["great_circle", "geodesic"])
def test_projected_data_can_be_measured_on_the_globe(metric):
    degrees = points([4, 5.5], [51, 52], "EPSG:4326", z=[0, 1])
    expected = brute.all_pairs(*xy(degrees), metric).length
    assert_allclose(only_length(degrees.to_crs(3857), distance=metric), expected, rtol=1e-9)
    assert_allclose(
        only_length(degrees.set_crs(None, allow_override=True), distance=metric), expected
    )


def test_degrees_can_be_measured_in_their_utm_zone_or_a_named_crs():
    degrees = SOIL.to_crs(4326)
    for distance, crs in ("projected", "EPSG:32631"), ("EPSG:3035", "EPSG:3035"):
        result = degrees.vario.variogram("zinc", distance=distance)
        assert result.attrs["crs"] == crs
        xr.testing.assert_allclose(result, degrees.to_crs(crs).vario.variogram("zinc"))
    south = points([179.5, -179.9], [-17, -17], "EPSG:4326", z=[0, 1])
    assert south.vario.variogram(distance="projected").attrs["crs"] == "EPSG:32760"


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (SOIL.to_crs(3857), "stretches or shrinks lengths by up to 59%"),
        (SOIL.to_crs(4326).set_crs(None, allow_override=True), "could be degrees"),
    ],
)
def test_doubtful_planes_warn_unless_the_distance_is_named(data, message):
    with pytest.warns(xvario.VarioWarning, match=message) as caught:
        doubted = data.vario.variogram("zinc")
    assert [warning.filename for warning in caught] == [__file__]
    xr.testing.assert_identical(doubted, data.vario.variogram("zinc", distance="projected"))


def test_longitude_conventions_agree():
    random = np.random.default_rng(0)
    x, y, z = random.uniform(150, 210, 90), random.uniform(-30, 30, 90), random.normal(size=90)
    arguments = {
        "directions": 4,
        "estimator": ["classical", "genton"],
        "sample": 60,
        "trend": "linear",
    }
    east, west = (
        points(lon, y, "EPSG:4326", z=z).vario.variogram(**arguments)
        for lon in (x, (x + 180) % 360 - 180)
    )
    xr.testing.assert_allclose(east, west, rtol=1e-9)
    grid = globe(random.normal(size=(7, 12)), np.arange(0, 360, 30), np.arange(-90, 91, 30))
    turned = grid.assign_coords(lon=(grid.lon + 180) % 360 - 180)
    for other in turned, turned.sortby("lon"), grid.T, grid[::-1]:
        xr.testing.assert_allclose(
            other.vario.variogram(directions=4), grid.vario.variogram(directions=4), rtol=1e-9
        )


def test_points_get_15_bins_to_a_third_of_the_diagonal_whatever_is_missing():
    data = points([0, 30, 10, 20], [0, 40, 5, 5], z=[np.nan, np.nan, 1, 2])
    assert_allclose(data.vario.variogram().lag_upper, np.arange(1, 16) * 50 / 3 / 15)


def test_default_max_lag_on_the_sphere():
    arc = points([-10, 0, 10], crs="EPSG:4326", z=[1, 2, 3])
    assert_allclose(arc.vario.variogram().lag_upper[-1], np.radians(20) * brute.RADIUS / 3)
    whole = globe(np.eye(18, 36), np.arange(0, 360, 10), np.arange(-85, 90, 10))
    assert_allclose(
        whole.vario.variogram().lag_upper[[0, -1]], np.radians([10, 120]) * brute.RADIUS
    )
    part = whole[10:16, 3:9]
    as_points = points(*cells(part)[:2], "EPSG:4326", z=np.arange(36))
    assert_allclose(part.vario.variogram().lag_upper[-1], as_points.vario.variogram().lag_upper[-1])


@pytest.mark.parametrize(("max_lag", "lag"), [(90, 3), (90.1, 6), (180, 6), (2, 2), (None, 6)])
def test_grids_get_at_most_30_bins_of_whole_cells(max_lag, lag):
    grid = raster(np.eye(100, 120), np.arange(120) * 2.0, np.arange(100) * 3.0)
    assert grid.vario.variogram(max_lag=max_lag).lag_upper[0] == lag


def test_a_tiny_grid_gets_one_bin():
    assert_array_equal(raster(np.eye(2)).vario.variogram().pairs, [4])


def test_with_regions_the_default_follows_their_size():
    data = points([0, 30, 1000, 1030], [0, 40, 0, 40], z=[1, 2, 3, 4], side=list("aabb"))
    assert_allclose(data.vario.variogram("z", regions="side").lag_upper[-1], 50 / 3)


def test_nearest_is_the_mean_length_to_the_nearest_other_place():
    assert (
        points([0, 0, 1, 4, 30], z=range(5)).vario.variogram(lag="nearest", max_lag=20).lag_upper[0]
        == 7.75
    )
    assert (
        raster(np.eye(9), x=np.arange(9) * 3.0, y=np.arange(9) * 2.0)
        .vario.variogram(lag="nearest")
        .lag_upper[0]
        == 2
    )
    degrees = points([0, 1, 359], crs="EPSG:4326", z=range(3))
    assert_allclose(
        degrees.vario.variogram(lag="nearest", max_lag=500).lag_upper[0], 111.195, atol=1e-3
    )


def test_bins_as_a_count_or_as_lengths():
    assert_array_equal(line().vario.variogram(bins=3, max_lag=3).pairs, [3, 2, 1])
    assert_array_equal(line().vario.variogram(bins=["50 cm", 2, "0.003 km"]).pairs, [5, 1])


@pytest.mark.parametrize(
    ("data", "max_lag", "upper"),
    [
        (raster(np.eye(9)), 4, [2**0.5, 2, 8**0.5, 4]),
        (raster(np.eye(9), np.arange(9) * 3.0, np.arange(9) * -4.0), 11, [5, 50**0.5, 10, 11]),
        (raster(np.arange(9.0)[None]), 2, [1, 2**0.5, 2]),
        (raster(np.eye(9)), 1, [1]),
        (points([0, 0, 1, 4, 30], z=range(5)), 15, [7.75, 7.75 * 2**0.5, 15]),
        (globe(np.eye(3), [0, 1, 2], [-1, 0, 1]), 200, [157.2496, 200]),
    ],
)
def test_log_bins(data, max_lag, upper):
    result = data.vario.variogram(bins="log", max_lag=max_lag)
    assert_allclose(result.lag_upper, upper, rtol=1e-6)
    assert_array_equal(result.lag_lower, [0, *result.lag_upper[:-1]])


def test_log_bins_refuse_what_needs_even_ones():
    with pytest.raises(ValueError, match="even lags"):
        line().vario.variogram(bins="log", lag_tolerance=1)
    with pytest.raises(TypeError, match="'log'"):
        line().vario.variogram(bins="Log")


def test_many_bins():
    data = scatter(60)
    result = data.vario.variogram(bins=100_000, max_lag=150, estimator=["classical", "dowd"])
    expected = np.histogram(brute.all_pairs(*xy(data)).length, np.linspace(0, 150, 100_001))[0]
    assert_array_equal(result.pairs, [expected] * 2)
    assert_array_equal(result.semivariance.notnull(), result.pairs > 0)


def test_a_float32_axis_is_even():
    values = np.random.default_rng(1).normal(size=(30, 40))
    lon, lat = 250 + np.arange(40) / 24, 40.05 + np.arange(30) / 10
    exact, rounded = (
        globe(values, lon.astype(kind), lat.astype(kind)).vario.variogram(directions=4)
        for kind in ("f8", "f4")
    )
    xr.testing.assert_allclose(exact, rounded, rtol=1e-10)


def test_polygons_and_lines_count_by_their_centroids():
    shapes = [
        shapely.box(-1, -1, 1, 1),
        shapely.LineString([(1, -5), (1, 5)]),
        shapely.Point(2, 0),
        shapely.MultiPoint([(2, 0), (4, 0)]),
    ]
    result = line().set_geometry(shapes, crs=line().crs).vario.variogram(lag=1, max_lag=3)
    assert_allclose(result.semivariance, [3.5, 2.5, 12.5])
