import copy
import math
import pickle
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from scipy.special import gamma, kv

from tests.models.families import all_models, bounded_models
from xvario import VarioWarning, models
from xvario.models import (
    Circular,
    Cubic,
    DampedCosine,
    Exponential,
    Gaussian,
    Linear,
    Matern,
    Nugget,
    Pentaspherical,
    Power,
    RationalQuadratic,
    Spherical,
    Stable,
    Wave,
)


def test_every_public_model_is_in_the_lists():
    assert {type(model).__name__ for model in all_models(1, 1)} == {
        name for name in models.__all__ if issubclass(getattr(models, name), models.Model)
    } - {"Model"}


@pytest.mark.parametrize(
    ("model", "at_five"),
    [
        (Nugget(2), 2),
        (Spherical(2, 10), 1.375),
        (Circular(2, 10), 2 * (math.sqrt(3) / 2 / math.pi + 1 / 3)),
        (Cubic(2, 10), 2 * (7 / 4 - 8.75 / 8 + 3.5 / 32 - 0.75 / 128)),
        (Pentaspherical(2, 10), 2 * (15 / 16 - 5 / 32 + 3 / 256)),
        (Exponential(2, 10), 2 - 2 * math.exp(-1.5)),
        (Gaussian(2, 10), 2 - 2 * math.exp(-0.75)),
        (Stable(2, 20, 0.5), 2 - 2 * math.exp(-1.5)),
        (Matern(2, 10, 0.5), 2 - 2 * math.exp(-1.5)),
        (Matern(2, scale=5, nu=1.5), 2 - 4 / math.e),
        (RationalQuadratic(2, scale=5), 1),
        (Wave(2, 10), 2 - 4 / math.pi),
        (DampedCosine(2, 10, 30), 2 - math.exp(-1.5)),
        (Linear(2), 10),
        (Power(2, 0.5), 2 * math.sqrt(5)),
    ],
    ids=repr,
)
def test_curves_match_their_formulas(model, at_five):
    np.testing.assert_allclose(model([0, 5, np.nan]), [0, at_five, np.nan], rtol=1e-13)


@pytest.mark.parametrize("model", [m for m in all_models(2, 10) if hasattr(m, "scale")], ids=repr)
def test_practical_range_is_where_the_correlation_is_exp_minus_three(model):
    assert model.covariance(10) / 2 == pytest.approx(math.exp(-3), rel=1e-12)
    shape = {name: getattr(model, name) for name in ("alpha", "nu") if hasattr(model, name)}
    assert type(model)(2, scale=model.scale, **shape).range == pytest.approx(10, rel=1e-14)


@pytest.mark.parametrize("nu", [0.05, 0.2, 1, 7, 50])
def test_matern_over_its_whole_smoothness(nu):
    model = Matern(1, 10, nu)
    v = 10 / model.scale
    assert 2 ** (1 - nu) / gamma(nu) * v**nu * kv(nu, v) == pytest.approx(math.exp(-3), rel=1e-12)
    curve = model(np.geomspace(1e-200, 1e200, 401))
    assert curve[0] == pytest.approx(0, abs=1e-12) and curve[-1] == 1
    assert np.diff(curve).min() > -1e-12


def test_matern_table_and_range_agree_with_the_bessel_function():
    nu, h = np.geomspace(0.05, 50, 211)[:, None], np.append(0, np.geomspace(1e-3, 1e4, 300))
    v = Matern._range_per_scale(nu)
    np.testing.assert_allclose(2 ** (1 - nu) / gamma(nu) * v**nu * kv(nu, v), math.exp(-3), 1e-12)
    exact, rough = Matern._curve(h, 1.0, nu), Matern._rough_curve(h, 1.0, nu)
    np.testing.assert_allclose(rough, exact, rtol=0, atol=1e-6)
    below = Matern._rough_curve(np.geomspace(1e-9, 1e-3, 50), 1.0, nu)
    assert (np.diff(below) > 0).all()


def test_nested_example():
    model = Nugget(1) + Exponential(1, 2) + Spherical(2, 10)
    assert (model.nugget, model.sill, model.max_dimension) == (1, 4, 3)
    assert model.effective_range == pytest.approx(7.293, abs=5e-4)
    assert model.structures == (Nugget(1), Exponential(1, 2), Spherical(2, 10))


