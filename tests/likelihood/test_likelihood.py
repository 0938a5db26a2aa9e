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
from xvario._likelihood import density
from xvario._likelihood import fit as fitting
from xvario.models import Exponential, Gaussian, Nugget, Spherical

pytestmark = pytest.mark.filterwarnings("ignore:The fit has status", "ignore:.*fits are not ok")

NLME = pd.read_csv(Path(__file__).parents[1] / "reference" / "nlme_likelihood.csv")
MODEL = Nugget(0.2) + Exponential(1, 30)


def plain_likelihood(model, frame, *terms, restricted=True):
    terms = np.column_stack([np.ones(len(frame)), *terms])
    matrix = plain.covariance(model, *xy(frame))
    return plain.log_likelihood(matrix, terms, frame["z"].to_numpy(), restricted)


def assert_likelihood(fit, frame, *terms):
    restricted = fit.attrs["method"] == "reml"
    found = plain_likelihood(fit.vario.model(), frame, *terms, restricted=restricted)
    for name, value in zip(
        ["log_likelihood", "coefficient", "coefficient_error"], found, strict=True
    ):
        assert_allclose(fit[name], value, rtol=1e-6, atol=1e-8)


@pytest.mark.parametrize("theirs", NLME.to_dict("records"), ids=lambda row: row["model"])
def test_nlme_agrees(theirs):
    soil = xvario.datasets.meuse()
    soil = soil.assign(river=np.sqrt(soil["dist"]), flood=soil["ffreq"].astype("category"))
    covariates = theirs["case"].split("_")[3:]
    fit = soil.vario.fit_likelihood(
        "zinc",
        model=theirs["model"],
        method=theirs["method"],
        transform="log",
        covariates=covariates,
    )
    assert_allclose(fit.log_likelihood, theirs["log_likelihood"], rtol=0, atol=1e-6)
    for name in "nugget", "partial_sill", "range":
        assert_allclose(fit[name], theirs[name], rtol=3e-4)
    assert_allclose(fit.aic, -2 * theirs["log_likelihood"] + 2 * (fit.sizes["term"] + 3))


@settings(max_examples=6)
@given(st.integers(0, 999), st.sampled_from([Exponential, Spherical, Gaussian]), st.booleans())
def test_no_model_on_a_grid_is_likelier_or_outside_the_intervals(seed, family, restricted):
    frame = plain.field(Nugget(0.2) + family(1, 30), 60, seed)
    fit = frame.vario.fit_likelihood("z", model=family._name(), method=["ml", "reml"][restricted])
    ranges = np.geomspace(1, 1000, 120)
    top, ends = plain.region_on_a_grid(family, *xy(frame), frame["z"].values, ranges, restricted)
    assert fit.log_likelihood >= top - 1e-6
    assert_likelihood(fit, frame)
    for name, (lower, upper) in ends.items():
        assert fit[f"{name}_lower"] <= lower * 1.02
        assert fit[f"{name}_upper"] >= upper / 1.02


@pytest.mark.parametrize(
    ("family", "nugget", "count", "seed"),
    [(Exponential, 0.2, 60, 535), (Exponential, 2, 30, 5), (Gaussian, 1, 30, 22)],
)
def test_intervals_follow_the_region_out_to_long_ranges(family, nugget, count, seed):
    frame = plain.field(Nugget(nugget) + family(1, 30), count, seed)
    fit = frame.vario.fit_likelihood("z", model=family._name(), method="ml")
    ranges = np.geomspace(1, 1e4, 60)
    _, ends = plain.region_on_a_grid(family, *xy(frame), frame["z"].values, ranges, False)
    assert fit.range_upper == np.inf and ends["range"][1] == ranges[-1]
    # The grid's ends lie a little inside the true ones.
    for name in "sill", "partial_sill":
        assert 0.99 < fit[f"{name}_upper"] / ends[name][1] < 1.05


