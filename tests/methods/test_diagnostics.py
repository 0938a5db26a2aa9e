"""Clouds, influence, envelopes, outliers and maps."""

import geopandas as gpd
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import xvario
from tests import brute_force as brute
from tests.builders import cells, globe, points, raster, scatter, xy
from xvario._engines.points import walk as point_engine
from xvario._methods.influence import INFLUENCE_FUNCTIONS

DATA = scatter(70).set_axis([f"well {number}" for number in range(70)])
PAIRS, EDGES = brute.all_pairs(*xy(DATA)), [0, 4, 30, 45]


def labelled(cloud):
    return set(zip(cloud.tail_site.values, cloud.head_site.values, strict=True))


def test_a_cloud_is_traceable_by_the_users_labels():
    cloud = DATA.vario.cloud(max_lag=40)
    tails, heads = DATA.loc[cloud.tail_site.values], DATA.loc[cloud.head_site.values]
    east, north = np.subtract(xy(heads), xy(tails))
    assert cloud.sizes["pair"] == (PAIRS.length <= 40).sum()
    assert_allclose(cloud.distance, np.hypot(east, north))
    assert_allclose(cloud.azimuth, np.degrees(np.arctan2(east, north)))
    assert_allclose(cloud.root_difference, abs(heads.z.values - tails.z.values) ** 0.5)
    stations = xvario.datasets.colorado().isel(time=900)
    assert set(stations.vario.cloud("tmax", max_lag=20).tail_site.values) < set(
        stations.station_id.values
    )


def test_a_large_cloud_is_a_seeded_uniform_sample():
    data = scatter(400)
    whole = data.vario.cloud(max_lag=150)
    with pytest.warns(xvario.VarioWarning, match="79,800 pairs, of which a random 4,000"):
        sample, shuffled, other = (
            each.vario.cloud(max_lag=150, max_pairs=4000, seed=seed)
            for each, seed in ((data, 0), (data.sample(frac=1, random_state=0), 0), (data, 1))
        )
    assert len(labelled(sample)) == 4000
    assert other.attrs == whole.attrs | {"max_pairs": 4000, "seed": 1}
    assert "max_pairs" not in whole.attrs
    assert labelled(whole) > labelled(sample) == labelled(shuffled)
    assert 140 < len(labelled(sample) & labelled(other)) < 260
    assert stats.ks_2samp(sample.distance, whole.distance).pvalue > 0.01
    assert stats.chisquare(np.bincount(np.append(sample.tail_site, sample.head_site))).pvalue > 0.01


@pytest.mark.parametrize("estimator", ["classical", "cressie_hawkins"])
def test_change_equals_recomputing_without_each_site(estimator):
    result, z = DATA.vario.influence(bins=EDGES, estimator=estimator), DATA.z.to_numpy()
    whole = brute.variogram(PAIRS, z, EDGES, estimator)[0]
    without = [
        brute.variogram(PAIRS, np.where(np.arange(70) == site, np.nan, z), EDGES, estimator)[0]
        for site in range(70)
    ]
    assert_allclose(result.change, whole - without, atol=1e-12)
    assert_array_equal(result.site, DATA.index)
    assert (result.influence.values[result.site_pairs == 0] == 0).all()


def test_classical_influence_and_biweight_weights():
    result, z = DATA.vario.influence(bins=EDGES, biweight=True), DATA.z.to_numpy()
    counts = result.site_pairs.sum("site").values / 2
    assert_allclose(
        result.influence, result.site_pairs * (z - np.median(z))[:, None] ** 2 / (2 * counts)
    )
    totals = np.zeros(70)
    for within, _ in brute.binned(PAIRS, EDGES):
        t = brute.scores(abs(z[within.head] - z[within.tail]) ** 0.5)[0]
        for end in within.tail, within.head:
            np.add.at(totals, end, np.where(abs(t) <= 4, (1 - t**2 / 16) ** 2, 0))
    assert_allclose(result.weight, totals / result.site_pairs.sum("lag"))


@pytest.mark.parametrize(("own", "count", "deviation"), [(2, 12, 6.0), (5, 9, 1.5), (1, 30, 200.0)])
def test_cressie_hawkins_influence_agrees_with_monte_carlo(own, count, deviation):
    semivariance = 1.7
    plain = np.random.default_rng(0).normal(0, (2 * semivariance) ** 0.5, (300_000, count))
    moved = plain + deviation * (np.arange(count) < own)
    fourth = [np.mean(np.sqrt(abs(each)).mean(axis=1) ** 4) for each in (moved, plain)]
    ours = INFLUENCE_FUNCTIONS["cressie_hawkins"](
        *np.array([[own], [count], [deviation], [semivariance]])
    )
    assert_allclose(ours, semivariance * (fourth[0] / fourth[1] - 1), rtol=0.01)


