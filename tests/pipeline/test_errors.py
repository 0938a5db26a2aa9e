"""Bad input gets an error that names the cause and the remedy."""

import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.builders import globe, line, points, raster, scatter
from xvario import estimators
from xvario._space.units import parse_length

DATA = scatter(30).assign(
    zinc=1.5, text="a", digits="1", when=pd.Timestamp(0), none=np.nan, signed=np.arange(30) - 5
)
GRID = raster(np.arange(48.0).reshape(2, 4, 6), steps=["time"])
DEGREES = points([0, 1, 170], [0, 1, 2], "EPSG:4326", z=[1, 2, 3])


@pytest.mark.parametrize(
    ("variable", "arguments", "error", "message"),
    [
        ("Zinc", {}, KeyError, "No column 'Zinc'. Did you mean 'zinc'"),
        (None, {}, ValueError, "Name the column.*'z', 'zinc'"),
        ([], {}, ValueError, "empty or repeats"),
        (["z", "z"], {}, ValueError, "empty or repeats"),
        ("text", {}, TypeError, "holds text.*'a' at index 0.*to_numeric"),
        ("digits", {}, TypeError, "stored as text.*to_numeric"),
        ("when", {}, TypeError, "not real numbers"),
        ("geometry", {}, TypeError, "holds text"),
        ("none", {}, ValueError, "All values are missing"),
        ("z", {"lag": 0}, ValueError, "not positive"),
        ("z", {"lag": -1}, ValueError, "not positive"),
        ("z", {"lag": np.nan}, ValueError, "not finite"),
        ("z", {"lag": [1]}, TypeError, "no length"),
        ("z", {"lag": 9, "max_lag": 8}, ValueError, "above max_lag.*Lower lag"),
        ("z", {"lag": 900}, ValueError, "above the default max_lag"),
        ("z", {"lag": "3 parsecs"}, ValueError, "Unknown length unit 'parsecs'"),
        ("z", {"units": "kms"}, ValueError, "Did you mean 'km'"),
        ("z", {"lag": 1e-9}, ValueError, "limit is 100,000.*Raise lag"),
        ("z", {"lag": 1e-320}, ValueError, "limit is 100,000"),
        ("z", {"bins": 10**12}, ValueError, "limit is 100,000"),
        ("z", {"bins": 0}, ValueError, "1 or more"),
        ("z", {"bins": 2.5}, TypeError, "use lag="),
        ("z", {"bins": [3, 1]}, ValueError, "rising"),
        ("z", {"bins": [0, 1], "max_lag": 5}, ValueError, "Leave out max_lag"),
        ("z", {"bins": 5, "lag": 5}, ValueError, "Give one of them"),
        ("z", {"lag": 4, "lag_tolerance": 3}, ValueError, "at most 2"),
        ("z", {"directions": 45}, ValueError, r"directions=\[45\]"),
        ("z", {"directions": [0, 180]}, ValueError, "repeats"),
        ("z", {"directions": "north"}, ValueError, "list of degrees"),
        ("z", {"directions": range(65)}, ValueError, "limit is 64"),
        ("z", {"directions": 4, "tolerance": 91}, ValueError, "0 to 90"),
        ("z", {"tolerance": 10}, ValueError, "Give directions="),
        ("z", {"bandwidth": 10}, ValueError, "Give directions="),
        ("z", {"estimator": "Dowdd"}, ValueError, "Did you mean 'dowd'"),
        ("z", {"estimator": []}, ValueError, "at least one"),
        ("z", {"estimator": ["dowd", "dowd"]}, ValueError, "repeated"),
        ("z", {"estimator": 3}, TypeError, "no estimator"),
        ("z", {"estimator": estimators.Trimmed}, TypeError, r"Trimmed\(\)"),
        ("z", {"estimator": np.subtract}, TypeError, "must return one number"),
        ("z", {"estimator": "dowd", "weights": "zinc"}, ValueError, "cannot use weights="),
        ("z", {"estimator": "general_relative", "trend": "linear"}, ValueError, "Leave out trend"),
        ("signed", {"estimator": "pairwise_relative"}, ValueError, "must not be negative"),
        ("z", {"estimator": "genton", "max_memory": 10}, ValueError, "sample=.*max_lag="),
        ("z", {"max_memory": "lots"}, ValueError, "like '4 GB'"),
        ("signed", {"transform": "log"}, ValueError, "log1p"),
        ("signed", {"transform": "sqrt"}, ValueError, "5 of the values"),
        ("z", {"transform": "ln"}, ValueError, "Unknown transform"),
        ("z", {"transform": np.mean}, ValueError, "one number for each value"),
        ("z", {"weights": "signed"}, ValueError, "weights of 0 or more"),
        ("z", {"weights": "text"}, TypeError, "holds text"),
        ("z", {"weights": "area"}, ValueError, "these sites are points"),
        ("z", {"weights": np.ones(30)}, TypeError, "Name a column"),
        ("z", {"distance": "greatcircle"}, ValueError, "Did you mean 'great_circle'"),
        ("z", {"distance": 4326}, ValueError, "no projected CRS"),
        ("z", {"sample": 1}, ValueError, "2 or more"),
        ("z", {"sample": 0.5}, TypeError, "whole number"),
        ("z", {"seed": None}, TypeError, "whole number"),
        ("z", {"threads": 0}, ValueError, "1 or more"),
        ("z", {"progress": "yes"}, TypeError, "True or False"),
        ("z", {"pool": "time"}, ValueError, "by="),
        ("z", {"by": "none"}, ValueError, "dropna"),
        ("z", {"regions": "none"}, ValueError, "Every label"),
        ("z", {"regions": shapely.box(500, 500, 600, 600)}, ValueError, "CRS"),
    ],
)
def test_bad_arguments(variable, arguments, error, message):
    with pytest.raises(error, match=message):
        DATA.vario.variogram(variable, **arguments)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (
            lambda: points([0, 1], [0, 95], "EPSG:4326", z=[1, 2]).vario.variogram(),
            ValueError,
            "swapped",
        ),
        (
            lambda: points([3, 3, 3], z=[1, 2, 3]).vario.variogram(lag=1, max_lag=2),
            ValueError,
            "one place",
        ),
        (
            lambda: points([0, 360, 9], [90] * 3, "EPSG:4326", z=[1, 2, 3]).vario.variogram(),
            ValueError,
            "one place",
        ),
        (lambda: points([3], z=[1]).vario.variogram(), ValueError, "only one site"),
        (lambda: line()[:0].vario.variogram("z"), ValueError, "no site"),
        (
            lambda: line(z=[1, None, None, None]).vario.variogram("z"),
            ValueError,
            "Only one site has a value",
        ),
        (lambda: pd.DataFrame({"z": [1]}).vario, AttributeError, "GeoDataFrame"),
        (lambda: xr.DataArray(np.ones((3, 3))).vario.variogram(), ValueError, "x="),
        (lambda: GRID.vario.variogram("z"), TypeError, "takes no variable name"),
        (lambda: GRID.to_dataset().vario.variogram("Z"), KeyError, "Did you mean 'z'"),
        (lambda: GRID.to_dataset().assign(b=GRID).vario.variogram(), ValueError, "'z', 'b'"),
        (lambda: GRID.astype(str).vario.variogram(), TypeError, "text"),
        (lambda: GRID.astype(complex).vario.variogram(), TypeError, "not real numbers"),
        (lambda: GRID[:0].vario.variogram(), ValueError, "empty along 'time'"),
        (lambda: GRID.rename(time="lag").vario.variogram(), ValueError, "rename"),
        (lambda: GRID.rename(time="pairs").vario.variogram(), ValueError, "rename"),
        (lambda: GRID.rename(time="quantile").vario.lag_quantiles(), ValueError, "rename"),
        (lambda: GRID.vario.variogram(pool="Time"), ValueError, "Did you mean 'time'"),
        (lambda: GRID.vario.variogram(by="time"), TypeError, "groupby"),
        (lambda: GRID.vario.variogram(regions=GRID), ValueError, "changes along 'time'"),
        (lambda: GRID[0].vario.variogram(weights=GRID), ValueError, "has the dimension 'time'"),
        (lambda: GRID.vario.variogram(weights=GRID[:, 1:]), ValueError, "does not cover"),
        (lambda: GRID.chunk().vario.variogram(progress=True), ValueError, "ProgressBar"),
        (lambda: GRID.vario.variogram_map(lag=1e-3), ValueError, "limit is 500"),
        (lambda: GRID.vario.cross_variogram(), TypeError, "two single variables"),
        (lambda: GRID.vario.local_relative(regions=None), ValueError, "needs regions="),
        (lambda: GRID.vario.influence(estimator="dowd"), ValueError, "'cressie_hawkins'"),
        (lambda: GRID.vario.influence(max_memory=100), ValueError, "fewer sites"),
        (lambda: GRID.vario.envelope(level=95), ValueError, "a share"),
        (lambda: GRID.vario.lag_quantiles(quantiles=[50]), ValueError, "0 to 1"),
        (
            lambda: GRID.vario.proportional_effect(window=2, regions=GRID[0]),
            ValueError,
            "one of them",
        ),
        (lambda: DEGREES.vario.variogram(lag="2 degrees"), ValueError, "111.2 km"),
        (lambda: DEGREES.vario.variogram(distance="projected"), ValueError, "one UTM zone"),
        (
            lambda: DATA.set_crs(None, allow_override=True).vario.variogram(
                "z", lag="5 m", distance="projected"
            ),
            ValueError,
            "bare number",
        ),
        (
            lambda: DATA.set_crs(None, allow_override=True).vario.variogram("z", lag="5 m"),
            ValueError,
            "crs=",
        ),
        (lambda: globe(np.ones((2, 2)), [0, 1], [0, 95]).vario.variogram(), ValueError, "swapped"),
        (lambda: estimators.Trimmed(fraction=1), ValueError, "below 1"),
        (lambda: estimators.Pretest(threshold=0), ValueError, "above 0"),
        (lambda: estimators.Pretest(then="nope"), ValueError, "Unknown estimator"),
        (lambda: estimators.PretestPairs(then="dowd"), ValueError, "built on sums"),
        (lambda: estimators.PairwiseRelative(floor=-1), ValueError, "0 or more"),
    ],
)
def test_bad_input(call, error, message):
    with pytest.raises(error, match=message):
        call()


def test_plain_data_frames_have_no_accessor():
    assert not hasattr(pd.DataFrame({"z": [1]}), "vario")


@settings(max_examples=400)
@given(
    st.text() | st.from_regex(r"[-+ ]?[0-9.,e_]{0,6} ?(km|m|ft|miles|deg|e|\n)?", fullmatch=True)
)
def test_any_text_is_a_finite_length_or_a_clear_error(text):
    try:
        assert np.isfinite(parse_length(text, "m", "lag"))
    except ValueError as error:
        assert type(error) is ValueError
        assert any(remedy in str(error) for remedy in ("Write it", "Give ", "Did you", "Choose"))
