"""The block engine against brute force, and the conditions under which it is chosen."""

from collections import Counter

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from tests import brute_force as brute
from tests.builders import PLANE, points, scatter, with_gaps
from tests.engines.test_engines import SEEDS
from xvario._engines.blocks import choice, moments, sorting
from xvario._engines.blocks import sums as block_engine

pytestmark = pytest.mark.engine("kernels")

WAYS = {"whole", "split", "rest"}
SECTORS = [
    {},
    {"directions": [0, 45, 90, 135], "tolerance": 22.5},
    {"directions": [20, 60], "tolerance": 50},
    {"directions": [75], "tolerance": 90},
]


@pytest.fixture
def blocks(monkeypatch):
    """Use blocks wherever they serve, and count those of each kind."""
    counts, sort, add = Counter(), block_engine.sort_blocks, block_engine.add_blocks

    def counted(*arguments):
        summed, rest = sort(*arguments)
        first, last = arguments[-1].summed[:summed, [sorting.FIRST_RING, sorting.LAST_RING]].T
        counts.update(+Counter(whole=np.sum(first == last), split=np.sum(first < last), rest=rest))
        return summed, rest

    def added(*arguments):
        refused = add(*arguments)
        counts.update(+Counter(refused=refused))
        return refused

    for limit in "_FEWEST_PAIRS", "_FEWEST_PAIRS_PER_SITE":
        monkeypatch.setattr(choice, limit, 0)
    monkeypatch.setattr(choice, "_WIDEST_LEAF", np.inf)
    monkeypatch.setattr(block_engine, "twig_size", lambda *_: 16)
    monkeypatch.setattr(block_engine, "sort_blocks", counted)
    monkeypatch.setattr(block_engine, "add_blocks", added)
    return counts


def clumps(random, centres, spread=1.0, sites=32):
    """Clumps of many widths, so that a few sites make blocks of every kind."""
    widths = spread * 10 ** random.uniform(-2, 0, (centres.shape[1], 1))
    offsets = random.uniform(-1, 1, (2, centres.shape[1], sites)) * widths
    return (centres[..., None] + offsets).reshape(2, -1)


def check(x, y, values, edges, curved=False, estimators=("classical",), weights=None, **sectors):
    columns = {"z": values} | ({} if weights is None else {"w": weights})
    data = points(x, y, "EPSG:4326" if curved else PLANE, **columns)
    result = data.vario.variogram(
        "z", bins=edges, estimator=list(estimators), weights="w" if "w" in data else None, **sectors
    )
    pairs = brute.all_pairs(x, y, "great_circle" if curved else "euclidean")
    for name in estimators:
        expected = brute.variogram(pairs, values, edges, name, weights, **sectors)
        brute.assert_matches(result.sel(estimator=name), expected)


@pytest.mark.parametrize("sectors", [*SECTORS, SECTORS[2] | {"bandwidth": 20}], ids=str)
@pytest.mark.parametrize("edges", [np.linspace(0, 90, 10), [5, 6, 20, 45, 300]], ids=len)
def test_a_plane(blocks, edges, sectors):
    random = np.random.default_rng(0)
    x, y = clumps(random, random.uniform(0, 100, (2, 16)), 3)[:, 3:]
    check(x, y, random.lognormal(size=x.size), np.array(edges, float), **sectors)
    assert set(blocks) >= WAYS


@pytest.mark.parametrize("sectors", SECTORS, ids=str)
@pytest.mark.parametrize("longest", [6000, 15_000, 20_100])
def test_the_globe_with_its_poles_seam_and_antipodes(blocks, longest, sectors):
    random = np.random.default_rng(1)
    special = [[0, 180, 0, 179.9, 30, -150, 90, -90], [88, 88, -88, 0, 40, -40, 70, 70]]
    x, y = clumps(random, np.hstack([special, random.uniform(-50, 50, (2, 8))]), 2)
    check(x, y, random.lognormal(size=x.size), np.linspace(0, longest, 8), True, **sectors)
    assert set(blocks) >= WAYS


@pytest.mark.parametrize("curved", [False, True])
@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("sectors", SECTORS[:3:2], ids=str)
def test_every_polynomial_term_with_weights_and_gaps(blocks, curved, weighted, sectors):
    random = np.random.default_rng(2)
    x, y = clumps(random, random.uniform(0, 60, (2, 8)), 4, sites=64)
    values = random.lognormal(size=x.size) + x / 20
    values[:64] = np.nan
    weights = random.lognormal(size=x.size) if weighted else None
    estimators = ["classical", "drift_corrected", "general_relative"]
    edges = np.linspace(0, 6000 if curved else 60, 7)
    check(x, y, values, edges, curved, estimators, weights, **sectors)
    assert set(blocks) >= WAYS


