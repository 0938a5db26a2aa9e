import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from tests.builders import raster, scatter, with_gaps, xy
from tests.likelihood import plain
from xvario.models import Exponential, Gaussian, Nugget

MODEL = Nugget(0.2) + Exponential(1, 60, azimuth=30, ratio=0.4)
EDGES = [0, 15, 30, 60]


@pytest.mark.parametrize("trend", [None, "linear"])
def test_the_simulations_have_the_mean_and_spread_that_theory_gives(trend):
    """A bin's semivariance is a quadratic form zᵀAz, of mean tr(AC) and variance 2 tr(ACAC)."""
    frame, count = scatter(40), 4000
    band = frame.vario.envelope("z", model=MODEL, simulations=count, bins=EDGES, trend=trend)
    x, y = xy(frame)
    terms = np.column_stack([np.ones(40), *([x, y] if trend else [])])
    residual = np.eye(40) - terms @ np.linalg.pinv(terms)
    matrix = residual @ plain.covariance(MODEL, x, y) @ residual
    bins = np.digitize(np.hypot(x - x[:, None], y - y[:, None]), EDGES, right=True)
    for number, simulated in enumerate(band.simulated.transpose("lag", ...).values, start=1):
        paired = bins == number
        product = (np.diag(paired.sum(axis=1)) - paired) / paired.sum() @ matrix
        spread = np.sqrt(2 * np.trace(product @ product))
        assert abs(simulated.mean() - np.trace(product)) < 4 * spread / np.sqrt(count)
        assert_allclose(simulated.std(), spread, rtol=0.07)


def test_the_band_is_the_quantiles_round_the_datas_own_variogram(tmp_path):
    arguments = {"bins": EDGES, "estimator": ["classical", "dowd"], "directions": 2}
    band = scatter(60).vario.envelope("z", model=MODEL, simulations=30, level=0.8, **arguments)
    assert_allclose(band.semivariance, scatter(60).vario.variogram("z", **arguments).semivariance)
    assert_allclose([band.lower, band.upper], band.simulated.quantile([0.1, 0.9], "simulation"))
    band.to_netcdf(tmp_path / "band.nc")
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "band.nc"), band)


def test_only_the_seed_changes_the_fields():
    def simulated(frame, seed):
        return frame.vario.envelope(
            "z", model=MODEL, simulations=5, bins=EDGES, seed=seed
        ).simulated

    assert_allclose(simulated(scatter(40), 1), simulated(scatter(40)[::-1], 1))
    assert not np.allclose(simulated(scatter(40), 1), simulated(scatter(40), 2))


@pytest.mark.parametrize("pool", [None, "time"])
def test_steps_with_gaps_lazily(pool):
    grid = raster(with_gaps(np.random.default_rng(0).normal(size=(2, 6, 7))), steps=["time"])
    arguments = {"model": MODEL, "simulations": 5, "pool": pool}
    band = grid.vario.envelope(**arguments)
    assert (band.simulated.notnull() == (band.pairs > 0)).all()
    xr.testing.assert_allclose(grid.chunk(time=1).vario.envelope(**arguments).compute(), band)


def test_pooled_regions_with_categories():
    frame = scatter(60).assign(side=np.repeat(["a", "b"], 30), soil=np.resize(["p", "q"], 60))
    band = frame.vario.envelope(
        "z", model=Nugget(2), regions="side", pool="region", covariates="soil", bins=EDGES
    )
    assert_allclose(band.simulated.mean("simulation"), 2, rtol=0.12)


def test_repeated_places_and_a_smooth_model_can_be_drawn():
    frame = pd.concat([scatter(40)] * 2)
    band = frame.vario.envelope("z", model=Gaussian(1, 500), simulations=5, bins=EDGES)
    assert band.simulated.notnull().all()


@pytest.mark.parametrize(
    ("count", "arguments", "message"),
    [
        (30, {"estimator": "pairwise_relative"}, "says nothing of their mean"),
        (30, {"model": [MODEL, Nugget(1)]}, "under one model"),
        (30, {"permutations": 9}, "simulations= with a model="),
        (30, {"model": None, "simulations": 9}, "simulations= with a model="),
        (30, {"simulations": 1}, "simulations"),
        (5001, {}, "sample=2000"),
    ],
)
def test_bad_input_is_refused(count, arguments, message):
    with pytest.raises(ValueError, match=message):
        scatter(count).vario.envelope("z", **{"model": MODEL} | arguments)
