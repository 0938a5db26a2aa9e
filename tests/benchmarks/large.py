"""Lazy inputs that are read from disk."""

import tempfile
from pathlib import Path

import dask.array as da
import numpy as np
import xarray as xr

from tests.benchmarks import budget, inputs


def _stored(array):
    """Opened from a Zarr store that lasts as long as the returned folder."""
    folder = tempfile.TemporaryDirectory()
    store = Path(folder.name) / "z.zarr"
    array.to_dataset(name="z").to_zarr(
        store, consolidated=False, encoding={"z": {"compressors": None}}
    )
    return xr.open_zarr(store, consolidated=False)["z"], folder


def _call(array, **arguments):
    stored = _stored(array)
    return lambda: stored[0].vario.variogram(**arguments).compute().pairs.sum().item()


def _noise(shape, chunks):
    return da.random.default_rng(0).standard_normal(shape, dtype="f4", chunks=chunks)


def _raster(side=20_000):
    axis = np.arange(side, dtype=float)
    return xr.DataArray(_noise((side, side), 2000), {"y": axis, "x": axis})


def zarr_raster():
    return _call(_raster(), lag=10, max_lag=200)


def zarr_raster_drawn():
    return _call(_raster(), estimator="dowd", **budget.BUDGET)


def globe_steps(steps):
    grid = inputs.world()
    array = xr.DataArray(
        _noise((steps, *grid.shape), (6, -1, -1)), grid.coords, ("time", *grid.dims)
    )
    return _call(array, lag=100, max_lag=2000)
