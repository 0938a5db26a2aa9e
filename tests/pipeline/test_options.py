"""Lists, transforms, samples, weights, estimator objects and what a result records."""

import pickle

import geopandas as gpd
import numpy as np
import pytest
import shapely
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import xvario
from tests import brute_force as brute
from tests.builders import cells, globe, line, points, raster, scatter, xy
from xvario._engines.points import walk as point_engine
from xvario.estimators import PairwiseRelative, Pretest, PretestPairs, Trimmed

DATA = scatter(80)
PAIRS, EDGES = brute.all_pairs(*xy(DATA)), [0, 15, 30, 45]


def ours(data=DATA, **arguments):
    return data.vario.variogram("z", bins=EDGES, **arguments)


def test_lists_make_dimensions_in_order():
    grid = raster(np.random.default_rng(0).lognormal(size=(2, 6, 6)), steps=["time"]).assign_attrs(
        units="K"
    )
    data = xr.Dataset({"a": grid, "b": grid[0].assign_attrs(units="m s-1"), "side": grid.x > 2})
    result = data.vario.variogram(
        ["a", "b"], estimator=["classical", "madogram"], regions="side", directions=2
    )
    assert result.semivariance.dims == (
        "variable",
        "estimator",
        "region",
        "time",
        "lag",
        "direction",
    )
    assert result.units.values.tolist() == [["K^2", "K"], ["(m s-1)^2", "m s-1"]]
    single = data.vario.variogram("b", estimator="madogram", regions="side", directions=2)
    assert (single.semivariance.dims, single.semivariance.units) == (
        ("region", "lag", "direction"),
        "m s-1",
    )
    assert_allclose(
        result.semivariance.sel(variable="b", estimator="madogram", time=1), single.semivariance
    )
    assert data.vario.variogram(["a"], estimator=["dowd"]).semivariance.shape[:2] == (1, 1)


@pytest.mark.parametrize(
    ("transform", "function"),
    [
        ("log", np.log),
        ("log10", np.log10),
        ("log1p", np.log1p),
        ("sqrt", np.sqrt),
        ("normal_score", lambda z: stats.norm.ppf((stats.rankdata(z) - 0.5) / z.size)),
        (stats.zscore, stats.zscore),
        (np.cbrt, np.cbrt),
    ],
)
def test_transforms_apply_within_each_region(transform, function):
    data = DATA.assign(z=DATA.z.round(1) + 0.1, west=DATA.geometry.x < 50)
    data.loc[::9, "z"] = np.nan
    expected = data.dropna().assign(z=lambda kept: kept.groupby("west").z.transform(function))
    result = ours(data, transform=transform, regions="west")
    assert_allclose(result.semivariance, ours(expected, regions="west").semivariance)


def test_a_sample_depends_on_the_seed_alone():
    repeated = points(*np.tile(xy(DATA), 2), z=np.random.default_rng(1).normal(size=160))
    sampled = ours(repeated, sample=50)
    assert (sampled.sites, sampled.attrs["sample"]) == (50, 50)
    xr.testing.assert_allclose(ours(repeated.sample(frac=1, random_state=0), sample=50), sampled)
    assert not ours(repeated, sample=50, seed=1).semivariance.equals(sampled.semivariance)
    gappy = repeated.assign(z=repeated.z.where(repeated.index % 3 > 0))
    assert_allclose(
        ours(gappy, sample=50).semivariance, ours(gappy.dropna(), sample=50).semivariance
    )


def test_a_sample_of_a_grid_is_that_of_its_cells():
    grid = raster(np.random.default_rng(2).normal(size=(30, 30)))
    x, y, z = cells(grid)
    xr.testing.assert_allclose(
        grid[::-1].T.vario.variogram(bins=EDGES, sample=99), ours(points(x, y, z=z), sample=99)
    )


