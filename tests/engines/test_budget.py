"""A budget of pairs: thin bins are exact, and full ones are a fair draw."""

from collections import Counter

import numpy as np
import pytest
import shapely
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import binom

import xvario
from tests import brute_force as brute
from tests.builders import cells, globe, points, raster, scatter, with_gaps
from xvario._engines.draws import draw
from xvario._pipeline import two_passes

pytestmark = pytest.mark.engine("numpy")

LAYOUTS = ["points", "heaps", "sphere", "geodesic", "raster", "sparse raster", "globe", "curved"]


def layout(kind, random, rows=12, columns=16):
    """The data, their x, y and values, the metric, and about how far the sites spread."""
    values = with_gaps(random.lognormal(size=(rows, columns)), seed=random.integers(99))
    x, y = random.uniform(0, 1, (2, values.size))
    if kind in ("points", "heaps"):
        x, y = (each.round(1) if kind == "heaps" else each**3 for each in (x, y))
        return points(x, y, z=values.ravel()), x, y, values.ravel(), "euclidean", 1.0
    if kind in ("sphere", "geodesic"):
        x, y, metric = 360 * x, 180 * y - 90, kind.replace("sphere", "great_circle")
        return points(x, y, "EPSG:4326", z=values.ravel()), x, y, values.ravel(), metric, 21e3
    if kind == "globe":
        lon, lat = np.linspace(0, 360, columns, endpoint=False), np.linspace(88, -82, rows)
        return (data := globe(values, lon, lat)), *cells(data), "great_circle", 21e3
    if kind == "curved":
        x, y = np.meshgrid(np.arange(columns) + 175.0, np.arange(rows) + 70.0)
        x, y, dims = x + y / 7, y + np.sin(x), ("j", "i")
        data = xr.DataArray(values, {"lon": (dims, x), "lat": (dims, y)}, dims, name="z")
        return data, x.ravel(), y.ravel(), values.ravel(), "great_circle", 1400.0
    across = np.arange(columns) if kind == "raster" else np.sort(random.permutation(30)[:columns])
    data = raster(values, 3.0 * across, -2.0 * np.arange(rows))
    return data, *cells(data), "euclidean", 50.0


def distance_of(metric):
    return {"distance": "geodesic"} if metric == "geodesic" else {}


@pytest.mark.parametrize("kind", LAYOUTS)
@settings(max_examples=6)
@given(st.integers(0, 2**32 - 1), st.sampled_from([None, 3.0, 40.0, 90.0]), st.booleans())
def test_no_pair_is_lost_however_far_the_boxes_are_halved(kind, seed, tolerance, banded):
    random = np.random.default_rng(seed)
    data, x, y, values, metric, spread = layout(kind, random)
    edges = np.sort(np.append(0, random.uniform(0, 1, 3) ** 2 * spread))
    sectors = {"directions": random.uniform(0, 180, 2).tolist(), "tolerance": tolerance}
    sectors = sectors | ({"bandwidth": spread / 9} if banded else {}) if tolerance else {}
    pairs = brute.all_pairs(x, y, metric)
    expected = brute.variogram(pairs, values, edges, "drift_corrected", **sectors)
    options = {"bins": edges, "estimator": "drift_corrected", **sectors, **distance_of(metric)}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(draw, "_COST_OF_HALVING", -np.inf)
        patch.setattr(draw, "_TRIAL_CANDIDATES", 50)
        result = data.vario.variogram(pairs_per_bin=int(expected[1].max()) or 1, **options)
    brute.assert_matches(result, expected)
    assert_array_equal(result.pairs_total, result.pairs)


