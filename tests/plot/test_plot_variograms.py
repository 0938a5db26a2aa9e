"""Variograms as lines, heat maps, polar views and maps, with their models."""

import numpy as np
import pytest
import xarray as xr
from matplotlib import dates, pyplot
from numpy.testing import assert_allclose

import xvario
from tests.plot.support import (
    drawn,
    legend_texts,
    mesh,
    months,
    rendered_texts,
    walker,
    zinc,
)
from xvario.models import Gaussian, Linear, Nugget, Spherical


def points(result, name="semivariance"):
    return np.column_stack([result["distance"], result[name]])


def test_bins_are_at_their_mean_distance_on_axes_from_zero():
    ax = zinc().vario.plot()
    assert_allclose(drawn(ax, "series")[0].get_xydata(), points(zinc()))
    assert (ax.get_title(), ax.get_xlabel()) == ("log zinc", "Distance (m)")
    assert ax.get_xlim()[0] == ax.get_ylim()[0] == 0
    assert ax.get_xlim()[1] >= 1500 and ax.get_ylim()[1] > zinc().semivariance.max()


def test_markers_grow_with_the_pairs_and_thin_bins_are_hollow():
    ax, pairs = zinc().vario.plot(), zinc().pairs.values
    (full,), (thin,) = drawn(ax, "bins"), drawn(ax, "thin")
    assert_allclose(thin.get_offsets(), points(zinc())[pairs < 30])
    assert_allclose(thin.get_facecolor(), [[1, 1, 1, 1]])
    assert np.corrcoef(full.get_sizes(), pairs[pairs >= 30])[0, 1] == pytest.approx(1)
    assert legend_texts(ax) == ["112 pairs", "406 pairs", "fewer than 30 pairs"]


def test_each_direction_has_its_curve_and_range():
    result = walker().drop_vars(["mean_azimuth", "azimuth_spread"])
    fit = result.vario.fit(anisotropy=True)
    ax, model = result.vario.plot(model=fit), fit.vario.model()
    marks = (drawn(ax, gid) for gid in ("series", "model", "range"))
    for direction, series, curve, mark in zip([0, 45, 90, 135], *marks, strict=True):
        assert_allclose(series.get_xydata(), points(result.sel(direction=direction)))
        assert_allclose(curve.get_ydata(), model(curve.get_xdata(), direction))
        assert series.get_color() == curve.get_color() == mark.get_color()
        reach = mark.get_xdata()[0]
        assert model(0.99 * reach, direction) < model(reach, direction) == pytest.approx(model.sill)
    assert legend_texts(ax)[:4] == ["0°", "45°", "90°", "135°"]


def test_nugget_sill_and_range_are_marked_and_stated():
    ax = zinc().vario.plot(model=Nugget(0.05) + Spherical(0.6, 900))
    assert_allclose(drawn(ax, "nugget")[0].get_xydata(), [[0, 0.05]])
    assert_allclose(drawn(ax, "sill")[0].get_ydata(), 0.65)
    assert_allclose(drawn(ax, "range")[0].get_xydata(), [[900, 0], [900, 0.65]])
    assert legend_texts(ax)[1:4] == ["nugget 0.05", "sill 0.65", "range 900 m"]


def test_a_far_sill_or_none_does_not_stretch_the_axes():
    far = zinc().vario.plot(model=Spherical(50, 200_000))
    assert far.get_ylim()[1] < 1 and far.get_xlim()[1] < 1600
    assert "range 200,000 m, off the axes" in legend_texts(far)
    assert not drawn(zinc().vario.plot(model=Linear(0.0005)), "sill")


def test_the_range_of_a_chord_is_marked_at_its_arc():
    ax = zinc().vario.plot(model=Gaussian(0.6, 1000).on_sphere(1000, units="m"))
    assert drawn(ax, "range")[0].get_xdata()[0] == pytest.approx(1000 * np.pi / 3)


def test_fits_are_matched_by_label_not_by_position():
    fit = walker().vario.fit()
    ax = walker().sel(direction=[135, 0]).vario.plot(model=fit)
    ranges = [mark.get_xdata()[0] for mark in drawn(ax, "range")]
    assert_allclose(ranges, fit.range.sel(direction=[135, 0]))
    ax = walker().vario.plot(model=fit.sel(direction=90))
    assert [each.get_color() for each in drawn(ax, "model")] == [drawn(ax, "series")[2].get_color()]
    ax = walker().sel(direction=45).vario.plot(model=fit)
    assert drawn(ax, "range")[0].get_xdata()[0] == fit.range.sel(direction=45)
    assert ax.get_title() == "V, direction 45°"


def test_several_models_differ_in_their_dashes():
    ax = zinc().vario.plot(model=zinc().vario.fit(["spherical", "gaussian"]))
    assert [curve.get_linestyle() for curve in drawn(ax, "model")] == ["-", "--"]
    assert legend_texts(ax)[:2] == ["spherical", "Gaussian"]


