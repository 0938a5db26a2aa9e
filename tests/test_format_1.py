"""Results saved in format 1 open whole, and can be fitted and plotted.

The files in format_1/ were written once by the calls below. They are never written again.
"""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr

from xvario import datasets

pytestmark = pytest.mark.filterwarnings("ignore:Most bins hold fewer")

FOLDER = Path(__file__).with_name("format_1")
SOIL = datasets.meuse().vario
LAGS = {"lag": 200, "max_lag": 1400}
LOG = {"transform": "log", **LAGS}


def summer():
    return datasets.colorado().sel(time=slice("1990-07", "1990-08")).isel(station=slice(120)).vario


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
    xr.testing.assert_allclose(old, new, rtol=1e-4 if name == "fit" else 1e-9)
    figure = np.ravel(old.vario.plot())[0].figure
    assert figure.axes[0].has_data()
    plt.close(figure)


@pytest.mark.filterwarnings("ignore::xvario.VarioWarning")
@pytest.mark.parametrize("name", ["variogram", "variogram_steps", "local_relative", "envelope"])
def test_a_saved_result_can_be_fitted(name):
    fit = saved(name).vario.fit("spherical")
    assert fit.sill.notnull().all()
    xr.testing.assert_allclose(fit.loss, CALLS[name]().vario.fit("spherical").loss)


def test_a_saved_fit_gives_its_model_and_is_drawn():
    assert saved("fit").vario.model().structures[-1].range == 900
    plain, fitted = (saved("variogram").vario.plot(model=model) for model in (None, saved("fit")))
    assert len(fitted.lines) > len(plain.lines)
    plt.close("all")
