"""Small calls do without the compiler, and larger ones do not do without the kernels."""

import subprocess
import sys

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from tests.builders import scatter
from xvario._engines import pairs
from xvario._engines.lists.spacings import bisect_spacing
from xvario.trends import _local

pytestmark = pytest.mark.engine("numpy")

EVERYTHING = """
import sys, numpy as np
from tests.brute_force import FORMULAS
from tests.builders import globe, raster, scatter

values = np.random.default_rng(0).lognormal(size=(2, 9, 12))
most, table = scatter(2000), scatter(100).assign(half=np.arange(100) % 2)
grid = raster(values, steps=["time"])
world = globe(values[0], np.arange(12) * 30.0, np.linspace(-90, 90, 9))
most.vario.envelope("z", max_lag=5)
most.vario.variogram("z", directions=4, trend="local_linear")
for data in table, grid, world:
    name = ["z"] * (data is table)
    data.vario.variogram(*name, estimator=list(FORMULAS), directions=3)
    data.vario.variogram(*name, trend="local_quadratic").vario.fit()
    for method in "variogram_map", "covariogram", "lag_quantiles", "cloud", "envelope", "outliers":
        getattr(data.vario, method)(*name)
    data.vario.influence(*name, biweight=True)
likely = table.vario.fit_likelihood("z", model="nugget", neighbors=9)
table.vario.cross_validate("z", model=likely)
table.vario.envelope("z", model=likely)
table.vario.cross_variogram("z", "half")
table.vario.local_relative("z", regions="half")
world.vario.variogram(distance="geodesic", weights="area")
grid.chunk(time=1, x=4).vario.variogram(pool="time").compute()
grid.vario.detrend(trend="median_polish")
print(*sys.modules)
"""


def test_no_small_call_imports_numba(pytestconfig):
    command = [sys.executable, "-W", "ignore", "-c", EVERYTHING]
    loaded = subprocess.check_output(command, cwd=pytestconfig.rootpath, text=True).split()
    assert "xvario._engines.lists.engine" in loaded
    assert "numba" not in loaded


@pytest.mark.parametrize("options", ["", "--fit spherical"])
def test_a_plain_command_imports_no_large_library(options):
    arguments = f"--example meuse zinc {options}".split()
    script = f"import sys, xvario._cli as c; c.main({arguments}); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "semivariance" in loaded
    assert not {"numba", "dask", "scipy", "pint", "pyogrio", "matplotlib"} & set(loaded)


def stations(steps, sites):
    values = np.random.default_rng(0).normal(size=(2 + steps, sites))
    places = {name: ("station", values[k], {"units": "m"}) for k, name in enumerate("xy")}
    return xr.DataArray(values[2:], places, ("time", "station"))


@pytest.mark.parametrize(
    ("call", "plain"),
    [
        (lambda: scatter(2000).vario.variogram("z", max_lag=3), True),
        (lambda: scatter(2001).vario.variogram("z", max_lag=3), False),
        (lambda: scatter(9000).vario.variogram("z", sample=100), True),
        (lambda: stations(12, 100).vario.variogram(trend="local_linear"), True),
        (lambda: stations(1000, 30).vario.variogram(trend="local_linear"), False),
        (lambda: scatter(1000).vario.envelope("z", permutations=1200, max_lag=2, bins=1), False),
        (
            lambda: (
                scatter(3000)
                .assign(part=np.arange(3000) % 10)
                .vario.variogram("z", regions="part", trend="local_linear")
            ),
            False,
        ),
    ],
)
def test_the_size_of_the_whole_call_chooses_the_engine(call, plain, monkeypatch):
    used = []
    for module, name in (pairs, "every_pair"), (_local, "smooth_plainly"):
        real = getattr(module, name)
        monkeypatch.setattr(module, name, lambda *given, real=real: used.append(1) or real(*given))
    call()
    assert bool(used) == plain


@given(st.integers(0, 2**32 - 1), st.integers(2, 200), st.sampled_from([0, 1, 15]))
def test_spacings_by_bisection(seed, size, decimals):
    random = np.random.default_rng(seed)
    ordered = np.sort(random.standard_cauchy(size).round(decimals))
    spacings = np.sort((ordered - ordered[:, None])[np.triu_indices(size, 1)])
    for rank in 1, random.integers(spacings.size) + 1, spacings.size:
        assert bisect_spacing(ordered, rank) == pytest.approx(spacings[rank - 1], 1e-12, 0)
