"""Exported curves, as the target itself evaluates them, against ours."""

import pickle
import re

import gstools
import numpy as np
import pandas as pd
import pytest
from pykrige import OrdinaryKriging

from tests.fitting.curves import EARTH, REFERENCE
from tests.models.families import all_models, bounded_models
from xvario import VarioWarning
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

TILT = {"azimuth": 30, "ratio": 0.4}
COMPOUND = [
    Spherical(2, 10),
    Nugget(1) + Gaussian(2, 10, **TILT),
    Nugget(1) + Exponential(1, 2) + Spherical(2, 10),
    Nugget(1) + Matern(1, 4, **TILT) + Wave(2, 10, **TILT),
]
GSTAT = {
    "nugget": Nugget(2),
    "spherical": Nugget(1) + Spherical(2, 10),
    "circular": Circular(2, 10),
    "pentaspherical": Pentaspherical(2, 10),
    "exponential": Exponential(2, 10),
    "gaussian": Nugget(1) + Gaussian(2, 10, **TILT),
    "stable": Stable(2, 10, 1.6),
    "matern": Matern(2, 10, 2.5),
    "wave": Wave(2, 10),
    "linear": Nugget(1) + Linear(0.2, **TILT),
    "power": Power(0.2, 1.4, **TILT),
    "nested": Nugget(1) + Exponential(1, 2, azimuth=120, ratio=0.7) + Spherical(2, 10, **TILT),
    "sphere": (Nugget(1) + Exponential(2, 10)).on_sphere(),
    "sphere_in_metres": (Spherical(2, 1e4) + Power(1e-3, 0.5)).on_sphere(EARTH * 1e3, units="m"),
}


def with_nugget(structures):
    return [Nugget(0.5) + structure for structure in structures]


def in_gstools(length):
    return with_nugget(m for m in bounded_models(2, length) if not isinstance(m, DampedCosine))


def plane_sites():
    """Sites, and the distances and azimuths from the origin to them."""
    x, y = np.random.default_rng(0).uniform(-12, 12, (2, 40))
    return x, y, np.hypot(x, y), np.degrees(np.arctan2(x, y))


def globe_sites():
    """Longitudes, latitudes, and the great-circle distances from (0, 0)."""
    lon, lat = np.random.default_rng(0).uniform(-1, 1, (2, 40)) * [[180], [80]]
    return lon, lat, EARTH * np.arccos(np.cos(np.radians(lon)) * np.cos(np.radians(lat)))


def pykrige_curve(model, x, y):
    """With one datum, the kriging variance is twice the semivariance to it."""
    kriging = OrdinaryKriging([0, 1], [0, 1], [0, 1], **model.to_pykrige())
    kriging.X_ADJUSTED, kriging.Y_ADJUSTED = kriging.X_ADJUSTED[:1], kriging.Y_ADJUSTED[:1]
    kriging.Z = kriging.Z[:1]
    return kriging.execute("points", x, y)[1] / 2


@pytest.mark.parametrize("model", [Nugget(2), *in_gstools(10), *COMPOUND], ids=repr)
@pytest.mark.filterwarnings("error")
def test_gstools_on_the_plane(model):
    x, y, distance, azimuth = plane_sites()
    theirs = model.to_gstools().vario_spatial([x, y])
    np.testing.assert_allclose(theirs, model(distance, azimuth), rtol=1e-10)


@pytest.mark.parametrize("model", [m for m in in_gstools(8000) if m.max_dimension > 2], ids=repr)
@pytest.mark.filterwarnings("error")
def test_gstools_on_the_sphere(model):
    model = (model + Exponential(1, 2000)).on_sphere(metric="chord")
    lon, lat, distance = globe_sites()
    exported = model.to_gstools()
    chords = np.linalg.norm(exported.isometrize([lat, lon]) - exported.isometrize([0, 0]), axis=0)
    np.testing.assert_allclose(exported.variogram(chords), model(distance), rtol=1e-10)


