"""Any window is the variogram of its sites, and its fits are maps that GIS tools place."""

import geopandas as gpd
import numpy as np
import pytest
import rasterio
import rioxarray  # noqa: F401
import shapely
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from pyproj import CRS, Geod
from scipy.spatial.distance import pdist, squareform

import xvario
from tests import brute_force as brute
from tests.builders import globe, points, raster, scatter, with_gaps, xy

pytestmark = pytest.mark.filterwarnings("ignore:.* fits are not ok")
RANDOM = np.random.default_rng(0)


def noise(*shape):
    return with_gaps(RANDOM.lognormal(size=shape), 0.1)


def on_globe(count):
    latitude = np.degrees(np.arcsin(RANDOM.uniform(-1, 1, count)))
    return points(RANDOM.uniform(-180, 180, count), latitude, "EPSG:4326", z=noise(count))


def curvilinear(bend):
    row, column = np.mgrid[:14, :16] * 7.0
    x, y = column + 0.3 * row, row + bend * column**2
    coords = {name: (("j", "i"), each, {"units": "m"}) for name, each in {"x": x, "y": y}.items()}
    return xr.DataArray(noise(14, 16), coords, ("j", "i"), name="z")


def with_repeats(grid):
    """The poles' cells are alike, and so are the columns at 0° and 360°."""
    grid[..., [0, -1], :], grid[..., -1] = 1.5, grid[..., 0].values
    return grid


WORLD = np.arange(0, 361, 10.0), np.arange(-90, 91, 10.0)
#: The data, the radius and the spacing.
KINDS = {
    "points": (scatter(300), 30, 25),
    "points on the globe": (on_globe(400), 4000, 5000),
    "raster": (raster(noise(17, 21), np.arange(21) * 5.0, 90 - np.arange(17) * 5.0), 25, 35),
    "raster with gaps": (raster(noise(9, 8), np.r_[0:5, 7:10] * 5.0, np.arange(9) * 4.0), 22, 18),
    "uneven raster": (raster(noise(12, 12), np.arange(12) ** 1.5, np.arange(12) * 3.0), 15, 17),
    "sheared raster": (curvilinear(0), 30, 45),
    "curvilinear": (curvilinear(0.002), 30, 45),
    "global grid": (with_repeats(globe(noise(19, 37), *WORLD)), 3500, 5000),
    "across 180°": (globe(noise(9, 12), np.r_[150:180:5, -180:-150:5], np.r_[50:91:5]), 1500, 1700),
    "open grid": (globe(noise(7, 49), np.arange(49) * 7.0, np.arange(7) * 7.0), 3300, 5000),
}


def places(data):
    if isinstance(data, gpd.GeoDataFrame):
        return (*xy(data), data.crs.is_geographic)
    names = ("lon", "lat") if "lon" in data.coords else ("x", "y")
    x, y = (each.transpose(*data.dims[-2:]) for each in xr.broadcast(*(data[n] for n in names)))
    return x.values, y.values, "lon" in data.coords


def clipped(data, centre, radius, geodesic=False):
    x, y, curved = places(data)
    if curved:
        sphere = Geod(a=brute.RADIUS * 1000, f=0)
        ends = np.broadcast_arrays(*centre, x, y)
        apart = (Geod(ellps="WGS84") if geodesic else sphere).inv(*ends)[2] / 1000
    else:
        apart = np.hypot(x - centre[0], y - centre[1])
    inside = apart <= radius * (1 + 1e-9)
    if isinstance(data, gpd.GeoDataFrame):
        return data[inside]
    return data.where(xr.DataArray(inside, dims=data.dims[-2:]))


def check_windows(data, radius, spacing, most=9, **options):
    name = ["z"] * isinstance(data, gpd.GeoDataFrame)
    options |= {"bins": np.linspace(0, 1.2 * radius, 5)}
    moving = data.vario.moving_variogram(*name, radius=radius, spacing=spacing, **options)
    windows = moving.compute().stack(window=["y", "x"])
    filled = np.flatnonzero(windows.pairs.sum([*set(windows.pairs.dims) - {"window"}]))
    assert filled.size
    for number in filled[np.unique(np.linspace(0, filled.size - 1, most).astype(int))]:
        window = windows.isel(window=number)
        centre = window.x.item(), window.y.item()
        own = clipped(data, centre, radius, options.get("distance") == "geodesic")
        alone = own.vario.variogram(*name, **options).compute()
        assert_array_equal(window.sites, alone.sites)
        alone = alone.where(alone.sites >= 30)
        assert_array_equal(window.pairs, alone.pairs.fillna(0))
        assert_allclose(window.semivariance, alone.semivariance, rtol=1e-8)
        assert_allclose(window.distance, alone.distance, rtol=1e-9)
        assert_allclose(window.variance, alone.variance, rtol=1e-9)
        for angle in {"mean_azimuth", "azimuth_spread"} & set(alone):
            assert_allclose(window[angle], alone[angle], atol=1e-4)
    return moving


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    "options",
    [{}, {"directions": 3, "trend": "linear", "transform": "normal_score"}],
    ids=["plain", "treated"],
)
def test_any_window_is_the_variogram_of_its_sites(kind, options):
    check_windows(*KINDS[kind], **options)


