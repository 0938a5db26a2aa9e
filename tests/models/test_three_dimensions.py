"""Models with a vertical ratio, a plunge and a roll, and what other tools make of their exports."""

import pickle
import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from pykrige import OrdinaryKriging, OrdinaryKriging3D
from scipy.spatial.transform import Rotation

from tests.fitting.curves import REFERENCE
from xvario import models
from xvario.models import (
    Circular,
    Coregionalization,
    Cubic,
    DampedCosine,
    Exponential,
    Linear,
    Metric,
    Nugget,
    Power,
    Spherical,
)


def random_shape(seed):
    rng = np.random.default_rng(seed)
    angles = rng.uniform([0, -90, -180], [360, 90, 180]).round(1)
    ratios = rng.uniform(0.2, 1), rng.uniform(0.05, 1) * (4 if seed % 2 else 1)
    names = "azimuth", "plunge", "roll", "ratio", "vertical_ratio"
    return dict(zip(names, map(float, [*angles, *np.round(ratios, 2)]), strict=True))


SHAPES = {f"random_{seed}": random_shape(seed) for seed in range(8)} | {
    "layers": {"vertical_ratio": 0.03},
    "lenses": {"azimuth": 140, "ratio": 0.5, "vertical_ratio": 0.1},
    "pipes": {"azimuth": 30, "ratio": 0.5, "vertical_ratio": 5},
    "shaft": {"azimuth": 200, "ratio": 0.5, "vertical_ratio": 0.2, "plunge": 90},
    "wall": {"azimuth": 0, "ratio": 0.5, "vertical_ratio": 0.2, "roll": 90},
}
every_shape = pytest.mark.parametrize("shape", SHAPES.values(), ids=SHAPES)


def semi_axes(azimuth=0, ratio=1, vertical_ratio=1, plunge=0, roll=0):
    """The three axes as rows of east, north and up, each as long as its share of the range."""
    turn = Rotation.from_euler("ZYX", [90 - azimuth, plunge, roll], degrees=True)
    return turn.apply(np.diag([1, ratio, vertical_ratio]))


def probes(shape):
    """Offsets along each axis and between them, and the distances that they stand for."""
    own = np.vstack([4 * np.eye(3), [[1, 2, 3], [-3, 2, 1], [2, -3, 1]]])
    return own @ semi_axes(**shape), np.linalg.norm(own, axis=1)


def polar(offsets):
    east, north, up = np.transpose(offsets)
    angles = np.arctan2(east, north), np.arctan2(-up, np.hypot(east, north))
    return np.linalg.norm(offsets, axis=1), *np.degrees(angles)


def nested(**shape):
    return Nugget(1) + Exponential(1, 3, **shape) + Spherical(2, 10, **shape)


@every_shape
def test_the_ranges_lie_along_the_turned_axes(shape):
    offsets, distance = probes(shape)
    for signed in offsets, -offsets:
        np.testing.assert_allclose(nested(**shape)(*polar(signed)), nested()(distance))
    assert nested(**shape)(4) == nested()(4)


def test_a_plunge_falls_towards_the_azimuth():
    model = Spherical(2, 10, azimuth=200, ratio=0.1, vertical_ratio=0.1, plunge=30)
    assert model(5, azimuth=200, dip=30) == model(5, dip=30) == pytest.approx(1.375)
    assert model(5, azimuth=20, dip=30) == model(5, azimuth=200) == 2


def test_dips_may_be_labelled_and_lazy():
    lag, dip = xr.DataArray([0, 0.5], dims="lag").chunk(1), xr.DataArray([0, 90], dims="dip")
    curves = Linear(2, vertical_ratio=0.1)(lag, dip=dip)
    assert curves.chunks and curves.dims == ("lag", "dip")
    np.testing.assert_allclose(curves, [[0, 0], [1, 10]])


@every_shape
def test_they_are_values(shape):
    model = nested(**shape)
    assert pickle.loads(pickle.dumps(model)) == eval(repr(model), vars(models)) == model != nested()
    assert (model.dimensions, nested().dimensions) == (3, 2)


@every_shape
@pytest.mark.filterwarnings("error")
def test_gstools(shape):
    offsets, distance = probes(shape)
    for model, plain in (nested(**shape), nested()), (Cubic(2, 10, **shape), Cubic(2, 10)):
        np.testing.assert_allclose(model.to_gstools().vario_spatial(offsets.T), plain(distance))


