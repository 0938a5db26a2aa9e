"""Small inputs."""

import geopandas as gpd
import numpy as np
import xarray as xr

import xvario  # noqa: F401

#: Metres on a projection that is true to scale near its origin.
PLANE = "+proj=tmerc +ellps=WGS84 +units=m"


def points(x, y=None, crs=PLANE, **columns):
    y = np.zeros(len(x)) if y is None else y
    return gpd.GeoDataFrame(columns, geometry=gpd.points_from_xy(x, y), crs=crs)


def line(**columns):
    return points([0, 1, 2, 3], **(columns or {"z": [1, 3, 2, 6]}))


def scatter(count, seed=0, side=100.0):
    random = np.random.default_rng(seed)
    return points(*random.uniform(0, side, (2, count)), z=random.lognormal(size=count))


def raster(values, x=None, y=None, steps=()):
    values = np.asarray(values)
    x = np.arange(values.shape[-1], dtype=float) if x is None else x
    y = np.arange(values.shape[-2], dtype=float) if y is None else y
    coords = {"y": ("y", y, {"units": "m"}), "x": ("x", x, {"units": "m"})}
    return xr.DataArray(values, coords, (*steps, "y", "x"), name="z")


def globe(values, lon, lat, steps=()):
    return xr.DataArray(values, {"lat": lat, "lon": lon}, (*steps, "lat", "lon"), name="z")


def cells(grid):
    """The x, y and values of a grid's cells, whose last two dimensions are y and x."""
    x, y = np.meshgrid(grid[grid.dims[-1]], grid[grid.dims[-2]])
    return x.ravel(), y.ravel(), grid.values.reshape(*grid.shape[:-2], -1)


def xy(frame):
    return frame.geometry.x.to_numpy(), frame.geometry.y.to_numpy()


def with_gaps(values, share=0.2, seed=0):
    return np.where(np.random.default_rng(seed).random(values.shape) < share, np.nan, values)


def drill_holes(count=45, samples=9):
    """Rows of x, y and z: upright holes in a square of 1,000, sampled every 4 from uneven tops."""
    collars = np.random.default_rng(0).uniform(0, [1000, 1000, 8], (count, 3))
    return (collars[:, None] - np.outer(np.arange(samples), [0, 0, 4])).reshape(-1, 3)


def covariance_in_volume(model, places):
    east, north, up = np.moveaxis(places - places[:, None], -1, 0)
    level = np.hypot(east, north)
    angles = np.degrees([np.arctan2(east, north), np.arctan2(-up, level)])
    return model.covariance(np.hypot(level, up), *angles)


def exact_fields(model, places):
    """Maps along ``member`` whose mean squared differences are exactly the model's."""
    values = np.linalg.cholesky(covariance_in_volume(model, places)).T * np.sqrt(len(places))
    coords = {name: ("site", each) for name, each in zip("xyz", places.T, strict=True)}
    return xr.DataArray(values, coords, ("member", "site"), name="v")
