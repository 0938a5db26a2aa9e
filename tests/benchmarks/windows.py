"""The speed cases of moving windows, beside loops that clip the data and call `variogram`."""

from itertools import product

import numpy as np
import shapely

from tests.benchmarks import inputs, peers
from tests.builders import raster

#: Among 100,000 points in the square, this holds about 150.
RADIUS = 22


def _moving(data, *variable, **arguments):
    method = data.vario.moving_variogram
    return lambda: method(*variable, threads=peers.THREADS, **arguments).pairs.sum().item()


def _raster():
    return raster(inputs.random().normal(size=(2000, 2000)))


def loop_over_points():
    data = inputs.square(100_000)
    index = data.sindex

    def loop():
        for centre in shapely.points(list(product(range(50, 1000, 100), repeat=2))):
            own = data.iloc[index.query(centre, "dwithin", distance=RADIUS)]
            own.vario.variogram("z", max_lag=RADIUS, threads=peers.THREADS)

    return loop


def loop_over_raster():
    data = _raster()

    def loop():
        for x, y in product(range(100, 2000, 200), repeat=2):
            box = data.sel(x=slice(x - 40, x + 40), y=slice(y - 40, y + 40))
            own = box.where(np.hypot(box.x - x, box.y - y) <= 40)
            own.vario.variogram(max_lag=40, threads=peers.THREADS)

    return loop


def fits():
    result = inputs.square(100_000).vario.moving_variogram("z", radius=RADIUS, spacing=10.11)
    return lambda: result.vario.fit("spherical") is None or None


RUNS = {
    "windows on points": lambda: _moving(inputs.square(100_000), "z", radius=RADIUS, spacing=10.11),
    "windows on points × 10": lambda: _moving(
        inputs.square(1_000_000, side=3162), "z", radius=RADIUS, spacing=10.04
    ),
    "windows on a raster": lambda: _moving(_raster(), radius=40),
    "windows on the globe": lambda: _moving(inputs.world(181), radius=1000),
    "loop over 1 % of the windows on points": loop_over_points,
    "loop over 1 % of the windows on a raster": loop_over_raster,
    "10,000 fits": fits,
}
