"""Known anisotropic models come back from the variograms that their fields have on average."""

from functools import cache

import numpy as np
import pytest
import xarray as xr

from tests.fitting.curves import directional_curve_of
from xvario.models import Exponential, Nugget, Spherical

pytestmark = pytest.mark.engine("numpy")
LAGS = {"lag": 20, "max_lag": 460}


def sites(layout):
    if layout == "scattered":
        return np.random.default_rng(0).uniform(0, 1000, (2, 700))
    axes = {
        "grid": (20 * np.arange(28.0),) * 2,
        "lines": (np.arange(0, 801, 100.0), 10 * np.arange(80.0)),
    }
    return np.reshape(np.meshgrid(*axes[layout]), (2, -1))


def separations(x, y):
    east, north = x - x[:, None], y - y[:, None]
    return np.hypot(east, north), np.degrees(np.arctan2(east, north))


def as_data(x, y, fields):
    return xr.DataArray(fields, {"x": ("site", x), "y": ("site", y)}, ("field", "site"), name="v")


@cache
def bins_of(layout, directions):
    """Return a variogram at the sites, and its pairs' lengths, azimuths and flat bins."""
    x, y = sites(layout)
    data = as_data(x, y, [x]).squeeze()
    data = data.set_index(site=["y", "x"]).unstack() if layout == "grid" else data
    length, azimuth = (each[np.triu_indices(x.size, 1)] for each in separations(x, y))
    cell = (np.ceil(length / 20) - 1) * directions + np.rint(
        azimuth * directions / 180
    ) % directions
    result, near = data.vario.variogram(directions=directions, **LAGS), length <= 460
    return result, length[near], azimuth[near], cell[near].astype(int)


def expected_variogram(model, layout, directions=4):
    """Over all fields, a bin's mean semivariance is the model's mean over its pairs."""
    result, length, azimuth, cell = bins_of(layout, directions)
    sums = np.bincount(cell, model(length, azimuth)).reshape(result["pairs"].shape)
    return result.assign(semivariance=sums / result["pairs"].where(result["pairs"] > 0))


def test_strong_anisotropy_comes_back_from_pooled_fields():
    """Pooling the columns of a root of the covariance gives the mean over all Gaussian fields."""
    x, y = sites("scattered")
    model = Nugget(0.1) + Spherical(0.9, 400, azimuth=30, ratio=0.1)
    fields = np.linalg.cholesky(model.covariance(*separations(x, y))).T * np.sqrt(x.size)
    result = as_data(x, y, fields).vario.variogram(directions=4, pool="field", **LAGS)
    found = result.vario.fit("spherical", anisotropy=True)
    np.testing.assert_allclose([found["range"], found["ratio"]], [400, 0.1], rtol=0.1)
    assert found["nugget"] == pytest.approx(0.1, abs=0.03)


@pytest.mark.parametrize("layout", ["scattered", "grid", "lines"])
@pytest.mark.parametrize(("azimuth", "ratio"), [(30, 0.1), (100, 0.15), (160, 0.5)])
def test_a_known_model_comes_back(layout, azimuth, ratio):
    model = Nugget(0.1) + Spherical(0.9, 400, azimuth=azimuth, ratio=ratio)
    fit = expected_variogram(model, layout).vario.fit("spherical", anisotropy=True)
    assert fit["range"] == pytest.approx(400, rel=0.1)
    assert fit["ratio"] == pytest.approx(ratio, rel=0.1)
    assert fit["nugget"] == pytest.approx(0.1, abs=0.03)
    assert fit["azimuth"] == pytest.approx(azimuth, abs=2)


def test_narrow_sectors_find_a_short_range_between_the_lines():
    model = Nugget(0.1) + Spherical(0.9, 400, azimuth=22, ratio=0.1)
    fit = expected_variogram(model, "lines", 8).vario.fit("spherical", anisotropy=True)
    np.testing.assert_allclose([fit["range"], fit["ratio"]], [400, 0.1], rtol=0.1)


def test_a_result_without_angles_is_fitted_at_the_centres():
    model = Nugget(0.1) + Spherical(0.9, 12, azimuth=30, ratio=0.4)
    old = directional_curve_of(model)
    fanned = old.assign(mean_azimuth=old["direction"] + 0.0, azimuth_spread=13.0)
    joined = xr.concat([old, fanned], "source", data_vars="all")
    ratios = joined.vario.fit("spherical", anisotropy=True)["ratio"]
    assert ratios[0] == pytest.approx(0.4)
    assert ratios[1] < 0.38


def test_each_structure_gets_its_own_anisotropy():
    short = Spherical(0.5, 120, azimuth=120, ratio=0.5)
    model = Nugget(0.1) + short + Spherical(0.6, 400, azimuth=30, ratio=0.3)
    fit = expected_variogram(model, "scattered", 6).vario.fit(
        "spherical + spherical", anisotropy="each"
    )
    np.testing.assert_allclose(fit["range"], [120, 400], rtol=0.1)
    np.testing.assert_allclose(fit["ratio"], [0.5, 0.3], rtol=0.1)
    np.testing.assert_allclose(fit["azimuth"], [120, 30], atol=3)
    found = fit.vario.model()
    assert [part.azimuth for part in found.structures[1:]] == fit["azimuth"].values.tolist()
    assert found.to_gstat().count("anis = ") == 2
    for export in found.to_gstools, found.to_pykrige:
        with pytest.raises(ValueError, match="one anisotropy for a whole model"):
            export()


def test_a_zonal_structure_is_found():
    model = Nugget(0.1) + Exponential(0.5, 100) + Spherical(0.8, 2e6, azimuth=70, ratio=1e-4)
    fit = expected_variogram(model, "scattered", 6).vario.fit(
        "exponential + spherical", anisotropy="each", fixed={"ratio": [1, None]}
    )
    assert fit["azimuth"][0] == 0
    zonal = fit.isel(structure=1)
    # Along the zone the lags see no rise, which is all that they can say of that range.
    assert zonal["range"] > 10 * LAGS["max_lag"]
    assert zonal["range"] * zonal["ratio"] == pytest.approx(200, rel=0.1)
    assert zonal["azimuth"] == pytest.approx(70, abs=2)
    np.testing.assert_allclose(fit["partial_sill"], [0.5, 0.8], rtol=0.1)
    assert fit["status"] == "ok"
