"""What every plot owes its user: readable text, untouched settings, and clear refusals."""

import subprocess
import sys

import matplotlib
import numpy as np
import pytest
import xarray as xr
from matplotlib import pyplot

from tests.plot.support import (
    faults_of_text,
    months,
    rendered_texts,
    walker,
    zinc,
)
from xvario.datasets import meuse, sea_surface_temperature
from xvario.models import Spherical


def regions(names):
    result = months(len(names)).vario.variogram(lag=4, max_lag=20)
    return result.rename(time="region").assign_coords(region=names)


def countries(count):
    return regions([f"The Federal Republic of Number {number}" for number in range(count)])


PLOTS = {
    "model": lambda: walker().vario.plot(model=walker().vario.fit(anisotropy=True)),
    "polar": lambda: walker().vario.plot(style="polar"),
    "long names": lambda: countries(5).vario.plot(),
    "177 regions": lambda: countries(177).vario.plot(),
    "177 regions on small axes": lambda: countries(177).vario.plot(
        ax=pyplot.subplots(layout="constrained")[1]
    ),
    "many series": lambda: months(30).vario.variogram().vario.plot(hue="time"),
    "1,236 steps": lambda: months(1236).vario.variogram().vario.plot(),
    "map": lambda: meuse().vario.variogram_map("zinc").vario.plot(),
    "boxes": lambda: meuse().vario.lag_quantiles("zinc", bins=60).vario.plot(style="squared"),
    "outliers": lambda: meuse().vario.outliers("zinc").vario.plot(),
    "detrend": lambda: sea_surface_temperature().vario.detrend("sst").vario.plot(),
    "parameters": lambda: walker().vario.fit().vario.plot(style="parameters"),
    "wide numbers": lambda: (
        (months(3) * 1e5)
        .assign_coords(x=np.arange(60) * 3e4)
        .vario.variogram()
        .vario.plot(col="time")
    ),
    "overview": lambda: meuse().vario.overview("zinc"),
    "wide coordinates": lambda: meuse().to_crs(3413).vario.overview("zinc"),
}


@pytest.mark.parametrize("name", PLOTS)
def test_text_is_whole_and_apart_and_settings_are_untouched(name):
    settings = matplotlib.rcParams.copy()
    assert faults_of_text(np.ravel(PLOTS[name]())[0].figure) == []
    assert matplotlib.rcParams == settings


def test_every_one_of_177_regions_is_named():
    names = [f"country {number}" for number in range(177)]
    ax = regions(names).vario.plot()
    assert set(names) < {text for text, _ in rendered_texts(ax.figure)}


@pytest.mark.parametrize("arguments", [{}, {"hue": "region"}, {"style": "heatmap"}])
def test_users_text_stays_text(arguments):
    result = regions(["$5^^ to $9", "_hidden"]).assign_coords(variable="$a^^$")
    result.semivariance.attrs["units"] = "$^^$"
    figure = np.ravel(result.vario.plot(**arguments))[0].figure
    texts = {text.replace(r"\$", "$") for text, _ in rendered_texts(figure)}
    assert {"$5^^ to $9", "_hidden", "$a^^$", "Semivariance ($^^$)"} < texts


def test_the_result_is_not_modified():
    result, fit = walker().copy(deep=True), walker().vario.fit()
    result.vario.plot(model=fit)
    fit.vario.plot(style="parameters")
    xr.testing.assert_identical(result, walker())
    xr.testing.assert_identical(fit, walker().vario.fit())


@pytest.mark.parametrize("style", ["lines", "heatmap", "polar"])
def test_a_result_with_no_pairs_draws_empty_axes(style):
    empty = walker().assign(semivariance=walker().semivariance * np.nan, pairs=walker().pairs * 0)
    ax = empty.vario.plot(style=style)
    assert np.isfinite([ax.get_xlim(), ax.get_ylim()]).all()
    assert faults_of_text(ax.figure) == []


