"""The numbers that a fit finds."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from scipy.optimize import least_squares, nnls
from scipy.stats import qmc

from tests.fitting.curves import (
    LAGS,
    REFERENCE,
    curve_of,
    directional_curve_of,
    gstat_variogram,
    noisy_steps,
    result_of,
)
from tests.models.families import all_models
from xvario import VarioWarning
from xvario._fitting.least_squares import unit_cube
from xvario._fitting.solvers import nonnegative_least_squares
from xvario.models import (
    DampedCosine,
    Exponential,
    Gaussian,
    Linear,
    Matern,
    Nugget,
    Power,
    Spherical,
    Stable,
)

doubtful = pytest.mark.filterwarnings("ignore::xvario.VarioWarning")
GLOBAL_LAGS = 600 * LAGS


def name_of(model):
    return " + ".join(structure._name() for structure in model.structures)


def assert_same_model(found, expected, rtol=1e-6):
    assert (name_of(found), found.metric) == (name_of(expected), expected.metric)
    for part, wanted in zip(found.structures, expected.structures, strict=True):
        assert vars(part) == pytest.approx(vars(wanted), rel=rtol, abs=0)


@doubtful
@pytest.mark.parametrize("nu", [0.3, 4])
def test_a_matern_fit_is_that_of_a_denser_search_with_the_bessel_function(nu, monkeypatch):
    result = noisy_steps(Nugget(0.2) + Matern(1, 12, nu), 8, noise=0.2)
    found = result.vario.fit("matern")
    monkeypatch.setattr(Matern, "_rough_curve", None)
    monkeypatch.setattr("xvario._fitting.least_squares._effort", lambda _: (512, 16))
    np.testing.assert_allclose(found["loss"], result.vario.fit("matern")["loss"], rtol=1e-9)


def loss_of(curve, result, weighting):
    observed, pairs, h = (result[name].values for name in ("semivariance", "pairs", "distance"))
    weight = {"cressie": pairs / curve**2, "pairs": pairs, "gstat": pairs / h**2, "equal": 1}
    return (weight[weighting] * (observed - curve) ** 2).sum(axis=-1)


@doubtful
@pytest.mark.parametrize("row", pd.read_csv(REFERENCE / "gstat_fits.csv").to_dict("records"))
def test_loss_is_no_greater_than_gstats(row):
    result = gstat_variogram(row["case"])
    family = {"Sph": "spherical", "Exp": "exponential"}[row["model"]]
    fit = result.vario.fit(family, weighting=row["weights"])
    curve = fit.vario.model()(result["distance"].values)
    assert loss_of(curve, result, row["weights"]) <= row["loss"]
    assert fit.get("scale", fit["range"]) == pytest.approx(row["gstat_range"], rel=0.05)


@pytest.mark.parametrize(("sill", "unit"), [(1, 1), (1e-12, 1e7), (1e12, 1e-3)])
@pytest.mark.parametrize("index", range(1, len(all_models(1, 1))))
def test_every_model_is_recovered_in_any_units(index, sill, unit):
    model = Nugget(0.3 * sill) + all_models(sill, 8 * unit)[index]
    fit = curve_of(model, LAGS * unit).vario.fit(name_of(model))
    assert fit["status"] == "ok"
    assert_same_model(fit.vario.model(), model)


@pytest.mark.parametrize("weighting", ["cressie", "pairs", "gstat", "equal"])
@pytest.mark.parametrize(
    "model",
    [
        Nugget(1) + Exponential(1, 2) + Spherical(2, 10),
        Nugget(1) + Spherical(1, 4) + Spherical(2, 15),
        Nugget(1) + Gaussian(1, 4) + Linear(0.1),
    ],
    ids=name_of,
)
def test_nested_models_are_recovered(model, weighting):
    fit = curve_of(model).vario.fit(name_of(model), weighting=weighting)
    assert_same_model(fit.vario.model(), model)


def test_nested_example():
    model = Nugget(1) + Exponential(1, 2) + Spherical(2, 10)
    fit = curve_of(model).vario.fit("exponential + spherical")
    assert (fit["sill"], fit["effective_range"]) == pytest.approx((4, 7.293), abs=5e-4)
    np.testing.assert_allclose(fit["scale"], [2 / 3, np.nan], rtol=1e-6)


def test_paddington_is_recovered():
    model = Nugget(0.2) + Spherical(1, 14) + DampedCosine(1, 5, 11)
    assert_same_model(curve_of(model).vario.fit("paddington").vario.model(), model)


@pytest.mark.parametrize("directions", [(0, 60, 120), (10, 225, 90, 135)])
@pytest.mark.parametrize(("azimuth", "ratio"), [(30, 0.4), (179, 0.2), (100, 0.97)])
def test_anisotropy_is_recovered(azimuth, ratio, directions):
    tilt = {"azimuth": azimuth, "ratio": ratio}
    for model in [Nugget(1) + Spherical(2, 14, **tilt), Nugget(1) + Power(2, 0.6, **tilt)]:
        fit = directional_curve_of(model, directions).vario.fit(name_of(model), anisotropy=True)
        assert "direction" not in fit.coords
        assert_same_model(fit.vario.model(), model)


def test_nested_anisotropy_is_recovered():
    tilt = {"azimuth": 70, "ratio": 0.5}
    model = Nugget(1) + Exponential(1, 4, **tilt) + Spherical(2, 15, **tilt)
    fit = directional_curve_of(model).vario.fit(name_of(model), anisotropy=True)
    assert_same_model(fit.vario.model(), model)


def test_walker_lake_runs_north_north_west():
    fit = gstat_variogram("walker_v_four").vario.fit(anisotropy=True)
    assert 150 < fit["azimuth"] < 175 and 0.3 < fit["ratio"] < 0.7


@doubtful
@pytest.mark.parametrize("weighting", ["cressie", "pairs", "gstat", "equal"])
def test_no_start_of_scipys_finds_a_lower_loss(weighting):
    steps = noisy_steps(Nugget(0.5) + Spherical(1, 3) + Spherical(0.3, 17), 4, noise=0.2)
    fits = steps.vario.fit(weighting=weighting)
    for time in steps["time"]:
        result, fit = steps.sel(time=time), fits.sel(time=time)
        assert fit["loss"] == pytest.approx(loss_of(fit.vario.model()(LAGS), result, weighting))
        assert fit["loss"] <= min(scipy_losses(result, weighting)) * (1 + 1e-8)


def scipy_losses(result, weighting):
    observed, pairs = result["semivariance"].values, result["pairs"].values
    weight = {"gstat": pairs / LAGS**2, "equal": 1}.get(weighting, pairs)

    def residuals(parameters):
        nugget, partial_sill, length = parameters
        u = np.minimum(LAGS / length, 1)
        curve = nugget + partial_sill * (1.5 * u - 0.5 * u**3)
        return np.sqrt(weight) * (observed - curve) / (curve if weighting == "cressie" else 1)

    for length in LAGS[1::3]:
        yield 2 * least_squares(residuals, [0.5, 1, length], bounds=(0, [np.inf, np.inf, 1e3])).cost


def test_nonnegative_least_squares_agrees_with_scipy():
    random = np.random.default_rng(0)
    columns, target = random.normal(size=(50, 4, 9)), random.normal(size=(50, 9))
    expected = [nnls(matrix.T, side)[0] for matrix, side in zip(columns, target, strict=True)]
    found = nonnegative_least_squares(columns, target, np.ones_like(target))
    np.testing.assert_allclose(found, expected, atol=1e-10)


@pytest.mark.filterwarnings("ignore:.* fits are not ok")
@pytest.mark.parametrize("model", ["spherical", "wave", "spherical + exponential"])
def test_stopping_descents_that_meet_loses_no_minimum(model, monkeypatch):
    result = noisy_steps(Nugget(0.8) + Spherical(0.2, 9), 12)
    quick = result.vario.fit(model)
    monkeypatch.setattr("xvario._fitting.solvers._MET", 0)
    np.testing.assert_allclose(quick["loss"], result.vario.fit(model)["loss"], rtol=1e-6)


def test_noisy_fits_follow_the_units():
    result = noisy_steps(Nugget(0.3) + Spherical(1, 9), 20)
    scaled = result.assign(distance=result.distance * 1e6, semivariance=result.semivariance * 1e-6)
    plain, other = result.vario.fit(), scaled.vario.fit()
    np.testing.assert_allclose(other["range"], plain["range"] * 1e6, rtol=1e-6)
    np.testing.assert_allclose(other["sill"], plain["sill"] * 1e-6, rtol=1e-6)


@pytest.mark.parametrize(
    ("structures", "fixed"),
    [
        (Spherical(2, 9), {"nugget": 1}),
        (Spherical(2, 9), {"partial_sill": 2}),
        (Spherical(2, 9), {"range": 9}),
        (Spherical(2, 9), {"sill": 3}),
        (Spherical(2, 9), {"sill": 3, "nugget": 1}),
        (Spherical(2, 9), {"nugget": 1, "partial_sill": 2, "range": 9}),
        (Matern(2, scale=2, nu=1.2), {"scale": 2}),
        (Matern(2, 9, 1.2), {"nu": 1.2}),
        (Stable(2, 9, 1.2), {"alpha": 1.2}),
        (Power(2, 1.2), {"slope": 2}),
        (Power(2, 1.2), {"exponent": 1.2}),
        (DampedCosine(2, 5, 12), {"period": 12}),
        (DampedCosine(2, 20, 6), {"period": 6, "range": 20}),
        (Spherical(1, 15) + Spherical(2, 4), {"range": [15, None]}),
        (Gaussian(1, 4) + Spherical(2, 15), {"sill": 4}),
    ],
    ids=str,
)
def test_fixed_parameters(structures, fixed):
    model = Nugget(1) + structures
    assert_same_model(curve_of(model).vario.fit(name_of(model), fixed=fixed).vario.model(), model)

    # On another curve they are held all the same.
    other = result_of(1.1 * model(LAGS * 1.2))
    fit = other.vario.fit(name_of(model), fixed=fixed)
    for name, value in fixed.items():
        assert fit[name].values.flat[0] == np.ravel(value)[0]
    found = fit.vario.model()
    assert fit["loss"] == pytest.approx(loss_of(found(LAGS), other, "cressie"))


@pytest.mark.parametrize("fixed", [{"azimuth": 50}, {"ratio": 0.6}])
def test_fixed_anisotropy(fixed):
    result = directional_curve_of(Spherical(2, 14, azimuth=30, ratio=0.4))
    fit = result.vario.fit(anisotropy=True, fixed=fixed)
    assert {name: fit[name] for name in fixed} == fixed and fit["loss"] > 1


def test_fixed_lengths_may_have_units():
    assert curve_of(Spherical(1, 9)).vario.fit(fixed={"range": "0.01 km"})["range"] == 10


def test_a_poor_start_does_no_harm():
    model = Nugget(1) + Matern(2, 9, 1.2)
    fit = curve_of(model).vario.fit(Matern(1e9, 1e-9, 40))
    assert_same_model(fit.vario.model(), model)


@pytest.mark.parametrize("start", [1.2, 1.6])
def test_a_start_settles_what_the_bins_leave_open(start):
    one_bin_below_the_sill = curve_of(Nugget(1) + Spherical(1, 1.4))
    assert one_bin_below_the_sill.vario.fit(Spherical(1, start))["range"] == pytest.approx(start)


@doubtful
@pytest.mark.parametrize("fixed", [{}, {"period": 6}])
def test_a_fitted_damped_cosine_is_valid_on_the_plane(fixed):
    fit = curve_of(DampedCosine(1, 20, 6)).vario.fit("damped_cosine", fixed=fixed)
    assert fit.vario.model().max_dimension >= 2


def test_auto_records_its_choice_for_each_step():
    truths = [Gaussian(1, 9), Spherical(1, 9), Exponential(1, 9)]
    result = result_of([model(LAGS) + 1 for model in truths], dims=("time", "lag"))
    fit = result.vario.fit("auto")
    assert list(fit["model_name"]) == ["gaussian", "spherical", "exponential"]
    for time, truth in enumerate(truths):
        assert_same_model(fit.isel(time=time).vario.model(), Nugget(1) + truth)
    assert (result.vario.fit("auto", fixed={"scale": 4})["scale"] == 4).all()


@pytest.mark.parametrize(
    ("structure", "metric"),
    [
        (Spherical(1, 8000), None),
        (Gaussian(1, 8000), None),
        (Matern(1, 8000, 0.35), None),
        (Matern(1, 8000, 1.5), None),
        (Power(1e-3, 0.8), None),
        (Power(1e-6, 1.6), None),
        (Spherical(1, 8000), "chord"),
        (Matern(1, 8000, 1.5), "arc"),
    ],
    ids=str,
)
def test_fits_on_the_sphere(structure, metric):
    model = (Nugget(0.3) + structure).on_sphere(metric=metric)
    fit = curve_of(model, GLOBAL_LAGS).vario.fit(name_of(model), metric=metric)
    assert_same_model(fit.vario.model(), model)
    if hasattr(structure, "range"):
        assert fit["effective_range"] == pytest.approx(model.effective_range)


@doubtful
@pytest.mark.parametrize(("alpha", "metric"), [(1.3, "arc"), (0.7, "chord")])
def test_a_free_smoothness_ends_in_its_own_metric(alpha, metric):
    result = curve_of(Stable(1, 9000, alpha).on_sphere(metric=metric), GLOBAL_LAGS)
    model = result.vario.fit("stable").vario.model()
    assert model.metric == model.on_sphere().metric != metric


def test_anisotropy_on_the_sphere_is_fitted_but_not_exported():
    model = (Nugget(1) + Gaussian(2, 8000, azimuth=90, ratio=0.3)).on_sphere()
    result = directional_curve_of(model, distance=GLOBAL_LAGS)
    found = result.vario.fit("gaussian", anisotropy=True).vario.model()
    assert_same_model(found, model)
    with pytest.raises(ValueError, match="no valid covariance"):
        found.to_gstools()


def test_statuses_and_their_one_warning():
    good = Spherical(1, 9)(LAGS)
    rows = [good, 0 * good, np.where(LAGS < 2, good, np.nan), np.nan * good, LAGS, 0 * good + 2]
    with pytest.warns(VarioWarning, match=r"5 of 6 fits.*too few bins \(2\)") as caught:
        fit = result_of(rows, dims=("time", "lag")).vario.fit()
    assert [warning.filename for warning in caught] == [__file__]
    assert list(fit["status"]) == [
        *("ok", "no variance", "too few bins", "too few bins"),
        *("no sill within the lags", "range below the first lag"),
    ]
    assert list(fit["range"].isnull()) == [False, True, True, True, False, False]
    assert (fit["nugget"][-1], fit["partial_sill"][-1]) == (pytest.approx(2), 0)


def test_a_step_with_two_directions_left_has_too_few_bins():
    result = directional_curve_of(Spherical(1, 9))
    with pytest.warns(VarioWarning, match="too few bins"):
        fit = result.where(result.direction < 90).vario.fit(anisotropy=True)
    assert fit["ratio"].isnull()


@pytest.mark.parametrize("weighting", ["cressie", "gstat", "equal"])
def test_empty_bins_and_those_at_distance_zero_are_skipped(weighting):
    model = Nugget(1) + Spherical(2, 9)
    result = curve_of(model)
    result["distance"][0], result["semivariance"][0] = 0, 50
    result["pairs"][5], result["distance"][5], result["semivariance"][5] = 0, np.nan, np.nan
    assert_same_model(result.vario.fit(weighting=weighting).vario.model(), model)


def test_a_nugget_alone():
    fit = result_of([1, 2, 4], [1.0, 2, 3], [20, 10, 10]).vario.fit("nugget", weighting="pairs")
    assert (fit["nugget"], fit["sill"], fit["effective_range"]) == pytest.approx((2, 2, 0))
    assert fit.vario.model().structures == (Nugget(fit["nugget"]),)


def test_a_region_of_three_sites_has_too_few_pairs():
    x = np.concatenate([[0, 1, 3], np.arange(100, 300)])
    values = np.concatenate([[0, 1, -0.3], np.sin(1.5 * np.arange(200))])
    columns = {"value": values, "part": np.where(x < 100, "small", "large")}
    sites = gpd.GeoDataFrame(columns, geometry=gpd.points_from_xy(x, 0 * x), crs=32631)
    with pytest.warns(VarioWarning) as caught:
        fit = sites.vario.variogram("value", regions="part", bins=[0.5, 1.5, 2.5, 3.5]).vario.fit()
    assert "1 of 2 fits are not ok: too few pairs (1)" in str(caught[-1].message)
    small = fit.sel(region="small")
    assert small["status"] == "too few pairs"
    assert small.vario.model().sill == pytest.approx(small["sill"].item())


@doubtful
@pytest.mark.parametrize("weighting", ["cressie", "equal"])
@pytest.mark.parametrize(
    ("model", "fixed", "free"),
    [
        ("spherical", {}, 3),
        ("auto", {}, 3),
        ("spherical", {"nugget": 1}, 2),
        ("spherical", {"sill": 3}, 2),
        ("spherical + spherical", {}, 5),
        ("linear", {}, 2),
    ],
    ids=str,
)
def test_each_free_parameter_needs_30_pairs_in_the_fitted_bins(model, fixed, free, weighting):
    pairs = np.ones((2, 20))
    pairs[:, :2] = 1000
    pairs[:, -1] = 30 * free - np.array([17, 18])
    result = result_of(
        [1 + Spherical(2, 9)(LAGS)] * 2, np.where(LAGS < 1, 0, LAGS), pairs, dims=("time", "lag")
    )
    result["semivariance"][:, 1] = np.nan
    fit = result.vario.fit(model, fixed=fixed, weighting=weighting)
    assert list(fit["status"]) == ["ok", "too few pairs"]
    assert fit["nugget"].notnull().all()


@doubtful
def test_too_few_pairs_ranks_after_the_faults_that_leave_no_fit():
    rows = [0 * LAGS, np.where(LAGS < 2, 1, np.nan), LAGS, 0 * LAGS + 2]
    fit = result_of(rows, pairs=1, dims=("time", "lag")).vario.fit()
    assert list(fit["status"]) == ["no variance", "too few bins", "too few pairs", "too few pairs"]


@pytest.mark.parametrize("count", [1, 32, 256])
def test_the_starts_on_one_axis_are_sobols(count):
    assert (unit_cube(count, 1) == qmc.Sobol(1, scramble=False).random(count)).all()
