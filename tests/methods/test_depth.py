"""Points in three dimensions. Every small call here is put to NumPy and to the kernels."""

from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import xvario
from tests import brute_force
from tests.brute_force import assert_matches, variogram_in_volume

EDGES = [0, 1, 2.5, 4, 9]
CONES = [
    {},
    {"dips": [0, 90]},
    {"dips": [-30, 45], "dip_tolerance": 45, "vertical_bandwidth": 2},
    {"directions": [0, 60], "tolerance": 45},
    {"directions": [30, 210, 90], "tolerance": 90, "dips": [0, 35, -80, 90], "bandwidth": 3},
]


def frame_of(points, values, crs=None, **columns):
    geometry = gpd.points_from_xy(points[0] + 1000, *points[1:])
    return gpd.GeoDataFrame({"v": values, **columns}, geometry=geometry, crs=crs)


def scattered(size=70, seed=0):
    """Half the points are on a lattice, where pairs lie on borders, upright, or at one place."""
    random = np.random.default_rng(seed)
    points = random.uniform(0, 6, (3, size))
    points[:, ::2] = random.integers(0, 3, points[:, ::2].shape)
    return points, random.lognormal(size=size)


@pytest.mark.parametrize("cones", CONES)
def test_every_estimator_matches_brute_force_in_any_order_of_rows(cones):
    points, values = scattered(40)
    frame, names = frame_of(points, values), list(brute_force.FORMULAS)
    result = frame.sample(frac=1, random_state=1).vario.variogram(
        "v", z=True, bins=EDGES, estimator=names, **cones
    )
    for name in names:
        expected = variogram_in_volume(points, values, EDGES, name, **cones)
        assert_matches(result.sel(estimator=name), expected)


@given(
    seed=st.integers(0, 1000),
    direction=st.sampled_from([0, 45, 100, 270]),
    tolerance=st.sampled_from([0, 20, 45, 90]),
    dip=st.sampled_from([-45, -10, 30, 45, 89]),
    dip_tolerance=st.sampled_from([0, 15, 45, 90]),
)
def test_plunging_directions_match_brute_force(seed, direction, tolerance, dip, dip_tolerance):
    points, values = scattered(25, seed)
    cones = {"directions": [direction], "tolerance": tolerance}
    cones |= {"dips": dip, "dip_tolerance": dip_tolerance}
    result = frame_of(points, values).vario.covariogram("v", z=True, bins=EDGES, **cones)
    expected = variogram_in_volume(points, values, EDGES, brute_force.covariance, **cones)
    assert_matches(result, expected, "covariance")


@pytest.mark.parametrize(
    ("case", "options"),
    [
        ("all", {"lag": 50, "max_lag": 750}),
        (
            "horizontal_30",
            {"lag": 100, "max_lag": 1500, "directions": [30], "dips": 0, "dip_tolerance": 2},
        ),
    ],
)
def test_the_oil_sands_agree_with_gstat(case, options):
    table = pd.read_csv(Path(__file__).parents[1] / "reference" / "gstat_3d.csv", index_col="case")
    result = xvario.datasets.oil_sands().vario.variogram("bitumen", z=True, **options)
    assert_matches(result, table.loc[case, ["semivariance", "pairs", "distance"]].values.T)


def same(one, other):
    names = ["semivariance", "pairs", "distance"]
    assert_matches(one, [other[name].values.ravel() for name in names])


@pytest.mark.parametrize(
    "options",
    [{}, {"bins": "log"}, {"directions": 4, "estimator": ["genton", "dowd"], "trend": "quadratic"}],
)
def test_with_all_heights_equal_it_is_the_result_on_the_map(options):
    soil = xvario.datasets.meuse().assign(h=12.5)
    flat = soil.vario.variogram("zinc", **options)
    assert "dimensions" not in flat.coords
    same(soil.vario.variogram("zinc", z="h", **options), flat)
    grid = xvario.datasets.walker_lake_grid()["V"][:12, :15]
    one_level = grid.assign_coords(height=5.0).vario.variogram(z="height", **options)
    same(one_level, grid.vario.variogram(**options))
    same(grid.expand_dims(z=[5.0]).vario.variogram(z=True, **options), one_level)


