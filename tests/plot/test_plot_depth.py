"""Variograms by dip, and their models."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.fitting.test_fits_in_depth import LAYERS, by_dip, curves_of, down_the_holes, fields
from tests.plot.support import drawn, faults_of_text, legend_texts
from xvario.models import Spherical

pytestmark = pytest.mark.engine("numpy")


def test_each_dip_has_the_curve_that_was_fitted_and_its_own_range():
    result = by_dip()
    ax = result.vario.plot(model=LAYERS)
    assert ax.get_xscale() == "log" and not faults_of_text(ax.figure)
    for dip, line in zip((0, 90), drawn(ax, "model"), strict=True):
        bins = result.sel(dip=dip).dropna("lag")
        bins = bins.sel(lag=bins.pairs > 100 * fields().sizes["member"])
        assert_allclose(np.interp(bins.distance, *line.get_data()), bins.semivariance, rtol=0.05)
    assert_allclose([line.get_xdata()[0] for line in drawn(ax, "range")], [400, 20])
    assert "horizontal range 400 vertical range 20" in " ".join(legend_texts(ax))


def test_down_the_hole_the_curve_is_the_vertical_one():
    ax = down_the_holes().vario.plot(model=LAYERS)
    x, y = drawn(ax, "model")[0].get_data()
    assert_allclose(y, LAYERS(x, dip=90), rtol=1e-6)
    assert_allclose(drawn(ax, "range")[0].get_xdata()[0], 20)


def test_a_zonal_model_keeps_its_sill_and_its_curves_end_with_their_bins():
    zonal = Spherical(0.2, 400, vertical_ratio=0.05) + Spherical(0.8, 1e5, vertical_ratio=2e-4)
    ax = by_dip().vario.plot(model=zonal)
    assert "sill 1" in legend_texts(ax)
    assert [line.get_xdata().max() > 200 for line in drawn(ax, "model")] == [True, False]


def test_a_fit_alone_shows_its_axes():
    ax = curves_of(LAYERS).vario.fit(anisotropy=True).vario.plot()
    assert legend_texts(ax)[:2] == ["horizontal", "vertical"]
    for dip, line in zip((0, 90), drawn(ax, "model"), strict=True):
        assert_allclose(line.get_ydata(), LAYERS(line.get_xdata(), dip=dip), rtol=1e-5)
