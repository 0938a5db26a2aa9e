"""Results and fits back on their polygons, windows and sites."""

import geopandas as gpd
import numpy as np
import pytest
import shapely
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import xvario
from tests.builders import globe, xy

pytestmark = pytest.mark.filterwarnings("ignore:.* fits are not ok")
SOIL = xvario.datasets.meuse()
BOXES = [shapely.box(178e3, south, 182e3, south + 2500) for south in (329e3, 331.5e3, 340e3)]
PARTS = gpd.GeoDataFrame(
    {"name": ["south", "north", "empty"], "Range": [1, 2, 3], "fid": 7},
    geometry=BOXES,
    crs=SOIL.crs,
).set_index("name")
BY_PART = SOIL.vario.variogram("zinc", regions=PARTS, bins=8)


def saved(layer, tmp_path):
    layer.to_file(tmp_path / "layer.gpkg")
    return gpd.read_file(tmp_path / "layer.gpkg")


def test_a_fit_goes_back_on_its_polygons_in_any_order_and_crs(tmp_path):
    fit, shuffled = BY_PART.vario.fit(), PARTS.iloc[[2, 0, 1]].to_crs(4326)
    layer = saved(fit.vario.to_geodataframe(shuffled), tmp_path).set_index("region")
    assert_allclose(layer["range"], fit["range"].sel(region=list(shuffled.index)))
    assert layer.geometry.geom_equals(shuffled.geometry).all() and layer.crs == shuffled.crs
    assert list(layer["Range_input"]) == [3, 1, 2]
    assert layer.status["empty"] != "ok" and layer.length_units["north"] == "m"


def test_lags_make_rows_and_structures_make_columns():
    layer = BY_PART.vario.to_geodataframe(PARTS)
    assert_array_equal(layer.pairs, BY_PART.pairs.values.ravel())
    fit = BY_PART.vario.fit("spherical + exponential")
    layer = fit.vario.to_geodataframe(PARTS)
    assert_array_equal(layer[["range_0", "range_1"]], fit["range"])


def test_polygons_that_the_result_lacks_keep_their_row():
    labelled = SOIL.assign(part=np.where(SOIL.geometry.y < 331.5e3, "south", "north"))
    result = labelled.vario.variogram("zinc", regions="part", bins=1)
    layer = result.vario.to_geodataframe(PARTS)
    assert list(layer.region) == list(PARTS.index)
    assert_array_equal(layer.sites, BY_PART.sites)
    one = result.sel(region="north").semivariance.vario.to_geodataframe(PARTS.geometry)
    assert list(one.semivariance.notna()) == [False, True, False]


def test_polygons_that_share_a_label_are_merged():
    twins = PARTS.set_axis([4, 4, 2])
    layer = SOIL.vario.variogram("zinc", regions=twins, bins=1).vario.to_geodataframe(twins)
    assert list(layer.region) == [4, 2] and list(layer.area) == [20e6, 10e6]


@pytest.mark.parametrize("measuring", [{}, {"units": "km"}, {"distance": "great_circle"}])
def test_sites_and_windows_land_where_they_are(measuring):
    checked = SOIL.vario.influence("zinc", bins=1, **measuring).vario.to_geodataframe()
    windows = SOIL.vario.moving_variogram("zinc", radius="900 m", at=SOIL, bins=1, **measuring)
    for layer in checked, windows.vario.to_geodataframe():
        assert_allclose(xy(layer.to_crs(SOIL.crs)), xy(SOIL), atol=0.01)
    squares = SOIL.vario.proportional_effect("zinc", window="1 km", **measuring)
    assert squares.vario.to_geodataframe().to_crs(SOIL.crs).distance(SOIL.union_all()).max() < 710


def test_grids_with_any_calendar(tmp_path):
    values = np.random.default_rng(0).normal(size=(2, 9, 8))
    cube = globe(values, np.arange(8.0), np.arange(9.0), ["time"])
    cube["time"] = xr.date_range("2000-02-29", periods=2, calendar="360_day")
    local = cube.vario.moving_variogram(radius=600, bins=1)
    layer = saved(local.vario.to_geodataframe(), tmp_path)
    assert len(layer) == local.sites.size and layer.crs.to_epsg() == 4326
    row = layer.dropna().iloc[-1]
    assert str(row.time).startswith("2000-02-30")
    assert row.local_mean == local.local_mean[1].sel(x=row.geometry.x, y=row.geometry.y)
    scores = cube[0].vario.outliers().vario.to_geodataframe()
    assert_array_equal(xy(scores), [scores.lon, scores.lat])


@pytest.mark.parametrize(
    ("result", "regions", "message"),
    [
        (BY_PART, None, "Give them as regions="),
        (BY_PART, PARTS.reset_index(), r"has the regions 'south'.*set_index\('name'\)"),
        (BY_PART, "name", "needs the regions' polygons"),
        (BY_PART, PARTS[1:], "has the regions 'south', but.*made with"),
        (SOIL.vario.variogram("zinc"), PARTS, "not by region"),
        (SOIL.vario.variogram("zinc"), None, "has no places"),
        (SOIL, None, "takes a result or a fit"),
    ],
)
def test_refusals(result, regions, message):
    with pytest.raises((ValueError, TypeError), match=message):
        result.vario.to_geodataframe(regions)
