"""What a plot names, and what it leaves out."""

import numpy as np
import pytest
import xarray as xr
from matplotlib import pyplot

import xvario
from tests.plot.support import drawn, legend_texts, months, zinc
from xvario.estimators import PairwiseRelative
from xvario.models import Exponential, Spherical

pytestmark = pytest.mark.filterwarnings("ignore::xvario.VarioWarning")


def test_regions_without_sites_are_left_out_unless_all_are():
    result = zinc(regions="soil").copy(deep=True)
    result["sites"][1], result["semivariance"][1] = 0, np.nan
    for each in result, result.semivariance:
        assert [ax.get_title() for ax in each.vario.plot()] == ["region 1", "region 3"]
    assert len(result.assign(sites=0 * result.sites).vario.plot()) == 3


def test_a_sill_beyond_the_lags_is_not_marked():
    result = months(1).x.rename("ramp").vario.variogram()
    ax = result.vario.plot(model=result.vario.fit())
    assert drawn(ax, "model") and drawn(ax, "nugget")
    assert not [text for text in legend_texts(ax) if text.startswith(("sill", "range"))]


def test_each_series_is_told_its_model():
    models = Spherical(1, 900), Exponential(1, 900)
    parts = [zinc().assign(semivariance=("lag", each(zinc().distance.values))) for each in models]
    result = xr.concat(parts, xr.DataArray(["a", "b"], dims="case", name="case"), data_vars="all")
    fit = result.vario.fit("auto")
    axes = result.vario.plot(model=fit, col="case")
    assert [ax.texts[0].get_text() for ax in axes] == ["spherical", "exponential"]
    assert {"spherical: a", "exponential: b"} < set(legend_texts(result.vario.plot(model=fit)))


@pytest.mark.parametrize("treatment", [{"trend": "linear"}, {"covariates": "dist"}])
def test_a_fit_of_other_residuals_is_refused(treatment):
    with pytest.raises(ValueError, match=r"The fit has the (trend|covariates)"):
        zinc().vario.plot(model=zinc(**treatment).vario.fit())


def test_axes_and_legends_name_the_estimators():
    soil = xvario.datasets.meuse()
    result = soil.vario.variogram("zinc", estimator=["general_relative", PairwiseRelative(floor=1)])
    ax = result.vario.plot()
    assert ax.get_ylabel() == result.vario.fit().vario.plot().get_ylabel()
    assert ax.get_ylabel() == "Relative semivariance"
    assert legend_texts(ax)[1].startswith("pairwise relative (floor=1")
    assert zinc(estimator="madogram").vario.fit().vario.plot().get_ylabel() == "Madogram"


def test_an_averaged_fit_says_what_it_lacks():
    with pytest.raises(ValueError, match="median") as caught:
        months(3).vario.variogram().vario.fit().median("time").vario.plot()
    assert "hue=" not in str(caught.value)


@pytest.mark.parametrize("fitted", [False, True])
def test_labels_tell_plots_on_one_axes_apart(fitted):
    ax = pyplot.subplots()[1]
    for label, result in ("raw", zinc()), ("residual", zinc(trend="linear")):
        (result.vario.fit() if fitted else result).vario.plot(ax=ax, label=label)
    assert legend_texts(ax)[:2] == ["raw", "residual"]
    first, second = ax.get_legend().legend_handles[:2]
    assert first.get_color() != second.get_color()


def test_figsize_sizes_a_new_figure_only():
    ax = zinc().vario.plot(figsize=(9, 3))
    assert ax.figure.get_size_inches().tolist() == [9, 3]
    with pytest.raises(ValueError, match="Leave figsize= out"):
        zinc().vario.plot(figsize=(9, 3), ax=ax)
    with pytest.raises(ValueError, match="no width and height"):
        zinc().vario.plot(figsize=9)


def test_a_fit_to_too_few_pairs_is_faint_and_has_no_sill_or_range_marked():
    result = zinc().assign(pairs=0 * zinc().pairs + 1)
    fit = result.vario.fit()
    for ax in result.vario.plot(model=fit), fit.vario.plot():
        assert drawn(ax, "model")[0].get_alpha() < 1
        assert "(too few pairs)" in legend_texts(ax)[0]
        assert not drawn(ax, "sill") + drawn(ax, "range")