def cloud():
    return meuse().vario.cloud("zinc", max_lag=200)


@pytest.mark.parametrize(
    ("result", "arguments", "error", "remedy"),
    [
        (meuse, {}, TypeError, r"\.vario\.variogram\(.*overview"),
        (sea_surface_temperature, {}, TypeError, "draws a result"),
        (zinc, {"style": "heat map"}, ValueError, "Did you mean 'heatmap'"),
        (zinc, {"style": "heatmap"}, ValueError, "Use style='lines'"),
        (zinc, {"style": "polar"}, ValueError, "the dimension 'direction'"),
        (zinc, {"hue": "lag"}, ValueError, "leave hue= out"),
        (zinc, {"col_wrap": 2}, ValueError, "Name one with col="),
        (zinc, {"model": "spherical"}, TypeError, r"\.vario\.fit"),
        (zinc, {"ax": "left"}, TypeError, "no matplotlib Axes"),
        (walker, {"col": "directions"}, ValueError, "Did you mean 'direction'"),
        (walker, {"col": ["direction"]}, TypeError, "one name"),
        (walker, {"col": "direction", "hue": "direction"}, ValueError, "Leave one out"),
        (walker, {"row": "direction", "col_wrap": 2}, ValueError, "Leave col_wrap= out"),
        (walker, {"style": "polar", "hue": "direction"}, ValueError, "Use col= or row="),
        (cloud, {"style": "root", "model": Spherical(1, 1)}, ValueError, "Leave it out"),
        (lambda: cloud().semivariance, {}, ValueError, "'distance'.*whole result"),
        (lambda: zinc().isel(lag=[]), {}, ValueError, "empty along 'lag'"),
        (lambda: zinc().isel(lag=0), {}, ValueError, "Select less"),
        (lambda: countries(60), {"col": "region"}, ValueError, "60 panels.*Select fewer"),
    ],
)
def test_refusals(result, arguments, error, remedy):
    with pytest.raises(error, match=remedy):
        result().vario.plot(**arguments)
    assert not pyplot.get_fignums()


def test_a_fit_of_something_else_is_refused():
    fit = walker().vario.fit()
    for result, model, cause in [
        (zinc(transform=None), zinc().vario.fit(), "transform 'log'"),
        (zinc(units="km", lag=0.1, max_lag=1), zinc().vario.fit(), "length unit 'm'"),
        (zinc(), fit, "variable 'V'"),
        (walker().sel(direction=0), fit.sel(direction=[45, 90]), "share no 'direction'"),
        (walker().sel(direction=0, drop=True), fit, "runs over 'direction'"),
    ]:
        with pytest.raises(ValueError, match=cause):
            result.vario.plot(model=model)
    assert not pyplot.get_fignums()


def test_axes_that_do_not_suit_are_refused():
    axes = pyplot.subplots(1, 3)[1]
    with pytest.raises(ValueError, match="holds 3 Axes, and the plot has 4 panels"):
        walker().vario.plot(col="direction", ax=axes)
    with pytest.raises(ValueError, match="'projection': 'polar'"):
        walker().vario.plot(style="polar", ax=axes[0])


def test_without_matplotlib_the_error_says_how_to_install_it():
    code = "import sys; sys.modules['matplotlib'] = None; import xarray, xvario"
    command = [sys.executable, "-c", f"{code}; xarray.Dataset().vario.plot()"]
    message = subprocess.run(command, capture_output=True, text=True).stderr.splitlines()[-1]
    assert message.startswith("ImportError") and message.endswith("pip install matplotlib")


def test_overlapping_and_cut_text_is_found():
    figure = pyplot.figure()
    for x, y, text in (0.5, 0.5, "one"), (0.51, 0.51, "two"), (0.99, 0.1, "cut"), (0, 0.9, "fine"):
        figure.text(x, y, text)
    assert faults_of_text(figure) == [("cut",), ("one", "two")]
