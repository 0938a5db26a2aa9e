"""The triangle of a matrix of cross-variograms, and indicator variograms."""

import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose

import xvario
from tests.plot import support

SOIL = xvario.datasets.meuse()
OPTIONS = {"transform": "log", "lag": 100, "max_lag": 1500}
MATRIX = SOIL.vario.cross_variogram(["zinc", "lead", "elev"], **OPTIONS)
FIT = MATRIX.vario.fit(fixed={"range": 1000})
TITLES = ["zinc", "zinc × lead", "lead", "zinc × elev", "lead × elev", "elev"]


def drawn(ax, gid):
    return [line.get_data() for line in support.drawn(ax, gid)]


@pytest.mark.parametrize("model", [FIT, FIT.vario.model()], ids=["fit", "object"])
def test_the_matrix_is_a_triangle_with_each_entrys_curve(model):
    axes = MATRIX.vario.plot(model=model)
    assert [ax.get_title() for ax in axes] == TITLES
    assert [ax.get_subplotspec().num1 for ax in axes] == [0, 3, 4, 6, 7, 8]
    assert [bool(ax.get_xlabel()) for ax in axes] == [False] * 3 + [True] * 3
    assert [ax.get_ylabel() for ax in axes[3:]] == ["Cross-semivariance", "", "Semivariance"]
    [(_, points)], [(x, curve)], [(_, sill)] = (
        drawn(axes[3], each) for each in ("series", "model", "sill")
    )
    assert_allclose(points, MATRIX.semivariance[0, 2])
    assert_allclose(curve, FIT.vario.model()["zinc", "elev"](x))
    assert_allclose(sill, FIT.sill[0, 2].item())
    assert axes[3].get_ylim()[0] < points.min() < 0


def test_a_fit_alone_given_axes_and_the_whole_square():
    assert [ax.get_title() for ax in FIT.vario.plot()] == TITLES
    assert [ax.get_title() for ax in MATRIX.vario.plot(ax=pyplot.subplots(2, 3)[1])] == TITLES
    assert MATRIX.vario.plot(row="variable", col="other_variable").shape == (3, 3)
    assert MATRIX.isel(variable=0, other_variable=2).vario.plot().get_title() == "log zinc × elev"


def test_regions_take_the_columns():
    matrix = SOIL.vario.cross_variogram(["zinc", "elev"], regions="lime", **OPTIONS)
    assert matrix.vario.plot()[1, 1].get_title() == "zinc × elev, region 1"


def test_a_variogram_takes_one_curve_of_the_model():
    with pytest.raises(ValueError, match="one of its curves"):
        SOIL.vario.variogram("zinc").vario.plot(model=FIT.vario.model())


def test_the_diagonal_goes_with_the_variables_own_variograms():
    own = SOIL.vario.variogram(["zinc", "lead", "elev"], **OPTIONS)
    [(x, curve)] = drawn(own.vario.plot(model=FIT)[1], "model")
    assert_allclose(curve, FIT.vario.model()["lead"](x))
    axes = MATRIX.vario.plot(model=own.vario.fit(fixed={"range": 1000}))
    assert [len(drawn(ax, "model")) for ax in axes] == [1, 0, 1, 0, 0, 1]


def test_thresholds_are_series():
    result = SOIL.vario.indicator_variogram("zinc", thresholds=[200, 500])
    fit = result.vario.fit()
    ax = result.vario.plot(model=fit, variance=True)
    assert ax.get_title() == "indicator of zinc"
    with pytest.raises(ValueError, match="transform 'indicator'"):
        SOIL.vario.variogram("zinc").vario.plot(model=fit.isel(threshold=0))
    assert_allclose([y for _, y in drawn(ax, "series")], result.semivariance)
    x, curve = drawn(ax, "model")[1]
    assert_allclose(curve, fit.sel(threshold=500).vario.model()(x))