def test_doubtful_and_failed_fits_say_so():
    slopes = xr.DataArray([1, 0], dims="slope")
    result = (slopes * months(1).x).rename("ramp").vario.variogram()
    with pytest.warns(xvario.VarioWarning):
        fit = result.vario.fit()
    ax = result.vario.plot(model=fit)
    assert {"spherical (no sill within the lags)", "no fit (no variance): slope 1"} < set(
        legend_texts(ax)
    )
    assert [curve.get_alpha() < 1 for curve in drawn(ax, "model")] == [True]


def test_regions_share_a_scale_and_variables_do_not():
    result = xvario.datasets.meuse().vario.variogram(["zinc", "lead"], regions="lime", bins=5)
    axes = result.vario.plot()
    assert [ax.get_title() for ax in axes[1]] == ["lead, region 0", "lead, region 1"]
    assert axes[0, 0].get_ylim() == axes[0, 1].get_ylim() != axes[1, 1].get_ylim()
    lead = result.sel(variable="lead", region=1)
    assert_allclose(drawn(axes[1, 1], "series")[0].get_xydata(), points(lead))
    axes = result.vario.plot(hue="region", row="variable")
    assert [len(drawn(ax, "series")) for ax in axes] == [2, 2]
    assert axes[0].get_subplotspec().get_geometry()[:2] == (2, 1)


@pytest.mark.parametrize(
    ("estimator", "label"),
    [("pairwise_relative", "Relative semivariance"), ("madogram", "Madogram")],
)
def test_estimators_in_other_units_get_panels(estimator, label):
    result = zinc(transform=None, estimator=("classical", estimator))
    assert [ax.get_ylabel() for ax in result.vario.plot()] == ["Semivariance", label]
    with pytest.raises(ValueError, match="col='estimator'"):
        result.vario.plot(hue="estimator")


def test_col_wrap():
    axes = walker().vario.plot(col="direction", col_wrap=3)
    assert axes.shape == (4,) and axes[3].get_subplotspec().get_geometry() == (2, 3, 3, 3)


def test_given_axes_are_drawn_on():
    figure, axes = pyplot.subplots(1, 4, sharey=True)
    axes[0].set_title("Mine")
    assert list(walker().vario.plot(ax=axes)) == list(axes)
    assert [ax.get_title() for ax in axes[:2]] == ["Mine", "direction 45°"]
    assert pyplot.get_fignums() == [figure.number]


def test_a_second_plot_on_the_same_axes_keeps_the_first_in_view():
    ax = pyplot.subplots()[1]
    zinc().vario.plot(ax=ax)
    zinc(trend="quadratic", max_lag=700).vario.plot(ax=ax)
    assert len({line.get_color() for line in drawn(ax, "series")}) == 2
    assert ax.get_xlim()[1] >= 1500 and ax.get_ylim()[1] > zinc().semivariance.max()


def test_saved_lazy_and_joined_results(tmp_path):
    result = months(3).vario.variogram(lag=2, max_lag=20)
    result.to_netcdf(tmp_path / "result.nc")
    joined = xr.concat([result.isel(time=at) for at in range(3)], "time", data_vars="all")
    lazy = months(3).chunk(time=1).vario.variogram(lag=2, max_lag=20)
    for each in xr.load_dataset(tmp_path / "result.nc"), joined, lazy:
        ax = each.vario.plot()
        assert_allclose([line.get_ydata() for line in drawn(ax, "series")], result.semivariance)
        assert legend_texts(ax)[:3] == ["1895-01", "1895-02", "1895-03"]
        assert ax.get_ylabel() == "Semivariance (mm²)"


def test_results_with_different_bins_are_joined_as_lines():
    parts = [zinc(), zinc(lag=200, estimator="cressie_hawkins")]
    joined = xr.concat(parts, "run", join="outer", coords="different", compat="equals")
    ax = joined.vario.plot(model=joined.vario.fit())
    for line, mark, part in zip(drawn(ax, "series"), drawn(ax, "range"), parts, strict=True):
        assert_allclose(line.get_xydata(), points(part))
        assert mark.get_xdata()[0] == pytest.approx(part.vario.fit().range.item(), rel=1e-4)
    assert legend_texts(ax)[:2] == ["classical", "Cressie–Hawkins"]
    with pytest.raises(ValueError, match="same lag bins"):
        joined.vario.plot(style="heatmap")


def test_one_variable_and_one_lag():
    ax = zinc().pairs.vario.plot()
    assert_allclose(drawn(ax, "series")[0].get_xydata().T, [zinc().lag, zinc().pairs])
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Lag (m)", "Number of pairs")
    one = walker().isel(lag=2)
    line = drawn(one.vario.plot(), "series")[0]
    assert_allclose(line.get_xydata().T, [one.direction, one.semivariance])


def test_negative_values_stay_in_view():
    result = xvario.datasets.meuse().vario.covariogram("zinc")
    for style, name in (None, "covariance"), ("correlation", "correlation"):
        ax = result.vario.plot(style=style)
        assert_allclose(drawn(ax, "series")[0].get_xydata(), points(result, name))
        assert ax.get_ylim()[0] < result[name].min() < 0