@pytest.mark.parametrize("estimator", brute.FORMULAS)
def test_every_estimator_is_exact_in_thin_bins_and_close_in_full_ones(estimator):
    data, options = scatter(400), {"bins": [0, 3, 8, 90], "estimator": estimator}
    data["z"] = np.random.default_rng(1).normal(10, 1, len(data))
    drawn, exact = (data.vario.variogram(pairs_per_bin=most, **options) for most in (8000, None))
    xr.testing.assert_allclose(drawn.drop_vars("pairs_total").isel(lag=[0, 1]), exact.head(lag=2))
    assert 4000 <= drawn.pairs[2] <= 16_000
    assert_allclose(drawn.pairs_total, exact.pairs, rtol=0.03)
    assert_allclose(drawn.semivariance, exact.semivariance, rtol=0.1)
    assert_allclose(drawn.distance, exact.distance, rtol=0.02)


def drawn_pairs(data, **options):
    """The values at the ends of each pair that is drawn for a single bin."""
    found = []
    data.vario.variogram(
        estimator=lambda a, b: found.extend(zip(a, b, strict=True)) or 0, **options
    )
    return [tuple(sorted(ends)) for ends in found]


@pytest.mark.parametrize(("kind", "most"), [("heaps", 1500), ("raster", 1000), ("globe", 200)])
def test_each_pair_is_as_likely_as_any_other(kind, most):
    data, x, y, values, metric, spread = layout(kind, np.random.default_rng(0))
    edges, seeds, times = [spread / 9, spread * 0.7], 60, Counter()
    pairs = brute.pointed(brute.in_lag(brute.all_pairs(x, y, metric), *edges), values)
    every = [tuple(sorted(each)) for each in values[np.transpose([pairs.tail, pairs.head])]]
    for seed in range(seeds):
        found = drawn_pairs(data, bins=edges, pairs_per_bin=most, seed=seed)
        assert most / 2 <= len(set(found)) == len(found) <= 2 * most
        times.update(found)
    assert set(times) <= set(every)
    counts = np.array([times[each] for each in every])
    assert_allclose(counts.var(), binom.var(seeds, counts.mean() / seeds), rtol=0.08)
    for trait in pairs.length, y[pairs.tail], x[pairs.head]:
        assert abs(np.corrcoef(counts, trait)[0, 1]) < 4 / np.sqrt(counts.size)


@pytest.mark.parametrize("most", [1, 7, 999, 2500])
def test_a_full_bin_keeps_near_its_budget(most):
    data, options = scatter(300), {"bins": "log", "directions": 2}
    drawn, exact = (
        data.vario.variogram(pairs_per_bin=most, **options),
        data.vario.variogram(**options),
    )
    thin = exact.pairs <= most
    assert ((drawn.pairs == exact.pairs) | ~thin).all()
    assert (((drawn.pairs >= most / 2) & (drawn.pairs <= 2 * most)) | thin).all()
    assert_allclose(drawn.pairs_total, exact.pairs, rtol=0.12)


@pytest.mark.parametrize("kind", ["heaps", "sphere", "raster", "globe", "curved"])
def test_the_draw_owes_nothing_to_order_or_threads(kind):
    data = layout(kind, np.random.default_rng(0))[0]
    if isinstance(data, xr.DataArray):
        others = [data[::-1, ::-1], data.T, data.chunk(5)]
    else:
        others = [data.sample(frac=1, random_state=0)]
    options = {"bins": 2, "pairs_per_bin": 300, "estimator": ["classical", "genton"]}
    result = data.vario.variogram(threads=1, **options)
    assert (result.pairs < result.pairs_total).any()
    for other in others:
        xr.testing.assert_allclose(other.vario.variogram(threads=3, **options), result, rtol=1e-12)
    assert not result.semivariance.equals(data.vario.variogram(seed=1, **options).semivariance)


def test_many_points_and_a_nearly_empty_raster_are_drawn_through_a_tree():
    values = with_gaps(np.random.default_rng(0).normal(size=(900, 900)), 0.997)
    for data in scatter(2500, side=900), raster(values):
        options = {"bins": [0, 15, 400]}
        drawn, exact = (data.vario.variogram(pairs_per_bin=n, **options) for n in (5000, None))
        assert drawn.pairs[0] == exact.pairs[0] and drawn.pairs[1] <= 10_000
        assert_allclose(drawn.semivariance[0], exact.semivariance[0])
        assert_allclose(drawn.pairs_total, exact.pairs, rtol=0.05)


