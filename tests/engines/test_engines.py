"""Every engine against brute force."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from tests import brute_force as brute
from tests.builders import cells, globe, points, raster, scatter, with_gaps, xy
from xvario._engines import pairs
from xvario._engines.grids import direct_sums, spectra
from xvario._engines.grids import sums as grid_sums
from xvario._engines.points import listing
from xvario._engines.points import walk as point_engine
from xvario._engines.ranks import passes

pytestmark = pytest.mark.filterwarnings("ignore:More than half of the")

EVERY = list(brute.FORMULAS)
SEEDS = st.integers(0, 2**32 - 1)
SECTORS = st.sampled_from(
    [
        {},
        {"directions": [0, 45, 90, 135], "tolerance": 22.5},
        {"directions": [0, 90], "tolerance": 45},
        {"directions": [10, 170, 45], "tolerance": 60},
        {"directions": [0, 45], "tolerance": 0},
        {"directions": [30], "tolerance": 90},
    ]
)


def check(data, geometry, values, edges, estimators=EVERY, weights=None, extra=None, **sectors):
    arguments = {"estimator": estimators, "bins": edges, **sectors, **(extra or {})}
    result = data.vario.variogram(**arguments)
    for estimator in estimators:
        expected = brute.variogram(geometry, values, edges, estimator, weights, **sectors)
        brute.assert_matches(result.sel(estimator=estimator), expected)


def random_values(random, shape):
    values = with_gaps(random.lognormal(size=shape), random.choice([0, 0.3]), random.integers(99))
    values.flat[:2] = 1.5, 2.5
    return values


@given(SEEDS, SECTORS, st.sampled_from([None, 1.0, 2.5]), st.booleans())
def test_points_on_a_lattice_with_ties_and_repeated_places(seed, sectors, bandwidth, even):
    random = np.random.default_rng(seed)
    x, y = random.integers(0, 8, (2, 45)).astype(float)
    values = random_values(random, 45)
    sectors = sectors | ({"bandwidth": bandwidth} if sectors and bandwidth else {})
    edges = np.arange(6.0) if even else np.array([1, 2**0.5, 2, 5, 5.1])
    check(points(x, y, z=values), brute.all_pairs(x, y), values, edges, **sectors)


@given(
    SEEDS, SECTORS, st.sampled_from(["great_circle", "geodesic"]), st.sampled_from([6000, 20100])
)
def test_points_on_the_globe_with_poles_seam_and_antipodes(seed, sectors, metric, longest):
    random = np.random.default_rng(seed)
    x = np.append(random.integers(-6, 13, 30) * 30.0, random.uniform(-180, 180, 15))
    y = np.append(random.integers(-3, 4, 30) * 30.0, random.uniform(-90, 90, 15))
    values = random_values(random, 45)
    data, edges = points(x, y, "EPSG:4326", z=values), np.linspace(0, longest, 6)
    check(data, brute.all_pairs(x, y, metric), values, edges, extra={"distance": metric}, **sectors)


@given(
    SEEDS,
    SECTORS,
    st.integers(1, 9),
    st.integers(2, 9),
    st.sampled_from([1.0, -1.0, 0.7]),
    st.booleans(),
)
def test_planar_grids(seed, sectors, rows, columns, row_step, weighted):
    random = np.random.default_rng(seed)
    grid = raster(random_values(random, (rows, columns)), y=np.arange(rows) * row_step)
    weights = grid.copy(data=random.uniform(0.1, 3, grid.shape)) if weighted else None
    x, y, values = cells(grid)
    estimators, site_weights = (brute.ON_SUMS, cells(weights)[2]) if weighted else (EVERY, None)
    geometry, edges = brute.all_pairs(x, y), np.arange(0, 7.0)
    check(grid, geometry, values, edges, estimators, site_weights, {"weights": weights}, **sectors)


LONGITUDES = [
    np.arange(0, 360, 30),
    np.arange(0, 361, 40),
    np.arange(180, -181, -45),
    np.array([150, 165, -180, -165, -150]),
    np.array([0, 20, 40, 320, 340]),
    np.arange(0, 340, 47),
    np.arange(0, 250, 30),
    np.array([0, 10, 35, 50, 200]),
]
LATITUDES = [
    np.arange(-90, 91, 45),
    np.array([80, 62, 31, 30, -5]),
    np.array([10]),
    np.array([88, 90, 70]),
]


@pytest.mark.parametrize("lon", LONGITUDES, ids=range(len(LONGITUDES)))
@given(
    SEEDS,
    SECTORS,
    st.sampled_from(LATITUDES),
    st.sampled_from(["great_circle", "geodesic"]),
    st.sampled_from([4000, 20100]),
)
def test_latitude_longitude_grids(lon, seed, sectors, lat, metric, longest):
    grid = globe(random_values(np.random.default_rng(seed), (lat.size, lon.size)), lon, lat)
    x, y, values = brute.merge_cells(*cells(grid))
    geometry, edges = brute.all_pairs(x, y, metric), np.linspace(0, longest, 5)
    check(
        grid,
        geometry,
        values,
        edges,
        [*brute.ON_SUMS[:5], "dowd"],
        extra={"distance": metric},
        **sectors,
    )


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("gaps", ["same", "differing", "sparse"])
@pytest.mark.parametrize("sectors", [{}, {"directions": [0, 90], "tolerance": 45}])
def test_many_steps_equal_each_step_alone(gaps, weighted, sectors):
    random = np.random.default_rng(1)
    x, y = random.integers(0, 9, (2, 70)).astype(float)
    values = random.lognormal(size=(135, 70))
    values = {
        "same": values * with_gaps(np.ones(70)),
        "differing": with_gaps(values),
        "sparse": with_gaps(values, 0.93),
    }[gaps]
    weights = random.uniform(0.5, 2, values.shape if gaps == "differing" else 70)
    coords = {
        "x": ("station", x),
        "y": ("station", y),
        "w": (("time", "station")[-weights.ndim :], weights),
    }
    data, edges, estimators = (
        xr.DataArray(values, coords, ("time", "station")),
        np.arange(5.0),
        brute.ON_SUMS[:6],
    )
    result = data.vario.variogram(
        bins=edges,
        estimator=estimators,
        weights="w" if weighted else None,
        distance="projected",
        **sectors,
    )
    for step in (0, 77, 134):
        own = np.broadcast_to(weights, values.shape)[step] if weighted else None
        for estimator in estimators:
            expected = brute.variogram(
                brute.all_pairs(x, y), values[step], edges, estimator, own, **sectors
            )
            brute.assert_matches(result.isel(time=step).sel(estimator=estimator), expected)


@pytest.fixture
def small_tasks(monkeypatch):
    """Make small inputs take the paths of large ones."""
    monkeypatch.setattr(point_engine, "_PAIRS_PER_TASK", 20_000)
    monkeypatch.setattr(passes, "_MOST_PAIRS_FETCHED", 400)
    monkeypatch.setattr(listing, "_FIRST_ROOM", 100)
    monkeypatch.setattr(pairs, "_PAIRS_HELD_TOGETHER", 3000)
    monkeypatch.setattr(direct_sums, "_PAIRS_PER_TASK", 2000)
    monkeypatch.setattr(grid_sums, "NUMBERS_PER_TASK", 150)
    monkeypatch.setattr(spectra, "NUMBERS_PER_TASK", 150)


@pytest.mark.parametrize("shape", ["uniform", "clusters", "line", "globe"])
def test_pruning_loses_no_pair(shape, small_tasks):
    random = np.random.default_rng(2)
    x, y = random.uniform(-90, 90, (2, 1100))
    if shape == "clusters":
        x, y = x.round(-1) + random.normal(0, 1e-3, x.size), np.sign(y) * 3
    y = 0.3 * x if shape == "line" else y
    metric, crs, longest = (
        ("great_circle", "EPSG:4326", 1500) if shape == "globe" else ("euclidean", None, 12)
    )
    x, values = 2 * x if crs else x, random_values(random, x.size)
    estimators = [name for name in EVERY if name != "genton"]
    extra = {"distance": "auto" if crs else "projected"}
    check(
        points(x, y, crs, z=values),
        brute.all_pairs(x, y, metric),
        values,
        np.linspace(0, longest, 7),
        estimators,
        extra=extra,
    )


@pytest.mark.parametrize(
    "draw",
    [
        lambda random: random.integers(0, 3, 300).astype(float),
        lambda random: np.where(random.random(300) < 0.85, 0, random.lognormal(size=300)),
        lambda random: 10 ** random.uniform(-60, 30, 300),
        lambda random: np.append(random.normal(size=299), 1e14),
        lambda random: np.full(300, 7.0),
    ],
    ids=["few values", "mostly dry", "any size", "one huge", "constant"],
)
def test_order_statistics_are_exact_whatever_the_values(draw, small_tasks):
    data = scatter(300).assign(z=draw(np.random.default_rng(3)))
    estimators = ["median", "dowd", "biweight", "pretest_pairs"]
    check(data, brute.all_pairs(*xy(data)), data.z, np.linspace(0, 60, 4), estimators)


def test_genton_holds_a_bin_at_a_time(small_tasks):
    data = scatter(400)
    check(data, brute.all_pairs(*xy(data)), data.z, np.linspace(0, 16, 5), ["genton"])


@pytest.mark.parametrize("kind", ["points", "raster", "globe"])
def test_thread_count_changes_no_bit(kind, small_tasks):
    values = with_gaps(np.random.default_rng(4).lognormal(size=(19, 36)))
    data = {
        "points": scatter(900),
        "raster": raster(values),
        "globe": globe(values, np.arange(36) * 10, np.arange(-90, 91, 10)),
    }[kind]
    estimators = ["classical", "cressie_hawkins", "drift_corrected", "biweight"]
    one, *more = (
        data.vario.variogram(directions=3, estimator=estimators, threads=n) for n in (1, 2, 5)
    )
    for other in more:
        xr.testing.assert_identical(one, other)
    if kind != "points":
        x, y, values = brute.merge_cells(*cells(data)) if kind == "globe" else cells(data)
        geometry = brute.all_pairs(x, y, "great_circle" if kind == "globe" else "euclidean")
        check(data, geometry, values, np.append(0, one.lag_upper[:5]), estimators)


@pytest.mark.parametrize("kind", ["raster", "globe"])
@pytest.mark.parametrize("field", ["mean", "trend", "wave", "steps"])
def test_smooth_fields_keep_their_digits_on_the_fft_engines(kind, field):
    rows, columns = np.mgrid[:40, :45]
    noise = np.random.default_rng(5).normal(size=rows.shape)
    values = {
        "mean": 1e9 + noise,
        "trend": 1e7 * rows + noise,
        "wave": 300 + np.sin(rows / 900) + 1e-9 * noise,
        "steps": np.where(columns < 15, 0, np.where(columns > 30, 3e7, np.nan)) + 1e-3 * noise,
    }[field]
    grid = raster(values) if kind == "raster" else globe(values, np.arange(45.0), np.arange(40.0))
    x, y, flat = cells(grid)
    edges = np.arange(5.0) * (1 if kind == "raster" else 120)
    sectors = {"directions": [0, 90], "tolerance": 10}
    expected = brute.variogram(
        brute.all_pairs(x, y, "euclidean" if kind == "raster" else "great_circle"),
        flat,
        edges,
        **sectors,
    )
    brute.assert_matches(grid.vario.variogram(bins=edges, **sectors), expected, atol=0)


def test_weights_of_very_different_sizes_keep_their_digits_on_a_grid():
    random = np.random.default_rng(6)
    grid = raster(random.normal(size=(12, 12)))
    weights = grid.copy(data=np.where(np.arange(144).reshape(12, 12) == 0, 1e12, 1e-6))
    x, y, values = cells(grid)
    sectors = {"directions": [45, 135], "tolerance": 20}
    check(
        grid,
        brute.all_pairs(x, y),
        values,
        np.arange(6.0),
        ["classical"],
        cells(weights)[2],
        {"weights": weights},
        **sectors,
    )


def test_a_rotated_raster_equals_its_cells():
    rows, columns = np.mgrid[:7, :9]
    x, y = 500 + 8 * columns + 3 * rows, 900 + 6 * columns - 4 * rows
    values = random_values(np.random.default_rng(7), (7, 9))
    grid = xr.DataArray(
        values, {"easting": (("j", "i"), x), "northing": (("j", "i"), y)}, ("j", "i")
    )
    sectors = {"directions": [0, 60, 120], "tolerance": 30}
    check(
        grid, brute.all_pairs(x.ravel(), y.ravel()), values.ravel(), np.arange(0, 50, 10), **sectors
    )


@pytest.mark.parametrize("x", [[0, 1, 2, 5, 6, 7], [3, 0, 2, 1, 5, 4], [0, 1, 2.5, 3, 7, 7.01]])
def test_axes_with_gaps_out_of_order_or_uneven(x):
    grid = raster(random_values(np.random.default_rng(8), (5, 6)), x=np.array(x, float))
    check(grid, brute.all_pairs(*cells(grid)[:2]), cells(grid)[2], np.arange(6.0))


@pytest.mark.parametrize("tolerance", [0.5, 2, 5])
def test_lag_tolerance(tolerance):
    random = np.random.default_rng(9)
    data = points(*random.integers(0, 60, (2, 200)), z=random.normal(size=200))
    result = data.vario.variogram("z", lag=10, max_lag=45, lag_tolerance=tolerance)
    centres = np.array([10, 20, 30, 40])
    np.testing.assert_array_equal(result.lag, centres)
    edges = centres - tolerance, centres + tolerance
    brute.assert_matches(result, brute.variogram(brute.all_pairs(*xy(data)), data.z, edges))
