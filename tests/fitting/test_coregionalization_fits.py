"""Fitting a linear model of coregionalisation."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.spatial.distance import cdist

import xvario
from xvario._fitting.semidefinite import Symmetric, semidefinite_least_squares
from xvario.models import Coregionalization, Exponential, Gaussian, Linear, Nugget, Spherical

SOIL = xvario.datasets.meuse()
METALS, LAGS = ["zinc", "lead", "copper"], {"lag": 100, "max_lag": 1500}
MATRIX = SOIL.vario.cross_variogram(METALS, transform="log", **LAGS)
FIT = MATRIX.vario.fit("spherical")
SILLS = np.array(
    [[[0.2, 0.1, 0], [0.1, 0.4, 0], [0, 0, 0.1]], [[1, -0.8, 0.5], [-0.8, 2, 0], [0.5, 0, 1]]]
)


def loss_of(model, matrix):
    """The loss as it is defined, with gstat's weights."""
    at = matrix.distance.transpose("lag", ...).values
    curves = np.einsum("kijij->ijk", model(at))
    means = np.diag(matrix.semivariance.weighted(matrix.pairs).mean("lag"))
    misfit = matrix.pairs / matrix.distance**2 * (matrix.semivariance - curves) ** 2
    return float((misfit.sum("lag") / np.outer(means, means)).sum())


def exactly(model, matrix=MATRIX):
    azimuth = matrix["direction"] if "direction" in matrix.dims else None
    curves = model(matrix.distance.isel(variable=0, other_variable=0, drop=True), azimuth)
    bare = matrix.drop_vars(["mean_azimuth", "azimuth_spread"], errors="ignore")
    return bare.assign(semivariance=curves)


@settings(max_examples=20)
@given(st.integers(0, 10**6), st.integers(1, 4), st.integers(1, 3), st.sampled_from([1, 1e-3, 0]))
def test_the_solver_meets_the_conditions_of_a_minimum(seed, size, count, unlikeness):
    """Each matrix and its gradient are positive semi-definite, and their product is 0."""
    random, space = np.random.default_rng(seed), Symmetric(size)
    entries = space.rows.size
    columns = random.uniform(size=(2, entries, 1, 9)) + unlikeness * random.uniform(
        size=(2, entries, count, 9)
    )
    target = random.normal(0.2, 0.3, (2, entries, 9))
    sills = semidefinite_least_squares(columns, target, space, 1e-13)
    misfit = np.einsum("pse,pesk->pek", sills, columns) - target
    gradient = np.einsum("pek,pesk->pse", misfit, columns)
    assert np.linalg.eigvalsh(space.matrices(sills)).min() >= 0
    assert np.linalg.eigvalsh(space.matrices(gradient)).min() > -1e-9
    assert_allclose((sills * gradient).sum(axis=2), 0, atol=1e-9)


def test_the_loss_is_no_greater_than_that_of_gstats_fit():
    rows = pd.read_csv(Path(__file__).parents[1] / "reference/gstat_coregionalization.csv")
    sills = np.zeros((2, 3, 3))
    for case, own in rows.groupby("case"):
        i, j = (METALS.index(case.split(".")[end]) for end in (0, -1))
        sills[:, i, j] = sills[:, j, i] = own.partial_sill
    theirs = Coregionalization(METALS, Nugget(1) + Spherical(1, 900), sills)
    fixed = MATRIX.vario.fit("spherical", fixed={"range": "0.9 km"})
    assert fixed["range"] == 900 and fixed.attrs["weighting"] == "gstat"
    assert FIT.loss < fixed.loss <= loss_of(theirs, MATRIX) * (1 + 1e-9)
    assert_allclose(fixed.vario.model().sills, sills, rtol=1e-5)


