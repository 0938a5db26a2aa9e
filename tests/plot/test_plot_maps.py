"""Maps of moving windows, and of regions on their polygons."""

from functools import cache

import geopandas as gpd
import numpy as np
import pytest
import shapely
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import xvario
from tests.plot.support import drawn, faults_of_text, legend_texts

pytestmark = pytest.mark.filterwarnings("ignore:.* fits are not ok")
SOIL = xvario.datasets.meuse()
PARTS = gpd.GeoDataFrame(
    {"name": ["south", "north", "empty"]},
    geometry=[shapely.box(178e3, y, 182e3, y + 2500) for y in (329e3, 331.5e3, 334e3)],
    crs=SOIL.crs,
).set_index("name")


@cache
def local():
    return SOIL.vario.moving_variogram("zinc", transform="log", radius=900, bins=6)


@cache
def by_part():
    return SOIL.vario.variogram("zinc", transform="log", regions=PARTS, bins=8)


def turned(fit, azimuth):
    return fit.assign(azimuth=0 * fit.nugget + azimuth, ratio=0 * fit.nugget + 0.5)


def shown(ax, gid="values"):
    (collection,) = drawn(ax, gid)
    return np.ma.filled(collection.get_array().astype(float), np.nan)


def bars(ax):
    return [each.get_ylabel() for each in ax.figure.axes if each.get_label() == "<colorbar>"]


def test_a_fit_of_windows_is_a_map_of_each_parameter_with_its_doubts_in_grey():
    fit = local().vario.fit("spherical").sortby("y")
    axes, sound = fit.vario.plot(), fit.status == "ok"
    assert bars(axes[0]) == ["Nugget", "Total sill", "Range (m)"]
    for ax, name in zip(axes, ("nugget", "sill", "range"), strict=True):
        assert_array_equal(shown(ax), fit[name].where(sound))
        assert_array_equal(np.isfinite(shown(ax, "doubtful")), ~sound & fit[name].notnull())
    (cells,) = drawn(axes[2], "values")
    assert_allclose(cells.get_coordinates()[0, 0], [fit.x[0] - 225, fit.y[0] - 225])
    assert cells.norm.vmax == fit.range.where(sound).max()
    assert legend_texts(axes[0]) == ["no fit", "no sill within the lags"]
    assert not faults_of_text(axes[0].figure)


def test_an_unfitted_map_has_three_lags_and_one_window_has_its_curve():
    axes = local().vario.plot()
    assert [ax.get_title() for ax in axes[::2]] == ["lag 0 to 150 m", "lag 750 to 900 m"]
    last = local().isel(lag=-1).sortby("y")
    assert_array_equal(shown(axes[2]), last.semivariance.where(last.pairs >= 30))
    assert_array_equal(shown(local().local_mean.vario.plot()), last.local_mean)
    one = local().sel(x=180e3, y=331.5e3, method="nearest")
    assert drawn(one.vario.plot(model=local().vario.fit("spherical")), "model")


def test_windows_at_points_are_dots_with_ellipses():
    at = SOIL.iloc[[20, 60, 100]]
    result = SOIL.vario.moving_variogram("zinc", radius=1500, at=at, bins=6)
    assert len(drawn(result.vario.plot(), "series")) == 3
    fit = turned(result.vario.fit("spherical"), 30)
    fit["status"] = ("window", ["ok", "too few pairs", "ok"])
    axes = fit.vario.plot()
    assert_array_equal(shown(axes[2]), fit.range[::2])
    assert_allclose(drawn(axes[2], "doubtful")[0].get_offsets(), at[1:2].get_coordinates())
    (ellipses,) = drawn(axes[3], "ellipses")
    assert_allclose(ellipses.get_angles(), 60)
    assert_allclose(ellipses.get_heights() / ellipses.get_widths(), 0.5)
    assert [each[3] for each in ellipses.get_facecolor()] == [0.75, 0.75, 0]


def test_steps_share_their_colours_and_a_map_stays_whole_across_the_seam():
    coords = {"year": [1, 2], "lat": np.arange(60.0, 90, 3), "lon": np.r_[0:20:4, 340:360:4] * 1.0}
    field = xr.DataArray(np.random.default_rng(0).normal(size=(2, 10, 10)), coords, name="v")
    result = field.vario.moving_variogram(radius=1000, min_sites=5, bins=3)
    first, second = result.variance.vario.plot()
    assert drawn(first, "values")[0].norm is drawn(second, "values")[0].norm
    assert np.ptp(first.get_xlim()) < 60
    assert first.get_ylim()[1] == 90


def test_regions_are_filled_by_label_and_empty_ones_hatched():
    fit = by_part().vario.fit("spherical").assign(status=("region", ["ok", "ok", "too few bins"]))
    ax = fit.vario.plot(regions=PARTS[::-1])[2]
    assert_array_equal(shown(ax), fit.range.sel(region=["north", "south"]))
    assert drawn(ax, "values")[0].get_paths()[0].vertices[:, 1].min() == 331.5e3
    assert (drawn(ax, "empty")[0].get_hatch(), legend_texts(ax)) == ("////", ["no fit"])
    one = by_part().sel(region="north").isel(lag=1)
    ax = one.vario.plot(regions=PARTS)
    assert_array_equal(shown(ax), [one.semivariance])
    assert len(drawn(ax, "empty")[0].get_paths()) == 2


@pytest.mark.parametrize(
    ("crs", "north", "label"), [(4326, -0.3, "Longitude (°E)"), (3413, 50.4, "x (m)")]
)
def test_ellipses_turn_with_the_polygons_projection(crs, north, label):
    """The Dutch grid's north is 0.3° east of true here, and the polar map has 45° W upright."""
    fit = turned(by_part().vario.fit("spherical"), 0)[["azimuth", "ratio"]]
    ax = fit.vario.plot(regions=PARTS.to_crs(crs))
    assert_allclose(drawn(ax, "ellipses")[0].get_angles(), 90 + north, atol=0.1)
    assert ax.get_xlabel() == label


def test_the_regions_of_a_local_relative_variogram_are_named():
    ax = SOIL.vario.local_relative("zinc", regions=PARTS, bins=6).vario.plot()
    assert legend_texts(ax)[:3] == ["all regions", "south", "north"]
    assert len({line.get_color() for line in drawn(ax, "region")}) == 2


@pytest.mark.parametrize(
    ("result", "arguments", "message"),
    [
        (by_part, {"regions": PARTS.reset_index()}, r"Give regions.set_index\('name'\)"),
        (by_part, {"regions": PARTS, "style": "lines"}, "regions= draws a map"),
        (by_part, {"style": "map"}, "polygons as regions="),
        (lambda: by_part().vario.fit(), {"style": "map"}, "Give them as regions="),
        (local, {"regions": PARTS}, "not by region"),
        (local, {"model": xvario.models.Nugget(1)}, "select one window"),
    ],
)
def test_refusals(result, arguments, message):
    with pytest.raises(ValueError, match=message):
        result().vario.plot(**arguments)
