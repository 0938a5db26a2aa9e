"""Indicator variograms are the variograms of indicators that are made by hand."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import xvario
from tests.builders import line, raster, scatter, with_gaps

SOIL = xvario.datasets.meuse()
CUBE = raster(with_gaps(np.random.default_rng(0).normal(size=(2, 8, 9))), steps=["time"])
SIDES = raster(np.arange(72).reshape(8, 9) % 9 // 5)
LAGS = {"lag": 1, "max_lag": 3}


def assert_same(result, expected):
    for name in "semivariance", "pairs", "distance", "variance", "sites", "sites_dropped":
        assert result[name].dims == expected[name].dims
        assert_allclose(result[name], expected[name], rtol=1e-9, atol=1e-14)


@pytest.mark.parametrize("chunks", [None, {"time": 1, "x": 4}])
@pytest.mark.parametrize(
    "options",
    [{"directions": 2}, {"regions": SIDES, "trend": "linear"}, {"pool": "time", "sample": 30}],
)
def test_thresholds_with_every_option(options, chunks):
    data = CUBE.chunk(chunks) if chunks else CUBE
    result = data.vario.indicator_variogram(thresholds=[0.5, -0.2], **LAGS, **options)
    assert bool(result.chunks) == bool(chunks)
    result = result.compute()
    for threshold in 0.5, -0.2:
        by_hand = (threshold >= CUBE).where(CUBE.notnull())
        assert_same(result.sel(threshold=threshold), by_hand.vario.variogram(**LAGS, **options))


def test_the_proportion_is_weighted_and_taken_before_the_trend():
    weights, by_hand = 1.0 + SIDES, (CUBE <= 0).where(CUBE.notnull())
    result = CUBE.vario.indicator_variogram(thresholds=0, weights=weights, trend="linear", **LAGS)
    assert result.threshold.dims == ()
    assert_allclose(result.proportion, by_hand.weighted(weights).mean(["x", "y"]))


def test_the_default_is_the_quartiles_that_divide_the_values():
    result = SOIL.vario.indicator_variogram("zinc")
    assert_array_equal(result.threshold, SOIL["zinc"].quantile([0.25, 0.5, 0.75]))
    same = SOIL.vario.indicator_variogram(
        "zinc", thresholds=SOIL["zinc"].quantile([0.25, 0.5, 0.75])
    )
    xr.testing.assert_identical(result, same)
    rain = CUBE.clip(1).assign_attrs(units="mm").chunk(time=1).vario.indicator_variogram(**LAGS)
    assert rain.threshold.values.tolist() == [1]
    assert (rain.threshold.units, rain.semivariance.units) == ("mm", "1")


def test_a_single_precision_value_is_at_its_own_threshold():
    grid = raster(np.array([[0.1, 0.2], [0.3, 0.4]], np.float32))
    assert grid.vario.indicator_variogram(thresholds=0.1, **LAGS).proportion == 0.25


@pytest.mark.parametrize("by", [None, "year"])
@pytest.mark.parametrize("dtype", ["float32", "Float32"])
def test_so_is_one_in_a_table(dtype, by):
    frame = scatter(60).assign(z=pd.array([0.1, 0.2, 0.3, 0.4] * 15, dtype), year=2000)
    result = frame.vario.indicator_variogram("z", thresholds=[0.1, 0.2, 0.3], by=by)
    assert_allclose(result.proportion.squeeze(), [0.25, 0.5, 0.75])


def test_bytes_in_a_table_are_text():
    frame = scatter(60).assign(rock=[b"sand", "löss".encode(), b"", None] * 15)
    result = frame.vario.indicator_variogram("rock")
    assert result.category.values.tolist() == ["löss", "sand"]
    assert_allclose(result.proportion, 0.5)


@pytest.mark.parametrize("dtype", [object, "string", "category"])
def test_text_in_a_table(dtype):
    frame = scatter(60)
    rock = pd.Series(["sand", "clay", None, "peat", ""] * 12)
    result = frame.assign(rock=rock.astype(dtype)).vario.indicator_variogram("rock")
    assert result.category.values.tolist() == ["clay", "peat", "sand"]
    by_hand = (rock == "peat").where(rock.notna() & (rock != "")).astype(float)
    assert_same(result.sel(category="peat"), frame.assign(z=by_hand).vario.variogram("z"))
    assert_allclose(result.proportion, 1 / 3)


def test_categories_keep_their_order_and_split_by_steps():
    grade = pd.cut(SOIL["zinc"], [0, 1, 300, 2000], labels=["none", "low", "high"])
    result = SOIL.assign(grade=grade).vario.indicator_variogram("grade", by="lime")
    assert result.category.values.tolist() == ["low", "high"]
    expected = SOIL.vario.indicator_variogram("zinc", thresholds=300, by="lime")
    assert_same(result.sel(category="low"), expected)


def test_a_raster_of_codes_text_or_booleans():
    codes = (10 * (CUBE > 0) + 10).where(CUBE.notnull())
    expected = codes.vario.indicator_variogram(thresholds="categories", **LAGS)
    assert expected.category.values.tolist() == [10, 20]
    assert_same(expected.sel(category=10), CUBE.vario.indicator_variogram(thresholds=0, **LAGS))
    text = CUBE.copy(data=np.select([CUBE > 0, CUBE <= 0], ["wood", "field"], ""))
    flagged = codes.assign_attrs(flag_values=[10, 20])
    for same in text, text.astype("S").chunk(time=1), text.to_dataset(), flagged.chunk(x=4):
        assert_same(same.vario.indicator_variogram(**LAGS).compute(), expected)
    assert (CUBE > 0).vario.indicator_variogram(**LAGS).category.values.tolist() == [False, True]


def test_a_list_of_variables_shares_the_thresholds():
    result = SOIL.vario.indicator_variogram(["zinc", "lead"], thresholds=[150, 300])
    assert_same(
        result.sel(variable="lead"), SOIL.vario.indicator_variogram("lead", thresholds=[150, 300])
    )


def test_a_saved_result_is_fitted(tmp_path):
    SOIL.vario.indicator_variogram("zinc", thresholds=[200, 500]).to_netcdf(tmp_path / "saved.nc")
    fit = xr.load_dataset(tmp_path / "saved.nc").vario.fit()
    by_hand = SOIL.assign(low=SOIL["zinc"] <= 500).vario.variogram("low").vario.fit()
    assert fit.sel(threshold=500).vario.model().sill == pytest.approx(by_hand.sill.item())


@pytest.mark.parametrize(
    ("data", "variable", "thresholds", "error", "message"),
    [
        (SOIL, "zinc", [200, 5000], ValueError, "113 to 1839.* threshold 5000"),
        (SOIL, "zinc", 1839, ValueError, "one side"),
        (SOIL, "zinc", 100, ValueError, "one side"),
        (SOIL, "zinc", [200, 200], ValueError, "repeats"),
        (SOIL, "zinc", [], ValueError, "empty"),
        (SOIL, "zinc", [np.nan], ValueError, "finite numbers"),
        (SOIL, "zinc", "median", TypeError, "or 'categories'"),
        (SOIL, "zinc", "categories", ValueError, "140 categories"),
        (SOIL, "zink", None, KeyError, "Did you mean"),
        (SOIL, ["zinc", "lead"], None, ValueError, "own quartiles"),
        (SOIL, ["zinc", "landuse"], None, TypeError, "some numbers"),
        (SOIL, "landuse", 2, TypeError, "take no thresholds"),
        (scatter(1000).astype({"z": str}), "z", None, ValueError, "1,000 categories.*Merge"),
        (line(z=["a"] * 4), "z", None, ValueError, "only 'a'"),
        (line(z=[1] * 4), "z", None, ValueError, "Every quartile"),
        (line(z=[np.nan] * 4), "z", None, ValueError, "All values are missing"),
        (CUBE.rename(time="threshold"), None, 0, ValueError, "rename"),
    ],
)
def test_bad_input(data, variable, thresholds, error, message):
    with pytest.raises(error, match=message):
        data.vario.indicator_variogram(variable, thresholds=thresholds)


def test_a_threshold_beyond_lazy_values_warns_when_they_are_read():
    result = CUBE.chunk(time=1).vario.indicator_variogram(thresholds=[0, 99], **LAGS)
    with pytest.warns(xvario.VarioWarning, match="beyond all the values"):
        assert_array_equal(result.compute().proportion.sel(threshold=99), 1)