@pytest.mark.parametrize("kind", ["points", "sphere", "raster", "globe"])
def test_thinned_boxes_and_offsets_stand_for_the_rest(kind, monkeypatch):
    monkeypatch.setattr(draw, "_FEWEST_LEFT", 100)
    monkeypatch.setattr(draw, "_COST_OF_HALVING", -np.inf)
    data, *_, spread = layout(kind, np.random.default_rng(0), 24, 28)
    options, sources, source = {"bins": [0, spread / 60, spread * 0.9]}, [], draw._Source
    monkeypatch.setattr(draw, "_Source", lambda *given: sources.append(given) or source(*given))
    exact = data.vario.variogram(**options)
    draws = [data.vario.variogram(pairs_per_bin=1500, seed=seed, **options) for seed in range(20)]
    assert max(thinning for *_, thinning in sources) > 1
    drawn = xr.concat(draws, "seed", data_vars="all")
    assert ((drawn.pairs == exact.pairs) | (exact.pairs > 1500)).all()
    for name in "pairs_total", "semivariance", "distance":
        assert_allclose(drawn[name].mean("seed"), exact[name.removesuffix("_total")], rtol=0.04)


def test_a_step_gets_the_draw_that_it_would_get_alone():
    values = np.random.default_rng(0).normal(size=(4, 14, 14))
    values[2], values[3] = with_gaps(values[2]), np.nan
    data, options = raster(values, steps=["time"]), {"bins": 2, "pairs_per_bin": 400}
    result = data.vario.variogram(**options)
    for step in range(3):
        xr.testing.assert_allclose(result.isel(time=step), data[step].vario.variogram(**options))
    assert not result.pairs_total[3].any()


@pytest.mark.parametrize("estimator", ["classical", "dowd"])
@pytest.mark.parametrize(
    "grouping", [{"regions": "part", "pool": "region"}, {"by": "part", "pool": "part"}]
)
def test_pooling_weighs_by_all_the_pairs(estimator, grouping):
    data = scatter(900).assign(part=np.arange(900) < 200)
    data["z"] = np.random.default_rng(1).normal(size=900) * np.where(data.part, 3, 1)
    options = {"bins": [0, 90], "estimator": estimator, **grouping}
    drawn, exact = (data.vario.variogram("z", pairs_per_bin=n, **options) for n in (9000, None))
    assert drawn.pairs < exact.pairs / 5
    assert_allclose(drawn.pairs_total, exact.pairs, rtol=0.03)
    assert_allclose(drawn.semivariance, exact.semivariance, rtol=0.1)


def test_local_relative_weighs_by_all_the_pairs():
    data = scatter(500).assign(part=np.arange(500) < 100)
    result = data.vario.local_relative("z", regions="part", bins=2, pairs_per_bin=200)
    each = data.vario.variogram("z", regions="part", bins=2, pairs_per_bin=200)
    relative = each.semivariance / result.regional_mean**2
    assert_allclose(result.semivariance, relative.weighted(each.pairs_total).mean("region"))
    assert_array_equal(result.pairs_total, each.pairs_total.sum("region"))


def test_the_other_methods_see_the_same_pairs():
    data, options = scatter(300).eval("w = 1 + z"), {"bins": 2, "pairs_per_bin": 500}
    plain = data.vario.variogram("z", estimator=["classical", "dowd"], **options)
    classical, dowd = plain.semivariance
    assert_allclose(data.vario.cross_variogram("z", "w", **options).semivariance, classical)
    band = data.vario.envelope("z", permutations=9, **options)
    assert_allclose(band.semivariance, classical)
    assert (band.lower < band.upper).all()
    middle = data.vario.lag_quantiles("z", quantiles=0.5, **options)
    assert_allclose(2.198 * middle.semivariance.squeeze(), dowd, rtol=1e-3)
    for result in middle, data.vario.covariogram("z", **options):
        assert_array_equal(result.pairs_total, plain.pairs_total[0])