def test_a_result_records_its_dips_and_survives_a_file(tmp_path):
    vario = frame_of(*scattered()).vario
    result = vario.variogram("v", z=True, directions=[210], dips=[30, -90], vertical_bandwidth=2)
    assert result.semivariance.dims == ("lag", "direction", "dip")
    assert (result.direction.item(), list(result.dip), result.dimensions) == (210, [30, 90], 3)
    assert result.attrs | {"z": "geometry.z", "dip_tolerance": 22.5} == result.attrs
    result.to_netcdf(tmp_path / "result.nc")
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "result.nc"), result)
    turned = vario.variogram("v", z=True, directions=[30], dips=-30, vertical_bandwidth=2)
    assert turned.semivariance.dims == ("lag", "direction")
    same(turned, result.sel(dip=30))


def test_down_the_hole_is_the_pooled_transects():
    cores = xvario.datasets.oil_sands().query("hole < 40")
    lags = {"lag": 3.1, "max_lag": 30, "estimator": ["classical", "dowd"]}
    holes = cores.vario.variogram("bitumen", z=True, regions="hole", pool="region", **lags)
    same(holes, cores.vario.variogram("bitumen", x="z", by="hole", pool="hole", **lags))


def test_log_bins_start_at_the_spacing_down_the_holes_and_of_the_levels():
    cores = xvario.datasets.oil_sands().query("hole < 20")
    result = cores.vario.variogram("bitumen", z=True, dips=[0, 90], bins="log")
    assert result.lag_upper[0] < 3.1 and result.lag_upper[-1] > 300
    axes = {"depth": [0, 0.5, 1.5], "y": [0, 50], "x": [1000, 1050, 1100]}
    grid = xr.DataArray(np.arange(18).reshape(3, 2, 3), axes)
    assert grid.vario.variogram(z=True, bins="log").lag_upper[0] == 0.5
    nearest = grid.vario.variogram(z=True, lag="nearest").lag_upper[0]
    assert nearest == pytest.approx((0.5 + 0.5 + 1) / 3)


@pytest.mark.parametrize("cones", CONES[1:])
def test_a_budget_finds_every_pair_of_its_bins(cones):
    points, values = scattered(150)
    options = {"z": True, "bins": [0, 1, 1.5], "estimator": "drift_corrected", **cones}
    vario = frame_of(points, values).vario
    same(vario.variogram("v", pairs_per_bin=5000, **options), vario.variogram("v", **options))


def test_a_budget_on_voxels_owes_nothing_to_the_order_of_the_axes():
    axes = {"z": np.arange(5.0), "y": np.arange(6.0), "x": 1000 + np.arange(7.0)}
    grid = xr.DataArray(np.random.default_rng(0).normal(size=(5, 6, 7)), axes)
    options = {"z": True, "bins": [0, 4], "dips": [0, 90], "pairs_per_bin": 100}
    drawn = grid.vario.variogram(**options)
    same(grid[::-1, ::-1].T.vario.variogram(**options), drawn)
    exact = grid.vario.variogram(**options | {"pairs_per_bin": None})
    assert (drawn.pairs <= 200).all()
    assert_allclose(drawn.pairs_total, exact.pairs, rtol=0.1)


def test_trends_and_outliers_take_in_the_height():
    points, noise = scattered()
    x, y, z = points
    values = np.log(noise) / 10 + x - y * z + 3 * z**2
    values[5] += 3
    frame = frame_of(points, values)
    terms = np.array([x**0, x, y, z, x * x, x * y, x * z, y * y, y * z, z * z]).T
    residual = values - terms @ np.linalg.lstsq(terms, values)[0]
    assert_allclose(frame.vario.detrend("v", z=True, trend="quadratic").residual, residual, 1e-7)
    result = frame.vario.variogram("v", z=True, trend="quadratic", bins=EDGES)
    assert_matches(result, variogram_in_volume(points, residual, EDGES))
    assert frame.vario.outliers("v", z=True, trend="quadratic").t.idxmax() == 5


