"""Limits and ticks of axes, whether they show numbers, dates or names."""

from collections.abc import Hashable, Sequence

import numpy as np
import xarray as xr
from matplotlib import dates
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import (
    FuncFormatter,
    Locator,
    LogLocator,
    MaxNLocator,
    NullFormatter,
    ScalarFormatter,
)
from matplotlib.transforms import Bbox, TransformedBbox

from xvario._arrays import Array, Floats
from xvario._plot.facets import coordinate_of, is_ordered
from xvario._plot.labels import dimension_label, labels_of, literal, with_units

_NAMES_AT_FULL_SIZE, _MOST_NAMES = 24, 250


def number_ticks(*axes: Axis, whole: bool = False) -> None:
    """Tick round numbers, and write them without an offset."""
    for axis in axes:
        locator = _WideNumbers if axis is axis.axes.xaxis else MaxNLocator
        axis.set_major_locator(locator("auto", steps=[1, 2, 5, 10], integer=whole))
        formatter = ScalarFormatter(useOffset=False)
        formatter.set_powerlimits((-5, 7))
        axis.set_major_formatter(formatter)


def _room(axis: Axis) -> int:
    """Return an axis's length in font sizes. Matplotlib counts 3 for a tick on x, and 2 on y."""
    return max(axis.get_tick_space(), 1) * (3 if axis is axis.axes.xaxis else 2)


def _width(labels: Sequence[str]) -> float:
    """Return the font sizes that the longest label needs beside another."""
    return 0.64 * max(map(len, labels), default=0) + 0.8


class _WideNumbers(MaxNLocator):
    """Allows for the labels' width. With matplotlib's estimate, map coordinates run together."""

    def __call__(self) -> Sequence[float]:
        assert isinstance(self.axis, Axis)
        self.set_params(nbins=8)
        labels = self.axis.get_major_formatter().format_ticks(list(super().__call__()))
        self.set_params(nbins=int(np.clip(_room(self.axis) / _width(labels), 2, 8)))
        return super().__call__()


class _Uncrowded(Locator):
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
    axis.set_major_formatter(FuncFormatter(lambda place, _: texts.get(place, "")))


def span_from_zero(axes: list[Axes], name: str) -> None:
    """Give the axes one range along "x" or "y", which holds zero and all that they show.

    An axis that the user has made logarithmic is left to matplotlib.
    """
    shared = getattr(axes[0], f"get_shared_{name}_axes")()
    siblings = [each for ax in axes for each in shared.get_siblings(ax)]
    ends = np.ravel([getattr(ax.dataLim, f"interval{name}") for ax in siblings])
    ends = np.append(ends[np.isfinite(ends)], 0)
    low, high = ends.min(), ends.max()
    margin = (high - low) * (0.03 if name == "x" else 0.07) or 1
    for ax in [ax for ax in axes if getattr(ax, f"get_{name}scale")() == "linear"]:
        ax.set(**{f"{name}lim": (low - margin if low < 0 else 0, high + margin)})
        number_ticks(getattr(ax, f"{name}axis"))
        if low < 0 and name == "y":
            ax.axhline(0, color="0.6", linewidth=0.6, zorder=0.5)


def span_in_logs(ax: Axes, start: float, end: float) -> None:
    """Make the x axis logarithmic, with its ticks written out."""
    ax.set(xscale="log", xlim=(start, 1.1 * end))
    ax.xaxis.set_major_locator(LogLocator(subs=(1,) if end > 100 * start else (1, 2, 5)))
    ax.xaxis.set_major_formatter("{x:,.10g}")
    ax.xaxis.set_minor_formatter(NullFormatter())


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
        gaps = np.diff(self.places[order]) if order.size > 1 else np.ones(0)
        usual = np.median(gaps) if gaps.size else 1.0
        reach = np.concatenate([[usual], np.where(gaps > 5 * usual, usual, gaps), [usual]]) / 2
        rank = np.argsort(order)
        return self.places - reach[:-1][rank], self.places + reach[1:][rank]

    def label(self, axis: Axis) -> None:
        kind, units = self._coordinate.dtype.kind, self._coordinate.attrs.get("units")
        if self.named:
            self._name_ticks(axis)
        elif kind == "M":
            axis.axis_date()
            locator = dates.AutoDateLocator(minticks=3, maxticks=7)
            axis.set_major_locator(locator)
            axis.set_major_formatter(dates.ConciseDateFormatter(locator))
        elif self._has_own_ticks():
            text_ticks(axis, self.places, labels_of(self._coordinate), stacked=False)
        else:
            number_ticks(axis, whole=kind in "iuO")
        units = None if self.named or self._has_own_ticks() else {"m": "days"}.get(kind, units)
        axis.set_label_text(literal(with_units(dimension_label(self._coordinate.name), units)))

    def _name_ticks(self, axis: Axis) -> None:
        text_ticks(axis, self.places, labels_of(self._coordinate), stacked=True)
        axis.axes.set_ylim(self.places.size - 0.5, -0.5)
        if self.places.size > _NAMES_AT_FULL_SIZE:
            axis.set_tick_params(labelsize=6.5, length=2)

    def _has_own_ticks(self) -> bool:
        """Say whether to tick the steps themselves: directions, or a few years of cftime."""
        brief = self._coordinate.dtype.kind == "O" and np.ptp(self.places) < 4
        return bool(brief) or self.dim in ("direction", "dip")


def _numbers(values: Array) -> Floats:
    if values.dtype.kind == "M":
        return dates.date2num(values)
    if values.dtype.kind == "m":
        return values / np.timedelta64(1, "D")
    if values.dtype.kind != "O":
        return values.astype(float)
    return xr.DataArray(values).dt.decimal_year.values
