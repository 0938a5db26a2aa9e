from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import xvario
from tests.builders import cells, points, raster, scatter, with_gaps, xy
from tests.likelihood import plain
from xvario.models import DampedCosine, Exponential, Gaussian, Linear, Nugget, Spherical

GSTAT = pd.read_csv(Path(__file__).parents[1] / "reference" / "gstat_cross_validation.csv")
MODEL = Nugget(0.2) + Exponential(1, 40)


def assert_kriged(check, model, x, y, values, *terms, neighbors=None):
    terms = np.column_stack([np.ones(len(x)), *terms])
    error, spread = plain.leave_one_out(plain.covariance(model, x, y), terms, values, neighbors)
    assert_allclose(check.error, error, atol=1e-8)
    assert_allclose(check.standard_error, spread, atol=1e-8)
    assert_allclose(check.predicted, values - error, atol=1e-8)
    assert_allclose(check.z_score, error / spread, atol=1e-7)


@pytest.mark.parametrize(
    ("case", "model", "covariates"),
    [
        ("meuse_log_zinc", Nugget(0.04) + Spherical(0.59, 874), None),
        ("meuse_log_zinc_river", Nugget(0.05) + Exponential(0.15, scale=200), "river"),
    ],
)
def test_gstat_agrees(case, model, covariates):
    soil = xvario.datasets.meuse().assign(river=lambda frame: np.sqrt(frame["dist"]))
    check = soil.vario.cross_validate("zinc", model=model, transform="log", covariates=covariates)
    theirs = GSTAT[GSTAT["case"] == case]
    assert_allclose(check.error, theirs["error"], rtol=0, atol=1e-10)
    assert_allclose(check.standard_error, theirs["standard_error"], rtol=0, atol=1e-10)
    squares = (theirs["error"] / theirs["standard_error"]) ** 2
    assert_allclose(check.mean_error, theirs["error"].mean())
    assert_allclose(check.rmse, np.sqrt(np.mean(theirs["error"] ** 2)))
    assert_allclose(check.mean_squared_z, squares.mean())
    assert_allclose(check.median_squared_z, squares.median())


@settings(max_examples=12)
@given(st.integers(0, 99), st.floats(0, 179), st.floats(0.1, 1), st.sampled_from([None, 9]))
def test_each_site_is_kriged_from_the_others(seed, azimuth, ratio, count):
    frame = scatter(25, seed).assign(c=np.random.default_rng(seed + 1).normal(size=25))
    model = MODEL + Spherical(2, 70, azimuth=azimuth, ratio=ratio)
    check = frame.vario.cross_validate(
        "z", model=model, trend="linear", covariates="c", neighbors=count
    )
    x, y = xy(frame)
    nearest = count and np.hypot(x - x[:, None], y - y[:, None]).argsort()[:, 1 : count + 1]
    assert_kriged(check, model, x, y, frame["z"].values, x, y, frame["c"], neighbors=nearest)


def test_categories_and_repeated_places():
    x, y = (np.tile(each, 2) for each in xy(scatter(12)))
    z, soil = np.random.default_rng(1).normal(size=24), np.resize(["clay", "peat", "sand"], 24)
    check = points(x, y, z=z, soil=soil).vario.cross_validate("z", model=MODEL, covariates="soil")
    assert_kriged(check, MODEL, x, y, z, soil == "peat", soil == "sand")


@pytest.mark.parametrize("family", [Exponential, Gaussian])
def test_on_the_globe(family):
    x, y, z = np.random.default_rng(0).uniform(-80, 80, (3, 30))
    model = Nugget(0.1) + family(1, 8000)
    check = points(2 * x, y, "EPSG:4326", z=z).vario.cross_validate("z", model=model)
    assert_kriged(check, model.on_sphere(float(check.radius)), 2 * x, y, z)


def test_steps_with_gaps_lazily_and_pooled(tmp_path):
    grid = raster(with_gaps(np.random.default_rng(0).normal(size=(3, 4, 5))), steps=["time"])
    check = grid.vario.cross_validate(model=MODEL)
    x, y, values = cells(grid)
    for step, z in enumerate(values):
        kept = ~np.isnan(z)
        assert_kriged(check.isel(time=step, site=kept), MODEL, x[kept], y[kept], z[kept])
    lazy = grid.chunk(time=1).vario.cross_validate(model=MODEL)
    assert lazy.rmse.chunks
    xr.testing.assert_allclose(lazy.compute(), check)
    pooled = grid.vario.cross_validate(model=MODEL, pool="time")
    assert_allclose(pooled.rmse, np.sqrt((check.error**2).mean()))
    check.to_netcdf(tmp_path / "check.nc")
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "check.nc"), check)


@pytest.mark.filterwarnings("ignore:.*fits are not ok")
def test_each_region_takes_its_own_fit_in_this_calls_unit():
    frame = plain.field(MODEL, 160).assign(side=lambda f: np.where(f.geometry.x < 50, "w", "e"))
    fit = frame.vario.variogram("z", regions="side").vario.fit(["spherical", "exponential"])
    check = frame.vario.cross_validate("z", model=fit, regions="side", units="km")
    assert check.rmse.dims == ("region", "variogram_model")
    west = (frame["side"] == "w").to_numpy()
    model = fit.sel(region="w", variogram_model="exponential").vario.model()
    ours = check.sel(variogram_model="exponential").isel(site=west)
    assert_kriged(ours, model, *xy(frame[west]), frame["z"].values[west])
    assert_allclose(ours.rmse.sel(region="w"), np.sqrt((ours.error**2).mean()))


