"""The engines' shortcuts, on both sides of the conditions that choose them, against brute force."""

import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests import brute_force as brute
from tests.builders import cells, globe, points, raster, scatter, with_gaps, xy
from tests.engines.test_engines import SECTORS, SEEDS, check, random_values
from xvario._engines.points import two_pair_sums
from xvario._engines.points import walk as point_engine
from xvario._engines.ranks import passes, statistics, tallies

pytestmark = pytest.mark.filterwarnings("ignore:More than half of the")


@pytest.mark.parametrize("estimator", ["classical", "cressie_hawkins"])
@pytest.mark.parametrize(
    "bins", [1, 15, two_pair_sums.MOST_TWO_PAIR_BINS, two_pair_sums.MOST_TWO_PAIR_BINS + 1]
)
def test_a_single_term_in_few_bins_and_in_many(estimator, bins, monkeypatch):
    monkeypatch.setattr(point_engine, "_PAIRS_PER_TASK", 20_000)
    data = scatter(600)
    values = with_gaps(data.z.to_numpy())
    edges = np.linspace(0, 70, bins + 1)
    check(data.assign(z=values), brute.all_pairs(*xy(data)), values, edges, [estimator])


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("count", range(2, 8))
def test_any_number_of_terms_share_a_pass(count, weighted):
    random = np.random.default_rng(count)
    x, y, weights = random.uniform(1, 9, (3, 300))
    values = random_values(random, 300)
    data, extra = points(x, y, z=values, w=weights), {"weights": "w" if weighted else None}
    result = data.vario.variogram(
        "z", bins=np.arange(5.0), estimator=brute.ON_SUMS[:count], **extra
    )
    for name in brute.ON_SUMS[:count]:
        expected = brute.variogram(
            brute.all_pairs(x, y), values, np.arange(5.0), name, weights if weighted else None
        )
        brute.assert_matches(result.sel(estimator=name), expected)


@pytest.mark.parametrize(
    "edges", [[0, 2, 4, 6], [0, 2, 4, 5], [2, 4, 6], [1, 3, 4], [0, 5], [3, 5]]
)
@pytest.mark.parametrize("sectors", [{}, {"directions": [0, 90], "tolerance": 30}])
def test_even_bins_that_start_late_or_end_early(edges, sectors):
    random = np.random.default_rng(0)
    x, y = random.integers(0, 9, (2, 80)).astype(float)
    values, edges = random_values(random, 80), np.array(edges, float)
    check(points(x, y, z=values), brute.all_pairs(x, y), values, edges, ["classical"], **sectors)


@pytest.mark.parametrize("count", [1, 4, 5, 18, 64])
@pytest.mark.parametrize("overlap", [0.5, 1, 1.01])
def test_rows_with_and_without_a_pair_in_two_sectors(count, overlap):
    """The scattered half's pairs are in one sector at most; the lattice's lie on borders too."""
    random = np.random.default_rng(count)
    x, y = np.append(random.uniform(0, 9, (2, 300)), random.integers(9, 15, (2, 40)), axis=1)
    values = random_values(random, x.size)
    sectors = {
        "directions": (np.arange(count) * 180 / count + 90 / count).tolist(),
        "tolerance": min(overlap * 90 / count, 90),
    }
    estimators = ["classical", "drift_corrected"]
    check(
        points(x, y, z=values),
        brute.all_pairs(x, y),
        values,
        np.arange(3.0) * 4,
        estimators,
        **sectors,
    )


@given(SEEDS, st.integers(-70, 70))
def test_roots_on_a_grid_are_right_to_rounding(seed, exponent):
    """Bins hold few pairs here, so no root's error can hide in a mean."""
    values = np.full((1, 40), np.nan)
    values[0, [0, 1, 3, 39]] = np.random.default_rng(seed).normal(size=4) * 10.0**exponent
    values[0, 20:30] = 0.0  # Enough cells for the grid engine, and differences of 0.
    grid, edges = raster(values), np.arange(40.0)
    expected = brute.variogram(
        brute.all_pairs(*cells(grid)[:2]), values.ravel(), edges, "cressie_hawkins"
    )
    result = grid.vario.variogram(bins=edges, estimator="cressie_hawkins")
    brute.assert_matches(result, expected, rtol=1e-14, atol=0)