def test_the_constraint_binds_with_gaps_and_the_loss_is_as_defined():
    soil = SOIL.assign(lead=SOIL["lead"].where(SOIL.index % 3 > 0))
    matrix = soil.vario.cross_variogram([*METALS, "elev"], transform="log", **LAGS)
    fit = matrix.vario.fit("spherical + spherical", fixed={"range": [200, None]})
    model = fit.vario.model()
    least = np.linalg.eigvalsh(model.sills)[:, 0]
    assert -1e-15 < least.min() < 1e-9
    assert fit.loss == pytest.approx(loss_of(model, matrix), rel=1e-7)
    assert_allclose(fit.sill, model.sills.sum(axis=0))
    entry = matrix.sel(variable="lead", other_variable="elev")
    misfit = (entry.semivariance - model["lead", "elev"](entry.distance)) ** 2
    assert_allclose(fit.rmse[1, 3] ** 2, misfit.weighted(entry.pairs).mean())
    assert fit.sel(variable="lead", other_variable="elev").vario.model() == model["lead", "elev"]


@pytest.mark.parametrize(
    "shapes", [Exponential(1, 700), Linear(1e-3), Spherical(1, 300) + Gaussian(1, 1000)]
)
def test_exact_curves_come_back(shapes):
    sills = [*SILLS, np.ones((3, 3))][: 1 + len(shapes.structures)]
    model = Coregionalization(METALS, Nugget(1) + shapes, sills)
    name = " + ".join(type(part).__name__ for part in shapes.structures)
    found = exactly(model).vario.fit(name).vario.model()
    assert_allclose(found.sills, model.sills, atol=1e-4)
    assert_allclose(found([100, 500, 1500]), model([100, 500, 1500]), atol=1e-5)


def test_anisotropy_is_shared():
    model = Coregionalization(METALS, Nugget(1) + Spherical(1, 900, azimuth=40, ratio=0.5), SILLS)
    matrix = SOIL.vario.cross_variogram(METALS, directions=4, lag=200, max_lag=1000)
    fit = exactly(model, matrix).vario.fit(anisotropy=True)
    assert_allclose([fit["range"], fit.azimuth, fit.ratio], [900, 40, 0.5], rtol=1e-4)


def test_a_known_model_is_recovered_from_simulated_fields():
    random, model = (
        np.random.default_rng(0),
        Coregionalization(METALS, Nugget(1) + Spherical(1, 30), SILLS),
    )
    places = random.uniform(0, 100, (150, 2))
    covariance = model.covariance(cdist(places, places)).transpose(2, 0, 3, 1).reshape(450, 450)
    fields = (np.linalg.cholesky(covariance) @ random.normal(size=(450, 150))).reshape(3, 150, -1)
    data = xr.Dataset(
        {name: (("site", "draw"), each) for name, each in zip(METALS, fields, strict=True)},
        {"x": ("site", places[:, 0], {"units": "m"}), "y": ("site", places[:, 1], {"units": "m"})},
    )
    fit = data.vario.cross_variogram(METALS, pool="draw", lag=3, max_lag=48).vario.fit()
    assert fit["range"] == pytest.approx(30, rel=0.05)
    assert_allclose(fit.vario.model().sills, SILLS, atol=0.08)


def test_rescaling_a_variable_rescales_only_its_row_and_column():
    logs = SOIL.assign(**np.log(SOIL[METALS]) * [1, -1e9, 1e-7])
    fit = logs.vario.cross_variogram(METALS, **LAGS).vario.fit("spherical")
    factors = np.outer([1, -1e9, 1e-7], [1, -1e9, 1e-7])
    assert_allclose(fit.vario.model().sills / factors, FIT.vario.model().sills, rtol=1e-5)
    assert_allclose([fit["range"], fit.loss], [FIT["range"], FIT.loss], rtol=1e-6)


def test_one_variable_is_fitted_as_its_variogram_is():
    fit = MATRIX.sel(variable=["lead"]).vario.fit(fixed={"nugget": 0})
    alone = SOIL.vario.variogram("lead", transform="log", **LAGS)
    expected = alone.vario.fit(weighting="gstat", fixed={"nugget": 0})
    for name in "nugget", "partial_sill", "range", "effective_range", "rmse", "r_squared":
        assert_allclose(fit[name].item(), expected[name], rtol=1e-5)


