"""Fits of space-time models, and of plain models to the margins."""

import numpy as np
import pytest
import xarray as xr
from scipy.optimize import least_squares

import xvario
from tests.fitting.curves import curve_of, pm10_variogram, surface_of
from tests.models.families import SPACE_TIME
from xvario import VarioWarning
from xvario.models import (
    DampedCosine,
    Exponential,
    Gaussian,
    Linear,
    Nugget,
    ProductSum,
    Separable,
    Spherical,
    SumMetric,
)

NAMES = {
    "separable": "separable(exponential, spherical)",
    "product_sum": "product_sum(exponential, spherical)",
    "metric": "metric(exponential)",
    "sum_metric": "sum_metric(spherical, exponential, spherical)",
    "gneiting": "gneiting",
}
H, U = np.array([0, 1, 30, 500.0])[:, None], np.array([0, 0.1, 2, 20.0])
METRIC = surface_of(SPACE_TIME["metric"])


def assert_same_model(fit, model):
    found = fit.vario.model()
    assert (type(found), found.metric, found.time_units) == (type(model), model.metric, "day")
    np.testing.assert_allclose(found(H, U), model(H, U), rtol=1e-5)


@pytest.mark.parametrize(
    ("name", "fixed", "published"),
    [
        (NAMES["separable"], None, 6.82),
        (NAMES["product_sum"], None, 6.91),
        ("metric(matern)", {"joint_nu": 0.6}, 10.05),
        (NAMES["sum_metric"], None, 3.31),
    ],
)
def test_errors_are_no_greater_than_those_of_graler_and_others(name, fixed, published):
    result = pm10_variogram()
    fit = result.vario.fit(name, weighting="gstat", fixed=fixed)
    h, u, pairs = result.distance, result.time_distance, result.pairs
    squares = (result.semivariance - fit.vario.model()(h, u)) ** 2
    error = (pairs * squares / (h**2 + (fit.weighting_speed * u) ** 2)).mean().item()
    assert round(fit.weighting_speed.item(), 1) == 117.3
    assert round(error, 2) <= published
    assert fit.loss == pytest.approx(111 * error)
    assert fit.rmse == pytest.approx(np.sqrt(squares.weighted(pairs).mean().item()))
    assert fit.status == "ok"


@pytest.mark.parametrize("kind", NAMES)
@pytest.mark.parametrize("weighting", ["cressie", "gstat"])
def test_a_model_is_found_again(kind, weighting):
    model = SPACE_TIME[kind]
    fit = surface_of(model).vario.fit(NAMES[kind], weighting=weighting)
    assert_same_model(fit, model)
    assert (fit.status, fit.model_name) == ("ok", NAMES[kind])
    assert fit.sill == pytest.approx(model.sill, rel=1e-5)


@pytest.mark.parametrize(
    ("kind", "fixed"),
    [
        ("separable", {"sill": 12, "space_nugget": 0.25, "time_range": "120 h"}),
        ("separable", {"time_partial_sill": 0.875, "space_scale": "40000 m"}),
        ("product_sum", {"k": 0.5, "time_nugget": 0.5}),
        ("product_sum", {"time_nugget": 0.5, "time_partial_sill": 2, "space_partial_sill": 3}),
        ("metric", {"joint_nugget": 1, "joint_partial_sill": 9, "joint_range": 150, "speed": 30}),
        ("sum_metric", {"sill": 16.5, "space_nugget": 1, "time_scale": 2}),
        ("gneiting", {"sill": 10, "interaction": 0.5, "time_scale": "36 h"}),
    ],
)
def test_true_values_may_be_fixed(kind, fixed):
    fit = surface_of(SPACE_TIME[kind]).vario.fit(NAMES[kind], fixed=fixed)
    assert_same_model(fit, SPACE_TIME[kind])


@pytest.mark.filterwarnings("ignore:The fit has status")
@pytest.mark.parametrize("kind", NAMES)
def test_each_parameter_holds_a_wrong_value(kind):
    result = surface_of(SPACE_TIME[kind], range(0, 200, 25), range(6))
    free = result.vario.fit(NAMES[kind])
    names = list(free)[: list(free).index("loss")]
    for name in [name for name in names if (kind, name) != ("product_sum", "sill")][::2]:
        wrong = 0.7 * free[name].item()
        fit = result.vario.fit(NAMES[kind], fixed={name: wrong}, weighting="equal")
        misfit = result.semivariance - fit.vario.model()(result.distance, result.time_distance)
        assert fit[name] == wrong
        assert fit.loss == pytest.approx((misfit**2).sum().item())
        assert fit.sill == pytest.approx(fit.vario.model().sill)


