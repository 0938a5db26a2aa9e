"""What must not change a variogram, and what must change it in a known way."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from tests import brute_force as brute
from tests.builders import cells, points, raster, scatter, with_gaps, xy

SEEDS = st.integers(0, 2**32 - 1)
EVERY = list(brute.FORMULAS)
RELATIVE = ["general_relative", "pairwise_relative"]
SIGNED = ["drift_corrected", "genton", "pretest_pairs"]
EDGES = np.array([0, 20, 40, 60.0])
quick = settings(max_examples=15)


def semivariance(data, estimators=EVERY, bins=EDGES, **arguments):
    return data.vario.variogram(
        bins=bins, estimator=estimators, distance="projected", **arguments
    ).semivariance


@quick
@given(SEEDS, st.floats(1e-9, 1e9), st.floats(1e-6, 1e6))
def test_scaling(seed, values, lengths):
    data = scatter(50, seed)
    scaled = points(*np.multiply(xy(data), lengths), z=data.z * values)
    powers = np.array(
        [[0 if name in RELATIVE else 1 if name == "madogram" else 2] for name in EVERY]
    )
    assert_allclose(
        semivariance(scaled, bins=EDGES * lengths), semivariance(data) * values**powers, rtol=1e-9
    )


@quick
@given(SEEDS, st.floats(-1e4, 1e4), st.floats(-1e7, 1e7))
def test_shifting(seed, values, places):
    data, estimators = scatter(50, seed), [name for name in EVERY if name not in RELATIVE]
    shifted = points(*np.add(xy(data), places), z=data.z + values)
    assert_allclose(semivariance(shifted, estimators), semivariance(data, estimators), rtol=1e-7)


@quick
@given(SEEDS, st.floats(0, 360))
def test_rotating(seed, degrees):
    data, estimators = scatter(50, seed), [name for name in EVERY if name not in SIGNED]
    turned = data.set_geometry(data.rotate(-degrees, origin=(0, 0)))
    assert_allclose(semivariance(turned, estimators), semivariance(data, estimators), rtol=1e-9)
    assert_allclose(
        semivariance(turned, estimators, directions=[10 + degrees]),
        semivariance(data, estimators, directions=[10]),
        rtol=1e-9,
    )


@quick
@given(SEEDS, st.sampled_from([None, 4]))
def test_row_order(seed, directions):
    random = np.random.default_rng(seed)
    data = points(*random.integers(0, 7, (2, 60)) * 10, z=random.lognormal(size=60))
    shuffled = data.sample(frac=1, random_state=random)
    assert_allclose(
        semivariance(shuffled, directions=directions),
        semivariance(data, directions=directions),
        rtol=1e-10,
    )


@quick
@given(SEEDS, st.integers(2, 12), st.integers(2, 12), st.floats(3, 15))
def test_a_grid_equals_its_points(seed, rows, columns, step):
    grid = raster(
        with_gaps(np.random.default_rng(seed).lognormal(size=(rows, columns)), 0.1),
        np.arange(columns) * step,
        np.arange(rows) * -10.0,
    )
    x, y, z = cells(grid)
    estimators = brute.ON_SUMS[:6]
    assert_allclose(
        semivariance(grid, estimators, directions=4),
        semivariance(points(x, y, z=z), estimators, directions=4),
        rtol=1e-9,
        atol=1e-12,
    )


@quick
@given(SEEDS, st.integers(1, 9))
def test_pooled_is_the_pair_weighted_mean(seed, steps):
    cube = raster(
        with_gaps(np.random.default_rng(seed).normal(size=(steps, 6, 7)), 0.4), steps=["time"]
    )
    apart, pooled = cube.vario.variogram(), cube.vario.variogram(pool="time")
    assert_array_equal(pooled.pairs, apart.pairs.sum("time"))
    assert_allclose(pooled.semivariance, apart.semivariance.weighted(apart.pairs).mean("time"))


@quick
@given(
    SEEDS,
    st.tuples(*[st.integers(1, 7)] * 3),
    st.sampled_from([None, "time"]),
    st.sampled_from(["classical", "dowd"]),
)
def test_chunked_equals_whole(seed, chunks, pool, estimator):
    cube = raster(with_gaps(np.random.default_rng(seed).normal(size=(4, 6, 7))), steps=["time"])
    chunked = cube.chunk(dict(zip(cube.dims, chunks, strict=True)))
    xr.testing.assert_allclose(
        chunked.vario.variogram(pool=pool, estimator=estimator).compute(),
        cube.vario.variogram(pool=pool, estimator=estimator),
        rtol=1e-10,
    )


@pytest.mark.parametrize(
    "method", ["variogram", "envelope", "influence", "outliers", "detrend", "cloud"]
)
def test_the_input_is_never_modified(method):
    grid = raster(np.random.default_rng(0).lognormal(size=(6, 7))).assign_attrs(_FillValue=-1.0)
    for data in grid, scatter(30):
        before = data.copy(deep=True)
        getattr(data.vario, method)(transform="log", trend="linear")
        assert data.identical(before) if data is grid else data.equals(before)
