"""The gallery's study of Gunst and Hartfield (1996), against biases found by brute force."""

import runpy
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from matplotlib import pyplot

#: Per cent over lags 1 to 15, on 200 other transects with a 50 in each.
BRUTE_FORCE = xr.DataArray(
    [270, 28, -17, -5, -5, -1],
    coords={
        "estimator": [
            *("classical", "cressie_hawkins", "trimmed"),
            *("pretest", "pretest_pairs", "biweight"),
        ]
    },
)


@pytest.fixture(scope="module")
def errors():
    """Each field's error in per cent, by layout."""
    pyplot.switch_backend("agg")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("FIELDS", "200")
        patch.setattr(pyplot, "show", lambda: pyplot.close("all"))
        example = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "outlier_study.py"))
    return {name: 100 * (ratio - 1) for name, ratio in example["ratios"].items()}


def standard_error(errors):
    return errors.std("field", ddof=1) / np.sqrt(errors.sizes["field"])


def assert_agrees(errors, expected, rounding):
    """Within three standard errors of the difference between two such studies."""
    allowed = 3 * np.sqrt(2) * standard_error(errors) + rounding
    np.testing.assert_array_less(abs(errors.mean("field") - expected), allowed)


def test_the_biases_are_those_of_brute_force(errors):
    worst = errors["Transect"].sel(case="50 always")
    assert dict(worst.sizes) == {"estimator": 6, "field": 200}
    assert_agrees(worst, BRUTE_FORCE, rounding=0.5)


def test_so_are_the_gaps_between_estimators(errors):
    """Most of the noise is common to all estimators, so this is the sharper test."""
    worst = errors["Transect"].sel(case="50 always")
    gaps, expected = (
        each - each.sel(estimator="pretest", drop=True) for each in (worst, BRUTE_FORCE)
    )
    assert_agrees(gaps, expected, rounding=1)


@pytest.mark.parametrize("layout", ["Transect", "Grid"])
def test_on_clean_fields_the_classical_estimator_is_unbiased(errors, layout):
    clean = errors[layout].sel(estimator="classical", case=["clean", "skewed"])
    np.testing.assert_array_less(abs(clean.mean("field")), 3 * standard_error(clean))


@pytest.mark.parametrize("layout", ["Transect", "Grid"])
def test_robust_estimators_run_low_on_skewed_fields(errors, layout):
    robust = errors[layout].sel(case="skewed").drop_sel(estimator="classical")
    assert (robust.mean("field") < -40).all()
