"""Other tools and bare loops on the same data. Each returns the call to time, which gives pairs."""

import math
import subprocess

import numpy as np
from scipy import fft

from tests.brute_force import RADIUS
from tests.builders import cells, xy

THREADS = 2


def in_r(setup, number):
    """Start R and run ``setup``. The call then has it work out one ``number``."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    session = subprocess.Popen(["R", "--no-echo", "--vanilla"], **pipes)

    def ask(expression):
        print(f'cat(format({expression}, digits = 15), "\\n")', file=session.stdin, flush=True)
        return float(session.stdout.readline())

    ask(f"{{suppressMessages({{{setup}}}); 0}}")
    return lambda: ask(number)


def _treecorr(x, y, values, longest, bins, curved, **more):
    import treecorr

    place = (
        {"ra": x, "dec": y, "ra_units": "deg", "dec_units": "deg"} if curved else {"x": x, "y": y}
    )
    counter = treecorr.KKCorrelation(
        bin_type="Linear",
        bin_slop=0,
        min_sep=1e-12,
        max_sep=longest / RADIUS if curved else longest,
        nbins=bins,
    )
    metric = "Arc" if curved else "Euclidean"
    counter.process(treecorr.Catalog(k=values, **place, **more), metric=metric, num_threads=THREADS)
    return counter.npairs.sum()


def treecorr_points(data, longest):
    x, y = xy(data)
    heights = {"z": data.geometry.z.to_numpy()} if data.has_z.any() else {}
    return lambda: _treecorr(x, y, data.z.to_numpy(), longest, 15, data.crs is not None, **heights)


def treecorr_globe(grid):
    """Without the pole rows, whose cells it would take for separate points."""
    return lambda: _treecorr(*cells(grid[1:-1]), 2000, 20, curved=True)


def treecorr_months(data):
    def loop():
        months = (month.dropna("station") for month in data)
        return sum(
            _treecorr(each.lon.values, each.lat.values, each.values, 2000, 15, True)
            for each in months
        )

    return loop


def boitata_points(data, estimator="matheron", azimuths=(None,)):
    import boitata

    places, values = np.column_stack(xy(data)), data.z.to_numpy()
    return lambda: sum(
        boitata.experimental_variogram(
            places, values, 30, 450, azimuth=each, estimator=estimator
        ).counts.sum()
        for each in azimuths
    )


def boitata_raster(grid, estimator="matheron"):
    import boitata

    model, values = (
        boitata.BlockModel((0, 0), (1, 1), grid.shape[::-1]),
        grid.values.ravel().astype(float),
    )
    return lambda: boitata.experimental_variogram(
        model, values, 5, 100, estimator=estimator
    ).counts.sum()


def bare_transforms(grid, longest):
    """The three forward and two inverse FFTs that counts and squared differences need."""
    shape = [fft.next_fast_len(side + longest, real=True) for side in grid.shape]
    present = grid.notnull().values.astype(float)
    values = grid.fillna(0).values
    series = present, values, values**2

    def transforms():
        spectra = [fft.rfftn(each, shape, workers=THREADS) for each in series]
        for spectrum in spectra[:2]:
            fft.irfftn(spectrum, shape, workers=THREADS)

    return transforms


def bare_loop(count=200_000_000):
    """One distance and one squared difference for each pair, all in the cache and in no bin."""
    import numba

    @numba.njit(fastmath=True, parallel=True)
    def total(x, y, values, tails):
        sums = 0.0
        for tail in numba.prange(tails):
            east, north, value, own = x[tail % x.size], y[tail % x.size], values[tail % x.size], 0.0
            for head in range(x.size):
                own += math.sqrt((x[head] - east) ** 2 + (y[head] - north) ** 2)
                own += (values[head] - value) ** 2
            sums += own
        return sums

    x, y, values = np.random.default_rng(0).random((3, 1024))
    numba.set_num_threads(THREADS)
    return lambda: total(x, y, values, count // x.size) and count // x.size * x.size
