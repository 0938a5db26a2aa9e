"""pool="region": the regions' pairs share their bins."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from tests import brute_force as brute
from tests.builders import raster, scatter, with_gaps, xy

RANDOM = np.random.default_rng(0)
BINS = [0, 2.5, 5.5]
CUBE = raster(with_gaps(RANDOM.lognormal(size=(2, 9, 10))), steps=["time"])
ZONES = (CUBE.x + 2 * CUBE.y) // 9
APART = xr.concat([CUBE.where(zone == ZONES) for zone in np.unique(ZONES)], "zone")


@pytest.mark.parametrize("estimator", ["classical", "cressie_hawkins", "dowd", "biweight"])
def test_against_brute_force(estimator):
    data = scatter(80, side=12).assign(zone=np.arange(80) % 3)
    steps = [data.z.where(data.zone == zone).to_numpy() for zone in range(3)]
    result = data.vario.variogram(
        "z", regions="zone", pool="region", bins=BINS, estimator=estimator
    )
    brute.assert_matches(
        result, brute.variogram(brute.all_pairs(*xy(data)), np.array(steps), BINS, estimator)
    )
    assert (result.sites, result.sites_outside, result.attrs["pool"]) == (80, 0, "region")
    assert "region" not in result.coords


@pytest.mark.parametrize("chunks", [None, {"time": 1, "x": 5}])
@pytest.mark.parametrize("pool", [[], ["time"]])
@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("variogram", {"weights": CUBE.x + 1, "directions": 2}),
        ("variogram", {"estimator": ["pretest", "genton"], "trend": "linear"}),
        ("variogram", {"transform": "normal_score"}),
        ("cross_variogram", {"other": CUBE**2}),
        ("covariogram", {"weights": CUBE.x + 1}),
        ("lag_quantiles", {}),
        ("envelope", {"permutations": 5}),
        ("variogram_map", {"bins": None, "lag": 2, "max_lag": 4}),
    ],
)
def test_regions_pool_as_steps_do(method, options, pool, chunks):
    options = {key: value for key, value in ({"bins": BINS} | options).items() if value is not None}
    data = CUBE.chunk(chunks) if chunks else CUBE
    result = getattr(data.vario, method)(regions=ZONES, pool=["region", *pool], **options).compute()
    expected = getattr(APART.vario, method)(pool=["zone", *pool], **options)
    assert_array_equal(result.pairs, expected.pairs)
    for name in set(expected.data_vars) - {"sites_dropped"}:
        assert_allclose(result[name], expected[name], rtol=1e-9, atol=1e-12)


@pytest.mark.parametrize(
    ("method", "options", "message"),
    [
        ("variogram", {"regions": None}, "Give regions= too"),
        ("variogram", {"estimator": "dowd", "max_memory": 1000}, "pooled regions at once"),
        ("local_relative", {}, "pools the regions already"),
        ("proportional_effect", {}, "compares the regions"),
    ],
)
def test_refusals(method, options, message):
    with pytest.raises(ValueError, match=message):
        getattr(CUBE.vario, method)(pool="region", **({"regions": ZONES} | options))
