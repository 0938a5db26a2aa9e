"""Intervals, anisotropy, the variance and cross-validation, as they are drawn."""

from functools import cache

import numpy as np
import pytest
import xarray as xr

import xvario
from tests.plot.support import drawn, faults_of_text, legend_texts, months, walker, zinc
from xvario.models import Nugget, Spherical

pytestmark = pytest.mark.engine("numpy")
MODEL = Nugget(0.05) + Spherical(0.6, 900)


def with_intervals(fit, **ends):
    for name, (lower, upper) in ends.items():
        fit = fit.assign({f"{name}_lower": lower, f"{name}_upper": upper})
    return fit.assign_attrs(level=0.9)


@cache
def checked():
    return xvario.datasets.meuse().vario.cross_validate("zinc", model=MODEL, transform="log")


def test_intervals_are_bars_that_leave_the_axes_alone():
    fit = zinc().vario.fit("spherical")
    plain = zinc().vario.plot(model=fit)
    fit = with_intervals(fit, nugget=(0, 0.1), sill=(0.4, 7), range=(500, np.inf))
    ax = zinc().vario.plot(model=fit)
    nugget, sill, length = (bar.get_xydata() for bar in drawn(ax, "interval"))
    assert nugget.tolist() == [[0, 0], [0, 0.1]]
    assert sill.tolist() == [[fit["range"], 0.4], [fit["range"], 7]]
    assert length[0, 0] == 500
    assert length[1, 0] > ax.get_xlim()[1]
    assert (ax.get_xlim(), ax.get_ylim()) == (plain.get_xlim(), plain.get_ylim())
    expected = {"90 % interval", f"range {fit['range'].item():.0f} m (500 to ∞)"}
    assert expected <= set(legend_texts(ax))
    assert not faults_of_text(ax.figure)


def test_parameters_have_bars_and_arrows():
    fits = xr.concat([zinc().vario.fit("spherical")] * 2, xr.DataArray(["a", "b"], dims="region"))
    fits = with_intervals(fits, range=(("region", [500, 600]), ("region", [1200, np.inf])))
    nugget, _, ax = fits.vario.plot()
    (bars,), (arrow,) = drawn(ax, "interval"), drawn(ax, "open interval")
    assert bars.get_xdata()[[0, 1, 3, 4]].tolist() == [500, 1200, 600, arrow.get_xdata().item()]
    assert not drawn(nugget, "interval")


def test_the_effects_of_a_fit_do_not_get_in_the_way():
    fit = zinc().vario.fit("spherical").assign(coefficient=("term", [5.9, -2.5]))
    for ax in zinc().vario.plot(model=fit), fit.vario.plot():
        (curve,) = drawn(ax, "model")
        np.testing.assert_allclose(curve.get_ydata(), fit.vario.model()(curve.get_xdata()))


def test_an_anisotropic_curve_is_the_one_that_was_fitted():
    result = walker()
    fit = result.vario.fit("spherical", anisotropy=True, weighting="equal")
    ax = result.vario.plot(model=fit)
    curves = zip(drawn(ax, "model"), result["distance"].T, strict=True)
    heights = np.array([np.interp(at, *curve.get_data()) for curve, at in curves]).T
    assert ((result["semivariance"] - heights) ** 2).sum() == pytest.approx(fit["loss"].item())
    stated = f"azimuth {fit['azimuth'].item():.0f}°, ratio {fit['ratio'].item():.3g} "
    assert any(text.startswith(stated) for text in legend_texts(ax))


def test_the_angles_plot_alone():
    assert len(drawn(walker()["mean_azimuth"].vario.plot(), "series")) == 4


def test_a_long_legend_fits_beside_panels():
    result = xr.concat([walker(), walker().roll(direction=1)], xr.DataArray([1, 2], dims="region"))
    result = result.drop_vars("mean_azimuth")
    axes = result.vario.plot(model=result.vario.fit(anisotropy=True), variance=True)
    assert sum(text.startswith("region") for text in legend_texts(axes[0])) == 2
    assert not faults_of_text(axes[0].figure)


def test_the_variance_is_a_line_on_request():
    assert not drawn(zinc().vario.plot(), "variance")
    (line,) = drawn(zinc().vario.plot(variance=True), "variance")
    np.testing.assert_allclose(line.get_ydata(), np.log(xvario.datasets.meuse()["zinc"]).var())


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: zinc().drop_vars("variance"), "compute it again"),
        (lambda: zinc(estimator="madogram"), "does not compare with a madogram"),
        (lambda: zinc().vario.fit(), "goes with the semivariance"),
        (
            lambda: xr.concat([zinc(), zinc(units="km", lag=0.07, max_lag=1.5)], "k", join="outer"),
            "unit of length",
        ),
    ],
)
def test_refusals(make, message):
    with pytest.raises(ValueError, match=message):
        make().vario.plot(variance=True)


def test_the_checks_of_a_cross_validation():
    result = checked()
    against, histogram, places = result.vario.plot()
    (dots,) = drawn(against, "series")
    np.testing.assert_array_equal(dots.get_offsets().T, [result["predicted"], result["observed"]])
    assert against.texts[0].get_text() == f"RMSE {result['rmse'].item():.3g}"
    density, edges, _ = histogram.patches[0].get_data()
    np.testing.assert_allclose(density, np.histogram(result["z_score"], edges, density=True)[0])
    np.testing.assert_array_equal(
        *map(np.sort, (places.collections[0].get_array(), result.z_score))
    )
    assert not faults_of_text(against.figure)


def test_the_z_scores_along_a_transect_share_their_scale():
    first, second = months(2).vario.cross_validate(model=Spherical(20, 30)).vario.plot()[-1]
    assert first.get_ylim() == second.get_ylim()


def test_many_cross_validations_give_way_to_their_summaries():
    many = xr.concat([checked()] * 5, "time", data_vars="all").assign_coords(time=range(5))
    axes = many.vario.plot()
    assert [ax.get_ylabel() for ax in axes] == ["RMSE", "Mean error", "Mean z²", "Median z²"]
    np.testing.assert_array_equal(drawn(axes[2], "series")[0].get_ydata(), many["mean_squared_z"])
    assert many.assign(rmse=checked()["rmse"]).vario.plot().shape == (3,)


def test_the_intercept_is_no_part_of_a_title():
    fit = xvario.datasets.meuse().vario.fit_likelihood("zinc", fixed={"range": 900})
    assert fit.vario.plot().get_title() == "zinc, spherical"


def test_steps_that_are_called_term_are_drawn():
    fits = xr.concat([zinc().vario.fit("spherical")] * 3, "term").assign_coords(term=[1, 2, 3])
    assert np.ravel(fits.vario.plot())[-1].get_xlabel().lower() == "term"