def test_scipy_finds_nothing_better_on_noisy_bins():
    result = surface_of(SPACE_TIME["product_sum"])
    result["semivariance"] *= np.random.default_rng(1).lognormal(0, 0.05, (8, 16))
    h, u, observed = (
        result[name].values.ravel()[1:] for name in ("distance", "time_distance", "semivariance")
    )

    def residuals(p):
        parts = Nugget(p[0]) + Exponential(*p[1:3]), Nugget(p[3]) + Spherical(*p[4:6])
        return np.sqrt(500) * (observed / ProductSum(*parts, p[6])(h, u) - 1)

    theirs = least_squares(residuals, [1, 3, 120, 0.5, 2, 5, 0.5], bounds=(1e-9, np.inf))
    assert result.vario.fit(NAMES["product_sum"]).loss <= 2 * theirs.cost * (1 + 1e-9)


@pytest.mark.parametrize(
    "model",
    [
        SumMetric(Nugget(1), Linear(0.5), Exponential(4, 90), speed=20),
        Separable(Spherical(1, 90), DampedCosine(1, 40, period=7), sill=3),
        Separable(Gaussian(1, 90), Spherical(1, 4), sill=3).on_sphere(),
        ProductSum(Spherical(1, 90), Gaussian(2, 4), k=1).on_sphere(),
    ],
    ids=["unbounded", "weekly", "chord", "arc"],
)
def test_an_object_names_the_model(model):
    assert_same_model(surface_of(model).vario.fit(model), model)


def test_units_do_not_matter():
    scaled = METRIC.assign(
        semivariance=METRIC.semivariance * 1e-12,
        distance=METRIC.distance * 1e3,
        time_distance=METRIC.time_distance * 86400,
    )
    for name in (NAMES["product_sum"], NAMES["metric"]):
        plain, other = (each.vario.fit(name, weighting="gstat") for each in (METRIC, scaled))
        assert other.rmse * 1e12 == pytest.approx(plain.rmse.item(), rel=1e-5, abs=1e-7)


def test_steps_and_lists_fit_lazily_and_survive_a_file(tmp_path):
    flat, empty = METRIC.assign(semivariance=0 * METRIC.semivariance), METRIC * 0
    in_space = METRIC.assign(pairs=METRIC.pairs.where(METRIC.time_lag == 0, 0))
    scant = METRIC.assign(pairs=METRIC.pairs.clip(0, 1).where(METRIC.lag < 100, 0))
    steps = xr.concat([METRIC, flat, empty, in_space, scant], "region")
    names = [NAMES["metric"], NAMES["separable"]]
    with pytest.warns(VarioWarning, match="8 of 10 fits"):
        fit = steps.vario.fit(names, weighting="gstat")
    assert fit.status[:, 0].values.tolist() == [
        *("ok", "no variance", "too few bins", "too few bins", "too few pairs")
    ]
    lazy = steps.chunk(region=2, time_lag=3).vario.fit(names, weighting="gstat")
    with pytest.warns(VarioWarning):
        xr.testing.assert_identical(lazy.compute(), fit)
    fit.to_netcdf(tmp_path / "fit.nc")
    saved = xr.load_dataset(tmp_path / "fit.nc")
    xr.testing.assert_identical(saved, fit)
    assert_same_model(saved.isel(region=0, variogram_model=0), SPACE_TIME["metric"])
    with pytest.raises(ValueError, match="no fit: no variance"):
        saved.isel(region=1, variogram_model=1).vario.model()


def test_parameters_have_their_units():
    fit = surface_of(SPACE_TIME["sum_metric"]).vario.fit(NAMES["sum_metric"])
    names = ("space_range", "time_range", "speed", "time_nugget")
    assert [fit[name].units for name in names] == ["km", "day", "km/day", "K2"]
    assert METRIC.vario.fit(NAMES["separable"]).time_nugget.units == "1"


