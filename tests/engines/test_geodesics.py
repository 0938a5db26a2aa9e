"""The series for geodesics against PROJ, on both sides of each condition that hands a pair over."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from pyproj import Geod

from tests import brute_force as brute
from tests.builders import points
from tests.engines.test_engines import SEEDS, check
from xvario._engines.pairs import Pairs
from xvario._engines.points import geodesics, walk
from xvario._engines.runtime.workers import Workers
from xvario._engines.terms import Lottery
from xvario._space.binning import LagBins
from xvario._space.lags import ROUNDING, Lags
from xvario._space.sites import Sites
from xvario._space.space import Space

pytestmark = pytest.mark.engine("kernels")

EARTH = 1 / 298.257223563


def compare_with_proj(x, y, flattening=EARTH, edges=(0, 30_000)):
    """Check every pair's length and bin, and return how many lengths the engine asked of PROJ."""
    x, y, edges = (np.array(each, float) for each in (x, y, edges))
    space = Space("geodesic", "km", 6371.0, (6378.137, 6378.137 * (1 - flattening)))
    bins, values = LagBins(Lags.between(edges), None), np.ones((1, 1, x.size))
    pairs, asked, solve = (
        Pairs(Sites(space, x, y, 0.0), bins, values, None, Workers(1)),
        [0],
        Geod.inv,
    )
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Geod, "inv", lambda *given: asked.append(given[1].size) or solve(*given))
        parts = list(pairs.listed(Lottery(np.arange(x.size, dtype=np.uint64), 1.0)))
    tail, head, cell, length, *_ = (np.concatenate(each) for each in zip(*parts, strict=True))
    expected = space.lengths(x[tail], y[tail], x[head], y[head])
    assert tail.size == x.size * (x.size - 1) // 2
    assert_allclose(length, expected, rtol=1e-9)
    assert_array_equal(cell, np.searchsorted(edges[1:] * (1 + ROUNDING), expected))
    return sum(asked)


@given(
    SEEDS,
    st.sampled_from([0, EARTH, 1 / 170, 1 / 160.001]),
    st.sampled_from([1e-4, 1e-3, 0.1, 20, 180]),
    st.sampled_from([0, 37, -89.9, 90]),
    st.booleans(),
)
def test_lengths_at_any_scale_and_around_antipodes(seed, flattening, span, latitude, antipodes):
    x, y = np.random.default_rng(seed).uniform(-span, span, (2, 70))
    x, y = x + 179, np.clip(y / 2 + latitude, -90, 90)
    x[:5], y[5:10] = 179, latitude
    if antipodes:
        x[::2], y[::2] = x[::2] - 180, -y[::2]
    compare_with_proj(x, y, flattening)


@pytest.mark.parametrize(
    ("x", "y", "flattening", "asked"),
    [
        ([10, 10], [50, 50], EARTH, False),
        ([10, 10], [50, 50.0001], EARTH, True),
        ([10, 10], [50, 50.0002], EARTH, False),
        ([0, 170], [0, 0], EARTH, False),
        ([0, 180], [3, 3], EARTH, False),
        ([0, 180], [2, 2], EARTH, True),
        ([0, 179.7], [0, 0], EARTH, True),
        ([0, 20], [30, 40], 1 / 161, False),
        ([0, 20], [30, 40], 1 / 159, True),
        ([0, 20], [30, 40], 1 / 10, True),
        ([0, 20], [30, 40], -1 / 300, True),
    ],
)
def test_proj_takes_short_arcs_antipodes_and_flat_globes(x, y, flattening, asked):
    assert bool(compare_with_proj(x, y, flattening)) == asked


def test_proj_takes_the_arcs_that_do_not_settle():
    assert np.radians(174.8) < geodesics.LONGEST_ARC
    assert compare_with_proj([0, 174], [0.1, -0.1], 1 / 160.001)


@pytest.mark.parametrize("even", [False, True])
@pytest.mark.parametrize("miss", [-1e-8, -1e-10, -1e-13, 1e-13, 1e-10, 1e-8])
def test_proj_decides_the_pairs_near_an_edge(miss, even):
    x, y = [-8, 95], [62, -20]
    edge = brute.all_pairs(x, y, "geodesic").length[0] * (1 + miss) / (1 + ROUNDING)
    asked = compare_with_proj(x, y, edges=[0, edge, edge * (2 if even else 1.5)])
    assert bool(asked) == (abs(miss) < geodesics.ERROR)


def test_many_blocks_with_gaps_for_any_number_of_threads(monkeypatch):
    monkeypatch.setattr(walk, "_PAIRS_PER_TASK", 200_000)
    random = np.random.default_rng(0)
    x, y, values = random.uniform(-10, 30, 600), random.uniform(36, 70, 600), random.random(600)
    values[::7] = np.nan
    data, edges = points(x, y, "EPSG:4326", z=values), np.linspace(0, 1500, 6)
    options = {"directions": [0, 60], "tolerance": 40, "bandwidth": 300}
    geometry, extra = brute.all_pairs(x, y, "geodesic"), {"distance": "geodesic"}
    check(data, geometry, values, edges, ["classical", "dowd"], extra=extra, **options)
    xr.testing.assert_identical(
        *(data.vario.variogram(threads=threads, **extra, **options) for threads in (1, 3))
    )
