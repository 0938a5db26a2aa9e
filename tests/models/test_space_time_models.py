"""Space-time models against their definitions, and as other packages evaluate them."""

import pickle
import re
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.spatial.distance import cdist

from tests.fitting.curves import EARTH, REFERENCE
from tests.models.families import SPACE_TIME
from xvario import VarioWarning, models
from xvario.models import (
    Circular,
    Cubic,
    Exponential,
    Gaussian,
    Gneiting,
    Linear,
    Matern,
    Metric,
    Nugget,
    Power,
    ProductSum,
    Separable,
    Spherical,
    SumMetric,
)

H, U = np.array([0, 1e-3, 10, 70, 400.0])[:, None], np.array([0, 0.25, 1, 4, 30.0])
each_model = pytest.mark.parametrize("model", SPACE_TIME.values(), ids=SPACE_TIME)


def covariance_by_definition(model):
    if isinstance(model, Gneiting):
        psi = (U / 1.5) ** 1.5 + 1
        return (9 * np.exp(-3 * H / (120 * psi**0.25)) + (H == 0)) / psi
    if isinstance(model, Metric):
        return model.joint.covariance(np.sqrt(H**2 + (30 * U) ** 2))
    space, time = model.space.covariance(H), model.time.covariance(U)
    if isinstance(model, SumMetric):
        return space + time + model.joint.covariance(np.sqrt(H**2 + (40 * U) ** 2))
    return 12 * space * time if isinstance(model, Separable) else 0.5 * space * time + space + time


@each_model
def test_values_follow_from_the_covariance(model):
    expected = covariance_by_definition(model)
    np.testing.assert_allclose(model.covariance(H, U), expected, atol=1e-13)
    np.testing.assert_allclose(model(H, time_lag=-U), expected[0, 0] - expected, atol=1e-13)
    assert model(0, 0) == 0
    assert model.sill == pytest.approx(expected[0, 0])
    assert np.isnan([model(np.nan, 1), model(1, np.nan)]).all()


@each_model
def test_covariances_are_positive_definite(model):
    random = np.random.default_rng(0)
    places, times = random.uniform(0, 200, (12, 2)).repeat(8, 0), np.tile(np.arange(8) / 2, 12)
    matrix = model.covariance(cdist(places, places), times[:, None] - times)
    assert np.linalg.eigvalsh(matrix).min() > 0


@each_model
def test_models_are_values(model):
    for each in (model, model.on_sphere()):
        assert eval(repr(each), vars(models)) == each == pickle.loads(pickle.dumps(each))
    assert len({model, model.on_sphere(), model.on_sphere()}) == 2
    with pytest.raises(AttributeError):
        model.time_units = "hour"


def test_time_lags_may_be_durations_and_labelled():
    model = SPACE_TIME["sum_metric"]
    for quarter in ("6 h", timedelta(hours=6), np.timedelta64(-6, "h")):
        assert model(10, time_lag=quarter) == model(10, 0.25)
    lags = xr.DataArray((U * 24).astype("m8[h]").astype("m8[ns]"), dims="time_lag")
    labelled = model(xr.DataArray(H[:, 0], dims="lag").chunk(2), lags)
    assert (labelled.name, labelled.dims) == ("semivariance", ("lag", "time_lag"))
    np.testing.assert_allclose(labelled, model(H, U))


def test_a_smooth_curve_in_space_takes_the_chord():
    smooth = Separable(Gaussian(1, 9000), Spherical(1, 5), 1)
    chord = 2 * EARTH * np.sin(8000 / (2 * EARTH))
    assert smooth.on_sphere()(8000, 1) == pytest.approx(smooth(chord, 1))
    assert Separable(smooth.space.on_sphere(), smooth.time, 1) == smooth.on_sphere()
    assert Separable(smooth.time, smooth.space, 1).on_sphere().metric == "arc"


GSTAT = {name: model for name, model in SPACE_TIME.items() if name != "gneiting"} | {
    "nested": ProductSum(Nugget(1), Spherical(2, 5) + Gaussian(1, 20), k=0.25, time_units="h"),
    "unbounded": SumMetric(Power(0.5, 0.5), Linear(2), Nugget(1) + Matern(2, 90, 0.6), speed=8),
}