@pytest.mark.parametrize(
    ("space", "time", "status"),
    [
        (2000, 80, "no sill within the lags"),
        (5, 4, "range below the first lag"),
        (90, 0.5, "range below the first lag"),
    ],
)
def test_statuses(space, time, status):
    result = surface_of(Separable(Spherical(1, space), Spherical(1, time), 2))
    with pytest.warns(VarioWarning, match=status):
        assert result.vario.fit("separable(spherical, spherical)").rmse < 1e-6


def test_visits_that_never_return_to_a_place_are_fitted_at_their_own_times():
    model = SPACE_TIME["metric"]
    result = surface_of(model, range(6, 190, 12), np.arange(8) + 0.2)
    fit = result.assign_coords(time_lag=result.time_lag.copy(data=np.arange(8.0))).vario.fit(
        NAMES["metric"], weighting="gstat"
    )
    assert_same_model(fit, model)
    assert fit.weighting_speed == pytest.approx(186 / 7.2)


@pytest.mark.parametrize("on_sphere", [False, True])
def test_the_margins_take_plain_models(on_sphere):
    model = SPACE_TIME["separable"]
    result = surface_of(model.on_sphere() if on_sphere else model)
    in_space = result.sel(time_lag=0).vario.fit("exponential")
    in_time = result.sel(lag=0).vario.fit("spherical", fixed={"range": "120 h"})
    np.testing.assert_allclose(in_space.vario.model()(H), model(H, 0), rtol=1e-6)
    np.testing.assert_allclose(in_time.vario.model()(U), model(0, U), rtol=1e-6)
    assert (in_space["range"].units, in_time["range"].units) == ("km", "day")
    assert (in_space.model_metric == "arc", in_time.model_metric) == (on_sphere, "euclidean")
    xr.testing.assert_identical(result.sel(lag=[0]).vario.fit(), result.sel(lag=0).vario.fit())


@pytest.mark.parametrize(
    ("model", "arguments", "message"),
    [
        ("spherical", {}, r"no space-time model.*sel\(time_lag=0\).*sel\(lag=0\)"),
        (["gneiting", Spherical(1, 1)], {}, "no space-time model"),
        (3, {}, "3 is no model"),
        ("sum_metric", {}, r"space, time, joint.*'sum_metric\(spherical, spherical, spherical"),
        ("metric(spherical", {}, "not understood"),
        ("gneiting(matern)", {}, "no parts"),
        ("seperable(spherical, spherical)", {}, "Did you mean 'separable'"),
        ("metric(sperical)", {}, "Did you mean 'spherical'"),
        ("metric(auto)", {}, "list of models"),
        ("metric(circular)", {}, "3 dimensions"),
        ("metric(nugget)", {}, "same at any speed"),
        ("metric(spherical + matern)", {}, "several structures"),
        ("separable(linear, spherical)", {}, "no sill"),
        ("gneiting", {"anisotropy": True}, "no anisotropy"),
        ("gneiting", {"weighting": "cresie"}, "Did you mean 'cressie'"),
        ("gneiting", {"metric": "arc"}, "this is a plane"),
        ("gneiting", {"fixed": {"time_scale": "3 km"}}, "no duration"),
        (NAMES["metric"], {"fixed": {"nugget": 0}}, "Did you mean 'joint_nugget'"),
        (NAMES["metric"], {"fixed": {"joint_range": 3, "joint_scale": 1}}, "Fix only one"),
        (NAMES["metric"], {"fixed": {"joint_nugget": 3, "sill": 1}}, "add up to 3"),
        (NAMES["separable"], {"fixed": {"time_nugget": 3}}, "share of the sill"),
        (NAMES["product_sum"], {"fixed": {"sill": 3}}, "follows from k"),
    ],
)
def test_bad_arguments(model, arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        METRIC.vario.fit(model, **arguments)


@pytest.mark.parametrize("model", ["metric(matern)", SPACE_TIME["gneiting"]])
def test_a_space_time_model_needs_both_lags(model):
    for result in (curve_of(Spherical(1, 9)), METRIC.sel(time_lag=0), METRIC.sel(lag=0)):
        with pytest.raises(ValueError, match=r"whole result of space_time_variogram\(\)"):
            result.vario.fit(model)


def test_methods_within_a_step_refuse_a_space_time_model():
    for model in (SPACE_TIME["metric"], METRIC.vario.fit(NAMES["metric"])):
        with pytest.raises(ValueError, match=r"sel\(time_lag=0\)"):
            xvario.datasets.meuse().vario.cross_validate("zinc", model=model)
