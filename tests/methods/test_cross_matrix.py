"""The matrix of cross-variograms of a list of variables."""

import itertools
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import xvario
from tests.builders import points, raster, with_gaps
from xvario._methods import cross_variogram

EDGES = [0, 20, 40, 70]
NAMES = ["a", "b", "c"]


def survey(seed=0, scales=(1, 1, 1), gaps=(0, 0, 0.3), size=40):
    random = np.random.default_rng(seed)
    common = random.normal(size=size)
    columns = {
        name: with_gaps(scale * (5 + common + random.normal(size=size)), share, seed + number)
        for number, (name, scale, share) in enumerate(zip(NAMES, scales, gaps, strict=True))
    }
    return points(*random.uniform(0, 100, (2, size)), **columns, w=random.uniform(1, 2, size))


def cube():
    values = np.random.default_rng(0).lognormal(size=(3, 2, 8, 9))
    values[2] = with_gaps(values[2])
    return xr.Dataset(
        {name: raster(each, steps=["time"]) for name, each in zip(NAMES, values, strict=True)}
    )


def pair_by_pair(frame, first, second):
    both = frame.dropna(subset=[first, second])
    tails, heads = np.triu_indices(len(both), 1)
    east, north, one, other = (
        np.asarray(each)[heads] - np.asarray(each)[tails]
        for each in (both.geometry.x, both.geometry.y, both[first], both[second])
    )
    lengths = np.hypot(east, north)
    pairs = np.histogram(lengths, EDGES)[0]
    held = [(lengths > low) & (lengths <= high) for low, high in itertools.pairwise(EDGES)]
    return [(one * other)[each].mean() / 2 if each.any() else np.nan for each in held], pairs


def assert_is_brute_force(frame):
    result = frame.vario.cross_variogram(NAMES, bins=EDGES)
    for first, second in itertools.product(NAMES, repeat=2):
        entry = result.sel(variable=first, other_variable=second)
        semivariance, pairs = pair_by_pair(frame, first, second)
        assert_allclose(entry.semivariance, semivariance, rtol=1e-9)
        assert_array_equal(entry.pairs, pairs)
        assert entry.sites == len(frame.dropna(subset=[first, second]))
        assert entry.sites + entry.sites_dropped == len(frame)


@settings(max_examples=15)
@given(
    st.integers(0, 1000),
    st.tuples(*[st.sampled_from([1e-9, 1, -3, 1e12])] * 3),
    st.tuples(*[st.sampled_from([0, 0.3])] * 3),
)
def test_every_entry_is_brute_force_whatever_the_scales_and_gaps(seed, scales, gaps):
    assert_is_brute_force(survey(seed, scales, gaps))


def test_a_wild_value_spoils_no_bin():
    frame = pd.concat([survey(), points([-50], [-20], a=[1e13], b=[5.0], c=[5.0])])
    assert_is_brute_force(frame)


def test_entries_may_be_summed_a_few_at_a_time(monkeypatch):
    monkeypatch.setattr(cross_variogram, "_VALUES_AT_ONCE", 50)
    assert_is_brute_force(survey())


def test_gstat_agrees_but_counts_cross_pairs_twice():
    reference = pd.read_csv(Path(__file__).parents[1] / "reference/gstat_cross_variograms.csv")
    result = xvario.datasets.meuse().vario.cross_variogram(
        ["zinc", "lead", "copper"], transform="log", lag=100, max_lag=1500
    )
    assert reference.case.nunique() == 6
    for case, rows in reference.groupby("case"):
        names = case.split(".")
        entry = result.sel(variable=names[0], other_variable=names[-1])
        assert_array_equal(entry.pairs * len(names), rows.pairs)
        assert_allclose(entry.semivariance, rows.semivariance, rtol=1e-9)
        assert_allclose(entry.distance, rows.distance, rtol=1e-9)


