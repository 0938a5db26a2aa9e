"""Likelihoods, cross-validation and simulations with heights."""

import geopandas as gpd
import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.builders import covariance_in_volume, drill_holes
from tests.likelihood import plain
from xvario.models import Circular, Exponential, Nugget, Spherical

PLACES = drill_holes(14, 8)
LAYERS = Nugget(0.1) + Exponential(0.9, 600, vertical_ratio=0.02)
TILTED = Exponential(1, 900, azimuth=200, ratio=0.5, vertical_ratio=0.05, plunge=3, roll=-2)
VALUES = np.linalg.cholesky(covariance_in_volume(LAYERS, PLACES))
VALUES = VALUES @ np.random.default_rng(0).normal(size=len(PLACES))
CORES = gpd.GeoDataFrame({"v": VALUES}, geometry=gpd.points_from_xy(*PLACES.T), crs=32632)
ONES = np.ones((len(PLACES), 1))


@pytest.mark.parametrize("trend", [None, "linear"])
def test_cross_validation_is_kriging(trend):
    model = LAYERS + TILTED
    check = CORES.vario.cross_validate("v", model=model, z=True, trend=trend)
    terms = np.hstack([ONES, PLACES / 100]) if trend else ONES
    expected = plain.leave_one_out(covariance_in_volume(model, PLACES), terms, VALUES)
    assert_allclose([check.error, check.standard_error], expected, atol=1e-8)


def test_neighbours_are_the_best_correlated():
    matrix = covariance_in_volume(Nugget(0.1) + TILTED, PLACES)
    near = np.argsort(-matrix, axis=1)[:, 1:12]
    eleventh, twelfth = -np.sort(-matrix, axis=1)[:, 11:13].T
    # Two samples of a hole may tie for the last place.
    clear = eleventh > twelfth + 1e-9
    check = CORES.vario.cross_validate("v", model=Nugget(0.1) + TILTED, z=True, neighbors=11)
    error, _ = plain.leave_one_out(matrix, ONES, VALUES, near)
    assert clear.mean() > 0.5
    assert_allclose(check.error[clear], error[clear], atol=1e-8)


def test_the_likelihood_is_that_of_the_textbook_and_covers_the_truth():
    fit = CORES.vario.fit_likelihood(
        "v", model="exponential", z=True, anisotropy=True, fixed={"ratio": 1}
    )
    found, true = (
        plain.log_likelihood(covariance_in_volume(each, PLACES), ONES, VALUES)[0]
        for each in (fit.vario.model(), LAYERS)
    )
    assert fit.log_likelihood == pytest.approx(found) and found > true
    assert fit.vertical_ratio_lower < 0.02 < fit.vertical_ratio_upper < 1


def test_simulations_have_the_models_curve_down_the_holes():
    band = CORES.vario.envelope(
        "v", model=LAYERS, z=True, dips=90, dip_tolerance=1, lag=4, max_lag=20, simulations=400
    ).dropna("lag")
    assert_allclose(band.simulated.mean("simulation"), LAYERS(band.distance, dip=90), rtol=0.05)


@pytest.mark.parametrize("method", ["cross_validate", "envelope"])
def test_a_model_must_suit_the_dimensions(method):
    tops = CORES[::8]
    flat = tops.vario.variogram("v", max_lag=900, bins=2).vario.fit("nugget")
    for model, z, message in [
        (LAYERS, None, "Give the call z="),
        (flat, True, "Give the fit the same z="),
        (Circular(1, 10), True, "not valid in three"),
    ]:
        with pytest.raises(ValueError, match=message):
            getattr(tops.vario, method)("v", model=model, z=z)
    getattr(tops.vario, method)("v", model=Spherical(1, 10), z=True)
