"""Results saved in format 1 open whole, and can be fitted and plotted.

The files in format_1/ were written once by the calls below. They are never written again.
"""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr

from xvario import datasets, models

pytestmark = pytest.mark.filterwarnings("ignore:Most bins hold fewer")

FOLDER = Path(__file__).with_name("format_1")
SOIL = datasets.meuse().vario
LAGS = {"lag": 200, "max_lag": 1400}
LOG = {"transform": "log", **LAGS}


def summer():
    return datasets.colorado().sel(time=slice("1990-07", "1990-08")).isel(station=slice(120)).vario


def air():
    return datasets.pm10_germany().vario


def cores():
    return datasets.oil_sands().iloc[:1500].vario


MODEL = models.Spherical(partial_sill=0.59, range=900) + models.Nugget(0.05)
CALLS = {
    "variogram": lambda: SOIL.variogram("zinc", directions=4, **LOG),
    "variogram_steps": lambda: summer().variogram(
        ["tmax", "tmin"], estimator=["classical", "madogram"], bins=6
    ),
    "local_relative": lambda: SOIL.local_relative("zinc", regions="lime", **LAGS),
    "proportional_effect": lambda: SOIL.proportional_effect("zinc", window=800),
    "cross_variogram": lambda: SOIL.cross_variogram("zinc", "lead", **LOG),
    "covariogram": lambda: SOIL.covariogram("zinc", **LOG),
    "variogram_map": lambda: SOIL.variogram_map("zinc", **LOG),
    "cloud": lambda: SOIL.cloud("zinc", max_lag=150),
    "lag_quantiles": lambda: SOIL.lag_quantiles("zinc", **LOG),
    "envelope": lambda: SOIL.envelope("zinc", **LOG),
    "influence": lambda: SOIL.influence("zinc", biweight=True, **LOG),
    "outliers": lambda: summer().outliers("tmax", covariates="elev"),
    "detrend": lambda: summer().detrend("tmax"),
    # The saved variogram has no angles, and is fitted at its sectors' centres as it always was.
    "fit": lambda: saved("variogram").vario.fit(
        "exponential", anisotropy=True, fixed={"range": 900}
    ),
    "variogram_budget": lambda: SOIL.variogram("zinc", bins="log", pairs_per_bin=200),
    "variogram_3d": lambda: cores().variogram(
        "bitumen", z=True, dips=[0, 90], dip_tolerance=2, bins="log"
    ),
    "fit_3d": lambda: saved("variogram_3d").vario.fit("exponential", anisotropy=True),
    "fit_likelihood": lambda: SOIL.fit_likelihood(
        "zinc", model="exponential", transform="log", covariates="dist"
    ),
    "cross_validation": lambda: SOIL.cross_validate("zinc", model=MODEL, transform="log"),
    "envelope_model": lambda: SOIL.envelope("zinc", model=MODEL, simulations=39, **LOG),
    "space_time_variogram": lambda: air().space_time_variogram(
        "pm10", lag="50 km", max_lag="300 km", max_time_lag="4 days"
    ),
    "fit_space_time": lambda: saved("space_time_variogram").vario.fit(
        "separable(exponential, spherical)"
    ),
    "moving_variogram": lambda: datasets.walker_lake_grid().vario.moving_variogram(
        "V", radius=80, spacing=100, bins=6
    ),
    "fit_moving": lambda: saved("moving_variogram").vario.fit("spherical", fixed={"range": 40}),
    "indicator_variogram": lambda: SOIL.indicator_variogram("zinc", thresholds=[200, 500], **LAGS),
    "indicator_categories": lambda: SOIL.indicator_variogram(
        "lime", thresholds="categories", **LAGS
    ),
    "cross_variogram_matrix": lambda: SOIL.cross_variogram(["zinc", "lead"], **LOG),
    "fit_coregionalization": lambda: saved("cross_variogram_matrix").vario.fit("spherical"),
}
#: Additions to the format, which the files lack.
ADDED_SINCE = {"rmse", "r_squared", "variance", "mean_azimuth", "azimuth_spread", "length_units"}


def saved(name):
    return xr.load_dataset(FOLDER / f"{name}.nc")


@pytest.mark.parametrize("name", CALLS)
def test_a_saved_result_is_what_the_call_gives_and_can_be_plotted(name):
    old, new = saved(name), CALLS[name]()
    assert old.attrs["xvario_format"] == 1
    new = new.drop_vars(ADDED_SINCE - set(old.variables), errors="ignore")
    xr.testing.assert_allclose(old, new, rtol=1e-4 if name.startswith("fit") else 1e-9)
    figure = np.ravel(old.vario.plot())[0].figure
    assert figure.axes[0].has_data()
    plt.close(figure)


@pytest.mark.filterwarnings("ignore::xvario.VarioWarning")
@pytest.mark.parametrize(
    "name",
    [
        "variogram",
        "variogram_steps",
        "local_relative",
        "envelope",
        "variogram_budget",
        "envelope_model",
        "indicator_variogram",
        "indicator_categories",
    ],
)
def test_a_saved_result_can_be_fitted(name):
    fit = saved(name).vario.fit("spherical")
    assert fit.sill.notnull().all()
    xr.testing.assert_allclose(fit.loss, CALLS[name]().vario.fit("spherical").loss)


def test_a_saved_fit_gives_its_model_and_is_drawn():
    assert saved("fit").vario.model().structures[-1].range == 900
    plain, fitted = (saved("variogram").vario.plot(model=model) for model in (None, saved("fit")))
    assert len(fitted.lines) > len(plain.lines)
    plt.close("all")


@pytest.mark.parametrize("name", ["fit_3d", "fit_likelihood", "fit_space_time"])
def test_a_saved_fit_gives_the_model_of_a_new_one(name):
    old, new = (fit.vario.model() for fit in (saved(name), CALLS[name]()))
    lags = ([20, 200], 1) if name == "fit_space_time" else ([20, 200],)
    np.testing.assert_allclose(old(*lags), new(*lags), rtol=1e-4)


def test_a_saved_coregionalization_gives_its_models():
    fit = saved("fit_coregionalization")
    sill = fit.sill.sel(variable="zinc", other_variable="lead")
    np.testing.assert_allclose(fit.vario.model()(1e6)[0, 1], sill)


def test_saved_windows_go_back_on_the_map():
    fit = saved("fit_moving")
    layer = fit.vario.to_geodataframe()
    np.testing.assert_array_equal(layer["sill"], fit.sill.values.ravel())
    assert set(layer.geometry.x) == set(fit.x.values)
