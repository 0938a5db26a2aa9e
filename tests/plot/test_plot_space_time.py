"""Plots of space-time variograms and of their fits."""

import numpy as np
import pytest
import xarray as xr

from tests.fitting.curves import pm10_variogram, surface_of
from tests.models.families import SPACE_TIME
from tests.plot import support
from xvario.models import Spherical

MODEL = SPACE_TIME["sum_metric"]


@pytest.fixture(scope="module")
def result():
    return pm10_variogram()


@pytest.fixture(scope="module")
def fit(result):
    return result.vario.fit("separable(exponential, spherical)")


def drawn(ax, gid):
    return [line.get_xydata().T for line in support.drawn(ax, gid)]


def test_each_time_lag_has_its_series_and_its_curve(result, fit):
    ax = result.vario.plot(model=fit)
    assert len(drawn(ax, "series")) == len(drawn(ax, "model")) == 7
    for time_lag, (h, values) in enumerate(drawn(ax, "model")):
        np.testing.assert_allclose(values, fit.vario.model()(h, time_lag))
    np.testing.assert_array_equal(drawn(ax, "series")[2][1], result.semivariance[2])
    assert support.legend_texts(ax)[:3] == ["0 days", "1 day", "2 days"]
    assert not drawn(ax, "sill")


def test_directions_get_the_panels(result):
    turned = xr.concat([result, result], "direction").assign_coords(direction=[0, 90])
    assert [len(drawn(ax, "series")) for ax in turned.vario.plot()] == [7, 7]


def test_a_model_of_distance_goes_with_time_lag_0_alone(result):
    for model in (Spherical(60, 300), result.sel(time_lag=0).vario.fit()):
        assert len(drawn(result.vario.plot(model=model), "model")) == 1
        margins = result.vario.plot(model=model, style="margins")
        assert [len(drawn(ax, "model")) for ax in margins] == [1, 0]


def test_the_heat_map_shows_every_bin_and_the_contours(result):
    ax = result.vario.plot(style="heatmap", model=MODEL)
    cells, contours = ax.collections
    np.testing.assert_array_equal(cells.get_array().filled(np.nan), result.semivariance.T)
    assert ax.get_ylim()[0] == cells.get_coordinates()[0, 0, 1] < 0
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Time lag (day)", "Distance (km)")
    u, h = contours.get_paths()[3].vertices.T
    np.testing.assert_allclose(MODEL(h, u), contours.levels[3], rtol=1e-2)


def test_the_margins_share_only_the_semivariance(result):
    in_space, in_time = result.vario.plot(style="margins", model=MODEL)
    (h, of_space), (u, of_time) = (drawn(ax, "model")[0] for ax in (in_space, in_time))
    np.testing.assert_allclose([of_space, of_time], [MODEL(h, 0), MODEL(0, u)])
    np.testing.assert_array_equal(drawn(in_time, "series")[0][1], result.semivariance[1:, 0])
    assert (in_space.get_xlabel(), in_time.get_xlabel()) == ("Distance (km)", "Time lag (day)")
    assert support.faults_of_text(in_time.figure) == []
    assert in_space.get_ylim() == in_time.get_ylim()
    assert in_time.get_xlim()[1] < 7 < 330 < in_space.get_xlim()[1]


def test_without_pairs_at_one_place_the_margin_is_the_first_lag_that_has_some():
    result = surface_of(MODEL)
    result["pairs"] = result.pairs.where(result.lag > 0, 0)
    _, in_time = result.vario.plot(style="margins", model=MODEL)
    u, values = drawn(in_time, "model")[0]
    np.testing.assert_allclose(values, MODEL(12, u))
    assert in_time.get_title() == "lag 12 km"


def test_one_lag_is_drawn_against_time(result, fit):
    margin = result.sel(lag=0)
    for model in (fit, margin.vario.fit()):
        ax = margin.vario.plot(model=model)
        assert (ax.get_xlabel(), len(drawn(ax, "model"))) == ("Time lag (day)", 1)


def test_a_fit_draws_its_margins_or_its_parameters(fit):
    (h, of_space), (u, of_time) = (drawn(ax, "model")[0] for ax in fit.vario.plot())
    model = fit.vario.model()
    np.testing.assert_allclose([of_space, of_time], [model(h, 0), model(0, u)])
    assert min(of_space[-1], of_time[-1]) > 0.95 * model.sill
    labels = [ax.get_ylabel() for ax in xr.concat([fit, fit], "year").vario.plot()]
    assert "Range of the time part (day)" in [label.replace("\n", " ") for label in labels]


@pytest.mark.parametrize("name", ["gneiting", "sum_metric(linear, power, exponential)"])
def test_a_fit_on_the_globe_has_each_margin_in_its_unit(name):
    fit = surface_of(SPACE_TIME["gneiting"].on_sphere()).vario.fit(name)
    assert [ax.get_xlabel() for ax in fit.vario.plot()] == ["Distance (km)", "Time lag (day)"]


def test_bad_arguments(result, fit):
    two = xr.concat([fit, fit], "variogram_model")
    for arguments, message in [
        ({"model": two, "style": "heatmap"}, "contours of one model"),
        ({"model": fit.assign_coords(time_units="hour")}, "time unit 'hour'"),
        ({"model": fit.assign_coords(length_units="m")}, "length unit 'm'"),
        ({"style": "margins", "hue": "margin"}, "one axis cannot show"),
    ]:
        with pytest.raises(ValueError, match=message):
            result.vario.plot(**arguments)
    with pytest.raises(ValueError, match="whole result"):
        result.sel(time_lag=0).vario.plot(style="margins")
