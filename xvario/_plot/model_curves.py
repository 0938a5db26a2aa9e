"""A model's curve, the marks of its nugget, sill and range, and their place in the legend."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple, TypeVar

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.markers import CARETRIGHTBASE
from matplotlib.typing import ColorType

from xvario._fitting import GUESSED
from xvario._plot.axes import overhang
from xvario._plot.colours import COLOURS, INK, Keywords
from xvario._plot.labels import figures, length_units, literal, sole
from xvario._plot.legend import Legend
from xvario._plot.matching import Match
from xvario.models import Model
from xvario.models._lengths import stretch

#: Past so many series in a panel, their marks would hide the data.
_MOST_MARKED = 8
#: The legend names so many of the series that have one model.
_MOST_NAMED = 3
_Value = TypeVar("_Value")
#: Shares of the reach at which a curve is drawn; the first are for a steep start.
_SHARES = np.concatenate([np.geomspace(1e-9, 0.004, 8), np.linspace(0.005, 1, 400)])
_MARKS: dict[str, Keywords] = {
    "nugget": {"linestyle": "none", "marker": CARETRIGHTBASE, "markersize": 7},
    "sill": {"linestyle": (0, (5, 3)), "linewidth": 0.8},
    "range": {"linestyle": (0, (1, 2)), "linewidth": 1.1},
}


def direction_of(series: xr.Dataset) -> float | None:
    direction = sole(series, "direction")
    return None if direction is None else float(direction)


def sill_of(model: Model) -> float:
    """Return the sill, or NaN for a model that rises for ever."""
    return math.nan if any(hasattr(each, "slope") for each in model.structures) else model.sill


def range_of(model: Model, azimuth: float | None = None) -> float:
    """Return the distance at which the last structure reaches its range, or NaN."""
    ranges = [
        each.range / stretch(each.azimuth if azimuth is None else azimuth, each.azimuth, each.ratio)
        for each in model.structures
        if hasattr(each, "range") and each.partial_sill > 0
    ]
    if not ranges or math.isnan(sill_of(model)):
        return math.nan
    if model.metric == "chord" and model.radius:
        half = max(ranges) / (2 * model.radius)
        return 2 * model.radius * math.asin(half) if half <= 1 else math.nan
    return float(max(ranges))


def is_anisotropic(model: Model) -> bool:
    return any(each.ratio != 1 for each in model.structures)


class _Curve(NamedTuple):
    """One model of one series. ``alone`` says that the series has no other model."""

    name: str
    series: str
    ax: Axes
    style: Keywords
    model: Model | None
    alone: bool


class ModelCurves:
    """Draws the curves of all panels, and then explains them in the legend."""

    def __init__(self, legend: Legend) -> None:
        self._legend = legend
        self._curves: list[_Curve] = []
        self._marks: dict[str, list[tuple[str, ColorType]]] = {name: [] for name in _MARKS}

    def draw(
        self,
        ax: Axes,
        data: xr.Dataset,
        matches: list[Match],
        colour: ColorType | None,
        reach: float,
        count: int,
    ) -> None:
        """Draw the models of one of a panel's ``count`` series, as far as the distance ``reach``.

        Several models differ in their dashes, and without ``colour`` in their colours too.
        """
        series, alone, azimuth = data.attrs.get("series", ""), len(matches) == 1, direction_of(data)
        for number, (model, name, status) in enumerate(matches):
            name = name if status == "ok" else f"{name} ({status})".strip()
            style: Keywords = {"linestyle": "none", "color": INK}
            if model:
                if name and azimuth is None and is_anisotropic(model):
                    name += ", longest range"
                style = {
                    "color": colour or COLOURS[number % len(COLOURS)],
                    "linestyle": (0, (5, 1.5, *(1, 1.5) * (number - 1))) if number else "solid",
                    "linewidth": 1.4,
                    "alpha": 1 if status == "ok" else 0.4,
                }
                ax.plot(reach * _SHARES, model(reach * _SHARES, azimuth), gid="model", **style)
            if name:
                self._curves.append(_Curve(name, series, ax, style, model, alone))
            if model and model.structures and alone and count <= _MOST_MARKED:
                self._mark(ax, "nugget", [(0, model.nugget)], figures(model.nugget), style["color"])
                if status not in GUESSED:
                    self._mark_sill_and_range(ax, data, model, style["color"], reach)

    def explain(self) -> None:
        """Name the curves and the marks, the latter with their values if all curves agree."""
        chosen = [curve for curve in self._curves if curve.alone and curve.model]
        families = {tuple(map(type, each.model.structures)) for each in chosen if each.model}
        unclear = len(families) > 1 and not _name_in_corners(chosen)
        for name in dict.fromkeys(curve.name for curve in self._curves):
            curves = [curve for curve in self._curves if curve.name == name]
            series = list(dict.fromkeys(curve.series for curve in curves if curve.series))
            if series and (unclear or curves[0].model is None):
                more = len(series) - _MOST_NAMED
                name += f": {'; '.join(series[:_MOST_NAMED])}"
                name += f" and {more:,} more" if more > 0 else ""
            colour = common([curve.style["color"] for curve in curves], INK)
            self._legend.add_line(name, **curves[0].style | {"color": colour})
        for name, marks in self._marks.items():
            if marks:
                texts, colours = zip(*marks, strict=True)
                text = common([f"{name} {text}" for text in texts], name)
                self._legend.add_line(text, color=common(colours, INK), **_MARKS[name])

    def _mark_sill_and_range(
        self, ax: Axes, data: xr.Dataset, model: Model, colour: ColorType, reach: float
    ) -> None:
        azimuth, units = direction_of(data), length_units(data) or ""
        sill, length = sill_of(model), range_of(model, azimuth)
        if not math.isnan(sill):
            ends = [(0, sill), (reach, sill)] if sill <= 1.5 * model(reach) else []
            self._mark(ax, "sill", ends, figures(sill), colour)
        if not math.isnan(length):
            ends = [(length, 0), (length, model(length, azimuth))] if length <= reach else []
            self._mark(ax, "range", ends, f"{figures(length)} {units}".strip(), colour)

    def _mark(
        self, ax: Axes, name: str, points: list[tuple[float, float]], text: str, colour: ColorType
    ) -> None:
        """Draw a mark through the points. One without points is too far out, and is only named."""
        self._marks[name].append((text if points else f"{text}, off the axes", colour))
        if points:
            x, y = np.transpose(points)
            line = ax.add_line(Line2D(x, y, color=colour, gid=name, zorder=1.5, **_MARKS[name]))
            if name == "nugget":
                overhang(ax, line)


def _name_in_corners(curves: list[_Curve]) -> bool:
    """Name each panel's models in its upper left corner, and say whether there was room."""
    counts = Counter(curve.ax for curve in curves)
    if len(counts) < 2 or max(counts.values()) > _MOST_MARKED:
        return False
    for ax in counts:
        for line, curve in enumerate(curve for curve in curves if curve.ax is ax):
            place: Keywords = {"xycoords": "axes fraction", "textcoords": "offset points"}
            style: Keywords = {"va": "top", "fontsize": "x-small", "color": curve.style["color"]}
            name = literal(curve.name)
            ax.annotate(name, (0, 1), (5, -2 - 9 * line), in_layout=False, **place, **style)
    return True


def common(values: Sequence[_Value], otherwise: _Value) -> _Value:
    """Return the value that all have, or ``otherwise`` if they differ."""
    return values[0] if len(set(map(str, values))) == 1 else otherwise