@pytest.mark.parametrize("fixed", [{}, {"nugget": 0.2}, {"sill": 1.2}], ids=str)
def test_at_each_end_the_profile_has_fallen_as_far_as_the_level_says(fixed):
    frame = plain.field(MODEL, 110, seed=2)
    fit = frame.vario.fit_likelihood("z", model="exponential", fixed=fixed, level=0.8)
    assert_likelihood(fit, frame)
    ends = [name for name in fit if name.endswith(("_lower", "_upper")) and fit[name] > 0]
    assert len(ends) >= 5
    for end in ends:
        held = fixed | {end[:-6]: fit[end].item()}
        refit = frame.vario.fit_likelihood("z", model="exponential", fixed=held, level=0.01)
        assert_allclose(2 * (fit.log_likelihood - refit.log_likelihood), 1.6424, atol=0.01)


def test_a_model_with_nothing_free_gets_its_likelihood():
    frame, fixed = scatter(20), {"nugget": 0.2, "partial_sill": 1, "range": 30}
    fit = frame.vario.fit_likelihood("z", model="exponential", fixed=fixed)
    assert_allclose(fit.log_likelihood, plain_likelihood(MODEL, frame)[0])


def test_an_end_that_is_never_reached_is_zero_or_infinite():
    noise = plain.field(Nugget(1), 50).vario.fit_likelihood("z", model="exponential")
    assert (noise.range_lower, noise.range_upper) == (0, np.inf)
    assert (noise.nugget_lower, noise.partial_sill_lower, noise.sill_upper) == (0, 0, np.inf)
    soil = xvario.datasets.meuse()
    fit = soil.vario.fit_likelihood("zinc", model="exponential", transform="log")
    assert fit.status == "no sill within the lags"
    assert 1000 < fit.range_lower < fit.range_upper == fit.partial_sill_upper == np.inf


def test_the_effects_of_a_trend_and_covariates_in_any_unit():
    frame = plain.field(MODEL, 70).assign(c=np.arange(70.0), soil=np.resize(["b", "a", "c"], 70))
    arguments = {"model": "exponential", "trend": "quadratic", "covariates": ["c", "soil"]}
    fit = frame.vario.fit_likelihood("z", **arguments)
    assert " ".join(fit.term.values) == "intercept x y x^2 x y y^2 c soil[b] soil[c]"
    x, y = (each - each.mean() for each in xy(frame))
    dummies = (frame["soil"] == name for name in "bc")
    assert_likelihood(fit, frame, x, y, x * x, x * y, y * y, frame["c"], *dummies)
    other = frame.assign(z=1e6 * frame["z"] + 1e9)[::-1]
    other = other.vario.fit_likelihood("z", units="km", **arguments)
    assert_allclose([1e3 * other["range"], other.sill / 1e12], [fit["range"], fit.sill], rtol=1e-3)


def test_anisotropy_comes_back():
    truth = Nugget(0.05) + Exponential(1, 60, azimuth=175, ratio=0.25)
    frame = plain.field(truth, 130)
    fit = frame.vario.fit_likelihood("z", model="exponential", anisotropy=True)
    assert_likelihood(fit, frame)
    assert fit.log_likelihood >= plain_likelihood(truth, frame)[0]
    assert fit.ratio_lower < 0.25 < fit.ratio_upper < 1
    assert (175 - fit.azimuth_lower) % 180 < fit.azimuth_upper - fit.azimuth_lower < 60


@pytest.mark.parametrize(
    "model",
    [
        *("nugget", "circular", "cubic", "pentaspherical", "stable", "matern", "wave"),
        *("rational_quadratic", "damped_cosine", "exponential + exponential", "auto"),
    ],
)
def test_every_family_with_a_sill(model):
    frame = plain.field(MODEL, 36, seed=1)
    fit = frame.vario.fit_likelihood("z", model=model, level=0.5)
    assert_likelihood(fit, frame)
    for name in (name for name in fit if f"{name}_lower" in fit):
        assert ((fit[f"{name}_lower"] <= fit[name]) & (fit[name] <= fit[f"{name}_upper"])).all()
    if model in ("stable", "matern", "exponential + exponential", "auto"):
        simpler = frame.vario.fit_likelihood("z", model="exponential", level=0.5)
        assert fit.log_likelihood >= simpler.log_likelihood - 1e-4


