import numpy as np
import pytest

from xvario._fields.stored.nodata import stored_forms, undeclared_code

CODES = [-9999, -999, -99.99, 9999, 1e20, 1e30, 1e31, 9.97e36, -3.4e38, -32768, -(2**31), 65535]


@pytest.fixture
def temperatures():
    values = np.random.default_rng(0).normal(10, 5, (6, 20))
    values[2, :5] = np.nan
    return values


@pytest.mark.parametrize("precision", [np.float32, np.float64])
@pytest.mark.parametrize("code", CODES)
def test_a_customary_code_is_found_as_stored(temperatures, code, precision):
    temperatures[1, 3] = precision(code)
    assert undeclared_code(temperatures) == float(precision(code))


@pytest.mark.parametrize(
    ("values", "code"),
    [
        ([0, 20, 5190, -999], -999),
        ([1, 2, -999, -9999], -9999),
        ([-1, 2, 9999, -9999], -9999),
        ([1, 2, np.inf, -np.inf, 1e30], 1e30),
        ([-1, 1, np.finfo(float).min], np.finfo(float).min),
    ],
)
def test_a_code_is_found_in_awkward_company(values, code):
    assert undeclared_code(np.array(values, float)) == code


@pytest.mark.parametrize(
    "values",
    [
        [],
        [np.nan, np.nan],
        [np.inf, -np.inf],
        [-9999, -9999],
        [-9999, 9999],
        [998, 999],
        range(1000),
        range(-9999, 100, 7),
        [1, 2, 3, 12345],
        [1, 2, 3, -9998],
        [1e19, 6e19, 1e20],
    ],
)
def test_real_values_are_no_code(values):
    assert undeclared_code(np.array(values, float)) is None


@pytest.mark.parametrize(
    ("written", "stored"),
    [
        (-3.4e38, np.finfo(np.float32).min),
        (9.97e36, 9.969209968386869e36),
        (1e20, np.float32(1e20)),
    ],
)
def test_a_code_written_short_matches_what_is_stored(written, stored):
    assert float(stored) in stored_forms(written)


def test_a_small_code_matches_only_itself():
    assert stored_forms(-9999.0) == [-9999.0]
