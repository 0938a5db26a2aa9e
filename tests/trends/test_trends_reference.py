"""Trends of the sample data against R's, which reference/r_trends.R wrote."""

from pathlib import Path

import pandas as pd
import pytest
from numpy.testing import assert_allclose

from tests.trends.test_trends import fit, plane
from xvario import datasets
from xvario.trends import LocalLinear, LocalQuadratic, MedianPolish

ANSWERS = pd.read_csv(Path(__file__).parents[1] / "reference" / "r_trends.csv", index_col="case")
CASES = {
    "meuse_linear": (datasets.meuse, "zinc", LocalLinear()),
    "meuse_quadratic": (datasets.meuse, "zinc", LocalQuadratic()),
    "meuse_quadratic_all": (datasets.meuse, "zinc", LocalQuadratic(span=1)),
    "coalash_quadratic": (datasets.coalash, "coalash", LocalQuadratic(span=0.15)),
    "walker_linear": (datasets.walker_lake, "V", LocalLinear(neighbors=47)),
    "coalash_polish": (datasets.coalash, "coalash", MedianPolish()),
    "coalash_polish_thinned": (datasets.coalash, "coalash", MedianPolish()),
}


@pytest.mark.parametrize("case", ANSWERS.index.unique())
def test_equals_r(case):
    load, variable, trend = CASES[case]
    sites = load().merge(ANSWERS.loc[case], on=["x", "y"], how="left", validate="one_to_one")
    values = sites[variable].where(sites["trend"].notna())
    assert values.count() == len(ANSWERS.loc[case])
    assert_allclose(fit(trend, plane(sites["x"], sites["y"]), values), sites["trend"], 1e-11, 1e-10)
