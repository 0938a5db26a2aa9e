"""Limits and ticks of axes, whether they show numbers, dates or names."""

from collections.abc import Hashable, Sequence
from typing import TypeVar

import numpy as np
import xarray as xr
from matplotlib import dates, ticker
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.transforms import Bbox, TransformedBbox

from xvario._arrays import Array, Floats
from xvario._plot.facets import coordinate_of, is_ordered
from xvario._plot.labels import axis_label, dimension_label, labels_of, literal

_NAMES_AT_FULL_SIZE, _MOST_NAMES = 24, 250
_Item = TypeVar("_Item")


def number_ticks(axis: Axis, whole: bool = False) -> None:
    """Tick round numbers, and write them without an offset."""
    locator = _WideNumbers if axis is axis.axes.xaxis else ticker.MaxNLocator
    axis.set_major_locator(locator("auto", steps=[1, 2, 5, 10], integer=whole))
    formatter = ticker.ScalarFormatter(useOffset=False)
    formatter.set_powerlimits((-5, 7))
    axis.set_major_formatter(formatter)


def prepare_axes(axes: Sequence[Axes], own: bool) -> None:
    """Give plain axes round numbers as ticks. Those of our ``own`` figures lose two spines."""
    for ax in [ax for ax in axes if ax.name == "rectilinear"]:
        if own:
            ax.spines[["top", "right"]].set_visible(False)
        for axis in ax.xaxis, ax.yaxis:
            if axis.get_scale() == "linear":
                number_ticks(axis)


def _room(axis: Axis) -> int:
    """Return an axis's length in font sizes. Matplotlib counts 3 for a tick on x, and 2 on y."""
    return max(axis.get_tick_space(), 1) * (3 if axis is axis.axes.xaxis else 2)


def _width(labels: Sequence[str]) -> float:
    """Return the font sizes that the longest label needs beside another."""
    return 0.64 * max(map(len, labels), default=0) + 0.8


class _WideNumbers(ticker.MaxNLocator):
    """Allows for the labels' width. With matplotlib's estimate, map coordinates run together."""

    def __call__(self) -> Sequence[float]:
        assert isinstance(self.axis, Axis)
        self.set_params(nbins=8)
        labels = self.axis.get_major_formatter().format_ticks(list(super().__call__()))
        self.set_params(nbins=int(np.clip(_room(self.axis) / _width(labels), 2, 8)))
        return super().__call__()


class _Uncrowded(ticker.Locator):
    """Picks places that are ``gap`` font sizes apart. Matplotlib thins only by a set count."""

    def __init__(self, places: Floats, gap: float) -> None:
        self._places, self._gap = np.sort(places), gap

    def __call__(self) -> Sequence[float]:
        assert isinstance(self.axis, Axis)
        low, high = sorted(self.axis.get_view_interval())
        gap, kept = (high - low) * self._gap / _room(self.axis), [-np.inf]
        for place in self._places[(self._places >= low) & (self._places <= high)]:
            if place - kept[-1] >= gap:
                kept.append(place)
        return kept[1:]


def text_ticks(axis: Axis, places: Floats, labels: list[str], stacked: bool) -> None:
    """Label as many places as fit. ``stacked`` labels lie across the axis, and need less room."""
    labels = [each if len(each) <= 32 else f"{each[:31]}…" for each in labels]
    gap = 1.25 if stacked else _width(labels)
    texts = dict(zip(places.tolist(), map(literal, labels), strict=True))
    axis.set_major_locator(_Uncrowded(places, gap))
    axis.set_major_formatter(ticker.FuncFormatter(lambda place, _: texts.get(place, "")))


def span_from_zero(axes: list[Axes], name: str) -> None:
    """Give the axes one range along "x" or "y", which holds zero and all that they show.

    An axis that the user has made logarithmic is left to matplotlib.
    """
    siblings = [
        each for ax in axes for each in getattr(ax, f"get_shared_{name}_axes")().get_siblings(ax)
    ]
    ends = np.ravel([getattr(ax.dataLim, f"interval{name}") for ax in siblings])
    ends = np.append(ends[np.isfinite(ends)], 0)
    low, high = ends.min(), ends.max()
    margin = (high - low) * (0.03 if name == "x" else 0.07) or 1
    for ax in [ax for ax in axes if getattr(ax, f"get_{name}scale")() == "linear"]:
        ax.set(**{f"{name}lim": (low - margin if low < 0 else 0, high + margin)})
        if low < 0 and name == "y":
            ax.axhline(0, color="0.6", linewidth=0.6, zorder=0.5)