def test_cressie_hawkins_influence_of_a_lone_spike_on_a_constant():
    result = points(range(9), z=[0, 0, 0, 0, 5, 0, 0, 0, 0])
    with pytest.warns(xvario.VarioWarning, match="deviation is 0"):
        influence = result.vario.influence(bins=[0, 1], estimator="cressie_hawkins").influence
    roots = np.sqrt(abs(np.random.default_rng(0).normal(size=(400_000, 8))))
    assert_allclose(
        influence[4], (2 / 8) ** 4 * 25 / 2 / np.mean(roots.mean(axis=1) ** 4), rtol=0.01
    )


def test_the_known_core_of_coalash_comes_out_first():
    cores = xvario.datasets.coalash()
    result = cores.vario.influence(
        "coalash", lag=1, max_lag=10, distance="projected", biweight=True
    )
    firsts = [
        result.change.sum("lag").idxmax(),
        result.influence.sum("lag").idxmax(),
        result.weight.idxmin(),
        cores.vario.outliers("coalash").t.idxmax(),
    ]
    assert {cores.geometry[int(site)].wkt for site in firsts} == {"POINT (5 6)"}


def test_outliers_can_be_written_to_a_shapefile(tmp_path):
    walker = xvario.datasets.walker_lake()
    flagged = walker.vario.outliers("U", threshold=4)
    assert_allclose(flagged.t, brute.scores(walker.U.to_numpy())[0])
    assert_array_equal(flagged.outlier, abs(flagged.t) > 4)
    flagged.set_crs(3857).to_file(tmp_path / "flagged.shp")
    assert {"t", "outlier", "T_input"} < set(gpd.read_file(tmp_path / "flagged.shp"))
    assert {"t_U", "outlier_V"} < set(walker.vario.outliers(["U", "V"]))


def test_residuals_keep_the_inputs_shape_and_can_be_used_again():
    data = xvario.datasets.sea_surface_temperature().transpose("lon", "time", "lat", "zlev")
    result = data.vario.detrend("sst", trend="quadratic")
    assert result.residual.dims == data.sst.dims
    assert_allclose(result.trend + result.residual, data.sst, atol=1e-12)
    again, direct = (
        result.residual.vario.variogram(),
        data.vario.variogram("sst", trend="quadratic"),
    )
    assert again.kind == "variogram"
    assert_allclose(again.semivariance, direct.semivariance)


def test_cells_at_one_place_share_their_result():
    grid = globe(
        np.random.default_rng(0).normal(size=(5, 7)), np.arange(0, 361, 60), np.arange(-90, 91, 45)
    )
    t = grid.vario.outliers().t.values
    assert_array_equal(t[:, 0], t[:, -1])
    assert np.ptp(t[0]) == 0
    assert_allclose(np.unique(t), np.sort(brute.scores(brute.merge_cells(*cells(grid))[2])[0]))


@pytest.mark.parametrize("estimator", ["classical", "dowd"])
def test_an_envelope_holds_the_quantiles_of_its_shuffles(estimator):
    result = DATA.sample(frac=1, random_state=0).vario.envelope(
        bins=EDGES, permutations=19, level=0.8, seed=5, estimator=estimator
    )
    order, shuffles = np.argsort(DATA.geometry.y.to_numpy()), []
    for number in range(1, 20):
        z = DATA.z.to_numpy().copy()
        z[order] = np.random.default_rng([5, number]).permutation(z[order])
        shuffles.append(brute.variogram(PAIRS, z, EDGES, estimator)[0])
    assert_allclose([result.lower, result.upper], np.quantile(shuffles, [0.1, 0.9], axis=0))


def test_shuffles_share_one_pass(monkeypatch):
    tallies, walk = [], point_engine.walk
    monkeypatch.setattr(
        point_engine,
        "walk",
        lambda route, tally, *rest: tallies.append(
            walk(route, tally, *rest) or type(tally).__name__
        ),
    )
    DATA.vario.envelope(bins=EDGES)
    assert sorted(tallies) == ["_StepTally", "_TwoPairTally"]


def test_a_map_puts_north_and_east_where_they_belong():
    grid = raster(np.arange(5)[None, :] - np.arange(5)[:, None])[::-1]
    result = grid.vario.variogram_map(lag=1, max_lag=2)
    expected = (result.lag_x - result.lag_y) ** 2 / 2
    assert_allclose(result.semivariance, expected.where(result.pairs > 0).T)
    assert result.pairs.sel(lag_x=-2, lag_y=1) == 12


def test_offsets_on_a_map_cells_border_go_inward():
    result = raster(np.eye(4)).vario.variogram_map(lag=2, max_lag=2, estimator="dowd")
    assert_array_equal(result.pairs, [[9, 30, 9], [30, 42, 30], [9, 30, 9]])
    xr.testing.assert_equal(
        result.pairs.drop_vars("estimator"),
        raster(np.eye(4)).vario.variogram_map(lag=2, max_lag=2).pairs.drop_vars("estimator"),
    )