def test_each_entry_of_a_matrix_and_each_indicator_gets_the_draw_that_it_would_alone():
    data, options = layout("heaps", np.random.default_rng(0))[0], {"bins": 2, "pairs_per_bin": 300}
    data = data.assign(a=-data.z, b=with_gaps(np.sin(data.z), seed=5))
    matrix = data.vario.cross_variogram(["z", "a", "b"], **options)
    for other in "a", "b":
        entry = matrix.sel(variable="z", other_variable=other)
        alone = data.vario.cross_variogram("z", other, **options)
        assert_allclose(entry.semivariance, alone.semivariance)
        assert_array_equal(entry.pairs_total, alone.pairs_total)
    assert_allclose(matrix.semivariance[0, 0], -matrix.semivariance[0, 1])
    indicator = data.vario.indicator_variogram("z", thresholds=1, **options)
    low = data[["geometry"]].assign(z=(data.z <= 1).where(data.z.notna()).astype(float))
    assert_allclose(indicator.semivariance, low.vario.variogram(**options).semivariance)


def test_weights_are_those_of_the_pairs_drawn():
    data, options = scatter(200).eval("w = 1 + z"), {"bins": [0, 60], "pairs_per_bin": 500}
    a, b = np.transpose(drawn_pairs(data[["z", "geometry"]], **options))
    weighted = data.vario.variogram("z", weights="w", **options)
    assert_allclose(weighted.semivariance, brute.classical(a, b, (1 + a) * (1 + b)))


@pytest.mark.parametrize(
    "options",
    [
        {"estimator": ["classical", "dowd", "pretest_pairs"], "transform": "log"},
        {"pool": "time", "weights": "area", "directions": 2},
        {"regions": [shapely.box(-1, -1, 150.5, 200), shapely.box(150.5, 30, 400, 400)]},
    ],
)
def test_a_grid_too_large_to_join_gets_the_same_draw(options, monkeypatch):
    values = with_gaps(np.random.default_rng(0).lognormal(size=(2, 250, 300)))
    data, options = raster(values, steps=["time"]), options | {"bins": 3, "pairs_per_bin": 1000}
    monkeypatch.setattr(two_passes, "SHORTEST_SIDE", 64)
    monkeypatch.setattr("xvario._pipeline.tiles.SHORTEST_SIDE", 64)
    lazy = data.chunk(time=1, y=90, x=130).vario.variogram(max_memory="2 MB", **options)
    assert lazy.semivariance.chunks
    xr.testing.assert_allclose(lazy.compute(), data.vario.variogram(**options), rtol=1e-12)


def test_the_result_records_the_budget_and_survives_saving(tmp_path):
    result = scatter(200).vario.variogram(pairs_per_bin=1e2, seed=3)
    assert (result.pairs_per_bin, result.seed, result.pairs_total.dtype) == (100, 3, np.int64)
    result.to_netcdf(tmp_path / "result.nc")
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "result.nc"), result)
    assert "pairs_total" not in scatter(200).vario.variogram()


def test_refusals_name_a_remedy():
    data, grid = scatter(300), raster(np.eye(300)).chunk(100)
    for wrong in 0, -1, 2.5, "many", True:
        with pytest.raises((TypeError, ValueError), match="pairs_per_bin"):
            data.vario.variogram(pairs_per_bin=wrong)
    with pytest.raises(ValueError, match="max_lag="):
        data.vario.influence(pairs_per_bin=9)
    with pytest.raises(ValueError, match="sample="):
        xvario.datasets.pm10_germany().vario.space_time_variogram("pm10", pairs_per_bin=9)
    with pytest.raises(ValueError, match="Lower pairs_per_bin="):
        data.vario.variogram(pairs_per_bin=900, max_memory="20 kB")
    with pytest.raises(ValueError, match="a trend needs each step whole"):
        grid.vario.variogram(pairs_per_bin=9, trend="linear", max_memory="1 MB")
