"""The angles and the variance that a variogram records, against plain sums."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.builders import raster, scatter
from xvario._pipeline import tiles

pytestmark = pytest.mark.engine("numpy")
ANGLES = ["mean_azimuth", "azimuth_spread"]


def plain_angles(x, y, present, result):
    """Return (2, lag, direction) from all pairs. ``present`` is (steps, sites)."""
    tail, head = np.triu_indices(x.size, 1)
    east, north = x[head] - x[tail], y[head] - y[tail]
    length, azimuth = np.hypot(east, north), np.degrees(np.arctan2(east, north))
    weight = (present[:, tail] * present[:, head]).sum(axis=0)
    found = np.full((2, result.sizes["lag"], result.sizes["direction"]), np.nan)
    for lag, edges in enumerate(zip(result.lag_lower.values, result.lag_upper.values, strict=True)):
        near = np.flatnonzero((length > edges[0]) & (length <= edges[1]) & (weight > 0))
        for sector, centre in enumerate(result.direction.values):
            angle = (azimuth[near] - centre + 90) % 180 - 90
            if (own := np.abs(angle) <= result.tolerance).any():
                mean = np.average(angle[own], weights=weight[near][own])
                variance = np.average((angle[own] - mean) ** 2, weights=weight[near][own])
                found[:, lag, sector] = centre + mean, np.sqrt(variance)
    return found


def recorded(result):
    return result[ANGLES].to_array().transpose(..., "lag", "direction").values


def stations(x, y, values):
    return xr.DataArray(values, {"x": ("site", x), "y": ("site", y)}, ("time", "site"), name="v")


@settings(max_examples=15)
@given(st.integers(0, 999), st.integers(20, 120), st.sampled_from([10, 30, 80]), st.booleans())
def test_few_sites_are_exact(seed, size, tolerance, weighted):
    random = np.random.default_rng(seed)
    x, y = random.uniform(0, 1000, (2, size))
    values = random.normal(size=(3, size)) + np.array([[0], [50], [1e6]])
    values[random.random(values.shape) < 0.2] = np.nan
    weights = random.uniform(0.5, 2, size) if weighted else np.ones(size)
    data = stations(x, y, values).assign_coords(w=("site", weights))
    result = data.vario.variogram(
        directions=[5, 100], tolerance=tolerance, pool="time", weights="w" if weighted else None
    )
    weights = weights * ~np.isnan(values)
    np.testing.assert_allclose(recorded(result), plain_angles(x, y, weights > 0, result), atol=1e-4)
    total = weights.sum(axis=1, keepdims=True)
    about = values - np.nansum(weights * values, axis=1, keepdims=True) / total
    freedom = total.sum() - (weights**2 / total).sum()
    assert result["variance"] == pytest.approx(np.nansum(weights * about**2) / freedom)


def test_a_sample_of_many_sites_comes_near_whatever_their_order():
    x, y = np.reshape(np.meshgrid(100.0 * np.arange(10), 7.0 * np.arange(150)), (2, -1))
    data = stations(x, y, np.random.default_rng(0).normal(size=(1, x.size))).squeeze()
    arguments = {"directions": 4, "lag": 41, "max_lag": 451}
    result = data.vario.variogram(**arguments)
    error = np.abs(recorded(result) - plain_angles(x, y, np.ones((1, x.size)), result))
    assert np.array_equal(np.isnan(error[0]), result["pairs"] == 0)
    assert np.nanmean(error) < 0.7
    assert np.nanmax(error) < 3.5
    shuffled = data.isel(site=np.random.default_rng(1).permutation(x.size))
    xr.testing.assert_identical(shuffled.vario.variogram(**arguments)[ANGLES], result[ANGLES])


def test_the_tree_finds_the_pairs_that_the_strip_does(monkeypatch):
    table = scatter(900)
    by_strip = table.vario.variogram("z", directions=3)
    monkeypatch.setattr("xvario._engines.lists.bearings.MOST_PLAIN_SITES", 0)
    xr.testing.assert_allclose(table.vario.variogram("z", directions=3), by_strip)


@pytest.mark.parametrize("pool", [None, "time", ["time", "region"]])
def test_tiles_add_up_to_the_whole_grid(pool, monkeypatch):
    values = np.random.default_rng(0).normal(size=(2, 24, 30)) + np.arange(30) + [[[0]], [[90]]]
    grid = raster(values, steps=["time"])
    grid = grid.assign_coords(half=(grid.dims[1:], np.indices((24, 30))[1] // 15))
    arguments = {"directions": 4, "max_lag": 3 * abs(float(grid.x[1] - grid.x[0])), "pool": pool}
    monkeypatch.setattr(tiles, "SHORTEST_SIDE", 12)
    whole = grid.vario.variogram(regions="half", **arguments)
    tiled = grid.chunk(time=1, x=12, y=12).vario.variogram(regions="half", **arguments)
    xr.testing.assert_allclose(tiled.compute(), whole)
    each = values.reshape(2, 24, 2, 15).var(axis=(1, 3), ddof=1).T
    expected = each if pool is None else each.mean(axis=1 if pool == "time" else None)
    np.testing.assert_allclose(whole["variance"], expected)


def test_other_kinds_of_variogram_record_the_same_angles():
    table = scatter(120).assign(other=lambda rows: rows["z"] ** 2)
    arguments = {"directions": 3, "bins": 4, "max_lag": 40}
    plain = table.vario.variogram("z", **arguments)
    window = table.vario.moving_variogram("z", radius=1e4, at=table.geometry[:1], **arguments)
    assert window["variance"].item() == pytest.approx(table["z"].var())
    for result in (
        window.squeeze("window"),
        table.vario.indicator_variogram("z", thresholds=table["z"].median(), **arguments),
        table.vario.cross_variogram(["z", "other"], **arguments).isel(variable=0, other_variable=1),
    ):
        np.testing.assert_allclose(recorded(result), recorded(plain))