def test_estimator_objects():
    z = DATA.z.to_numpy()
    kept = np.where(abs(brute.scores(z)[0]) > 2, np.nan, z)

    def tested(a, b, w):
        passed = abs(brute.scores(b - a)[0]) <= 1.5
        return brute.FORMULAS["cressie_hawkins"](a[passed], b[passed], None)

    expected = {
        Trimmed(fraction=0.25): (np.where(z > np.sort(z)[59], np.nan, z), "classical"),
        Pretest(threshold=2, then="cressie_hawkins"): (kept, "cressie_hawkins"),
        Pretest(threshold=2, then="dowd"): (kept, "dowd"),
        PretestPairs(threshold=1.5, then="cressie_hawkins"): (z, tested),
        PairwiseRelative(floor=1): (z, lambda a, b, w: brute.pairwise_relative(a, b, w, 1)),
    }
    result = ours(estimator=[pickle.loads(pickle.dumps(each)) for each in expected])
    assert result.estimator[1] == "pretest(threshold=2.0, then=cressie_hawkins)"
    assert_allclose(
        result.semivariance,
        [brute.variogram(PAIRS, values, EDGES, how)[0] for values, how in expected.values()],
    )


def test_trimming_keeps_values_tied_with_a_kept_one():
    data = points(range(10), z=[1, 9, 2, 9, 3, 9, 4, 5, 6, 20])
    assert data.vario.variogram(bins=[0, 10], estimator=Trimmed(0.3)).pairs == 36


def test_own_functions_get_tails_and_heads():
    result = ours(
        estimator=[lambda tail, head: np.mean(head - tail), lambda tail, head: tail.max()]
    )
    assert result.estimator.values.tolist() == ["lambda_1", "lambda_2"]
    expected = [
        brute.variogram(PAIRS, DATA.z, EDGES, f)[0]
        for f in (lambda a, b, w: np.mean(b - a), lambda a, b, w: a.max())
    ]
    assert_allclose(result.semivariance, expected)


@pytest.mark.parametrize(
    ("estimators", "passes"), [(brute.ON_SUMS[:6], 1), (["classical", "median", "dowd"], 2)]
)
def test_a_list_of_estimators_shares_its_passes(estimators, passes, monkeypatch):
    walks, walk = [], point_engine.walk
    monkeypatch.setattr(point_engine, "walk", lambda *arguments: walks.append(walk(*arguments)))
    ours(estimator=estimators)
    assert len(walks) == passes


@pytest.mark.parametrize("estimator", ["pretest", "pretest_pairs", "biweight"])
def test_no_spread_drops_nothing_and_warns_once(estimator):
    data = DATA.assign(z=np.where(DATA.index % 8, 0, DATA.z))
    with pytest.warns(xvario.VarioWarning, match="deviation is 0") as caught:
        result = ours(data, estimator=estimator)
    assert len(caught) == 1
    assert_array_equal(result.pairs, ours(data).pairs)


def test_an_undeclared_code_warns():
    with pytest.warns(xvario.VarioWarning, match="-9999, which looks like a code"):
        line(z=[1, -9999, 2, 6]).vario.variogram()


def test_sites_without_a_weight_or_covariate_are_dropped_and_counted():
    data = DATA.assign(
        w=np.where(DATA.index < 3, np.nan, 1.0), soil=[None] * 5 + ["clay", "sand", "peat"] * 25
    )
    result = ours(data, weights="w", covariates="soil")
    assert (result.sites, result.sites_dropped) == (75, 5)
    centred = data[5:].assign(z=lambda kept: kept.z - kept.groupby("soil").z.transform("mean"))
    assert_allclose(result.semivariance, ours(centred).semivariance)


@pytest.mark.parametrize("lon", [np.arange(0, 360, 30), np.arange(0, 361, 30)])
def test_area_weights_on_a_globe(lon):
    grid = globe(np.random.default_rng(3).normal(size=(7, lon.size)), lon, np.arange(-90, 91, 30))
    x, y, values = brute.merge_cells(*cells(grid))
    band = np.sin(np.radians(np.minimum(y + 15, 90))) - np.sin(np.radians(np.maximum(y - 15, -90)))
    areas, edges = np.where(abs(y) == 90, band, band / 12), [0, 4000, 8000]
    expected = brute.variogram(brute.all_pairs(x, y, "great_circle"), values, edges, weights=areas)
    brute.assert_matches(grid.vario.variogram(bins=edges, weights="area"), expected)