@pytest.mark.parametrize("chunks", [None, {"time": 1, "x": 4}])
@pytest.mark.parametrize(
    "options",
    [
        {"transform": "log", "directions": 2},
        {"regions": "side", "weights": "w"},
        {"regions": "side", "pool": ["time", "region"]},
    ],
)
def test_each_entry_is_the_call_with_its_two_variables(options, chunks):
    data = cube().assign(
        side=raster(np.arange(72).reshape(8, 9) % 9 // 4).where(lambda side: side < 2)
    )
    data["w"], options = data["a"].isel(time=0), options | {"lag": 1, "max_lag": 3}
    result = (data.chunk(chunks) if chunks else data).vario.cross_variogram(NAMES, **options)
    assert bool(result.chunks) == bool(chunks)
    assert result.semivariance.dims[:2] == ("variable", "other_variable")
    result = result.compute()
    for first, second in ("a", "a"), ("a", "b"), ("c", "b"):
        entry = result.sel(variable=first, other_variable=second)
        expected = data.vario.cross_variogram(first, second, **options)
        for name in "semivariance", "pairs", "distance", "sites", "sites_dropped":
            assert entry[name].dims == expected[name].dims
            assert_allclose(entry[name], expected[name], rtol=1e-9)


def test_each_entry_has_the_angles_of_its_own_pairs():
    frame = survey()
    result = frame.vario.cross_variogram(NAMES, bins=EDGES, directions=3)
    for other in "b", "c":
        expected = frame.vario.variogram(other, bins=EDGES, directions=3)
        for name in "mean_azimuth", "azimuth_spread":
            assert_allclose(result[name].sel(variable="a", other_variable=other), expected[name])


def test_a_variable_without_steps_is_pooled_beside_one_with_them():
    data = cube().assign(b=cube()["b"].isel(time=0, drop=True))
    result = data.vario.cross_variogram(["b", "a"], pool="time", lag=1, max_lag=3)
    expected = data.vario.cross_variogram("b", "a", pool="time", lag=1, max_lag=3)
    assert_allclose(result.semivariance[0, 1], expected.semivariance)


def test_each_variable_has_one_trend_and_transform_from_all_its_sites():
    frame, options = survey(), {"trend": "linear", "transform": "normal_score"}
    result = frame.vario.cross_variogram(NAMES, bins=EDGES, **options)
    residuals = {name: frame.vario.detrend(name, **options)["residual"] for name in NAMES}
    expected = frame.assign(**residuals).vario.cross_variogram(NAMES, bins=EDGES)
    assert_allclose(result.semivariance, expected.semivariance, rtol=1e-9)


def test_a_sample_is_the_same_sites_for_all_variables():
    result = survey(gaps=(0.3, 0, 0)).vario.cross_variogram(NAMES, bins=EDGES, sample=20)
    assert_array_equal(result.sites[1:, 1:], 20)
    assert (result.sites[0] == result.sites[0, 0]).all() and result.sites[0, 0] < 20


def test_units_multiply_and_survive_netcdf(tmp_path):
    data = cube()
    data["a"].attrs["units"], data["b"].attrs["units"] = "K", "m s-1"
    result = data.vario.cross_variogram(["a", "b"], lag=1, max_lag=3)
    assert result["units"].values.tolist() == [["K^2", "K (m s-1)"], ["(m s-1) K", "(m s-1)^2"]]
    result.to_netcdf(tmp_path / "matrix.nc")
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "matrix.nc"), result)


def test_variables_that_share_no_site_have_nan_and_a_warning():
    frame = survey()
    frame["b"] = frame["b"].where(frame["c"].isna())
    with pytest.warns(xvario.VarioWarning, match="No site has both 'b' and 'c'"):
        result = frame.vario.cross_variogram(NAMES, bins=EDGES)
    empty = result.semivariance.isnull().all("lag")
    assert np.argwhere(empty.values).tolist() == [[1, 2], [2, 1]]
    with pytest.warns(xvario.VarioWarning, match="no value of 'a'"):
        frame.assign(a=np.nan).vario.cross_variogram(["a", "c"], bins=EDGES)
    with pytest.raises(ValueError, match="All values are missing"):
        frame.assign(a=np.nan, c=np.nan).vario.cross_variogram(["a", "c"])


def test_a_list_goes_alone():
    with pytest.raises(TypeError, match="or one list"):
        survey().vario.cross_variogram(["a", "b"], "c")
    with pytest.raises(ValueError, match="repeats a name"):
        survey().vario.cross_variogram(["a", "a"])