@pytest.mark.parametrize("model", [*with_nugget(all_models(2, 10)), *COMPOUND], ids=repr)
def test_pykrige_on_the_plane(model):
    x, y, distance, azimuth = plane_sites()
    np.testing.assert_allclose(pykrige_curve(model, x, y), model(distance, azimuth), rtol=1e-10)


@pytest.mark.parametrize("model", with_nugget(all_models(2, 8000)), ids=repr)
def test_pykrige_on_the_sphere(model):
    model = model.on_sphere(metric="arc")
    lon, lat, distance = globe_sites()
    np.testing.assert_allclose(pykrige_curve(model, lon, lat), model(distance), rtol=1e-10)


def test_both_targets_krige_alike():
    model = Nugget(0.3) + Cubic(1, 8, **TILT) + Exponential(2, 20, **TILT)
    x, y, values, _ = plane_sites()
    arguments = pickle.loads(pickle.dumps(model.to_pykrige()))
    first = OrdinaryKriging(x, y, values, **arguments).execute("points", y, x)
    second = gstools.krige.Ordinary(model.to_gstools(), [x, y], values, exact=True)([y, x])
    np.testing.assert_allclose(first, second, rtol=1e-9)


@pytest.mark.parametrize("case", GSTAT)
def test_gstat(case):
    model = GSTAT[case]
    rows = pd.read_csv(REFERENCE / "gstat_exports.csv", index_col="case").loc[case]
    number = re.compile(r"\d[\d.]*(?:e-?\d+)?")
    ours, evaluated = model.to_gstat(), rows["call"].iloc[0]
    assert number.sub("#", ours) == number.sub("#", evaluated)
    numbers = [np.array(number.findall(call), dtype=float) for call in (ours, evaluated)]
    np.testing.assert_allclose(*numbers, rtol=1e-13)

    curves = rows.drop(columns="call").set_index("azimuth")
    distance = curves.columns.astype(float) * (1000 if case == "sphere_in_metres" else 1)
    np.testing.assert_allclose(curves, model(distance, curves.index.values[:, None]), rtol=1e-10)


@pytest.mark.parametrize(
    ("model", "target", "remedy"),
    [
        (Exponential(1, 500), "to_gstools", "metric='chord'"),
        (Gaussian(1, 500), "to_pykrige", "metric='arc'"),
        (Gaussian(1, 500), "to_gstat", "metric='arc'"),
    ],
)
def test_another_metric_warns(model, target, remedy):
    with pytest.warns(VarioWarning, match=remedy) as caught:
        getattr(model.on_sphere(), target)()
    assert [warning.filename for warning in caught] == [__file__]


EVERY_TARGET = "to_gstools to_pykrige to_gstat"


@pytest.mark.parametrize(
    ("model", "targets", "message"),
    [
        (Linear(1), "to_gstools", "GSTools cannot express Linear"),
        (Power(1, 1.5), "to_gstools", "cannot express Power"),
        (Matern(1, 1, 25), "to_gstools", "cannot express Matern"),
        (DampedCosine(1, 1, 3), "to_gstools to_gstat", "cannot express DampedCosine"),
        (Cubic(1, 1), "to_gstat", "gstat cannot express Cubic"),
        (RationalQuadratic(1, 1), "to_gstat", "cannot express RationalQuadratic"),
        (Spherical(1, 1, **TILT) + Spherical(1, 2), "to_gstools to_pykrige", "one anisotropy"),
        (Spherical(1, 1, **TILT).on_sphere(), EVERY_TARGET, "no valid covariance"),
        (DampedCosine(1, 1, 1), EVERY_TARGET, "only on a line"),
    ],
)
def test_what_a_target_cannot_express(model, targets, message):
    for target in targets.split():
        with pytest.raises(ValueError, match=message):
            getattr(model, target)()
