"""The model of several variables, and its export to gstat."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import xvario
from tests.builders import xy
from xvario.models import Coregionalization, Exponential, Linear, Nugget, Spherical

REFERENCE = Path(__file__).parents[1] / "reference"
NAMES = ["zinc", "elev", "organic matter"]
# One matrix has an empty row, and one has rank 1, as those of fits often do.
SILLS = np.array(
    [
        [[0.05, -0.002, 0], [-0.002, 0.001, 0], [0, 0, 0]],
        np.outer([0.5, -0.125, 0.25], [0.5, -0.125, 0.25]),
        [[0.3, -0.02, 0.1], [-0.02, 0.01, -0.01], [0.1, -0.01, 0.2]],
    ]
)
SHAPES = Nugget(1) + Exponential(1, 300) + Spherical(1, 900, azimuth=30, ratio=0.5)
MODEL = Coregionalization(NAMES, SHAPES, SILLS)


def test_it_gives_matrices():
    h = np.array([[0, 50], [400, 2000]])
    curves = [part(h, 100) for part in SHAPES.structures]
    expected = np.einsum("sab,sij->abij", curves, SILLS)
    assert_allclose(MODEL(h, 100), expected)
    assert_allclose(MODEL.covariance(h, 100), SILLS.sum(axis=0) - expected, atol=1e-15)
    labelled = MODEL(xr.DataArray(h[1], dims="lag"), 100)
    assert labelled.dims == ("lag", "variable", "other_variable")
    assert_allclose(labelled.sel(variable="zinc", other_variable="elev"), expected[1, :, 0, 1])


def test_two_variables_give_one_curve():
    cross = MODEL["zinc", "elev"]
    assert cross(400) == MODEL(400)[0, 1] < 0
    assert (cross.nugget, cross.sill) == pytest.approx((-0.002, -0.0845))
    assert MODEL["elev"] == MODEL["elev", "elev"]
    assert MODEL["elev"].effective_range > 0
    for refused in cross.to_gstools, cross.to_pykrige, lambda: cross.effective_range:
        with pytest.raises(ValueError, match="no model for kriging"):
            refused()
    with pytest.raises(KeyError, match="Did you mean 'zinc'"):
        MODEL["Zinc", "elev"]


def test_it_is_a_value():
    doubled = Coregionalization(NAMES, Nugget(2) + Linear(4), SILLS[:2])
    assert doubled == Coregionalization(NAMES, Nugget(1) + Linear(1), [2 * SILLS[0], 4 * SILLS[1]])
    assert len({MODEL, pickle.loads(pickle.dumps(MODEL)), doubled}) == 2
    with pytest.raises(AttributeError, match="immutable"):
        MODEL.variables = ()


@pytest.mark.parametrize(
    ("names", "sills", "message"),
    [
        (["a", "b"], [[[1, 2], [2, 1]]], "semi-definite"),
        (["a", "b"], [[[1e12, 2], [2, 1e-12]]], "semi-definite"),
        (["a", "b"], [[[1, 1e-20], [1e-20, 0]]], "semi-definite"),
        (["a", "b"], [[[1, 0.5], [0, 1]]], "symmetric"),
        (["a", "b"], [[[-1, 0], [0, 1]]], "semi-definite"),
        (["a", "b"], [[1, 0], [0, 1]], r"shape \(1, 2, 2\)"),
        (["a", "b"], [[[1, 0], [0, np.nan]]], "finite"),
        ("ab", [[[1, 0], [0, 1]]], "no list of names"),
    ],
)
def test_an_invalid_model_is_refused(names, sills, message):
    with pytest.raises(ValueError, match=message):
        Coregionalization(names, Nugget(1), sills)


def test_gstat_cokriges_as_the_model_does():
    code = (REFERENCE / "gstat_cokriging_model.R").read_text("utf-8")
    assert MODEL.to_gstat("soil", "log({}) ~ 1") == code.strip()

    def covariance(x, y, other_x, other_y):
        east, north = x[:, None] - other_x, y[:, None] - other_y
        return MODEL.covariance(np.hypot(east, north), np.degrees(np.arctan2(east, north)))

    soil, answers = xvario.datasets.meuse()[:40], pd.read_csv(REFERENCE / "gstat_cokriging.csv")
    values = np.log(soil[["zinc", "elev", "om"]].to_numpy())
    values[:15, 2] = np.nan
    site, variable = np.nonzero(~np.isnan(values))
    x, y = (each[site] for each in xy(soil))
    row, means = np.arange(site.size), np.eye(3)[variable]
    among = covariance(x, y, x, y)[row[:, None], row, variable[:, None], variable]
    system = np.block([[among, means], [means.T, np.zeros((3, 3))]])
    for _, place in answers.iterrows():
        side = np.vstack([covariance(x, y, place.x, place.y)[row, 0, variable], np.eye(3)])
        weights = np.linalg.solve(system, side)
        assert_allclose(values[site, variable] @ weights[:-3], place.filter(like=".pred"), 1e-7)
        variances = np.diag(SILLS.sum(axis=0) - weights.T @ side)
        assert_allclose(variances, place.filter(like=".var"), 1e-7)
