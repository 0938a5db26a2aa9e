"""From a result and the options to finished axes, in a new figure or the user's."""

import math
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import xarray as xr
from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from xvario._messages import listing
from xvario._plot.axes import prepare_axes, text_ticks
from xvario._plot.colours import MOST_IN_LEGEND, Pen, gradient, pens
from xvario._plot.facets import Facet, PanelGrid, PlotOptions, arrange
from xvario._plot.labels import dimension_label, heading, joined, literal
from xvario._plot.styles import choose_view
from xvario._plot.view import SERIES, Panel, Series, View

_LETTERS_PER_INCH = 10


def plot(result: object, options: PlotOptions) -> Axes | np.ndarray:
    view = choose_view(result, options)
    grid = arrange(view.facets(), options, view.hue_by_default, view.stacked)
    axes = (_plot_in_new_figure if options.ax is None else _plot_on_given_axes)(view, grid)
    if not grid.panels:
        return axes[0]
    array = np.array(axes, dtype=object)
    return array if len(grid.panels) == 1 else array.reshape(-1, grid.columns)


@contextmanager
def new_figure(size: tuple[float, float], layout: str = "constrained") -> Iterator[Figure]:
    """Open a figure, and close it again if drawing fails."""
    figure = pyplot.figure(figsize=size, layout=layout)
    try:
        yield figure
    except BaseException:
        pyplot.close(figure)
        raise


def settle(figure: Figure) -> None:
    """Lay the figure out twice more, or axes of a fixed shape have their labels cut off."""
    engine = figure.get_layout_engine()
    assert engine is not None
    for _ in range(2):
        engine.execute(figure)


def _plot_in_new_figure(view: View, grid: PanelGrid) -> list[Axes]:
    (width, height), rows = view.inches[len(grid.cells) > 1], grid.cells[-1][0] + 1
    size = view.options.figsize
    if size is None:
        size = width * grid.columns + view.margin, height * rows + 0.6
    with new_figure(size, view.layout) as figure:
        places = figure.add_gridspec(rows, grid.columns)
        axes = [figure.add_subplot(places[cell], projection=view.projection) for cell in grid.cells]
        shared, titles = _draw(view, grid, axes)
        inches = size[0] - 1.8
        if len(axes) == 1:
            titles = [joined(shared, *titles)]
        elif shared:
            figure.suptitle(literal(shared, int(inches * _LETTERS_PER_INCH)))
        for ax, title in zip(axes, titles, strict=True):
            _set_title(ax, title, inches / grid.columns - 0.3)
        _drop_repeated_labels(dict(zip(grid.cells, axes, strict=True)))
        view.legend.beside(figure)
        for legend in figure.legends if view.options.figsize is None else ():
            figure.set_figheight(max(size[1], legend.get_window_extent().height / figure.dpi + 0.2))
        if grid.columns == 1:
            figure.align_ylabels(axes)
        if axes[0].get_aspect() != "auto":
            settle(figure)
    return axes


def _plot_on_given_axes(view: View, grid: PanelGrid) -> list[Axes]:
    axes = view.options.axes
    if len(axes) != len(grid.cells):
        along = listing(facet.name for facet in grid.panels)
        raise ValueError(
            f"ax= holds {len(axes)} Axes, and the plot has "
            + (f"{len(grid.cells)} panels, along {along}. " if along else "one panel. ")
            + "Give one for each panel, or change the panels with col= or a selection."
        )
    if any(ax.name != view.projection for ax in axes):
        raise ValueError(
            f"This plot needs {view.projection} axes. Make them with "
            f"subplots(subplot_kw={{'projection': {view.projection!r}}}), or choose another style=."
        )
    shared, titles = _draw(view, grid, axes)
    for ax, title in zip(axes, titles, strict=True):
        if not ax.get_title():
            _set_title(ax, title or shared, ax.bbox.width / ax.figure.dpi)
    view.legend.within(axes[-1])
    return axes


def _draw(view: View, grid: PanelGrid, axes: list[Axes]) -> tuple[str, list[str]]:
    """Hand the view its panels, and return the title that they share and the title of each."""
    view.load()
    prepare_axes(axes, own=view.options.ax is None)
    inks = _explain_hue(view, grid.hue, axes)
    scales, titles = defaultdict(list), []
    for ax, index in zip(axes, np.ndindex(*map(len, grid.panels)), strict=True):
        place = list(zip(grid.panels, index, strict=True))
        data = view.data
        for facet, position in place:
            data = facet.take(data, position)
        scale = tuple(position for facet, position in place if facet.own_scales)
        titles.append(joined(*(facet.titles[at] for facet, at in place)))
        scales[scale].append(Panel(ax, data, _series(data, grid.hue, inks, titles[-1])))
    for panels in scales.values():
        view.draw(panels)
    view.explain()
    return view.heading(heading(view.data)), titles


def _series(data: xr.Dataset, hue: Facet | None, inks: list[Pen], title: str) -> list[Series]:
    """Cut a panel's data into series. The attribute ``series`` names each among all panels."""
    if hue is None:
        return [Series(data.assign_attrs(series=title), inks[0])]
    return [
        Series(hue.take(data, at).assign_attrs(series=joined(title, hue.titles[at])), pen)
        for at, pen in enumerate(inks)
    ]


def _explain_hue(view: View, hue: Facet | None, axes: list[Axes]) -> list[Pen]:
    """Put the series in the legend or a colour bar, and return the pen of each.

    On axes that hold a plot already, the colours carry on.
    """
    ids, given = [line.get_gid() for line in axes[0].lines], view.options.label
    drawn = max(ids.count(SERIES), ids.count(view.pen_holder))
    labels, name = (hue.labels, dimension_label(hue.name)) if hue is not None else ([""], None)
    count, inks = len(labels), pens(len(labels), bool(hue and hue.ordered), first=drawn)
    if count > MOST_IN_LEGEND:
        colours = ScalarMappable(Normalize(-0.5, count - 0.5), gradient(count))
        title, every = literal(joined(given, name)), math.ceil(count / 12)
        bar = axes[0].figure.colorbar(colours, ax=axes, label=title, aspect=30)
        text_ticks(bar.ax.yaxis, np.arange(0.0, count, every), labels[::every], stacked=True)
    elif hue or given:
        view.legend.title = name
        for label, pen in zip(labels, inks, strict=True):
            view.legend.add_series(joined(given, label), color=pen.colour, **view.sample(pen))
    return inks


def _set_title(ax: Axes, title: str, inches: float) -> None:
    letters = max(int(inches * _LETTERS_PER_INCH * 1.15), 16)
    # Room between a polar view's title and its "N".
    ax.set_title(literal(title, letters), fontsize="medium", pad=12 if ax.name == "polar" else None)


def _drop_repeated_labels(axes: dict[tuple[int, int], Axes]) -> None:
    """Keep each label once. Matplotlib's label_outer would drop those that differ too."""
    across = {cell: ax.get_xlabel() for cell, ax in axes.items()}
    up = {cell: ax.get_ylabel() for cell, ax in axes.items()}
    for (row, column), ax in axes.items():
        if across.get((row + 1, column)) == across[row, column]:
            ax.set_xlabel("")
        if up.get((row, column - 1)) == up[row, column]:
            ax.set_ylabel("")
            # Names, which run downward, take too much room to repeat.
            ax.tick_params(labelleft=not ax.yaxis_inverted())
