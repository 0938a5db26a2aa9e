"""Clouds, box plots, maps of sites, fits and the overview."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import xarray as xr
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
from xvario.datasets import coalash, colorado, meuse, sea_surface_temperature


def dots(ax):
    """The x, y and value of a map's dots, in order."""
    found = ax.collections[0]
    return sorted(map(tuple, np.column_stack([found.get_offsets(), found.get_array()]).tolist()))


def rows(*columns):
    table = np.column_stack(columns)
    return sorted(map(tuple, table[np.isfinite(table).all(axis=1)].tolist()))


@pytest.mark.parametrize(("style", "name"), [(None, "semivariance"), ("root", "root_difference")])
def test_a_cloud_has_a_panel_for_each_direction(style, name):
    cloud = meuse().vario.cloud("zinc", max_lag=300, directions=2)
    for ax, direction in zip(cloud.vario.plot(style=style), [0, 90], strict=True):
        part = cloud.isel(pair=cloud.direction == direction)
        assert_allclose(drawn(ax, "series")[0].get_xydata().T, [part.distance, part[name]])


def test_a_cloud_takes_the_fit_of_each_direction():
    cloud = xvario.datasets.walker_lake().vario.cloud("V", max_lag=90, directions=4, sample=60)
    fit = walker().vario.fit()
    ax = cloud.vario.plot(hue="direction", model=fit)
    assert_allclose([mark.get_xdata()[0] for mark in drawn(ax, "range")], fit.range)


@pytest.mark.parametrize(
    ("style", "name"), [(None, "root_difference"), ("squared", "semivariance")]
)
def test_boxes_show_the_quantiles_and_the_pairs(style, name):
    result = meuse().vario.lag_quantiles("zinc", bins=4, quantiles=[0.5, 1, 0.25, 0.75, 0])
    ax, values = result.vario.plot(style=style), result[name]
    boxes = [(box.get_y(), box.get_y() + box.get_height()) for box in ax.patches]
    assert_allclose(boxes, values.sel(quantile=[0.25, 0.75]))
    for gid, shares in ("whiskers", [0, 1]), ("middle", [0.5, 0.5]):
        assert_allclose(
            np.array(drawn(ax, gid)[0].get_segments())[..., 1], values.sel(quantile=shares)
        )
    texts = {text for text, _ in rendered_texts(ax.figure)}
    assert {f"{count:,}" for count in result.pairs.values} < texts


def test_the_most_influential_site_comes_first():
    result = coalash().vario.influence("coalash", lag=1, max_lag=5, distance="projected")
    ax = result.vario.plot()
    assert legend_texts(ax)[0] == "49 at (5, 6)"
    assert_allclose(drawn(ax, "series")[0].get_ydata(), result.change.sel(site=49))
    expected = rows(result.site_x, result.site_y, result.change.mean("lag"))
    assert_allclose(dots(result.vario.plot(style="map")), expected)
    alone = drawn(result.sel(site=49).vario.plot(), "series")[0]
    assert_allclose(alone.get_ydata(), result.change.sel(site=49))


def test_the_power_law_passes_through_an_exact_proportional_effect():
    line = xr.DataArray([1, 3, 10, 30, 100, 300], coords={"x": range(6)})
    ax = line.vario.proportional_effect(window=2).vario.plot()
    for gid in "series", "model":
        mean, spread = drawn(ax, gid)[0].get_data()
        assert_allclose(spread, mean / np.sqrt(2))
    assert legend_texts(ax) == ["variance ∝ mean^2.00"]


def test_outliers_of_a_table_are_ringed():
    scored = coalash().vario.outliers("coalash", distance="projected")
    ax = scored.vario.plot()
    assert dots(ax) == rows(scored.x, scored.y, scored.t)
    assert_allclose(drawn(ax, "outliers")[0].get_xydata(), [[5, 6]])
    assert ax.collections[0].get_clim() == (-scored.t.max(), scored.t.max())


def test_a_table_shows_the_result_that_was_added_last():
    table = meuse().vario.detrend(["zinc", "lead"])
    axes = table.vario.plot()
    assert axes.shape == (2, 2) and axes[1, 1].get_title() == "lead"
    assert dots(axes[1, 1]) == rows(table.x, table.y, table.residual_lead)
    scored = table.vario.outliers("residual_zinc")
    assert dots(scored.vario.plot()) == rows(table.x, table.y, scored.t)


def test_a_long_table_needs_a_panel_for_each_step():
    table = gpd.GeoDataFrame(pd.concat([meuse().assign(year=year) for year in (2001, 2002)]))
    table["value"] = np.where(table.year == 2001, table.zinc, table.lead)
    scored = table.reset_index(drop=True).vario.outliers("value", by="year")
    with pytest.warns(xvario.VarioWarning, match="310 values lie at 155 places"):
        scored.vario.plot()
    later = scored[scored.year == 2002]
    assert dots(scored.vario.plot(col="year")[1]) == rows(later.x, later.y, later.t)