@every_shape
def test_pykrige(shape):
    """With one datum, the kriging variance is twice the semivariance to it."""
    offsets, distance = probes(shape)
    for model, plain in (nested(**shape), nested()), (Spherical(2, 10, **shape), Spherical(2, 10)):
        kriging = OrdinaryKriging3D(*[[0, 1, 2]] * 4, **model.to_pykrige())
        for name in "X_ADJUSTED", "Y_ADJUSTED", "Z_ADJUSTED", "VALUES":
            setattr(kriging, name, getattr(kriging, name)[:1])
        np.testing.assert_allclose(kriging.execute("points", *offsets.T)[1] / 2, plain(distance))


def with_every_kind_of_length(**shape):
    return nested(**shape) + Linear(0.1, **shape) + Power(0.2, 1.4, **shape)


@pytest.mark.parametrize("case", SHAPES)
def test_gstat(case):
    rows = pd.read_csv(REFERENCE / "gstat_exports_3d.csv", index_col="case").loc[case]
    number = re.compile(r"\d[\d.]*(?:e-?\d+)?")
    calls = with_every_kind_of_length(**SHAPES[case]).to_gstat(), rows["call"].dropna().item()
    assert number.sub("#", calls[0]) == number.sub("#", calls[1])
    np.testing.assert_allclose(*(np.array(number.findall(call), float) for call in calls))

    offsets, distance = probes(SHAPES[case])
    np.testing.assert_allclose(rows[["east", "north", "up"]], offsets, atol=1e-12)
    np.testing.assert_allclose(rows["gamma"], with_every_kind_of_length()(distance), rtol=1e-10)


def test_the_dimensions_of_an_export_can_be_chosen():
    flat, solid = (nested(azimuth=30, ratio=0.5, vertical_ratio=each) for each in (1, 0.1))
    for target in "to_gstools", "to_gstat":
        assert getattr(solid, target)(dimensions=2) == getattr(flat, target)()
    offsets, distance = probes({"azimuth": 30, "ratio": 0.5})
    theirs = flat.to_gstools(dimensions=3).vario_spatial(offsets.T)
    np.testing.assert_allclose(theirs, nested()(distance))
    with pytest.raises(TypeError, match="anisotropy_scaling_y"):
        OrdinaryKriging(*[[0, 1]] * 3, **nested().to_pykrige(dimensions=3))


def test_several_variables_share_the_ellipsoid():
    sills = np.array([[2, -1], [-1, 3]])
    model = Coregionalization(["a", "b"], Spherical(1, 10, vertical_ratio=0.1), [sills])
    np.testing.assert_allclose(model(0.5, dip=90), 0.6875 * sills)
    assert model.dimensions == 3
    assert len(re.findall(r"anis = c\(0.0, 0.0, 0.0, 1.0, 0.1\)", model.to_gstat())) == 3
    assert "anis" not in model.to_gstat(dimensions=2)


@pytest.mark.parametrize("target", ["to_gstools", "to_pykrige", "to_gstat"])
@pytest.mark.parametrize(
    ("model", "dimensions", "message"),
    [
        (Circular(1, 1), 3, "not valid in three.*'spherical'"),
        (Circular(1, 1, vertical_ratio=0.1), None, "not valid in three"),
        (DampedCosine(1, 1, 3), 3, "period of at least 3.63"),
        (Spherical(1, 1, ratio=0.5, plunge=10), 2, "do not lie on a map"),
        (Spherical(1, 1).on_sphere(), 3, "distance='projected'"),
        (Spherical(1, 1), 4, "Give 2 for a map, or 3"),
    ],
)
def test_exports_that_would_be_invalid(model, dimensions, target, message):
    with pytest.raises(ValueError, match=message):
        getattr(model, target)(dimensions=dimensions)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Spherical(1, 1, vertical_ratio=0), "from 0.0001 to 10,000"),
        (lambda: Spherical(1, 1, plunge=100), "from -90 to 90"),
        (lambda: Spherical(1, 1, vertical_ratio=0.5).on_sphere(), "projected"),
        (lambda: Metric(Spherical(1, 1, vertical_ratio=0.5), 1), "Leave out"),
    ],
)
def test_bad_models(make, message):
    with pytest.raises(ValueError, match=message):
        make()
