"""The stored answers of gstat and robustbase."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tests import outside
from xvario import datasets

FOLDER = Path(__file__).parents[1] / "reference"
ROBUST = {"estimator": "cressie_hawkins"}


def meuse():
    return datasets.meuse().assign(root_dist=lambda soil: np.sqrt(soil["dist"]))


WALKER = datasets.walker_lake, 10, 120
MEUSE = meuse, 100, 1500
WOLFCAMP = lambda: outside.read_frame("wolfcamp.csv"), 20, 240
CASES = {
    "walker_v": (*WALKER, "V", {}),
    "walker_v_four": (*WALKER, "V", {"directions": 4}),
    "walker_v_cressie": (*WALKER, "V", ROBUST),
    "walker_v_plane": (*WALKER, "V", {"trend": "linear"}),
    "walker_u_plane_cressie": (*WALKER, "U", {"trend": "linear", **ROBUST}),
    "walker_grid_v": (datasets.walker_lake_grid, 5, 100, "V", {}),
    "meuse_log_zinc": (*MEUSE, "zinc", {"transform": "log"}),
    "meuse_log_zinc_river": (*MEUSE, "zinc", {"transform": "log", "covariates": "root_dist"}),
    "meuse_zinc_pairwise": (*MEUSE, "zinc", {"estimator": "pairwise_relative"}),
    "coalash_cressie_four": (datasets.coalash, 1, 10, "coalash", {"directions": 4, **ROBUST}),
    "wolfcamp_four": (*WOLFCAMP, "head", {"directions": 4}),
    "wolfcamp_quadratic": (*WOLFCAMP, "head", {"trend": "quadratic"}),
    "brooms_barn_log_k": (lambda: outside.read_frame("BroomsBarn.csv"), 40, 600, "logK", {}),
}
GSTAT = pd.read_csv(FOLDER / "gstat_variograms.csv")


@pytest.mark.parametrize("case", GSTAT["case"].unique())
def test_gstat(case):
    load, lag, max_lag, variable, arguments = CASES[case]
    result = load().vario.variogram(
        variable, lag=lag, max_lag=max_lag, distance="projected", **arguments
    )
    ours = result[["pairs", "distance", "semivariance"]].transpose(..., "lag")
    filled, theirs = ours.pairs.values > 0, GSTAT[GSTAT["case"] == case]
    assert_array_equal(ours.pairs.values[filled], theirs["pairs"])
    for name in "distance", "semivariance":
        assert_allclose(ours[name].values[filled], theirs[name], rtol=1e-9)


def test_genton_equals_robustbase():
    result = meuse().vario.variogram(
        "zinc", transform="log", lag=100, max_lag=1500, estimator="genton"
    )
    theirs = pd.read_csv(FOLDER / "genton.csv")
    assert_array_equal(result.pairs, theirs["pairs"])
    assert_allclose(result.semivariance, theirs["qn"] ** 2 / 2, rtol=1e-12)


def test_removing_the_trend_takes_the_parabola_out_of_wolfcamp():
    wells = outside.read_frame("wolfcamp.csv")
    raw, level = (
        wells.vario.variogram("head", lag=40, max_lag=240, trend=trend).semivariance
        for trend in (None, "linear")
    )
    assert raw[-1] / raw[2] > 3
    assert level[-1] / level[2] < 1.2
