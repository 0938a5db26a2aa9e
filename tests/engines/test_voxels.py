"""Voxel grids, whose levels are stacked into one grid, against brute force."""

import numpy as np
import pytest
import shapely
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from tests import brute_force
from tests.brute_force import assert_matches, variogram_in_volume
from tests.builders import with_gaps
from xvario._engines.grids import sums
from xvario._engines.grids.voxels import EvenLevels, UnevenLevels, stack_levels
from xvario._engines.points.tree import order_along_curve
from xvario._space.lattice import PlanarLattice
from xvario._space.sites import Sites
from xvario._space.space import Space

LEVELS = {"even": [4, 3, 2, 1], "gapped": [0, 3, 0.75, 1.5], "uneven": [0, 0.4, 3.1, 1.5]}
EDGES = [0, 1, 2, 3.2, 4.5]
CONES = {"directions": [45, 180], "tolerance": 45, "dips": [0, 45, 90], "dip_tolerance": 30}


def voxels(levels, x=(0, 1, 2, 3, 4), y=(6, 4, 2, 0), seed=0):
    values = np.random.default_rng(seed).lognormal(size=(len(levels), len(y), len(x)))
    axes = {"z": levels, "y": y, "x": x}
    coords = {dim: (dim, np.array(each, float), {"units": "m"}) for dim, each in axes.items()}
    return xr.DataArray(with_gaps(values, 0.15, seed=seed), coords, list(axes), name="v")


def expected(grid, edges=EDGES, **options):
    grid = grid.transpose(..., "z", "y", "x")
    points = np.array(np.meshgrid(grid.z, grid.y, grid.x, indexing="ij"))[::-1]
    return variogram_in_volume(points, grid.values.reshape(-1, points[0].size), edges, **options)


@pytest.mark.parametrize("cones", [{}, CONES])
@pytest.mark.parametrize("levels", LEVELS)
def test_voxels_match_brute_force(levels, cones):
    grid = voxels(LEVELS[levels])
    names = ["classical", "cressie_hawkins", "drift_corrected", "dowd", "biweight"]
    result = grid.transpose("x", "z", "y").vario.variogram(
        z=True, bins=EDGES, estimator=names, **cones
    )
    for name in names:
        assert_matches(result.sel(estimator=name), expected(grid, estimator=name, **cones))


@given(
    levels=st.lists(st.sampled_from([0, 1, 2, 3, 5, 0.3]), min_size=1, max_size=4),
    x=st.lists(st.integers(0, 4), min_size=2, max_size=4, unique=True),
    rows=st.integers(1, 4),
    longest=st.sampled_from([0.5, 1, 2.3, 20]),
)
def test_any_shape_and_reach_match_brute_force(levels, x, rows, longest):
    grid, edges = voxels(levels, x, range(rows), seed=1).fillna(1.5), [0, longest / 2, longest]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sums, "NUMBERS_PER_TASK", 10)
        patch.setattr("xvario._methods.results.doubt_lags", lambda *_: None)
        result = grid.vario.variogram(z=True, bins=edges)
    assert_matches(result, expected(grid, edges))


@pytest.mark.engine("kernels")
@pytest.mark.parametrize("levels", LEVELS)
def test_ffts_alone_give_the_sums(levels, monkeypatch):
    monkeypatch.delattr(sums, "sum_directly")
    monkeypatch.delattr("xvario._engines.points.sums.sum_steps")
    grid = voxels(LEVELS[levels])
    weights = abs(voxels(LEVELS[levels], seed=3).fillna(1))
    result = grid.vario.covariogram(z=True, bins=EDGES, weights=weights, **CONES)
    options = {"estimator": brute_force.covariance, "weights": weights.values.ravel()}
    assert_matches(result, expected(grid, **options, **CONES), "covariance")


def test_levels_that_are_even_but_for_rounding_share_one_transform():
    lattice = PlanarLattice(np.arange(3), np.arange(3), (0, 1), (1, 0))
    assert type(stack_levels(lattice, 0.3048 * (250 - 0.1 * np.arange(90)), 5)) is EvenLevels
    assert type(stack_levels(lattice, np.array([0, 1, 2 + 1e-7, 3]), 5)) is UnevenLevels


@pytest.mark.parametrize("levels", ["even", "uneven"])
def test_chunked_steps_and_regions(levels):
    grid = xr.concat([voxels(LEVELS[levels], seed=seed) for seed in (0, 1)], "time")
    lazy = grid.chunk(time=1, z=2, x=3).vario
    assert_matches(lazy.variogram(z=True, bins=EDGES, pool="time").compute(), expected(grid))
    west = lazy.variogram(z=True, bins=EDGES, regions=[shapely.box(-1, 1, 2.5, 9)]).compute()
    assert_matches(west.isel(time=1), expected(grid[1, :, :3, :3]))
    layers = grid[0].vario.variogram(z=True, bins=EDGES, regions=grid.z > 1.2)
    assert_matches(layers.sel(region=True), expected(grid[0].where(grid.z > 1.2)))


def test_a_column_that_is_stored_twice_counts_once():
    grid = voxels(LEVELS["even"])
    twice = grid.isel(x=[0, 1, 2, 3, 4, 0])
    assert_matches(twice.vario.variogram(z=True, bins=EDGES), expected(grid))


def test_the_curve_through_a_cube_only_steps_to_neighbours():
    x, y, z = np.indices((8, 8, 8)).reshape(3, -1).astype(float)
    order = order_along_curve(Sites(Space("euclidean", None, solid=True), x, y, 0.0, z=z))
    assert (abs(np.diff([x[order], y[order], z[order]])).sum(axis=0) == 1).all()