@pytest.mark.parametrize(
    "model",
    [
        *bounded_models(2, 10),
        DampedCosine(1, 1000, 1),
        Wave(1, 3) + Spherical(0.25, 40),
        Gaussian(1, 9000).on_sphere(),
    ],
    ids=repr,
)
def test_effective_range_is_the_first_crossing(model):
    reach = model.effective_range
    assert model(reach) == pytest.approx(0.95 * model.sill, rel=1e-12)
    assert model(np.linspace(0, reach, 2000, endpoint=False)).max() < 0.95 * model.sill


def test_effective_range_at_its_extremes():
    assert Nugget(1).effective_range == (Nugget(99) + Spherical(1, 5)).effective_range == 0
    assert Gaussian(1, 30_000).on_sphere().effective_range == math.inf


@pytest.mark.parametrize(
    "ask", [lambda m: m.sill, lambda m: m.effective_range, lambda m: m.covariance(1)]
)
@pytest.mark.parametrize("model", [Linear(1), Spherical(1, 2) + Power(1, 0.5)])
def test_models_without_a_sill_say_so(model, ask):
    with pytest.raises(ValueError, match="has no sill"):
        ask(model)


def test_each_structure_has_its_own_anisotropy():
    one, other = Spherical(1, 10, azimuth=210, ratio=0.25), Exponential(2, 8, azimuth=90, ratio=0.5)
    assert one.azimuth == 30
    assert one(4, azimuth=30) == one(4) == pytest.approx(one(1, azimuth=-60))
    along, across = 4 * math.cos(math.pi / 3), 4 * math.sin(math.pi / 3)
    expected = Spherical(1, 10)(4) + Exponential(2, 8)(math.hypot(along, 2 * across))
    assert (Nugget(1) + one + other)(4, azimuth=[30, 210]) == pytest.approx([1 + expected] * 2)


def test_numbers_arrays_and_labels():
    model = Nugget(1) + Spherical(2, 10, ratio=0.5)
    assert type(model(np.uint8(5))) is float
    np.testing.assert_equal(model(np.ma.array([5, 5], mask=[0, 1])), [2.375, np.nan])
    lag = xr.DataArray([0, 2.5], coords={"lag": ("lag", [0, 1], {"units": "m"})}, attrs={"a": 1})
    curves = model(lag.chunk(1), azimuth=xr.DataArray([0, 90], dims="direction"))
    assert curves.chunks and curves.dims == ("lag", "direction")
    assert (curves.attrs, curves["lag"].attrs, lag.attrs) == ({}, {"units": "m"}, {"a": 1})
    np.testing.assert_allclose(curves, [[0, 0], [1.734375, 2.375]])
    assert model.covariance(lag).name == "covariance"
    np.testing.assert_allclose(model([2.5, 9], azimuth=xr.DataArray(90)), [2.375, 3])


@pytest.mark.parametrize(
    "model",
    [
        *all_models(2, 10),
        Nugget(1) + Matern(1, 5, azimuth=30, ratio=0.5),
        Gaussian(1, 500).on_sphere(3958.75, units="miles"),
    ],
    ids=repr,
)
def test_models_are_immutable_values(model):
    assert pickle.loads(pickle.dumps(model)) == copy.deepcopy(model) == model
    assert len({model, copy.copy(model), model + Nugget(1)}) == 2
    rebuilt = eval(repr(model), vars(models))
    assert rebuilt(3, azimuth=10) == pytest.approx(model(3, azimuth=10), rel=1e-5)
    with pytest.raises(AttributeError, match="immutable"):
        model.range = 1
    with pytest.raises(AttributeError, match="immutable"):
        del model.range