def test_area_weights_of_uneven_cells_and_polygons():
    grid = raster([[1, 3, 2, 6], [2, 0, 1, 1]], x=np.array([0, 1, 3, 7.5]))
    widths = xr.DataArray([1, 1.5, 3.25, 4.5], dims="x")
    curvilinear = xr.DataArray(
        grid.values,
        {
            "x": (("j", "i"), np.add(grid.x.values, [[0], [0.5]])),
            "y": (("j", "i"), [[0] * 4, [1] * 4]),
        },
        ("j", "i"),
    )
    for data, weights in (grid, widths), (curvilinear, widths.rename(x="i")):
        by_area, given = (
            data.vario.variogram(bins=[0, 9], weights=each, distance="projected")
            for each in ("area", weights)
        )
        xr.testing.assert_allclose(by_area, given)
    boxes = [shapely.box(0, south, 1, south + 1) for south in (0, 30, 60)]
    shapes = gpd.GeoDataFrame(
        {"z": [1, 5, 2], "w": np.cos(np.radians([0.5, 30.5, 60.5]))}, geometry=boxes, crs=4326
    )
    by_area, given = (
        shapes.vario.variogram("z", bins=[0, 9000], weights=each) for each in ("area", "w")
    )
    xr.testing.assert_allclose(by_area, given, rtol=2e-3)


def test_companion_arrays_are_aligned_by_their_coordinates():
    grid, weights = (raster(each) for each in np.random.default_rng(4).lognormal(size=(2, 5, 6)))
    xr.testing.assert_identical(
        grid.vario.variogram(weights=weights[::-1].T), grid.vario.variogram(weights=weights)
    )
    xr.testing.assert_identical(
        grid.vario.cross_variogram(weights[::-1].T), grid.vario.cross_variogram(weights)
    )


def test_cross_variogram_of_very_different_scales():
    other = 1e9 + 1e-3 * np.random.default_rng(5).normal(size=80)
    data = DATA.assign(z=DATA.z * 1e12, other=np.where(DATA.index % 7, other, np.nan))
    result, both = data.vario.cross_variogram("z", "other", bins=EDGES), data.dropna()
    pairs, expected = brute.all_pairs(*xy(both)), []
    for within, _ in brute.binned(pairs, EDGES):
        first, second = (both[name].to_numpy() for name in ("z", "other"))
        expected.append(
            np.mean(
                (first[within.head] - first[within.tail])
                * (second[within.head] - second[within.tail])
            )
            / 2
        )
    assert_allclose(result.semivariance, expected, rtol=1e-9)


def test_covariance_survives_a_large_mean():
    grid = raster(np.random.default_rng(6).integers(0, 9, (9, 9)))
    for data in grid, grid.stack(cell=["y", "x"]):
        xr.testing.assert_allclose(
            (data + 1e9).vario.covariogram(), data.vario.covariogram(), rtol=1e-9
        )


def test_a_result_records_its_choices_and_an_unnamed_one_can_be_saved(tmp_path):
    result = ours(transform="log", trend="linear", directions=4, bandwidth="20 m")
    assert result.attrs == {
        "xvario_format": 1,
        "crs": DATA.crs.srs,
        "transform": "log",
        "trend": "linear",
        "tolerance": 22.5,
        "bandwidth": 20,
    }
    unnamed = raster(np.eye(5)).rename(None).vario.variogram()
    unnamed.to_netcdf(tmp_path / "unnamed.nc")
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "unnamed.nc"), unnamed)


def test_the_progress_bar_shows_only_when_asked_or_watched(capsys):
    ours()
    assert capsys.readouterr().err == ""
    ours(progress=True, estimator="biweight")
    assert "100%" in capsys.readouterr().err