def test_flags_are_counted_over_many_steps():
    scores = colorado().isel(time=slice(-24, None)).vario.outliers("tmax", covariates="elev")
    counts = scores.outlier.sum("time").where(scores.t.notnull().any("time"))
    assert dots(scores.vario.plot()) == rows(scores.lon, scores.lat, counts)
    assert scores.isel(time=[0, 1]).vario.plot().shape == (2,)


def test_a_grid_across_the_seam_is_drawn_in_one_piece():
    sst = sea_surface_temperature().sst.squeeze(drop=True).sortby("lat", ascending=False)
    result = sst.sel(lon=[*range(0, 20, 2), *range(330, 360, 2)]).vario.detrend()
    trend, residual = result.vario.plot()
    x, _, values = mesh(residual)
    assert_allclose(x, np.arange(-31, 20, 2))
    assert_allclose(values, result.residual.sortby("lat").roll(lon=15))
    assert trend.get_xlabel() == "Longitude (°E)"


def test_a_transect_is_drawn_against_its_axis():
    result = months(1).vario.detrend()
    line = drawn(result.vario.plot()[1], "series")[0]
    assert_allclose(line.get_xydata().T, [result.x, result.residual[0]])


def test_one_fit_draws_its_curve():
    fit = zinc().vario.fit()
    ax = fit.vario.plot()
    distance, heights = drawn(ax, "model")[0].get_data()
    assert_allclose(heights, fit.vario.model()(distance))
    assert distance.max() > fit.range and ax.get_xlabel() == "Distance (m)"


def test_an_anisotropic_fit_draws_both_ranges():
    fit = walker().vario.fit(anisotropy=True)
    ranges = [mark.get_xdata()[0] for mark in drawn(fit.vario.plot(), "range")]
    assert_allclose(ranges, [fit.range, fit.range * fit.ratio])


def test_fits_by_region_draw_their_parameters_and_keep_doubtful_ones_in_bounds():
    with pytest.warns(xvario.VarioWarning):
        fit = meuse().vario.variogram("zinc", regions="ffreq", bins=8).vario.fit()
    axes, sound = fit.vario.plot(), fit.where(fit.status == "ok")
    assert [ax.get_xlabel() for ax in axes] == ["Nugget", "Total sill", "Range (m)"]
    for ax, name in zip(axes, ["nugget", "sill", "range"], strict=True):
        assert_allclose(drawn(ax, "series")[0].get_xdata(), sound[name])
    assert axes[2].get_xlim()[1] < 2 * sound.range.max() < fit.range.max()
    assert np.isfinite(drawn(axes[2], "beyond")[0].get_xdata()).tolist() == [False, True, False]


def test_nested_fits_draw_what_their_structures_make_together():
    fit = walker().vario.fit("spherical + spherical", fixed={"range": [20, 60]})
    axes = fit.vario.plot(style="parameters")
    assert_allclose(drawn(axes[2], "series")[0].get_ydata(), fit.effective_range)
    ranges = [line.get_ydata() for line in drawn(fit.range.vario.plot(), "series")]
    assert_allclose(ranges, fit.range.T)


def test_the_overview_shows_what_a_variogram_would_use():
    soil, arguments = meuse(), {"transform": "log", "covariates": "dist"}
    residual = soil.vario.detrend("zinc", **arguments).residual
    figure = soil.vario.overview("zinc", **arguments)
    chart, relief, east, north, histogram = figure.axes
    assert_allclose(dots(chart), rows(soil.x, soil.y, residual))
    assert relief.name == "3d" and relief.get_zlabel() == "residual of log zinc"
    assert_allclose(east.lines[0].get_xydata().T, [soil.x, residual])
    assert_allclose(north.lines[0].get_xydata().T, [soil.y, residual])
    counts, edges, _ = histogram.patches[0].get_data()
    assert counts.tolist() == np.histogram(residual, edges)[0].tolist()


def test_a_large_overview_samples_but_keeps_the_extremes():
    values = np.random.default_rng(0).normal(size=(100, 2500))
    grid = xr.DataArray(values, {"y": np.arange(100), "x": np.arange(2500)}).chunk(x=1000)
    chart, _, east, _, histogram = grid.vario.overview().axes
    shown = east.lines[0].get_ydata()
    assert shown.size <= 5002 and (shown.min(), shown.max()) == (values.min(), values.max())
    assert histogram.patches[0].get_data().values.sum() == values.size
    assert_allclose(mesh(chart)[2], values[:, ::3])


def test_the_overview_takes_one_step_of_one_variable():
    assert len(months(1).vario.overview().axes) == 2
    with pytest.raises(ValueError, match=r"3 along 'time'.*isel\(time=0\)"):
        months(3).vario.overview()
    with pytest.raises(TypeError, match="one variable"):
        meuse().vario.overview(["zinc", "lead"])