@pytest.mark.parametrize("kind", ["points", "raster"])
@pytest.mark.parametrize(
    "options",
    [
        {"estimator": ["cressie_hawkins", "dowd", "pretest", "drift_corrected"]},
        {"trend": "local_linear"},
        {"trend": "median_polish"},
    ],
    ids=str,
)
def test_estimators_and_trends_work_within_each_window(kind, options):
    if kind == "points" and options.get("trend") == "median_polish":
        options = {"trend": xvario.trends.MedianPolish(cell=15)}
    check_windows(*KINDS[kind], most=3, **options)


@pytest.mark.parametrize("kind", ["points on the globe", "global grid"])
def test_geodesic_windows(kind):
    check_windows(*KINDS[kind], most=3, distance="geodesic")


def test_weights_covariates_and_regions():
    data = scatter(400).assign(w=RANDOM.uniform(1, 3, 400), c=RANDOM.normal(size=400))
    data["side"] = np.where(data.geometry.x > 50, "east", "west")
    check_windows(data, 35, 30, 4, weights="w", covariates="c")
    check_windows(data, 35, 30, 4, regions="side", pool="region", trend="linear")
    check_windows(*KINDS["global grid"], 4, weights="area")


@pytest.mark.parametrize("pool", [None, "member"])
@pytest.mark.parametrize("chunks", [None, {"time": 1, "member": 2, "x": 7}])
def test_steps_pooling_and_chunks(pool, chunks):
    cube = raster(noise(2, 3, 12, 14), steps=["time", "member"])
    moving = check_windows(cube.chunk(chunks) if chunks else cube, 4, 6, 3, pool=pool)
    assert moving.semivariance.dims == ("time", *["member"] * (not pool), "y", "x", "lag")
    assert bool(moving.chunks) == bool(chunks)


@pytest.mark.parametrize("gridded", [True, False])
def test_sampled_angles_are_near_those_of_the_window_and_owe_nothing_to_chunks(gridded):
    cube = raster(RANDOM.normal(size=(2, 30, 40)), steps=["time"])
    data = cube if gridded else cube.stack(site=["y", "x"]).reset_index("site")
    options = {"directions": [20, 80], "bins": [0, 2, 6]}
    at = [(15, 15), (16, 14), (24, 15)]
    moving = data.vario.moving_variogram(radius=13, at=at, **options)
    lazy = data.chunk(time=1).vario.moving_variogram(radius=13, at=at, **options)
    xr.testing.assert_allclose(lazy.compute(), moving)
    alone = clipped(cube, at[2], 13).vario.variogram(**options)
    assert_allclose(moving.mean_azimuth.isel(window=2), alone.mean_azimuth, atol=3)


@settings(max_examples=15, derandomize=True, deadline=None)
@given(st.floats(3, 9), st.floats(1.5, 8), st.integers(0, 99))
def test_a_grid_and_its_cells_as_points_agree(radius, spacing, seed):
    grid = raster(with_gaps(np.random.default_rng(seed).normal(size=(11, 13)), seed=seed))
    x, y, _ = places(grid)
    options = {"radius": radius, "spacing": spacing, "bins": 3, "min_sites": 2}
    ours = grid.vario.moving_variogram(**options)
    theirs = points(x.ravel(), y.ravel(), z=grid.values.ravel()).vario.moving_variogram(
        "z", **options
    )
    for name in ours.data_vars:
        assert_allclose(ours[name], theirs[name], atol=1e-12)


