"""Medians and the biweight on grids, by each way of finding them, against brute force."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from tests import brute_force as brute
from tests.builders import cells, globe, raster, with_gaps
from tests.engines.test_engines import SECTORS, SEEDS, check
from xvario._engines.grids import direct_sums
from xvario._engines.grids.walk import GridEngine
from xvario._engines.ranks import passes

pytestmark = pytest.mark.filterwarnings("ignore:More than half of the")

ROBUST = ["biweight", "dowd", "median"]
DRAWS = {
    "smooth": lambda random, shape: random.normal(size=shape).cumsum(0).cumsum(1),
    "whole": lambda random, shape: random.integers(-9, 9, shape).astype(float),
    "whole but one": lambda random, shape: np.where(
        np.arange(np.prod(shape)).reshape(shape) == 7, 0.5, random.integers(0, 4, shape)
    ),
    "large and whole": lambda random, shape: random.integers(0, 10**7, shape).astype(float),
    "tenths": lambda random, shape: random.normal(300, 1, shape).round(1),
    "mostly dry": lambda random, shape: (random.random(shape) < 0.15) * random.random(shape),
    "any size": lambda random, shape: 10 ** random.uniform(-60, 30, shape),
    "one huge": lambda random, shape: np.where(
        np.arange(np.prod(shape)).reshape(shape) == 7, 1e14, random.normal(size=shape)
    ),
    "constant": lambda random, shape: np.full(shape, 7.5),
}


def spy(patch, owner, name):
    """Return a list that grows whenever a method is called."""
    calls, method = [], getattr(owner, name)
    patch.setattr(owner, name, lambda *given: calls.append(name) or method(*given))
    return calls


def check_raster(values, edges, estimators=ROBUST, **sectors):
    x, y, flat = cells(grid := raster(values))
    check(grid, brute.all_pairs(x, y), flat, np.array(edges, float), estimators, **sectors)


@pytest.mark.parametrize("most_fetched", [0, 300, 10**6])
@pytest.mark.parametrize("draw", DRAWS)
def test_any_values_whether_they_are_fetched_or_counted_again(draw, most_fetched, monkeypatch):
    monkeypatch.setattr(passes, "_MOST_PAIRS_FETCHED", most_fetched)
    monkeypatch.setattr(passes, "_MOST_PAIRS_SORTED", 100)
    values = with_gaps(DRAWS[draw](np.random.default_rng(0), (14, 19)))
    check_raster(values, [0, 0.5, 1, 3, 9, 30])
    check_raster(values, [0, 0.5, 1, 3, 9, 30], ["dowd"])


@given(SEEDS, SECTORS, st.sampled_from(list(DRAWS)), st.sampled_from([3, 40, 2000]), st.booleans())
def test_fine_buckets_and_coarse_ones(seed, sectors, draw, most_fetched, fine):
    random = np.random.default_rng(seed)
    values = DRAWS[draw](random, tuple(random.integers(3, 12, 2)))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(passes, "_MOST_PAIRS_FETCHED", most_fetched)
        patch.setattr(passes, "_PAIRS_PER_BUCKET", 1 if fine else 10_000)
        check_raster(values, [0, 1, 3, 9], **sectors)


@pytest.mark.parametrize("shape", [(1, 600), (2, 255), (2, 257), (2, 258), (130, 3), (300, 1)])
def test_runs_that_are_longer_and_shorter_than_a_fan(shape, monkeypatch):
    monkeypatch.setattr(passes, "_MOST_PAIRS_FETCHED", 300)
    values = np.random.default_rng(1).lognormal(size=shape)
    values[-1, -40:] = np.nan
    check_raster(values, [0, 1, 2, 7, 300])


@pytest.mark.parametrize(("missing", "walked"), [(0.5, True), (0.7, False)])
def test_a_sparse_grid_goes_as_points(missing, walked, monkeypatch):
    walks, sums = (spy(monkeypatch, GridEngine, name) for name in ("fill", "sum_biweight"))
    check_raster(with_gaps(np.random.default_rng(2).normal(size=(20, 20)), missing), [0, 2, 8])
    assert bool(walks) == bool(sums) == walked


@pytest.mark.parametrize(("draw", "walks"), [("whole", 1), ("whole but one", 2)])
@pytest.mark.parametrize("estimator", ["dowd", "biweight"])
def test_whole_numbers_need_only_the_histogram(draw, walks, estimator, monkeypatch):
    monkeypatch.setattr(passes, "_MOST_PAIRS_FETCHED", 300)
    monkeypatch.setattr(passes, "_PAIRS_PER_BUCKET", 1)
    calls = spy(monkeypatch, GridEngine, "fill")
    check_raster(DRAWS[draw](np.random.default_rng(3), (20, 20)), [0, 3, 8], [estimator])
    assert len(calls) == walks


@pytest.mark.parametrize("estimator", ["dowd", "biweight"])
def test_ties_need_only_one_more_walk(estimator, monkeypatch):
    monkeypatch.setattr(passes, "_MOST_PAIRS_FETCHED", 2000)
    calls = spy(monkeypatch, GridEngine, "fill")
    check_raster(DRAWS["tenths"](np.random.default_rng(3), (25, 25)), [0, 9, 30], [estimator])
    assert len(calls) == 2


def test_pooled_steps_on_a_closed_globe_for_any_number_of_threads(monkeypatch):
    monkeypatch.setattr(passes, "_MOST_PAIRS_FETCHED", 300)
    monkeypatch.setattr(direct_sums, "_PAIRS_PER_TASK", 2000)
    values = with_gaps(np.random.default_rng(4).lognormal(size=(3, 6, 12)))
    grid = globe(values, np.arange(12) * 30, np.arange(-75, 76, 30), ["time"])
    edges = np.linspace(0, 20100, 5)
    one, more = (
        grid.vario.variogram(bins=edges, estimator=ROBUST, pool="time", threads=threads)
        for threads in (1, 3)
    )
    xr.testing.assert_identical(one, more)
    x, y, flat = cells(grid)
    for name in ROBUST:
        expected = brute.variogram(brute.all_pairs(x, y, "great_circle"), flat, edges, name)
        brute.assert_matches(one.sel(estimator=name), expected)