@pytest.mark.parametrize(
    "lat",
    [[-70, -25, 25, 70], [80, 10, 0, -10, -80], [-90, -40, 40, 90], [-30, 0, 30.001]],
    ids=str,
)
@given(SEEDS, SECTORS, st.sampled_from([30, 45, 72]), st.booleans(), st.booleans())
def test_rows_mirrored_in_the_equator(lat, seed, sectors, step, whole, gaps):
    random, lon = np.random.default_rng(seed), np.arange(0, 360 if whole else 150, step)
    values = random.lognormal(size=(len(lat), lon.size))
    grid = globe(with_gaps(values, 0.2, seed) if gaps else values, lon, np.array(lat))
    x, y, values = brute.merge_cells(*cells(grid))
    geometry, edges = brute.all_pairs(x, y, "great_circle"), np.linspace(0, 20100, 6)
    check(
        grid,
        geometry,
        values,
        edges,
        ["classical", "cressie_hawkins", "drift_corrected"],
        **sectors,
    )


@given(SEEDS, st.sampled_from([7, 20, 1000]), st.sampled_from([1, 2, 12]), st.booleans())
def test_the_biweights_median_and_deviation_come_from_one_fetch(
    seed, pairs_per_bucket, digits, after_dowd
):
    data, walks = scatter(250), []
    data["z"] = np.random.default_rng(seed).lognormal(size=250).round(digits)
    run = passes.Passes._run
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(passes, "_MOST_PAIRS_FETCHED", 15_000)
        patch.setattr(passes, "_PAIRS_PER_BUCKET", pairs_per_bucket)
        patch.setattr(passes.Passes, "_run", lambda *given: walks.append(1) or run(*given))
        patch.setattr(passes, "_MOST_PAIRS_SORTED", 50)
        estimators = ["dowd"] * after_dowd + ["biweight", "median"]
        check(
            data,
            brute.all_pairs(*xy(data)),
            data.z,
            np.array([0, 0.6, 30, 80, 200, 300]),
            estimators,
        )
    assert 2 <= len(walks) <= 2 + after_dowd


def test_many_quantiles_take_no_more_memory_than_few(monkeypatch):
    monkeypatch.setattr(passes, "_MOST_PAIRS_FETCHED", 200_000)
    monkeypatch.setattr(passes, "_PAIRS_PER_BUCKET", 1)
    data, peaks = scatter(700), []
    data.vario.lag_quantiles("z", max_lag=140)  # Compiling is not to be traced.
    for count in 2, 50:
        tracemalloc.start()
        data.vario.lag_quantiles(
            "z", max_lag=140, quantiles=np.linspace(0.1, 0.9, count).tolist(), threads=1
        )
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.5 * peaks[0]


def test_the_biweight_takes_one_histogram_of_sizes_a_step_even_with_many_ties(monkeypatch):
    monkeypatch.setattr(passes, "_MOST_PAIRS_FETCHED", 400)
    monkeypatch.setattr(statistics, "_MOST_HISTOGRAMS", 0)
    terms, tally = [], tallies.HistogramTally
    monkeypatch.setattr(
        tallies,
        "HistogramTally",
        lambda scale, counts: terms.append(scale.term) or tally(scale, counts),
    )
    data = scatter(200).assign(z=np.arange(200.0) % 4)
    check(data, brute.all_pairs(*xy(data)), data.z, np.linspace(0, 60, 4), ["biweight"])
    assert [term is None for term in terms] == [True]  # The deviations need none of their own.
