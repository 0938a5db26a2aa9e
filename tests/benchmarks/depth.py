"""The speed cases in three dimensions."""

import geopandas as gpd
import numpy as np
import xarray as xr

from tests.benchmarks import inputs, peers
from tests.builders import with_gaps


def _call(data, *variable, **arguments):
    return lambda: (
        data.vario.variogram(*variable, z=True, bins=15, threads=peers.THREADS, **arguments)
        .pairs.sum()
        .item()
    )


def cube(count=20_000):
    draw = inputs.random()
    places = gpd.points_from_xy(*draw.uniform(0, 1000, (3, count)))
    return gpd.GeoDataFrame({"z": draw.normal(size=count)}, geometry=places)


def voxels(levels=None):
    levels, side = np.arange(100.0) if levels is None else levels, np.arange(200.0)
    values = with_gaps(inputs.random().normal(size=(levels.size, 200, 200)), 0.2, seed=1)
    axes = {"z": levels, "y": side, "x": side}
    return xr.DataArray(values, {dim: (dim, each, {"units": "m"}) for dim, each in axes.items()})


#: As many of a cube's pairs are this short as of a square's are within 450.
_REACH = 600

RUNS = {
    "cube": lambda: _call(cube(), "z", max_lag=_REACH),
    "cube, dips": lambda: _call(cube(), "z", max_lag=_REACH, dips=[0, 90]),
    "TreeCorr cube": lambda: peers.treecorr_points(cube(), _REACH),
    "voxels": lambda: _call(voxels(), max_lag=60),
    "voxels, 50 uneven levels": lambda: _call(voxels(np.geomspace(1, 100, 50)), max_lag=60),
    "bare FFTs of voxels": lambda: peers.bare_transforms(voxels(), 60),
}