def test_counts_and_means_of_thin_and_empty_windows():
    data = points([0, 1, 2, 3, 4, 40], z=[1, 2, np.nan, 6, 7, 9], w=[1, 1, 1, 1, 5, 1])
    at = gpd.GeoSeries(shapely.points([(2, 0), (40, 0), (99, 0)]), ["a", "b", "c"], data.crs)
    options = {"radius": 7.5, "at": at, "bins": 1, "min_sites": 3, "weights": "w"}
    result = data.vario.moving_variogram("z", trend="linear", **options)
    assert list(result.window) == ["a", "b", "c"]
    assert_array_equal(result.pairs[:, 0], [6, 0, 0])
    assert_array_equal(result.sites_dropped, [1, 0, 0])
    assert_allclose(result.local_mean, [44 / 8, np.nan, np.nan])
    assert_array_equal(data.vario.moving_variogram("z", **options).sites, [4, 1, 0])


def test_a_window_too_thin_for_its_trend_is_reported():
    with pytest.warns(xvario.VarioWarning, match="too few sites to fit the trend cubic"):
        scatter(300).vario.moving_variogram("z", radius=15, trend="cubic", min_sites=5)


def test_centres_close_at_the_seam_and_stop_at_the_poles():
    def centres(kind, **options):
        data, radius, _ = KINDS[kind]
        result = data.vario.moving_variogram(radius=radius, bins=1, **options)
        return result.x.values, result.y.values

    x, y = centres("global grid", spacing=3500)
    assert_array_equal(x, np.arange(0, 360, 30))
    assert_array_equal(y, np.arange(90, -91, -30))
    x, y = centres("across 180°", spacing=1100)
    assert_array_equal(x, np.arange(150, 211, 10))
    assert_array_equal(y, np.arange(90, 49, -10))


@pytest.mark.parametrize("where", [{"spacing": "20 km"}, {"at": [shapely.Point(515, 5515)]}])
def test_windows_on_the_globe_owe_nothing_to_the_unit_of_the_axes(where):
    axes = {"y": 5500 + np.arange(30.0), "x": 500 + np.arange(30.0)}
    values = np.random.default_rng(0).normal(size=(30, 30))
    in_km = xr.DataArray(values, {k: (k, v, {"units": "km"}) for k, v in axes.items()})
    in_m = xr.DataArray(values, {k: 1000 * v for k, v in axes.items()})
    options = {"radius": "10 km", "crs": 32632, "distance": "great_circle", "bins": 3}
    scaled = {"at": [shapely.Point(515e3, 5515e3)]} if "at" in where else where
    xr.testing.assert_allclose(
        in_km.vario.moving_variogram(**options, **where),
        in_m.vario.moving_variogram(**options, **scaled),
    )


def test_centres_in_another_crs_and_unit():
    soil = xvario.datasets.meuse()
    here = soil.vario.moving_variogram("zinc", radius=900, at=soil[::50])
    there = soil.vario.moving_variogram("zinc", radius=0.9, units="km", at=soil[::50].to_crs(4289))
    pairs = soil.vario.moving_variogram("zinc", radius=900, at=np.column_stack(xy(soil[::50])))
    for other in there, pairs:
        assert_array_equal(other.pairs, here.pairs)
        assert_allclose(other.window_x, here.window_x, atol=0.01)


@pytest.mark.parametrize(
    ("make", "options"),
    [
        (xvario.datasets.meuse, {"variable": "zinc", "radius": "0.9 km", "units": "km"}),
        (lambda: KINDS["across 180°"][0], {"radius": 1500}),
    ],
)
def test_maps_are_placed_from_geotiff_and_netcdf(make, options, tmp_path):
    data = make()
    crs = CRS(getattr(data, "crs", "EPSG:4326"))
    result = data.vario.moving_variogram(**options)
    result.to_netcdf(tmp_path / "result.nc")
    xr.testing.assert_identical(saved := xr.load_dataset(tmp_path / "result.nc"), result)
    fit = saved.vario.fit("spherical")
    fit.to_netcdf(tmp_path / "fit.nc")
    fit["range"].rio.to_raster(tmp_path / "range.tif")
    row, column = np.argwhere(fit.status.values == "ok")[-1]
    for path in tmp_path / "range.tif", f"netcdf:{tmp_path / 'fit.nc'}:range":
        with rasterio.open(path) as opened:
            assert CRS(opened.crs).equals(crs, ignore_axis_order=True)
            assert_allclose(opened.xy(row, column), (fit.x[column], fit.y[row]))
            assert opened.read(1)[row, column] == fit["range"][row, column]
            assert np.isnan(opened.nodata)
    x, _ = places(data)[:2]
    assert fit.x[0] <= (x % 360 if crs.is_geographic else x).min() < fit.x[1]
    meanings = np.array(fit.status_code.flag_meanings.split())
    assert_array_equal(meanings[fit.status_code], fit.status.str.replace(" ", "_"))


