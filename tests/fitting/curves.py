"""Results of format 1 made from given curves, for the tests of fitting."""

import functools
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import xvario

REFERENCE = Path(__file__).parents[1] / "reference"
EARTH = 6371.0088
LAGS = np.arange(20) + 0.7


def result_of(semivariance, distance=LAGS, pairs=100, *, dims=("lag",), radius=np.nan, **coords):
    """A variogram with these values; ``distance`` and ``pairs`` may run along the lags alone."""
    semivariance = xr.DataArray(np.asarray(semivariance, dtype=float), dims=dims)

    def spread(values):
        values = np.asarray(values)
        labelled = xr.DataArray(values, dims={0: (), 1: "lag"}.get(values.ndim, dims))
        return labelled.broadcast_like(semivariance).copy()

    distance = spread(distance)
    lags = distance.mean([dim for dim in dims if dim != "lag"]).values
    on_plane = np.isnan(radius)
    return xr.Dataset(
        {
            "semivariance": semivariance.assign_attrs(units="K2"),
            "pairs": spread(pairs),
            "distance": distance,
        },
        coords={
            "lag": ("lag", lags, {"units": "m" if on_plane else "km"}),
            "kind": "variogram",
            "metric": "euclidean" if on_plane else "great_circle",
            "radius": radius,
            **coords,
        },
        attrs={"xvario_format": 1},
    )


def curve_of(model, distance=LAGS):
    """The variogram that is exactly this model."""
    return result_of(model(distance), distance, radius=model.radius or np.nan)


def directional_curve_of(model, directions=(0, 45, 90, 135), distance=LAGS):
    return result_of(
        model(distance[:, None], np.array(directions)),
        distance,
        dims=("lag", "direction"),
        radius=model.radius or np.nan,
        direction=list(directions),
    )


def noisy_steps(model, steps, noise=0.1, seed=0):
    """Variograms along ``time`` that scatter about a model, from unequal numbers of pairs."""
    random = np.random.default_rng(seed)
    shape = (steps, len(LAGS))
    values = model(LAGS) * random.lognormal(0, noise, shape)
    pairs = random.integers(20, 500, shape)
    return result_of(values, LAGS, pairs, dims=("time", "lag"), time=np.arange(steps))


def gstat_variogram(case):
    table = pd.read_csv(REFERENCE / "gstat_variograms.csv").query("case == @case")
    table = table.assign(lag=table.groupby("direction").cumcount())
    bins = table.set_index(["lag", "direction"]).to_xarray()
    columns = (bins[name].values for name in ("semivariance", "distance", "pairs"))
    result = result_of(*columns, dims=("lag", "direction"), direction=bins["direction"].values)
    return result.squeeze(drop=True)


def surface_of(model, distance=range(0, 192, 12), time=range(8)):
    """The space-time variogram that is exactly this model. Its first bin is empty."""
    h, u = np.meshgrid(np.array(distance, dtype=float), np.array(time, dtype=float))
    empty, dims = (h == 0) & (u == 0), ("time_lag", "lag")
    values, h, u = (np.where(empty, np.nan, each) for each in (model(h, u), h, u))
    result = result_of(values, h, np.where(empty, 0, 500), dims=dims, radius=model.radius or np.nan)
    return result.assign(time_distance=(dims, u)).assign_coords(
        kind="space_time_variogram",
        lag=("lag", np.array(distance, dtype=float), {"units": "km"}),
        time_lag=("time_lag", np.array(time, dtype=float), {"units": "day"}),
    )


@functools.cache
def pm10_variogram():
    """The bins of Gräler, Pebesma and Heuvelink (2016)."""
    return xvario.datasets.pm10_germany().vario.space_time_variogram(
        "pm10", lag=22.055, max_lag=330.825, max_time_lag=6, units="km"
    )