def test_the_cloud_has_each_pairs_plunge():
    points = np.array([[0, 0, 3], [0, 0, 0], [0, 4, -3.0]])
    cloud = frame_of(points, [1, 2, 4]).vario.cloud("v", z=True, max_lag=9, dips=[45, 90])
    cloud = cloud.sortby("distance")
    assert_allclose(cloud.distance, [4, 18**0.5, 58**0.5])
    assert_allclose(cloud.plunge, [90, 45, np.degrees(np.arctan2(7, 3))])
    assert_array_equal([cloud.azimuth, cloud.dip], [[np.nan, 90, 90], [90, 45, 45]])
    assert_array_equal([cloud.tail_z, cloud.head_z], [[4, 0, 4], [0, -3, -3]])


def test_the_other_methods_count_the_same_pairs():
    points, values = scattered()
    vario = frame_of(points, values, w=-values, part="all").vario
    options = {"z": True, "bins": EDGES, "dips": [0, 90], "directions": 2}
    pairs = vario.variogram("v", **options).pairs
    for result in [
        vario.cross_variogram("v", "w", **options),
        vario.cross_variogram(["v", "w"], **options),
        vario.indicator_variogram("v", **options),
        vario.local_relative("v", regions="part", **options),
        vario.lag_quantiles("v", **options),
        vario.envelope("v", permutations=39, **options),
    ]:
        assert (result.pairs == pairs).all()
    assert (vario.influence("v", **options).site_pairs.sum("site") == 2 * pairs).all()


PLUNGING = {"bins": EDGES, "directions": [90], "tolerance": 60, "dips": 40}


@pytest.mark.parametrize(
    ("name", "factor", "crs", "options"),
    [
        ("MidDepth", -1, None, {}),
        ("Depth (cm)", -100, 32632, {}),
        ("elevation_ft", 1 / 0.3048, None, {"units": "m"}),
        ("geometry", 3937 / 1200, "EPSG:32618+6360", {}),
        ("geometry", -1, "EPSG:32618+5715", {}),
    ],
)
def test_heights_are_turned_and_converted(name, factor, crs, options):
    points, values = scattered()
    stored = points * [[1], [1], [factor]]
    frame = frame_of(stored, values, crs, **({} if name == "geometry" else {name: stored[2]}))
    z = name == "geometry" or name
    result = frame.vario.variogram("v", z=z, distance="projected", **PLUNGING, **options)
    cones = {key: value for key, value in PLUNGING.items() if key != "bins"}
    assert_matches(result, variogram_in_volume(points, values, EDGES, **cones))


def test_heights_share_the_unit_of_the_map_that_they_came_with():
    frame = frame_of(*scattered(), crs=2263)
    feet = frame.vario.variogram("v", z=True, distance="projected")
    metres = frame.vario.variogram("v", z=True, distance="projected", units="m")
    assert_array_equal(metres.pairs, feet.pairs)
    assert_allclose(metres.distance, feet.distance * 1200 / 3937)


def test_profiles_and_sloping_layers_are_points():
    random = np.random.default_rng(0)
    x, y, depth = *random.uniform(0, 6, (2, 8)), np.array([0, 100, 250.0])
    coords = {"x": ("well", x, {"units": "m"}), "y": ("well", y, {"units": "m"})}
    coords["k"] = "k", depth, {"units": "cm", "positive": "down"}
    wells = xr.DataArray(random.normal(size=(8, 3)), coords, ("well", "k"))
    points = np.array(np.broadcast_arrays(x[:, None], y[:, None], -depth / 100))
    cones = {"directions": [90], "tolerance": 60, "dips": 40}
    expected = variogram_in_volume(points, wells.values.ravel(), EDGES, **cones)
    assert_matches(wells.vario.variogram(z=True, **PLUNGING), expected)
    points[2] += x[:, None]
    points[2, 0, 0] = np.nan
    result = wells.assign_coords(h=(wells.dims, points[2])).vario.variogram(z="h", **PLUNGING)
    assert_matches(result, variogram_in_volume(points, wells.values.ravel(), EDGES, **cones))
    assert result.sites_dropped == 1


def test_one_column_of_voxels_and_points_that_lack_a_z():
    column = cube("depth").isel(x=[0], y=[0]).assign_coords(x=[900])
    assert column.vario.variogram(z=True, max_lag=1).semivariance[-1] == 8
    frame = frame_of(*scattered())
    frame.loc[:29, "geometry"] = frame.geometry[:30].force_2d()
    result = frame.vario.variogram("v", z=True)
    assert result.sites_dropped == 30
    same(result, frame[30:].vario.variogram("v", z=True))