@pytest.mark.parametrize("case", GSTAT)
def test_gstat_gives_the_same_values(case):
    answer = pd.read_csv(REFERENCE / "gstat_space_time_exports.csv", index_col="case").loc[case]
    # A scale may differ in its last digits from one platform to another.
    calls = (
        re.sub(r"(\.\d{10})\d+", r"\1", each)
        for each in (answer.pop("call"), GSTAT[case].to_gstat())
    )
    assert len(set(calls)) == 1
    np.testing.assert_allclose(answer.astype(float), GSTAT[case](H, U).ravel(), rtol=1e-10)


def test_gstat_gets_km_on_the_globe_and_its_times_as_they_are():
    def model(unit):
        return SumMetric(
            Spherical(1, 60 * unit), Spherical(2, 5), Spherical(3, 90 * unit), 4 * unit
        )

    assert model(1000).on_sphere(EARTH * 1000, units="m").to_gstat() == model(1).to_gstat()
    with pytest.warns(VarioWarning, match="metric='arc'"):
        model(1).on_sphere(metric="chord").to_gstat()


@pytest.mark.parametrize("joint", [Spherical(2, 90), Nugget(1) + Exponential(1, 30) + Cubic(2, 90)])
def test_gstools_gives_the_same_values(joint):
    model = Metric(joint, speed=12)
    h, u = (each.ravel()[1:] for each in np.broadcast_arrays(H, U))
    theirs = model.to_gstools()
    assert (theirs.temporal, theirs.spatial_dim) == (True, 2)
    np.testing.assert_allclose(theirs.vario_spatial([0.6 * h, 0.8 * h, u]), model(h, u), rtol=1e-9)


@pytest.mark.parametrize("joint", [Gaussian(2, 900), Gaussian(2, 900) + Exponential(1, 300)])
def test_gstools_gives_the_same_values_on_the_globe(joint):
    model = Metric(Nugget(1) + joint, speed=120).on_sphere()
    h, u = (each.ravel() for each in np.broadcast_arrays(H, U))
    theirs = model.to_gstools()
    places = theirs.isometrize([np.degrees(h / EARTH), 0 * h, u])
    apart = np.linalg.norm(places - places[:, :1], axis=0)
    np.testing.assert_allclose(theirs.vario_nugget(apart), model(h, u), rtol=1e-9)


ONE = Spherical(1, 10)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Separable(Spherical(2, 10), ONE, 1), "space part has a sill of 2"),
        (lambda: ProductSum(ONE, Linear(1), 1), "rises without limit"),
        (lambda: ProductSum(ONE, ONE, 0), "k=0 is out of bounds"),
        (lambda: Metric("spherical", 1), "joint='spherical' is no model"),
        (lambda: Metric(Spherical(1, 10, ratio=0.5), 1), "anisotropic"),
        (lambda: SumMetric(ONE, ONE.on_sphere(), ONE, 1), "time part is on a sphere"),
        (lambda: Gneiting(1, 1, 1, 2.5, 0), "time_exponent=2.5"),
        (lambda: Gneiting(1, 1, 1, 2, 1.5), "interaction=1.5"),
        (lambda: Metric(ONE, 1)(-1, 1), "negative"),
        (lambda: Metric(ONE, 1)(1, np.inf), "infinite"),
        (lambda: Metric(ONE, 1)(1, "6 h"), "unit of time is not known"),
        (lambda: Metric(Circular(1, 10), 1).to_gstat(), "spans 3 dimensions"),
        (lambda: Metric(Cubic(1, 10), 1).to_gstat(), "gstat cannot express.*another joint"),
        (lambda: Metric(Linear(1), 1).to_gstools(), "GSTools cannot express.*another joint"),
        (SPACE_TIME["gneiting"].to_gstat, "gstat has no Gneiting"),
        (SPACE_TIME["separable"].to_gstools, r"one more axis.*to_gstat\(\)"),
        (SPACE_TIME["metric"].to_pykrige, "no space-time models"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()
