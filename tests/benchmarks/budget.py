"""A budget of pairs on inputs with too many to visit.

``python -m tests.benchmarks.budget`` prints how far the draws are from the exact variograms.
"""

import numpy as np
from scipy.ndimage import zoom

from tests.benchmarks import inputs
from tests.builders import raster

BUDGET = {"bins": "log", "pairs_per_bin": 1_000_000}


def _rough(side, draw):
    """Noise at every scale, with a semivariance that grows about as the lag does."""
    surface = draw.normal(size=(2, 2))
    while len(surface) < side:
        surface = np.sqrt(2) * zoom(surface, 2, order=1)
        surface += draw.normal(size=surface.shape)
    return surface[:side, :side]


def elevation_model(side=4000):
    """A rough surface with a fifth missing in patches."""
    draw = inputs.random()
    patches = zoom(draw.normal(size=(40, 40)), side / 40, order=1)
    return raster(np.where(patches < np.quantile(patches, 0.2), np.nan, _rough(side, draw)))


def survey(count=5_000_000):
    """Points scattered over such a surface."""
    table = inputs.square(count)
    cells = (4 * axis.to_numpy() for axis in (table.geometry.y, table.geometry.x))
    return table.assign(z=_rough(4000, inputs.random())[tuple(each.astype(int) for each in cells)])


def _print_errors():
    cases = {"elevation model": elevation_model, "noise": inputs.large_raster, "points": survey}
    for name, make in cases.items():
        data = make()
        drawn, exact = data.vario.variogram(**BUDGET), data.vario.variogram(bins="log")
        errors = drawn.semivariance / exact.semivariance, drawn.pairs_total / exact.pairs
        worst = [float(abs(each - 1).max()) for each in errors]
        print(f"{name}: the worst bin is {worst[0]:.2%} off, and its total {worst[1]:.2%}")


if __name__ == "__main__":
    _print_errors()