def test_a_long_table_keeps_each_depth_as_a_site():
    points, values = scattered()
    years = pd.concat([frame_of(points, values, year=1), frame_of(points, values**2, year=2)[::-1]])
    result = years.vario.variogram("v", z=True, by="year", bins=EDGES)
    assert_matches(result.sel(year=2), variogram_in_volume(points, values**2, EDGES))


def test_repeated_places_name_z_and_are_then_no_cause_for_doubt():
    cores = xvario.datasets.oil_sands().query("hole < 20")
    with pytest.warns(xvario.VarioWarning, match="pass z='z'"):
        cores.vario.variogram("bitumen")
    with pytest.warns(xvario.VarioWarning, match="pass z=True"):
        cores.drop(columns="z").vario.variogram("bitumen")
    assert cores.vario.variogram("bitumen", z="z").sites == len(cores)


def cube(level="level", crs_axes=("y", "x"), **attrs):
    coords = {level: (level, [1, 2.0], attrs), crs_axes[0]: [40, 41], crs_axes[1]: [-5, -4]}
    return xr.DataArray(np.arange(8).reshape(2, 2, 2), coords, name="v").to_dataset()


def cores(**columns):
    return frame_of(*scattered(), **columns)


@pytest.mark.parametrize(
    ("data", "options", "error", "message"),
    [
        (xvario.datasets.meuse().eval("v = zinc"), {}, ValueError, "has none.*perhaps 'elev'"),
        (cores(), {"z": "deph"}, KeyError, "No column 'deph'"),
        (cores(h="deep"), {"z": "h"}, TypeError, "z='h'"),
        (cores(h=np.nan), {"z": "h"}, ValueError, "Every height"),
        (cores(pressure=5), {"z": "pressure"}, ValueError, "a pressure"),
        (cores(h=np.arange(70)), {"x": "h", "z": "h"}, ValueError, "each coordinate once"),
        (cube("depth").isel(x=0, y=0, drop=True), {}, ValueError, "count it twice"),
        (cube("depth").isel(y=0), {"x": "x", "y": "depth"}, ValueError, "count it twice"),
        (cube(), {}, ValueError, "no vertical axis"),
        (cube(axis="Z", units="hPa"), {}, ValueError, "in 'hPa', which is no length"),
        (cube(positive="up", units="1"), {}, ValueError, "no length"),
        (cube("z").assign_coords(depth=("z", [5, 6])), {}, ValueError, "Name one with z="),
        (cube().drop_vars("level"), {"z": "level"}, KeyError, "has no coordinate"),
        (cube("depth", ("lat", "lon")), {}, ValueError, "distance='projected'"),
        (cores()[1::2], {"z": None, "dips": 0}, ValueError, "dips= needs heights"),
        (cores(), {"dip_tolerance": 5}, ValueError, "Give dips= too"),
        (cores(), {"dips": [0, 120]}, ValueError, "from -90 to 90"),
        (cores(), {"dips": "down"}, ValueError, "not understood"),
        (cores(), {"dips": [90, -90]}, ValueError, "repeats"),
        (cores(), {"dips": 0, "dip_tolerance": 100}, ValueError, "dip_tolerance=100"),
        (cores(), {"dips": [0, 9, 20, 30], "directions": 18}, ValueError, "limit is 64"),
        (cores(), {"trend": "local_linear"}, ValueError, "Use 'linear'"),
        (cores(), {"trend": "median_polish"}, ValueError, "Use 'linear'"),
    ],
)
def test_bad_input_names_its_remedy(data, options, error, message):
    with pytest.raises(error, match=message):
        data.vario.variogram("v", **{"z": True, **options})


@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("variogram_map", {}),
        ("moving_variogram", {"radius": 2}),
        ("space_time_variogram", {"time": "year"}),
    ],
)
def test_methods_for_maps_refuse_heights(method, options):
    with pytest.raises(ValueError, match=r"cannot use z=.*each level"):
        getattr(cores(year=np.arange(70) % 3).vario, method)("v", z=True, **options)
