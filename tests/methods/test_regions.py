"""Regions in a variogram, the local relative variogram and the proportional effect."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import xvario
from tests import brute_force as brute
from tests.builders import cells, globe, points, raster, scatter
from xvario._engines.points import walk as point_engine

LINES = points([0, 1, 2, 10, 11, 20, 21], z=[1, 3, 2, 10, 30, 0, 0], zone=list("aaabbcc"))


def test_sites_outside_every_polygon_are_reported():
    data = scatter(60)
    west = gpd.GeoSeries([shapely.box(0, 0, 50, 100)], ["west"], data.crs).to_crs(4326)
    with pytest.warns(xvario.VarioWarning, match="of 60 sites lie outside every region"):
        result = data.vario.variogram(regions=west, max_lag=30)
    inside = data[data.geometry.x < 50]
    assert result.sites_outside == 60 - len(inside)
    assert_allclose(
        result.semivariance.sel(region="west"), inside.vario.variogram(max_lag=30).semivariance
    )


@pytest.mark.parametrize("lon", [np.arange(0, 360, 10), np.arange(-180, 181, 10)])
def test_regions_of_a_globe_stay_on_the_grid_engine(lon, monkeypatch):
    monkeypatch.setattr(point_engine, "PointEngine", None)
    grid = globe(np.random.default_rng(0).normal(size=(19, lon.size)), lon, np.arange(-90, 91, 10))
    boxes = {
        "greenwich": (-35, -25, 25, 35),
        "date line": (155, -45, 215, 5),
        "arctic": (-180, 55, 180, 90),
    }
    regions = gpd.GeoSeries([shapely.box(*box) for box in boxes.values()], list(boxes), 4326)
    sectors, edges = {"directions": [0, 60, 120], "tolerance": 30}, [0, 2000, 4000, 7000]
    result = grid.vario.variogram(regions=regions, bins=edges, **sectors)
    x, y, values = brute.merge_cells(*cells(grid))
    for name, (west, south, east, north) in boxes.items():
        inside = ((x - west) % 360 <= east - west) & (south <= y) & (y <= north)
        expected = brute.variogram(
            brute.all_pairs(x[inside], y[inside], "great_circle"), values[inside], edges, **sectors
        )
        brute.assert_matches(result.sel(region=name), expected)
        assert (result.sites.sel(region=name), result.sites_dropped.sel(region=name)) == (
            inside.sum(),
            0,
        )


def test_scattered_labels_on_a_raster():
    random = np.random.default_rng(1)
    grid = raster(random.normal(size=(9, 11)))
    labels = grid.copy(data=random.choice([1, 2, np.nan], grid.shape)).where(grid.x != 4)
    result = grid.vario.variogram(regions=labels, lag=1, max_lag=5)
    for label in 1, 2:
        alone = grid.where(labels == label).vario.variogram(lag=1, max_lag=5)
        assert_allclose(result.semivariance.sel(region=label), alone.semivariance)
    assert result.sites_outside == labels.isnull().sum()


@pytest.mark.parametrize(
    ("labels", "expected"),
    [
        (pd.Categorical(list("bbbaacc"), list("cba")), ["c", "b", "a"]),
        (pd.array([2, 2, 2, 1, 1, None, None], "Int64"), [1, 2]),
        ([1, 1, 1, "b", "b", None, None], ["1", "b"]),
    ],
)
def test_labels_of_any_type(labels, expected):
    assert (
        LINES.assign(zone=labels).vario.variogram("z", regions="zone").region.values.tolist()
        == expected
    )


@pytest.mark.parametrize(
    ("arguments", "semivariance", "pairs"),
    [
        ({}, (2 * 1.25 / 4 + 200 / 400) / 3, 3),
        ({"exponent": 1}, (2 * 1.25 / 2 + 200 / 20) / 3, 3),
        ({"min_pairs": 2}, 1.25 / 4, 2),
    ],
)
def test_local_relative(arguments, semivariance, pairs):
    with pytest.warns(xvario.VarioWarning) as caught:
        result = LINES.vario.local_relative("z", regions="zone", bins=[0, 1], **arguments)
    thin, zero = (str(warning.message) for warning in caught)
    assert "too few to trust, in region a; b." in thin
    assert "mean is 0 in region c" in zero
    assert_allclose([result.semivariance, result.pairs], [[semivariance], [pairs]])
    assert_allclose(result.regional_mean, [2, 20, 0])
    assert_allclose(result.regional_semivariance, [[1.25], [200], [0]])


@pytest.mark.parametrize("exponent", [0, 1, 2])
def test_the_proportional_effect_finds_its_exponent(exponent):
    means = np.repeat([10.0, 20, 40, 80], 8)
    grid = raster(means + means ** (exponent / 2) * 0.1 * (-1.0) ** np.arange(8)[:, None])
    result = grid.vario.proportional_effect(window="8 m")
    assert_allclose(result.exponent, exponent, atol=1e-9)
    assert_allclose(
        [result.local_mean, result.window_x, result.sites],
        [[10, 20, 40, 80], [4, 12, 20, 28], [64] * 4],
    )


def test_windows_on_a_globe_are_square_in_kilometres():
    grid = globe(np.ones((71, 60)), np.arange(150, 210), np.arange(71))
    result = grid.vario.proportional_effect(window=np.radians(10) * brute.RADIUS)
    per_band = result.sites.groupby("window_y").max()
    assert_array_equal(per_band.sel(window_y=[5, 65], method="nearest"), [110, 240])
    turned = grid.assign_coords(lon=(grid.lon + 180) % 360 - 180)
    xr.testing.assert_allclose(turned.vario.proportional_effect(), grid.vario.proportional_effect())