@settings(max_examples=25)
@given(SEEDS, st.integers(2, 300), st.sampled_from(SECTORS), st.integers(-3, 4))
def test_ties_and_repeated_places_at_any_scale(blocks, seed, count, sectors, exponent):
    random, scale = np.random.default_rng(seed), 10.0**exponent
    x, y = random.integers(0, random.integers(2, 7), (2, count)) * scale
    x[:2] = 0, scale
    edges = np.array([0, 1, 2**0.5, 2, 5]) * scale
    check(x, y, random.normal(size=count), edges[random.integers(2) :], **sectors)
    assert blocks


@pytest.mark.parametrize("curved", [False, True])
@pytest.mark.parametrize("apart", [5, 60, 90, 140, 160, 170])
def test_the_series_at_the_limits_of_their_reach(blocks, curved, apart):
    """All the weight is at one end of a twig, so the errors of its heads cannot cancel."""
    values, weights = np.arange(32.0), np.r_[np.ones(17), np.full(15, 1e-12)]
    for turn in 0, 0.9, 3.1:
        for width in min(apart, 180 - apart) * np.array([0.04, 0.08, 0.1, 0.18, 0.19, 0.2]):
            ends = np.repeat([0.5, -0.5], [1, 15]) * width + np.arange(16) * 1e-6
            x = np.r_[np.arange(16) * 1e-6, apart + np.cos(turn) * ends]
            y = np.r_[np.zeros(16), np.sin(turn) * ends]
            for edges in [0.5, 2.0], [0.5, 1.0001, 2.0]:
                lengths = np.array(edges) * apart * (np.radians(brute.RADIUS) if curved else 1)
                check(x, y, values, lengths, curved, weights=weights)
    assert set(blocks) - {"refused"} == ({"rest"} if curved and apart == 170 else WAYS)


@pytest.mark.parametrize("edge", [9.905, 10.095])
@pytest.mark.parametrize(("strays", "refused"), [(12, False), (13, True)])
def test_a_block_with_too_many_strays_is_walked(blocks, edge, strays, refused):
    """The twig's centre is at 10, but most of its heads are at one end, across the edge."""
    ends = np.repeat([0.1, -0.1], [strays, 16 - strays]) * np.sign(edge - 10)
    x = np.r_[np.linspace(0, 1e-3, 16), 10 + ends]
    check(x, 0 * x, np.random.default_rng(8).normal(size=32), np.array([0, 5, edge, 15]))
    assert blocks["split"] and bool(blocks["refused"]) == refused


