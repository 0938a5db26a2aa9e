"""A first look at the data: where the values are, how they drift, and how they are spread."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from mpl_toolkits.mplot3d import Axes3D
from scipy.stats import binned_statistic

from xvario._arrays import Floats, Integers
from xvario._plot.axes import number_ticks, prepare_axes
from xvario._plot.colours import COLOURS, ColourScale, Keywords
from xvario._plot.figure import new_figure, settle
from xvario._plot.labels import axis_label, heading, joined, literal, subject
from xvario._plot.maps import (
    dot_area,
    draw_map,
    in_one_piece,
    known_sites,
    map_labels,
    transect_axis,
)

_MOST_DOTS, _MOST_FOR_MEDIANS = 5_000, 200_000


def overview(sites: xr.Dataset) -> Figure:
    """Draw the Dataset that `values_at_sites` returns."""
    field = in_one_piece(sites)
    *axes, values = known_sites(field, "residual")
    if not values.size:
        raise ValueError("No site has both a place and a value. Check the selection.")
    name = subject(field) or "value"
    name = f"residual of {name}" if "trend" in field.attrs else name
    label = axis_label(name, field["residual"].attrs.get("units"), 36)
    line = transect_axis(field)
    with new_figure((11, 7) if line is None else (9, 3.6)) as figure:
        if line is None:
            _draw_five_panels(figure, field, axes, values, label)
        else:
            left, right = figure.subplots(1, 2, width_ratios=[2, 1])
            prepare_axes([left, right], own=True)
            _profile(left, axes[line], values, map_labels(field)[line], label)
            _histogram(right, values, label)
        figure.suptitle(literal(joined(heading(field), f"{values.size:,} sites"), 90))
        lines = {str(each.get_gid()): each for ax in figure.axes for each in ax.lines}
        style: Keywords = {"ncols": 2, "frameon": False, "markerscale": 2}
        figure.legend(lines.values(), lines, loc="outside lower center", **style)
        settle(figure)
    return figure


def _draw_five_panels(
    figure: Figure, field: xr.Dataset, axes: list[Floats], values: Floats, label: str
) -> None:
    grid = figure.add_gridspec(2, 1, height_ratios=[1.5, 1])
    upper, lower = figure.add_subfigure(grid[0]), figure.add_subfigure(grid[1])
    names = map_labels(field)
    scale = ColourScale([values], zero="trend" in field.attrs)
    ax = upper.add_subplot(1, 2, 1)
    prepare_axes([ax], own=False)
    draw_map(ax, field, "residual", scale.style)
    scale.add_bar([ax], label, cax=ax.inset_axes((1.04, 0, 0.045, 1)))
    drawn = _sample(values, _MOST_DOTS)
    relief: Axes3D = upper.add_subplot(1, 2, 2, projection="3d")
    relief.scatter(
        *(each[drawn] for each in (*axes, values)),
        c=values[drawn],
        s=dot_area(drawn.size) / 2,
        edgecolors="0.25",
        linewidths=0.2 if drawn.size < _MOST_DOTS else 0.1,
        depthshade=False,
        **scale.style,
    )
    _label_relief(relief, [*names, label])
    *profiles, histogram = lower.subplots(1, 3)
    prepare_axes([*profiles, histogram], own=True)
    for ax, along, name in zip(profiles, axes, names, strict=True):
        _profile(ax, along, values, name, label)
    _histogram(histogram, values, label)


def _label_relief(ax: Axes3D, labels: list[str]) -> None:
    for axis, label in zip((ax.xaxis, ax.yaxis, ax.zaxis), labels, strict=True):
        axis.set_major_locator(MaxNLocator(3, prune="both"))
        axis.set_label_text(label, fontsize="small")
        axis.labelpad = 16
    ax.ticklabel_format(useOffset=False, scilimits=(-5, 7))
    ax.tick_params(labelsize="x-small")
    ax.set_box_aspect(None, zoom=0.88)


def _sample(values: Floats, most: int) -> Integers:
    """Pick a seeded sample that keeps the extremes, since they are what one looks for."""
    if values.size <= most:
        return np.arange(values.size)
    drawn = np.random.default_rng(0).choice(values.size, most, replace=False)
    return np.union1d(drawn, [values.argmin(), values.argmax()])


def _profile(ax: Axes, along: Floats, values: Floats, name: str, label: str) -> None:
    drawn, many = _sample(values, _MOST_DOTS), values.size > 1_000
    ax.plot(
        *(along[drawn], values[drawn], "o"),
        color=COLOURS[0],
        markersize=2 if many else 3.5,
        markeredgewidth=0,
        alpha=0.4 if many else 0.7,
        gid="sites" if drawn.size == values.size else f"a sample of {_MOST_DOTS:,} sites",
    )
    drawn = _sample(values, _MOST_FOR_MEDIANS)
    strips = int(np.clip(np.sqrt(values.size) / 2, 1, 30))
    edges = np.unique(np.quantile(along[drawn], np.linspace(0, 1, strips + 1)))
    if edges.size > 2:
        x, y = binned_statistic(along[drawn], [along[drawn], values[drawn]], "median", edges)[0]
        ax.plot(x[~np.isnan(x)], y[~np.isnan(x)], color=COLOURS[1], gid="median of each strip")
    ax.set(xlabel=name, ylabel=label)


def _histogram(ax: Axes, values: Floats, label: str) -> None:
    counts, edges = np.histogram(values, int(np.clip(np.sqrt(values.size), 5, 60)))
    ax.stairs(counts, edges, fill=True, color=COLOURS[0])
    ax.set(xlabel=label, ylabel="Sites")
    number_ticks(ax.yaxis, whole=True)