@pytest.mark.parametrize(
    ("make", "error", "message"),
    [
        (lambda: Spherical(-1, 1), ValueError, "partial_sill=-1"),
        (lambda: Spherical(1, 0), ValueError, "range=0"),
        (lambda: Spherical(1, math.inf), ValueError, "finite"),
        (lambda: Spherical(1, "5"), TypeError, "no number"),
        (lambda: Spherical(1, 5, ratio=2), ValueError, "shortest / longest"),
        (lambda: Exponential(1), TypeError, "range= or scale="),
        (lambda: Exponential(1, 3, scale=1), TypeError, "range= or scale="),
        (lambda: Stable(1, scale=1, alpha=0), ValueError, "alpha=0"),
        (lambda: Matern(1, 1, nu=math.nan), ValueError, "nu=nan"),
        (lambda: Power(1, 2), ValueError, "below 2"),
        (lambda: Nugget(1)(-1), ValueError, "negative"),
        (lambda: Nugget(1)("1 km"), TypeError, "real numbers"),
        (lambda: Nugget(1) + 1, TypeError, "unsupported"),
        (lambda: Nugget(1).on_sphere(metric="cord"), ValueError, "Did you mean 'chord'"),
        (lambda: (Circular(1, 1) + Gaussian(1, 1)).on_sphere(), ValueError, "neither"),
        (lambda: Nugget(1).on_sphere(1) + Nugget(1).on_sphere(2), ValueError, "differ"),
    ],
)
def test_refusals(make, error, message):
    with pytest.raises(error, match=message):
        make()


def distances_between(points):
    return np.linalg.norm(points - points[:, None], axis=-1)


def least_eigenvalue(model, distances):
    return np.linalg.eigvalsh(model.covariance(distances)).min()


@pytest.fixture(scope="module")
def arcs():
    vectors = np.random.default_rng(0).normal(size=(200, 3))
    chords = distances_between(vectors / np.linalg.norm(vectors, axis=1, keepdims=True))
    return 2 * np.arcsin(chords / 2)


@pytest.mark.parametrize("length", [0.2, 1, 5])
def test_covariances_are_valid_on_the_plane(length):
    distances = distances_between(np.random.default_rng(0).uniform(size=(200, 2)))
    for model in [Nugget(1), *bounded_models(1, length)]:
        assert least_eigenvalue(model, distances) > -1e-11, model


@pytest.mark.parametrize("length", [0.7, 3, 8])
def test_covariances_are_valid_on_the_sphere(length, arcs):
    for model in [Nugget(1), *bounded_models(1, length)]:
        assert least_eigenvalue(model.on_sphere(1), arcs) > -1e-11, model


def test_invalid_covariances_have_negative_eigenvalues(arcs):
    assert least_eigenvalue(Gaussian(1, 5).on_sphere(1, metric="arc"), arcs) < -1e-3
    distances = distances_between(np.random.default_rng(0).uniform(size=(200, 2)))
    assert least_eigenvalue(DampedCosine(1, 1, 0.5), distances) < -1e-3


def test_smooth_models_use_the_chord():
    chosen = [model.on_sphere().metric for model in all_models(1, 10)]
    smooth = [type(m) for m, name in zip(all_models(1, 10), chosen, strict=True) if name == "chord"]
    assert smooth == [Cubic, Gaussian, Stable, Matern, RationalQuadratic, Wave, Power]
    assert Matern(1, 1, 0.5).on_sphere().metric == Stable(1, 1, 1).on_sphere().metric == "arc"
    assert Gaussian(1, 3).on_sphere(1)(math.pi) == pytest.approx(Gaussian(1, 3)(2))


def test_a_sum_stays_on_the_sphere():
    model = Exponential(1, 500).on_sphere()
    assert (Nugget(1) + model).radius == 6371.0088
    with pytest.warns(VarioWarning, match="no valid function of the arc"):
        assert (model + Gaussian(1, 500)).metric == "arc"


def test_dimensions_of_the_damped_cosine():
    limit = 2 * math.pi / 3
    periods = [0.99 * limit, limit, 1.73 * limit, 1.74 * limit]
    assert [DampedCosine(1, 1, period).max_dimension for period in periods] == [1, 2, 2, 3]


def test_a_pickle_from_the_first_release_loads():
    model, for_pykrige = pickle.loads(Path(__file__).with_name("released.pickle").read_bytes())
    assert model == (models.Nugget(1) + models.Gaussian(2, 300)).on_sphere()
    assert model.metric == "chord"
    assert for_pykrige([], [0, 3]) == pytest.approx([1, 3])