@pytest.mark.parametrize("curved", [False, True])
@pytest.mark.parametrize("twig", [64, 128])
def test_large_twigs_with_strays_on_both_sides(blocks, monkeypatch, curved, twig):
    monkeypatch.setattr(block_engine, "twig_size", lambda *_: twig)
    random = np.random.default_rng(9)
    x, y = random.uniform(0, 1, (2, 3 * twig - 5))
    x += 20 * (np.arange(x.size) // twig)
    edges = np.array([0, 19.7, 20.3, 39.8, 40.2, 50]) * (np.radians(brute.RADIUS) if curved else 1)
    check(x, y, random.lognormal(size=x.size), edges, curved, ["classical", "drift_corrected"])
    assert blocks["split"]


def test_a_wild_value_spoils_no_bin_that_it_is_not_in(blocks):
    random = np.random.default_rng(3)
    x = np.r_[random.uniform(0, 0.01, 16), 10 + np.linspace(-0.1, 0.1, 16)]
    values = np.r_[1e6 + random.normal(size=31), 1e15]
    check(x, 0 * x, values, np.array([0, 5, 10, 15.0]))
    assert blocks["split"] and blocks["refused"]


@pytest.mark.parametrize("twig", [16, 32, 128])
def test_many_boughs_agree_with_the_walk_and_threads_change_no_bit(blocks, monkeypatch, twig):
    monkeypatch.setattr(block_engine, "twig_size", lambda *_: twig)
    random = np.random.default_rng(4)
    x, y = np.hstack(
        [clumps(random, random.uniform(0, 99, (2, 4)), 1, 3000), random.uniform(0, 99, (2, 5001))]
    )
    data = points(x + 5e5, y + 5e6, None, z=with_gaps(random.normal(size=x.size), 0.02))
    one, three = (data.vario.variogram("z", bins=5, max_lag=50, threads=n) for n in (1, 3))
    xr.testing.assert_equal(one, three)
    assert set(blocks) >= WAYS
    monkeypatch.setattr(choice, "_FEWEST_PAIRS", np.inf)
    walked = data.vario.variogram("z", bins=5, max_lag=50)
    assert_array_equal(one.pairs, walked.pairs)
    assert_allclose(one.distance, walked.distance, rtol=moments.LENGTH_ERROR)
    assert_allclose(one.semivariance, walked.semivariance, rtol=1e-12)


def test_the_products_of_a_covariogram_agree_with_the_walk(blocks, monkeypatch):
    random = np.random.default_rng(7)
    x, y = clumps(random, random.uniform(0, 60, (2, 12)), 4)
    data = points(x, y, z=random.lognormal(size=x.size) + x / 20)
    result = data.vario.covariogram("z", bins=6, max_lag=60, directions=3)
    assert set(blocks) >= WAYS
    monkeypatch.setattr(choice, "_FEWEST_PAIRS", np.inf)
    walked = data.vario.covariogram("z", bins=6, max_lag=60, directions=3)
    xr.testing.assert_allclose(result, walked, rtol=1e-9, atol=1e-12)


def test_a_curvilinear_grid_with_steps_and_gaps(blocks):
    row, column = np.mgrid[:20, :24]
    lon, lat = column + 0.02 * row**2, row + np.sin(column / 5)
    values = with_gaps(np.random.default_rng(5).normal(size=(3, 20, 24)))
    values[1] = np.nan
    places = {"lon": (("j", "i"), lon), "lat": (("j", "i"), lat)}
    edges = np.array([0, 1500, 3000.0])
    result = xr.DataArray(values, places, ("time", "j", "i"), name="z").vario.variogram(bins=edges)
    pairs = brute.all_pairs(lon.ravel(), lat.ravel(), "great_circle")
    for step in 0, 2:
        expected = brute.variogram(pairs, values[step].ravel(), edges)
        brute.assert_matches(result.isel(time=step), expected)
    assert blocks["split"] and not result.pairs[1].any()


@pytest.mark.parametrize(
    ("crs", "arguments", "served"),
    [
        (PLANE, {"directions": list(range(52)), "tolerance": 80}, True),
        (PLANE, {"directions": list(range(53)), "tolerance": 80}, False),
        (PLANE, {"estimator": "cressie_hawkins"}, False),
        (PLANE, {"lag": 10, "lag_tolerance": 3}, True),
        (PLANE, {"directions": 2, "bandwidth": 9}, True),
        ("EPSG:4326", {"directions": 2, "bandwidth": 900}, False),
        ("EPSG:4326", {"distance": "geodesic"}, False),
    ],
)
def test_what_blocks_serve(blocks, monkeypatch, crs, arguments, served):
    random = np.random.default_rng(6)
    data = points(*clumps(random, random.uniform(0, 80, (2, 8))), crs, z=random.normal(size=256))
    result = data.vario.variogram("z", **arguments)
    assert bool(blocks["whole"]) == served
    monkeypatch.setattr(choice, "_FEWEST_PAIRS", np.inf)
    xr.testing.assert_allclose(result, data.vario.variogram("z", **arguments), rtol=1e-9)


@pytest.mark.parametrize(
    ("fewest", "per_site", "bins", "chosen"),
    [(1e6, 500, 3, True), (1e7, 500, 3, False), (1e6, 3000, 3, False), (1e6, 500, 30, False)],
)
def test_blocks_are_chosen_for_many_pairs_in_wide_bins(monkeypatch, fewest, per_site, bins, chosen):
    calls, summed = [], block_engine.sum_blocks
    monkeypatch.setattr(choice, "_FEWEST_PAIRS", fewest)
    monkeypatch.setattr(choice, "_FEWEST_PAIRS_PER_SITE", per_site)
    monkeypatch.setattr(
        block_engine, "sum_blocks", lambda *given: calls.append(1) or summed(*given)
    )
    scatter(3000).vario.variogram("z", bins=bins, max_lag=60)
    assert bool(calls) == chosen
