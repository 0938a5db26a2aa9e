"""Median polish, and how sites find their rows and columns."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from tests.trends.test_trends import fit, plane, scattered, sphere
from xvario import datasets
from xvario.trends import MedianPolish

ROWS, COLUMNS = np.indices((6, 8)).reshape(2, -1)
VALUES = np.random.default_rng(0).normal(size=48)


def as_grid(x, y):
    return plane(x.reshape(6, 8), y.reshape(6, 8))


def polished(places, **parameters):
    surface = fit(MedianPolish(**parameters), places, VALUES)
    assert np.isfinite(surface).all()
    return surface


def test_outlier_stays_in_the_residual():
    additive = ROWS**2 - 3.0 * COLUMNS
    values = additive + 100 * (np.arange(48) == 20)
    assert_allclose(fit(MedianPolish(), plane(COLUMNS, ROWS), values), additive, 0, 1e-9)


def test_rotated_grid_uses_its_own_rows():
    rotated = as_grid(COLUMNS + 0.31 * ROWS, ROWS - 0.31 * COLUMNS)
    assert_array_equal(polished(rotated), polished(plane(COLUMNS, ROWS)))


def test_lattice_may_be_uneven_and_rounded():
    jitter = np.random.default_rng(1).normal(0, 1e-9, 48)
    uneven = plane(5e5 + 0.1 * COLUMNS + jitter, 5e6 + ROWS**2 - jitter)
    assert_array_equal(polished(uneven), polished(plane(COLUMNS, ROWS)))


def test_one_meridian_is_one_column_however_it_is_written():
    longitude = 45 * COLUMNS - 360 * (ROWS % 2) - 1e-13 * (ROWS % 3)
    assert_array_equal(polished(sphere(longitude, ROWS)), polished(plane(COLUMNS, ROWS)))


@pytest.mark.parametrize("cell", [(40, 1000), ("40 m", "1 km")])
def test_cells_gather_sites_that_stray_from_a_lattice(cell):
    east, north = np.random.default_rng(1).uniform(-0.2, 0.2, (2, 48))
    strayed = plane(40 * (COLUMNS + east), 1000 * (ROWS + north))
    assert_array_equal(polished(strayed, cell=cell), polished(plane(COLUMNS, ROWS)))


def test_cells_overrule_a_grid_and_may_hold_many_sites():
    grid = as_grid(5e5 + 0.1 * COLUMNS, 0.1 * ROWS)
    merged = plane((COLUMNS + 1) // 2, (ROWS + 1) // 2)
    assert_array_equal(polished(grid, cell=0.2), polished(merged))


def test_cells_on_the_sphere_have_their_width_at_the_middle_latitude():
    places = sphere(175 + 2 * COLUMNS, 57.5 + ROWS)
    assert_array_equal(polished(places, cell="111.195 km"), polished(plane(COLUMNS, ROWS)))
    merged = plane((COLUMNS + 1) // 3, (ROWS + 1) // 3)
    assert_array_equal(polished(places, cell="333.585 km"), polished(merged))


@pytest.mark.parametrize(
    ("x", "y", "enough"),
    [
        ([0, 1, 2, 3], [0, 0, 0, 0], False),
        ([0, 1, 0], [0, 0, 1], False),
        ([0, 1, 0, 1], [0, 0, 1, 1], True),
        ([0, 1, 0, 1, 2, 3], [0, 0, 1, 1, 2, 3], True),
        ([0, 1, 0, 2, 3], [0, 0, 1, 2, 3], False),
    ],
)
def test_needs_more_sites_than_effects(x, y, enough):
    assert_array_equal(np.isfinite(fit(MedianPolish(), plane(x, y), VALUES[: len(x)])), enough)


def test_scattered_points_need_cells():
    samples = datasets.walker_lake()
    for x, y, values in [scattered(), samples[["x", "y", "V"]].to_numpy().T]:
        with pytest.raises(ValueError, match=r"no lattice.*MedianPolish\(cell="):
            fit(MedianPolish(), plane(x, y), values)


def cube(values, x, y):
    places = {name: ("site", axis, {"units": "m"}) for name, axis in (("x", x), ("y", y))}
    return xr.DataArray(values, places, ("time", "site"), name="v")


def test_each_step_has_its_own_cells_however_the_steps_are_chunked():
    values = np.array([VALUES, np.where(COLUMNS > 0, VALUES, np.nan)])
    both, trend = cube(values, COLUMNS, ROWS), MedianPolish(cell=3)
    own = COLUMNS > 0
    expected = fit(MedianPolish(), plane(COLUMNS[own] // 3, (ROWS[own] + 1) // 3), VALUES[own])
    for data in both, both.chunk(time=1):
        assert_allclose(data.vario.detrend(trend=trend)["trend"][1, own], expected, 0, 1e-12)


def test_a_sparse_step_is_on_the_lattice_however_the_steps_are_chunked():
    rows, columns = np.indices((20, 20)).reshape(2, -1)
    sparse = (rows == columns) | (rows + columns == 1)
    both = cube([rows + columns, np.where(sparse, rows + columns, np.nan)], columns, rows)
    eager, lazy = (d.vario.detrend(trend="median_polish") for d in (both, both.chunk(time=1)))
    assert eager["trend"].count() == 400 + 22
    xr.testing.assert_identical(eager, lazy.compute())