def test_a_list_of_models_makes_a_dimension():
    check = scatter(20).vario.cross_validate("z", model=[MODEL, Exponential(1, 9), Nugget(1)])
    assert list(check.variogram_model) == ["exponential_1", "exponential_2", "nugget"]
    alone = scatter(20).vario.cross_validate("z", model=MODEL)
    assert_allclose(check.error.isel(variogram_model=0), alone.error)


def test_a_fit_of_other_values_is_queried():
    soil = xvario.datasets.meuse()
    fit = soil.vario.variogram("zinc", transform="log").vario.fit("spherical")
    with pytest.warns(xvario.VarioWarning, match="transform='log' and this call transform=None"):
        soil.vario.cross_validate("zinc", model=fit)


def test_a_region_that_fails_leaves_the_others():
    frame = scatter(20).assign(side=["a"] * 10 + ["b"] * 10)
    frame = pd.concat([frame, frame[:1]], ignore_index=True)
    with pytest.warns(xvario.VarioWarning, match="singular.*NaN for region a"):
        check = frame.vario.cross_validate("z", model=Exponential(1, 9), regions="side")
    assert list(check.status) == ["singular covariance", "ok"]
    assert list(check.rmse.notnull()) == [False, True]


def test_the_only_site_of_a_category_cannot_be_predicted():
    frame = scatter(12).assign(soil=["peat"] + ["clay"] * 11)
    with pytest.warns(xvario.VarioWarning, match="only site of a category"):
        check = frame.vario.cross_validate("z", model=MODEL, covariates="soil")
    assert list(np.flatnonzero(check.error.isnull())) == [0]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"model": "spherical"}, "Give the Dataset of a fit"),
        ({"model": []}, "list of models is empty"),
        ({"model": Linear(1)}, "no sill"),
        ({"model": DampedCosine(1, 50, 5)}, "valid only on a line"),
        ({"model": MODEL.on_sphere()}, "for the globe"),
        ({"covariates": ["c", "twice"]}, "'twice' is constant, or is collinear"),
        ({"trend": "local_linear"}, r"detrend\(\) first"),
        ({"neighbors": 0}, "neighbors"),
    ],
)
def test_bad_input_is_refused(arguments, message):
    frame = scatter(20).assign(c=np.arange(20.0), twice=2 * np.arange(20.0))
    with pytest.raises((ValueError, TypeError), match=message):
        frame.vario.cross_validate("z", **{"model": MODEL} | arguments)


def test_too_many_sites_need_neighbors():
    with pytest.raises(ValueError, match=r"5,001 sites.*neighbors=30"):
        scatter(5001).vario.cross_validate("z", model=MODEL)
    assert scatter(5001).vario.cross_validate("z", model=MODEL, neighbors=4).status == "ok"


def series(times):
    values = np.random.default_rng(0).normal(size=len(times))
    return xr.DataArray(np.convolve(values, np.ones(4), "same"), coords={"time": times})


def test_a_series_takes_its_own_fit():
    record = series(pd.date_range("2000", periods=60, freq="12h"))
    fit = record.vario.fit_likelihood(model="exponential", fixed={"range": "3 days"})
    model, days = fit.vario.model(), np.arange(60) / 2
    assert_kriged(record.vario.cross_validate(model=fit), model, days, 0 * days, record.values)
    bands = [record.vario.envelope(model=each, simulations=39) for each in (fit, model)]
    assert_allclose(bands[0].upper, bands[1].upper)


def test_a_fit_in_time_is_refused_in_space_and_the_reverse():
    record, soil = series(pd.date_range("2000", periods=60)), xvario.datasets.meuse()
    in_time = record.vario.fit_likelihood(model="exponential", fixed={"range": 6})
    with pytest.raises(ValueError, match="one is in time and the other in space"):
        soil.vario.cross_validate("zinc", model=in_time)
    with pytest.raises(ValueError, match="one is in time and the other in space"):
        record.vario.cross_validate(model=soil.vario.variogram("zinc").vario.fit())


def test_the_fit_of_a_local_relative_variogram_is_no_covariance():
    soil = xvario.datasets.meuse()
    fit = soil.vario.local_relative("zinc", regions="lime", bins=5).vario.fit()
    with pytest.warns(xvario.VarioWarning, match="local relative variogram, so its sill"):
        soil.vario.cross_validate("zinc", model=fit)


def test_a_warning_names_the_variable_or_model_that_failed():
    frame = points([0, 0, 10, 30, 70, 90], [0, 0, 20, 5, 40, 10], z=[1, 2, 4, 3, 7, 5], flat=1)
    with pytest.warns(xvario.VarioWarning, match="NaN for the model 'spherical' in all the data"):
        check = frame.vario.cross_validate("z", model=[MODEL, Spherical(1, 40)])
    assert check.status.values.tolist() == ["ok", "singular covariance"]
    with pytest.warns(xvario.VarioWarning) as caught:
        frame.vario.fit_likelihood(["z", "flat"], model="nugget")
    assert "NaN for 'flat' in all the data" in str(caught[0].message)
