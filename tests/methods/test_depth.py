"""Points in three dimensions. Every small call here is put to NumPy and to the kernels."""

from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import xvario
from tests import brute_force
from tests.brute_force import assert_matches, variogram_in_volume

EDGES = [0, 1, 2.5, 4, 9]
CONES = [
    {},
    {"dips": [0, 90]},
    {"dips": [-30, 45], "dip_tolerance": 45, "vertical_bandwidth": 2},
    {"directions": [0, 60], "tolerance": 45},
    {"directions": [30, 210, 90], "tolerance": 90, "dips": [0, 35, -80, 90], "bandwidth": 3},
]


def frame_of(points, values, crs=None, **columns):
    geometry = gpd.points_from_xy(points[0] + 1000, *points[1:])
    return gpd.GeoDataFrame({"v": values, **columns}, geometry=geometry, crs=crs)


def scattered(size=70, seed=0):
    """Half the points are on a lattice, where pairs lie on borders, upright, or at one place."""
    random = np.random.default_rng(seed)
    points = random.uniform(0, 6, (3, size))
    points[:, ::2] = random.integers(0, 3, points[:, ::2].shape)
    return points, random.lognormal(size=size)


@pytest.mark.parametrize("cones", CONES)
def test_every_estimator_matches_brute_force_in_any_order_of_rows(cones):
    points, values = scattered(40)
    frame, names = frame_of(points, values), list(brute_force.FORMULAS)
    result = frame.sample(frac=1, random_state=1).vario.variogram(
        "v", z=True, bins=EDGES, estimator=names, **cones
    )
    for name in names:
        expected = variogram_in_volume(points, values, EDGES, name, **cones)
        assert_matches(result.sel(estimator=name), expected)


@given(
    seed=st.integers(0, 1000),
    direction=st.sampled_from([0, 45, 100, 270]),
    tolerance=st.sampled_from([0, 20, 45, 90]),
    dip=st.sampled_from([-45, -10, 30, 45, 89]),
    dip_tolerance=st.sampled_from([0, 15, 45, 90]),
)
def test_plunging_directions_match_brute_force(seed, direction, tolerance, dip, dip_tolerance):
    points, values = scattered(25, seed)
    cones = {"directions": [direction], "tolerance": tolerance}
    cones |= {"dips": dip, "dip_tolerance": dip_tolerance}
    result = frame_of(points, values).vario.covariogram("v", z=True, bins=EDGES, **cones)
    expected = variogram_in_volume(points, values, EDGES, brute_force.covariance, **cones)
    assert_matches(result, expected, "covariance")


@pytest.mark.parametrize(
    ("case", "options"),
    [
        ("all", {"lag": 50, "max_lag": 750}),
        (
            "horizontal_30",
            {"lag": 100, "max_lag": 1500, "directions": [30], "dips": 0, "dip_tolerance": 2},
        ),
    ],
)
def test_the_oil_sands_agree_with_gstat(case, options):
    table = pd.read_csv(Path(__file__).parents[1] / "reference" / "gstat_3d.csv", index_col="case")
    result = xvario.datasets.oil_sands().vario.variogram("bitumen", z=True, **options)
    assert_matches(result, table.loc[case, ["semivariance", "pairs", "distance"]].values.T)
