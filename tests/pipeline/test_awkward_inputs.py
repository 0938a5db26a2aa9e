"""Inputs that could give a wrong number with no sign of it."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import xvario
from tests import brute_force as brute
from tests.builders import globe, points, raster, scatter, xy

RANDOM = np.random.default_rng(0)
GRID = raster(RANDOM.normal(size=(6, 6)))
CUBE = raster(RANDOM.lognormal(size=(3, 6, 6)), steps=["time"]).assign_coords(time=[1, 2, 3])
DATA = scatter(200)
LAGS = {"lag": 1, "max_lag": 3}


@pytest.mark.parametrize(
    ("x", "y", "step", "size", "kind"),
    [
        (-1111487.22, -1111487.22, 926.625433, 1200, "f4"),
        (1111950.52, 5559752.6, 463.3127, 20, "f4"),
        (500015.0, 4100015.0, 30.0, 60, "f4"),
        (-12345.678, 0.0, 0.1, 50, "f8"),
    ],
)
def test_axes_rounded_to_float32_keep_their_bins(x, y, step, size, kind):
    values, axes = np.eye(size), (x + np.arange(size) * step, y - np.arange(size) * step)
    rounded = raster(values, *(axis.astype("f4").astype(kind) for axis in axes))
    for arguments in (
        {"lag": step, "max_lag": 3 * step},
        {"bins": [0, 5 * step], "directions": 4, "tolerance": 0},
    ):
        assert_array_equal(
            rounded.vario.variogram(**arguments).pairs,
            raster(values, *axes).vario.variogram(**arguments).pairs,
        )
    assert_array_equal(
        rounded.vario.variogram().pairs[:5], raster(values, *axes).vario.variogram().pairs[:5]
    )


def test_series_need_names_of_their_own():
    dates = pd.Series(pd.date_range("2000", periods=200, freq="5D"), name="date")
    for by in [dates.dt.year, dates.dt.month], dates.dt.year.rename(None):
        with pytest.raises(ValueError, match="name of its own"):
            DATA.vario.variogram("z", by=by)
    assert DATA.vario.variogram("z", by=dates.dt.year.rename(7)).sizes["7"] == 3
    with pytest.raises(ValueError, match="repeats a name"):
        DATA.vario.outliers([DATA.z, np.log(DATA.z)])


def test_stations_in_another_order_are_refused():
    stations = xvario.datasets.colorado()["tmax"].isel(time=1000)
    with pytest.raises(ValueError, match="in another order"):
        stations.vario.cross_variogram(stations.sortby("lat"))


def test_steps_that_the_first_variable_lacks_are_aligned():
    expected = GRID.vario.cross_variogram(CUBE, weights=CUBE, **LAGS)
    xr.testing.assert_identical(
        GRID.vario.cross_variogram(CUBE, weights=CUBE[::-1], **LAGS), expected
    )
    with pytest.raises(ValueError, match="does not cover"):
        GRID.vario.cross_variogram(CUBE, weights=CUBE[:1], **LAGS)
    assert_array_equal(CUBE.sel(time=2).vario.cross_variogram(CUBE, **LAGS).time, [1, 2, 3])
    with pytest.raises(ValueError, match="'flat' has no 'time' to pool"):
        xr.Dataset({"flat": GRID, "cube": CUBE}).vario.variogram(["flat", "cube"], pool="time")


@pytest.mark.parametrize("decode", [True, False])
@pytest.mark.parametrize(
    ("kind", "code", "attrs"),
    [
        ("f4", -1.1, {"missing_value": -1.1}),
        ("f4", -1.1, {"nodata": -1.1}),
        ("f8", -1, {"nodata": -1, "_FillValue": np.nan}),
        ("i2", 0, {"nodata": 0, "add_offset": 5.0, "scale_factor": 0.1}),
    ],
)
def test_every_declared_fill_value_is_missing(kind, code, attrs, decode):
    grid = raster(np.where(np.arange(36) < 3, code, np.arange(36)).reshape(6, 6).astype(kind))
    dataset = grid.assign_attrs(attrs).to_dataset()
    assert (xr.decode_cf(dataset) if decode else dataset).vario.variogram().sites == 33


def test_dates_and_numbers_as_text_do_not_become_dummies_unnoticed():
    with pytest.raises(TypeError, match="dates or durations"):
        DATA.assign(day=pd.date_range("2000", periods=200)).vario.variogram("z", covariates="day")
    with pytest.warns(xvario.VarioWarning, match="100 categories among 200"):
        DATA.assign(depth=(DATA.index // 2).astype(str)).vario.variogram("z", covariates="depth")


def test_area_weights_with_repeated_or_absent_columns():
    world = globe(GRID.values, np.arange(6), np.arange(50, 56))
    for grid, lags in (GRID, LAGS), (world, {"bins": [0, 150, 300]}):
        rows, columns = grid.dims
        expected = grid.vario.variogram(weights="area", **lags).semivariance
        for dim in rows, columns:
            repeated = grid.isel({dim: [0, 1, 2, 2, 3, 4, 5]})
            assert_allclose(repeated.vario.variogram(weights="area", **lags).semivariance, expected)
            gappy = grid.where(grid[dim] != grid[dim][2])
            dropped = gappy.dropna(dim, how="all").vario.variogram(weights="area", **lags)
            assert_allclose(
                dropped.semivariance, gappy.vario.variogram(weights="area", **lags).semivariance
            )


def test_a_cell_without_a_place_leaves_its_neighbours_their_areas():
    rows, columns = np.mgrid[:6, :6].astype(float)
    x = np.where((rows == 2) & (columns == 2), np.nan, columns + 0.1 * rows)
    grid = xr.DataArray(
        GRID.values, {"lon": (("j", "i"), x), "lat": (("j", "i"), rows)}, ("j", "i")
    )
    assert grid.vario.variogram(weights="area").sites == 35


def test_residuals_remember_the_crs_of_their_coordinates():
    degrees = xr.DataArray(GRID.values, {"y": np.arange(6.0), "x": 12 + np.arange(6.0)})
    residuals = degrees.vario.detrend(crs=4326, distance="projected")
    for result in residuals.vario.variogram("residual"), residuals.residual.vario.variogram():
        assert result.metric == "great_circle"


@pytest.mark.parametrize("trend", ["linear", "local_linear", "median_polish"])
def test_what_rounding_leaves_of_a_plane_has_no_outliers(trend):
    plane = raster(np.add.outer(0.1 * np.arange(20), 0.3 * np.arange(20)))
    with pytest.warns(xvario.VarioWarning, match="deviation is 0"):
        assert not plane.vario.outliers(trend=trend).outlier.any()


def test_differences_that_are_tied_but_for_rounding_are_tied():
    tenths = np.random.default_rng(1).choice([1, 1, 1, 1, 2], 200).cumsum()
    with pytest.warns(xvario.VarioWarning, match="deviation is 0"):
        result = points(range(200), z=tenths / 10).vario.variogram(
            bins=[0, 1], estimator="pretest_pairs"
        )
    assert result.pairs == 199


def test_a_transform_revives_no_missing_site():
    gappy = DATA.assign(z=(DATA.z - 1).where(DATA.index % 4 > 0))
    for transform in np.signbit, np.frompyfunc(abs, 1, 1):
        assert gappy.vario.variogram(transform=transform).sites == 150


def test_a_wild_value_spoils_no_bin_of_a_cross_variogram():
    x, y = np.append(xy(DATA), [[130], [50]], axis=1)
    first, second = np.append(DATA.z, 1e12), np.random.default_rng(2).normal(size=201)
    result = points(x, y, a=first, b=second).vario.cross_variogram("a", "b", bins=[0, 20, 60])
    expected = [
        np.mean((first[each.head] - first[each.tail]) * (second[each.head] - second[each.tail])) / 2
        for each, _ in brute.binned(brute.all_pairs(x, y), [0, 20, 60])
    ]
    assert_allclose(result.semivariance, expected, rtol=1e-9)


def test_sites_with_a_multi_index():
    frame = DATA[:20].set_index([DATA.index[:20] // 5, DATA.index[:20] % 5])
    assert frame.vario.influence("z").site[7] == "1, 2"
    assert "0.0, 1.0" in GRID.stack(cell=["y", "x"]).vario.cloud().head_site


def test_an_empty_chunk():
    lazy = CUBE.chunk(time=(1, 0, 2)).vario.variogram()
    xr.testing.assert_allclose(lazy.compute(), CUBE.vario.variogram())


def test_a_pole_takes_the_first_region_of_its_cells():
    world = globe(RANDOM.normal(size=(5, 6)), np.arange(0, 360, 60), np.arange(-90, 91, 45))
    for grid in world, world[:, ::-1]:
        assert_array_equal(
            grid.vario.variogram(regions=grid.lon >= 180, max_lag=9000).sites, [11, 9]
        )


def test_weights_that_cannot_weigh():
    with pytest.warns(xvario.VarioWarning, match="All weights are 0"):
        DATA.assign(w=0).vario.variogram("z", weights="w")
    with pytest.raises(ValueError, match="Rescale"):
        DATA.assign(w=1e200).vario.variogram("z", weights="w")


def test_refusals_where_a_step_would_not_mean_what_it_says():
    with pytest.raises(ValueError, match="max_pairs="):
        GRID.chunk().vario.cloud(sample=9)
    with pytest.raises(ValueError, match="each window on its own"):
        GRID.vario.proportional_effect(transform=lambda values: values / values.mean())


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: DATA.vario.variogram(lag=1e-4, max_lag=1e-3), "No pair falls in any bin"),
        (lambda: DATA.vario.covariogram(lag=500, max_lag=5000), "Every pair falls in the first"),
        (
            lambda: globe(np.eye(4, 36), np.arange(36) * 10, [60, 70, 80, 89]).vario.variogram(
                lag=5, max_lag=30
            ),
            "Hardly any pair.*30 km",
        ),
        (
            lambda: pd.concat([DATA.assign(Year=year) for year in (1, 2)]).vario.variogram("z"),
            "by='Year'",
        ),
        (lambda: DATA.to_crs(4326).vario.variogram(crs=32631), "as distance= instead"),
        (lambda: GRID.vario.variogram(regions=GRID.x // 3 + 0.5), "not all whole numbers"),
        (lambda: DATA.vario.variogram(seed=3), "does nothing without sample="),
        (
            lambda: (
                xvario.datasets.meuse()
                .vario.variogram("zinc", estimator="madogram")
                .vario.fit()
                .vario.model()
            ),
            "no semivariance",
        ),
    ],
)
def test_likely_mistakes_warn_once(call, message):
    with pytest.warns(xvario.VarioWarning, match=message) as caught:
        call()
    assert len(caught) == 1


def test_slivers_do_not_set_the_default_lags():
    data = points(
        [*range(0, 100, 10), 200, 201, 300, 301], z=range(14), zone=list("aaaaaaaaaabbcc")
    )
    assert data.vario.variogram("z", regions="zone").lag_upper[-1] == 30


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: GRID.vario.variogram().vario.variogram(), "Fit it or plot it"),
        (lambda: GRID.vario.variogram(regions="basins.shp"), "read_file"),
        (lambda: CUBE.vario.variogram(pool="time.season"), "groupby"),
    ],
)
def test_near_misses_get_their_remedy(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call()
