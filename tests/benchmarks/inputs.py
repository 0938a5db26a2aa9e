"""The data of the speed cases. ``growth`` multiplies the number of sites or steps."""

import numpy as np
import xarray as xr

from tests.builders import globe, points, raster, with_gaps
from xvario import datasets


def random():
    return np.random.default_rng(0)


def square(count, shape="uniform", side=1000.0):
    draw = random()
    x, y = draw.uniform(0, side, (2, count))
    if spread := {"clustered": 0.5, "loosely clustered": 30}.get(shape):
        centres = draw.integers(0, 20, count)
        x, y = np.array([x[centres], y[centres]]) + draw.normal(0, spread, (2, count))
    elif shape == "line":
        y = 0.5 * x
    elif shape == "repeats":
        x[:10_000], y[:10_000] = side / 2, side / 2
    return points(x, y, None, z=draw.normal(size=count))


def sphere(count):
    draw = random()
    latitude = np.degrees(np.arcsin(draw.uniform(-1, 1, count)))
    return points(draw.uniform(-180, 180, count), latitude, "EPSG:4326", z=draw.normal(size=count))


def europe(count=8000):
    draw = random()
    x, y = draw.uniform(-10, 30, count), draw.uniform(36, 70, count)
    return points(x, y, "EPSG:4326", z=draw.normal(size=count))


#: Ways to make a surface from noise. Rounded values have many differences that tie.
SURFACES = {
    "noise": lambda noise: noise,
    "terrain": lambda noise: noise.cumsum(0).cumsum(1),
    "terrain in tenths": lambda noise: (noise.cumsum(0).cumsum(1) / 30).round(1),
}


def small_raster(surface):
    return raster(SURFACES[surface](random().normal(size=(300, 300))))


def walker(growth=1):
    grid = datasets.walker_lake_grid()["V"].sortby("y").transpose("y", "x").rename("z")
    return grid if growth == 1 else raster(np.tile(grid.values, (2, growth // 2)))


def world(rows=721, masked=False):
    grid = globe(
        random().normal(size=(rows, 2 * rows - 2)),
        np.linspace(0, 360, 2 * rows - 2, endpoint=False),
        np.linspace(-90, 90, rows),
    )
    if not masked:
        return grid
    sea = datasets.sea_surface_temperature()["sst"].squeeze(drop=True).notnull()
    return grid.where(sea.reindex(lat=grid.lat, lon=grid.lon, method="nearest"))


def stations(months=1700):
    draw = random()
    places = {
        "lon": ("station", draw.uniform(-125, -67, 3000)),
        "lat": ("station", draw.uniform(25, 49, 3000)),
    }
    values = with_gaps(draw.normal(size=(months, 3000)), 0.3, seed=1)
    return xr.DataArray(values, places, ("time", "station"), name="z")


def large_raster(side=4000):
    return raster(with_gaps(random().normal(size=(side, side)), 0.2, seed=1))
