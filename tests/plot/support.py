"""Results to plot, and ways to read what a plot shows."""

from functools import cache
from itertools import combinations

import numpy as np
import pytest
import xarray as xr
from matplotlib.collections import QuadMesh
from matplotlib.text import Text

import xvario


@cache
def zinc(**arguments):
    arguments = {"transform": "log", "lag": 70, "max_lag": 1500} | arguments
    return xvario.datasets.meuse().vario.variogram("zinc", **arguments)


@cache
def walker():
    return xvario.datasets.walker_lake().vario.variogram("V", lag=10, max_lag=120, directions=4)


@cache
def months(count):
    """A random walk along a line in each month."""
    values = np.random.default_rng(0).normal(size=(count, 60)).cumsum(axis=1)
    time = xr.date_range("1895-01-01", periods=count, freq="MS")
    coords = {"time": time, "x": ("x", np.arange(60.0), {"units": "km"})}
    return xr.DataArray(values, coords, name="rain", attrs={"units": "mm"})


def drawn(ax, gid):
    return [each for each in (*ax.lines, *ax.collections) if each.get_gid() == gid]


def mesh(ax):
    """The edges along x and y, and the values."""
    (found,) = [each for each in ax.collections if isinstance(each, QuadMesh)]
    corners = found.get_coordinates()
    return corners[0, :, 0], corners[:, 0, 1], np.ma.filled(found.get_array(), np.nan)


def legend_texts(ax):
    legend = ax.get_legend() or ax.figure.legends[0]
    return [text.get_text().replace("\n", " ") for text in legend.get_texts()]


def rendered_texts(figure):
    """Each text that is really drawn, with its box. Ticks beyond the limits are not."""
    found, original = {}, Text.draw

    def record(text, renderer):
        original(text, renderer)
        if text.get_visible() and text.get_text().strip():
            found[text] = text.get_window_extent(renderer)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Text, "draw", record)
        figure.draw_without_rendering()
    return [(text.get_text(), box) for text, box in found.items()]


def faults_of_text(figure):
    texts = [(text, box.padded(-0.5)) for text, box in rendered_texts(figure)]
    cut = [
        (text,)
        for text, box in texts
        if not (figure.bbox.contains(*box.min) and figure.bbox.contains(*box.max))
    ]
    return cut + [(a, b) for (a, one), (b, other) in combinations(texts, 2) if one.overlaps(other)]