@pytest.mark.parametrize(("model", "metric"), [("exponential", "arc"), ("stable", "chord")])
def test_on_the_globe(model, metric):
    random = np.random.default_rng(0)
    x, y = random.uniform(-180, 180, 60), random.uniform(-80, 80, 60)
    matrix = plain.covariance((Nugget(0.1) + Exponential(1, 9000)).on_sphere(), x, y)
    frame = points(x, y, "EPSG:4326", z=np.linalg.cholesky(matrix) @ random.normal(size=60))
    fit = frame.vario.fit_likelihood("z", model=model)
    assert fit.model_metric == metric
    assert_likelihood(fit, frame)


def test_values_at_one_place_may_differ():
    x, y = (np.tile(each, 2) for each in xy(scatter(25)))
    root = np.linalg.cholesky(plain.covariance(MODEL, x, y))
    frame = points(x, y, z=root @ np.random.default_rng(0).normal(size=50))
    fit = frame.vario.fit_likelihood("z", model="exponential")
    assert_likelihood(fit, frame)
    assert fit.nugget_lower > 0


def test_regions_apart_and_pooled():
    parts = [plain.field(MODEL, 40, seed).assign(side=f"r{seed}") for seed in range(2)]
    frame = pd.concat(parts, ignore_index=True)
    apart = frame.vario.fit_likelihood("z", model=["exponential", "nugget"], regions="side")
    assert apart.aic.dims == ("region", "variogram_model")
    assert_likelihood(apart.sel(region="r1", variogram_model="exponential"), parts[1])
    pooled = frame.vario.fit_likelihood("z", model="exponential", regions="side", pool="region")
    own, effects, _ = zip(*(plain_likelihood(pooled.vario.model(), p) for p in parts), strict=True)
    assert_allclose(pooled.log_likelihood, sum(own))
    assert_allclose(pooled.coefficient.transpose("pooled_region", "term"), effects)
    assert_allclose(pooled.aic, -2 * sum(own) + 2 * (2 + 3))


@pytest.mark.parametrize("pool", [None, "time"])
def test_steps_lazily_and_through_a_file(pool, tmp_path):
    values = np.random.default_rng(0).normal(size=(3, 5, 6)).cumsum(axis=2)
    values[0] = with_gaps(values[0])
    grid = raster(values, steps=["time"])
    fit = grid.vario.fit_likelihood(model="exponential", pool=pool)
    x, y, maps = cells(grid)
    models = [(fit if pool else fit.isel(time=step)).vario.model() for step in range(3)]
    frames = [points(x, y, z=z).dropna() for z in maps]
    own, effects, _ = zip(*map(plain_likelihood, models, frames), strict=True)
    assert_allclose(fit.log_likelihood.sum(), sum(own))
    assert_allclose(fit.coefficient, effects)
    lazy = grid.chunk(time=1).vario.fit_likelihood(model="exponential", pool=pool)
    assert lazy.aic.chunks is not None
    xr.testing.assert_allclose(lazy.compute(), fit)
    fit.to_netcdf(tmp_path / "fit.nc")
    xr.testing.assert_identical(saved := xr.load_dataset(tmp_path / "fit.nc"), fit)
    assert (grid.vario.cross_validate(model=saved).status == "ok").all()