@pytest.mark.parametrize("model", ["linear + spherical", ["linear", "spherical"]], ids=str)
def test_structures_and_models_are_bands_of_a_placed_map(model, tmp_path):
    fit = SOIL.vario.moving_variogram("zinc", radius=1500, spacing=2000).vario.fit(model)
    fit.to_netcdf(tmp_path / "fit.nc")
    fit["range"].rio.to_raster(tmp_path / "range.tif")
    for path in tmp_path / "range.tif", f"netcdf:{tmp_path / 'fit.nc'}:range":
        with rasterio.open(path) as opened:
            assert_allclose(opened.xy(2, 1), (fit.x[1], fit.y[2]))
            assert_array_equal(opened.read()[:, 2, 1], fit["range"].isel(y=2, x=1))


def warped_fields(x, y, count):
    """Fields with an exponential model of range 1 in the coordinates given."""
    covariance = np.exp(-3 * squareform(pdist(np.column_stack([x, y]))))
    return (
        np.linalg.cholesky(covariance) @ np.random.default_rng(1).normal(size=(x.size, count))
    ).T


def fits_along_a_strip(warp, **options):
    x, y = np.random.default_rng(2).uniform(0, 1, (2, 1300)) * [[300], [60]]
    coords = {"x": ("site", x, {"units": "m"}), "y": ("site", y, {"units": "m"})}
    fields = xr.DataArray(warped_fields(*warp(x, y), 60), coords, ("member", "site"), name="z")
    at = [(30, 30), (150, 30), (270, 30)]
    local = fields.vario.moving_variogram(radius=30, at=at, pool="member", bins=8, **options)
    return local.vario.fit("exponential", anisotropy=bool(options), fixed={"nugget": 0})


def test_a_range_that_changes_across_the_map():
    def warp(x, y):
        # A conformal map, under which the range grows as exp(x / 250) in all directions.
        turned = -250 / 10 * np.exp(-(x + 1j * y) / 250)
        return turned.real, turned.imag

    truth = 10 * np.exp(np.array([30, 150, 270]) / 250)
    assert_allclose(fits_along_a_strip(warp)["range"], truth, rtol=0.15)


def test_an_azimuth_that_changes_across_the_map():
    def warp(x, y):
        # Arcs around a point south of the strip, along which the range is three times as long.
        east, north = x - 150, y + 120
        return np.arctan2(east, north) * 170 / 30, np.hypot(east, north) / 10

    truth = 90 + np.degrees(np.arctan2([-120, 0, 120], 150))
    assert_allclose(fits_along_a_strip(warp, directions=4).azimuth, truth, atol=10)


SOIL = xvario.datasets.meuse()


def test_windows_have_a_progress_bar(capsys):
    SOIL.vario.moving_variogram("zinc", radius=900, progress=True)
    assert "100%" in capsys.readouterr().err


def test_a_map_with_no_full_window_is_reported():
    with pytest.warns(xvario.VarioWarning, match="No window has the 30 sites.*Raise radius="):
        SOIL.vario.moving_variogram("zinc", radius=200)
    with pytest.warns(xvario.VarioWarning, match="the fullest has 0. Check the CRS of at="):
        SOIL.vario.moving_variogram("zinc", radius=900, at=[(5.7, 50.9)])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"radius": 5}, r"below the spacing of the sites \(111.7\).*'25 km'"),
        ({"max_lag": 2000}, "twice its radius, 1800"),
        ({"bins": [0, 2000]}, "twice its radius"),
        ({"spacing": 0.001}, "windows would take about .*Raise spacing="),
        ({"spacing": 100, "at": SOIL}, "Give one of them"),
        ({"at": SOIL.buffer(1)}, "centroid"),
        ({"at": "middle"}, "at= takes a GeoDataFrame"),
        ({"at": SOIL.set_crs(4326, allow_override=True)}, "no place in the data's CRS"),
        ({"regions": "ffreq"}, "add pool='region'"),
        ({"min_sites": 1}, "2 or more"),
    ],
)
def test_refusals(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        SOIL.vario.moving_variogram("zinc", **{"radius": 900} | options)