def test_lazy_steps_lists_of_models_and_netcdf(tmp_path):
    steps = xr.concat(
        [MATRIX, MATRIX.assign(semivariance=4 * MATRIX.semivariance)], "time", data_vars="all"
    )
    steps.to_netcdf(tmp_path / "matrix.nc")
    with xr.open_dataset(tmp_path / "matrix.nc", chunks={"time": 1, "variable": 1}) as lazy:
        fit = lazy.vario.fit(["spherical", "linear + spherical"])
        assert fit.chunks
        fit.compute().to_netcdf(tmp_path / "fit.nc")
    fit = xr.load_dataset(tmp_path / "fit.nc")
    model = fit.isel(time=1, variogram_model=0).vario.model()
    assert_allclose(model.sills, 4 * FIT.vario.model().sills, rtol=1e-6)
    assert fit.sill.isel(variogram_model=1).isnull().all()
    with pytest.raises(ValueError, match="2 fits along 'time'"):
        fit.isel(variogram_model=0).vario.model()


def test_a_fit_on_the_globe_stays_there():
    matrix = SOIL.to_crs(4326).vario.cross_variogram(METALS, transform="log", lag=0.1, max_lag=1.5)
    model = matrix.vario.fit().vario.model()
    assert model["zinc", "lead"].metric == "arc"
    assert_allclose(model(0.5), FIT.vario.model()(500), rtol=0.02)


def test_the_export_repeats_the_transform_or_asks_for_a_formula():
    assert "log(zinc) ~ 1" in FIT.vario.model().to_gstat()
    model = FIT.assign_attrs(trend="linear").vario.model()
    with pytest.raises(ValueError, match=r"trend='linear'.*formula="):
        model.to_gstat()
    assert "log(lead) ~ x + y" in model.to_gstat(formula="log({}) ~ x + y")


def test_cross_validation_takes_each_variables_own_model():
    checks = [
        SOIL.vario.cross_validate("lead", model=model, transform="log").rmse
        for model in (FIT, FIT.vario.model()["lead"])
    ]
    assert_allclose(*checks)
    with pytest.raises(ValueError, match="of a cross-variogram"):
        SOIL.vario.cross_validate("lead", model=FIT.isel(other_variable=0), transform="log")


@pytest.mark.filterwarnings("ignore:No site has both")
@pytest.mark.parametrize(
    ("columns", "status"),
    [
        ({"lead": 1.0}, "no variance"),
        ({"lead": SOIL["lead"][:70], "copper": SOIL["copper"][70:]}, "too few bins"),
    ],
)
def test_an_entry_that_says_nothing_stops_the_fit(columns, status):
    matrix = SOIL.assign(**columns).vario.cross_variogram(METALS, **LAGS)
    with pytest.warns(xvario.VarioWarning, match=status):
        fit = matrix.vario.fit()
    assert fit.sill.isnull().all()
    with pytest.raises(ValueError, match=status):
        fit.vario.model()


@pytest.mark.parametrize(
    ("matrix", "arguments", "message"),
    [
        (MATRIX, {"fixed": {"nugget": 0.1}}, "'nugget' is a matrix"),
        (MATRIX, {"fixed": {"sill": 1}}, "'sill' is a matrix"),
        (MATRIX, {"model": "nugget", "fixed": {"nugget": 0}}, "nothing to fit"),
        (MATRIX.isel(other_variable=[0, 1]), {}, "one column for each row"),
        (MATRIX.isel(other_variable=0), {}, "of a list"),
    ],
)
def test_bad_input(matrix, arguments, message):
    with pytest.raises(ValueError, match=message):
        matrix.vario.fit(**arguments)


@pytest.mark.parametrize("name", ["lead", METALS])
def test_the_diagonal_is_fitted_as_the_variables_own_variograms(name):
    rows = MATRIX.sel(variable=name)
    fit = rows.sel(other_variable=rows["variable"]).vario.fit()
    expected = SOIL.vario.variogram(name, transform="log", **LAGS).vario.fit()
    for parameter in "nugget", "sill", "range":
        assert_allclose(fit[parameter], expected[parameter], rtol=1e-6)