def span_in_logs(ax: Axes, start: float, end: float) -> None:
    """Make the x axis logarithmic, with its ticks written out."""
    ax.set(xscale="log", xlim=(start, 1.1 * end))
    ax.xaxis.set_major_locator(ticker.LogLocator(subs=(1,) if end > 100 * start else (1, 2, 5)))
    ax.xaxis.set_major_formatter("{x:,.10g}")
    ax.xaxis.set_minor_formatter(ticker.NullFormatter())


def overhang(ax: Axes, markers: Artist) -> None:
    """Show markers whole where they sit on an axis, yet not far outside it after a zoom."""
    markers.set_clip_path(None)
    markers.set_clip_box(TransformedBbox(Bbox.unit().padded(0.025), ax.transAxes))
    markers.set_in_layout(False)


class StepAxis:
    """A dimension of steps or regions, laid out along an axis.

    Numbers and dates run along x, to scale. Names run down y, where they can be read.
    """

    def __init__(self, data: xr.Dataset, dim: Hashable) -> None:
        self.dim, self._coordinate = dim, coordinate_of(data, dim)
        values = self._coordinate.values
        self.named = not is_ordered(self._coordinate) or np.unique(values).size < values.size
        self.places = np.arange(values.size, dtype=float) if self.named else _numbers(values)

    @property
    def inches_of_names(self) -> float:
        """The height at which every name shows."""
        count = min(self.places.size, _MOST_NAMES) if self.named else 0
        return 0.6 + count * (0.19 if count <= _NAMES_AT_FULL_SIZE else 0.125)

    def edges(self) -> tuple[Floats, Floats]:
        """Return the steps' edges, which lie halfway to the next step but span no break."""
        order = np.argsort(self.places)
        gaps = np.diff(self.places[order])
        usual = np.median(gaps) if gaps.size else 1.0
        reach = np.concatenate([[usual], np.where(gaps > 5 * usual, usual, gaps), [usual]]) / 2
        rank = np.argsort(order)
        return self.places - reach[:-1][rank], self.places + reach[1:][rank]

    def xy(self, of_steps: _Item, of_values: _Item) -> tuple[_Item, _Item]:
        """Put two things in the order of the axes: first that for x, then that for y."""
        return (of_values, of_steps) if self.named else (of_steps, of_values)

    def label(self, ax: Axes, other_label: str) -> None:
        """Tick the steps, and label their axis and the other."""
        axis = ax.yaxis if self.named else ax.xaxis
        kind, units = self._coordinate.dtype.kind, self._coordinate.attrs.get("units")
        few_years_of_cftime = not self.named and kind == "O" and np.ptp(self.places) < 4
        if self.named or few_years_of_cftime or self.dim in ("direction", "dip"):
            text_ticks(axis, self.places, labels_of(self._coordinate), stacked=self.named)
            units = None
        elif kind == "M":
            axis.axis_date()
            locator = dates.AutoDateLocator(minticks=3, maxticks=7)
            axis.set_major_locator(locator)
            axis.set_major_formatter(dates.ConciseDateFormatter(locator))
        else:
            number_ticks(axis, whole=kind in "iuO")
            units = "days" if kind == "m" else units
        if self.named:
            ax.set_ylim(self.places.size - 0.5, -0.5)
            if self.places.size > _NAMES_AT_FULL_SIZE:
                axis.set_tick_params(labelsize=6.5, length=2)
        own_label = axis_label(dimension_label(self._coordinate.name), units)
        xlabel, ylabel = self.xy(own_label, other_label)
        ax.set(xlabel=xlabel, ylabel=ylabel)


def _numbers(values: Array) -> Floats:
    if values.dtype.kind == "M":
        return dates.date2num(values)
    if values.dtype.kind == "m":
        return values / np.timedelta64(1, "D")
    if values.dtype.kind != "O":
        return values.astype(float)
    return xr.DataArray(values).dt.decimal_year.values