def test_neighbors_give_vecchias_likelihood(monkeypatch):
    monkeypatch.setattr(density, "_ENTRIES_AT_ONCE", 1000)
    monkeypatch.setattr(density, "_PAIRS_KEPT", 800)
    frame = plain.field(MODEL, 80).assign(c=np.arange(80.0))
    fit = frame.vario.fit_likelihood("z", model="exponential", covariates="c", neighbors=5)
    x, y = xy(frame)
    order = y.argsort()[np.random.default_rng(0).permutation(80)]
    matrix = plain.vecchia(plain.covariance(fit.vario.model(), x, y), x, y, order, 5)
    terms = np.column_stack([np.ones(80), frame["c"]])
    found = plain.log_likelihood(matrix, terms, frame["z"].values)
    for name, value in zip(
        ["log_likelihood", "coefficient", "coefficient_error"], found, strict=True
    ):
        assert_allclose(fit[name], value)
    assert fit.attrs["neighbors"] == 5


def test_a_guide_leads_to_the_same_fit(monkeypatch):
    frame = plain.field(MODEL, 150).assign(soil=["rare"] * 2 + ["usual"] * 148)
    direct = frame.vario.fit_likelihood("z", model="exponential", covariates="soil")
    monkeypatch.setattr(fitting, "_GUIDE_SITES", 60)
    guided = frame.vario.fit_likelihood("z", model="exponential", covariates="soil")
    xr.testing.assert_allclose(guided, direct, rtol=5e-3)


def test_regions_that_fail_leave_the_others():
    frame = plain.field(MODEL, 83).assign(c=np.arange(83.0))
    frame["side"] = ["fine"] * 40 + ["flat"] * 20 + ["same"] * 20 + ["tiny"] * 3
    frame.loc[frame["side"] == "flat", "z"] = 0.1
    frame.loc[frame["side"] == "same", "c"] = 7.0
    with pytest.warns(xvario.VarioWarning, match="NaN for region (flat|same|tiny)"):
        fit = frame.vario.fit_likelihood("z", regions="side", covariates="c", model="exponential")
    assert list(fit.status[1:]) == ["no variance", "collinear covariates", "too few sites"]
    assert list(fit.aic.notnull()) == [True, False, False, False]


def twice(frame, shift):
    return pd.concat([frame, frame[:3].assign(z=frame["z"][:3] + shift)], ignore_index=True)


FRAME = scatter(30).assign(c=np.arange(30.0), d=np.arange(30.0) * 2 + 1)
GLOBE = points(*xy(scatter(30, side=60)), "EPSG:4326", z=FRAME["z"])


@pytest.mark.parametrize(
    ("frame", "arguments", "message"),
    [
        (twice(FRAME, 1), {"fixed": {"nugget": 0}}, "share a place.*Free the nugget"),
        (twice(FRAME, 0), {}, "Drop the duplicates"),
        (FRAME, {"covariates": ["c", "d"]}, "'d' is constant, or is collinear.*Leave it out"),
        (FRAME.assign(z=0.3), {}, "values are constant"),
        (FRAME.assign(z=FRAME["c"] / 3), {"covariates": "c"}, "explain them fully"),
        (FRAME.assign(z=FRAME.geometry.x**2), {"model": "gaussian"}, "singular.*rougher model"),
        (FRAME, {"model": "gaussian", "fixed": {"nugget": 0, "range": 1e5}}, "singular"),
        (FRAME[:4], {}, "too few sites"),
        (FRAME, {"model": "power"}, "no sill"),
        (FRAME, {"method": "REML "}, "Unknown method"),
        (FRAME, {"level": 95}, "level=95"),
        (FRAME, {"trend": "median_polish"}, r"detrend\(\) first"),
        (GLOBE, {"anisotropy": True}, "distance='projected'"),
        (GLOBE, {"model": "gaussian", "metric": "arc"}, "no valid covariance on the globe"),
        (scatter(5001), {}, "5,001 sites.*neighbors=30"),
    ],
)
def test_bad_input_is_refused(frame, arguments, message):
    with pytest.raises(ValueError, match=message):
        frame.vario.fit_likelihood("z", **arguments)