def test_the_envelope_spans_its_limits():
    result = xvario.datasets.meuse().vario.envelope("zinc", permutations=19, level=0.9)
    ax = result.vario.plot()
    heights = drawn(ax, "envelope")[0].get_paths()[0].vertices[:, 1]
    assert set(heights) == {*result.lower.values, *result.upper.values}
    assert "90 % of 19 shuffles" in legend_texts(ax)


def test_regional_curves_are_relative_too():
    soil = xvario.datasets.meuse()
    result = soil.vario.local_relative("zinc", regions="lime", exponent=1, lag=300, max_lag=900)
    curves = [line.get_ydata() for line in drawn(result.vario.plot(), "region")]
    assert_allclose(curves, result.regional_semivariance / result.regional_mean)
    assert result.sel(region=1).vario.plot().get_title() == "zinc"


def test_many_steps_make_a_heat_map():
    result = months(1236).vario.variogram(lag=2, max_lag=20)
    ax = result.vario.plot()
    time, lags, values = mesh(ax)
    assert_allclose(values, result.semivariance.T)
    assert_allclose(lags, np.arange(0, 21, 2))
    steps = dates.date2num(result.time)
    assert (time[:-1] < steps).all() and (steps < time[1:]).all()


def test_a_heat_map_leaves_gaps_and_hatches_thin_cells():
    result = months(40).isel(time=[*range(30, 40), *range(10)], x=slice(33))
    result = result.vario.variogram(lag=3, lag_tolerance=0.5, max_lag=6)
    ax = result.vario.plot()
    _, lags, values = mesh(ax)
    assert_allclose(lags, [2.5, 3.5, 5.5, 6.5])
    assert np.isnan(values[1]).all() and np.isnan(values[:, 10]).all()
    assert_allclose(np.delete(values[::2], 10, axis=1), result.semivariance.sortby("time").T)
    hatched = ax.collections[1].get_paths()
    assert [path.vertices[:, 1].min() for path in hatched] == [5.5] * 20


def test_a_heat_map_marks_each_range():
    result = walker().sel(direction=[90, 0, 45])
    fit = result.vario.fit()
    (mark,) = drawn(result.vario.plot(style="heatmap", model=fit), "range")
    assert_allclose(mark.get_xydata().T, [[90, 0, 45], fit.range])


@pytest.mark.parametrize(("count", "tick"), [(30, "1895-01"), (240, "1900")])
def test_other_calendars(count, tick):
    result = months(count).convert_calendar("360_day", align_on="date").vario.variogram()
    ax = result.vario.plot()
    assert_allclose(mesh(ax)[0][[0, -1]] + 1 / 24, [1895, 1895 + count / 12])
    assert tick in [text for text, _ in rendered_texts(ax.figure)]


def test_polar_sectors_run_clockwise_from_north():
    fit = walker().vario.fit(anisotropy=True)
    ax = walker().vario.plot(style="polar", model=fit)
    angles, _, values = mesh(ax)
    for bearing, direction in (10, 0), (50, 45), (230, 45), (300, 135):
        wedge = np.searchsorted(angles, np.radians(bearing)) - 1
        assert_allclose(values[:, wedge], walker().semivariance.sel(direction=direction))
    centre, north, east = ax.transData.transform([(0, 0), (0, 50), (np.pi / 2, 50)])
    assert north[1] > centre[1] + 10 and east[0] > centre[0] + 10
    bearings, ranges = drawn(ax, "range")[0].get_data()
    assert np.degrees(bearings[ranges.argmax()]) % 180 == pytest.approx(fit.azimuth.item(), abs=1)


def test_a_map_has_east_along_x_and_the_range_as_an_ellipse():
    result = xvario.datasets.walker_lake().vario.variogram_map("V", lag=20, max_lag=60)
    ax = result.transpose().vario.plot(model=Spherical(1, 50, azimuth=90, ratio=0.4))
    x, _, values = mesh(ax)
    assert_allclose(x, np.arange(-70, 71, 20))
    assert_allclose(values, result.semivariance.transpose("lag_y", "lag_x"))
    assert_allclose(drawn(ax, "range")[0].get_xydata().max(axis=0), [50, 20])


@pytest.mark.filterwarnings("ignore:.*no sill within the lags")
def test_results_on_two_spheres_each_get_their_own_curve():
    sst = xvario.datasets.sea_surface_temperature().sst.squeeze(drop=True)[::4, ::4]
    crses = "+proj=longlat +R=6371229", "EPSG:4326"
    parts = [sst.vario.variogram(crs=crs, lag=1000, max_lag=12000) for crs in crses]
    joined = xr.concat(parts, "source", data_vars="all", coords="different", compat="equals")
    assert_allclose(joined.radius, [6371.229, 6371.0088])
    fit = joined.vario.fit("gaussian")
    assert_allclose(drawn(fit.vario.plot()[2], "doubtful")[0].get_ydata(), fit.range)
    ax = joined.vario.plot(model=fit)
    for curve, part in zip(drawn(ax, "model"), parts, strict=True):
        model = part.vario.fit("gaussian").vario.model()
        assert_allclose(curve.get_ydata(), model(curve.get_xdata()), rtol=1e-12)
