"""A model's curve, and the marks of its nugget, sill and range."""

import math
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.markers import CARETRIGHTBASE

from xvario._fitting import GUESSED
from xvario._plot.attribution import Attribution, Use
from xvario._plot.legend import Legend
from xvario._plot.matching import Match
from xvario._plot.pens import COLOURS, INK, overhang
from xvario._plot.words import figures, length_units, sole
from xvario.models import Model
from xvario.models._lengths import stretch

#: Past so many series in a panel, their marks would hide the data.
_MOST_MARKED = 8
#: Shares of the reach at which a curve is drawn; the first are for a steep start.
_SHARES = np.concatenate([np.geomspace(1e-9, 0.004, 8), np.linspace(0.005, 1, 400)])
_MARKS: dict[str, dict[str, Any]] = {
    "nugget": {"linestyle": "none", "marker": CARETRIGHTBASE, "markersize": 7},
    "sill": {"linestyle": (0, (5, 3)), "linewidth": 0.8},
    "range": {"linestyle": (0, (1, 2)), "linewidth": 1.1},
}


def sill_of(model: Model) -> float:
    """NaN for a model that rises for ever."""
    return math.nan if any(hasattr(each, "slope") for each in model.structures) else model.sill


def range_of(model: Model, azimuth: float | None = None) -> float:
    """The distance at which the last structure reaches its range; NaN if there is none."""
    ranges = [
        _range_toward(each, azimuth)
        for each in model.structures
        if hasattr(each, "range") and each.partial_sill > 0
    ]
    if not ranges or math.isnan(sill_of(model)):
        return math.nan
    if model.metric == "chord" and model.radius:
        half = max(ranges) / (2 * model.radius)
        return 2 * model.radius * math.asin(half) if half <= 1 else math.nan
    return float(max(ranges))


def _range_toward(structure: Any, azimuth: float | None) -> float:
    turn = 0 if azimuth is None else azimuth - structure.azimuth
    return structure.range / stretch(np.array(turn), structure.ratio)


def is_anisotropic(model: Model) -> bool:
    return any(each.ratio != 1 for each in model.structures)


class ModelCurves:
    """Draws curves, and then explains them: with their numbers, where all have the same."""

    def __init__(self, legend: Legend) -> None:
        self._legend = legend
        self._curves: dict[str, list[dict[str, Any]]] = {}
        self._uses: list[Use] = []
        self._marks: dict[str, list[tuple[str, Any]]] = {name: [] for name in _MARKS}

    def draw(
        self,
        ax: Axes,
        part: xr.Dataset,
        matches: list[Match],
        colour: Any,
        reach: float,
        series: int,
    ) -> None:
        """Several models of one series differ in their dashes. A doubtful fit is faint."""
        where, alone = part.attrs.get("series", ""), len(matches) == 1
        for number, (model, name, status) in enumerate(matches):
            name = name if status == "ok" else f"{name} ({status})".strip()
            if model is None:
                self._curves[name] = [{"linestyle": "none", "color": INK}]
                self._uses.append(Use(name, where, ax, colour, None, alone))
                continue
            azimuth = sole(part, "direction")
            name += ", longest range" if name and azimuth is None and is_anisotropic(model) else ""
            style: dict[str, Any] = {
                "color": colour or COLOURS[number % len(COLOURS)],
                "linestyle": _dashes(number),
                "linewidth": 1.4,
                "alpha": 1 if status == "ok" else 0.4,
            }
            ax.plot(reach * _SHARES, model(reach * _SHARES, azimuth), gid="model", **style)
            if name:
                self._curves.setdefault(name, []).append(style)
                self._uses.append(Use(name, where, ax, style["color"], model, alone))
            if series <= _MOST_MARKED and alone:
                self._note(ax, "nugget", [(0, model.nugget)], figures(model.nugget), style["color"])
                if status not in GUESSED:
                    self._mark(ax, model, azimuth, style["color"], reach, length_units(part))

    def explain(self) -> None:
        attribution = Attribution(self._uses)
        attribution.note_in_panels()
        for name, styles in self._curves.items():
            colour = _common([style["color"] for style in styles], INK)
            self._legend.add_line(attribution.entry(name), **styles[0] | {"color": colour})
        for name, marks in self._marks.items():
            if marks:
                texts, colours = zip(*marks, strict=True)
                text = _common([f"{name} {text}" for text in texts], name)
                self._legend.add_line(text, color=_common(colours, INK), **_MARKS[name])

    def _mark(
        self, ax: Axes, model: Model, azimuth: Any, colour: Any, reach: float, units: str | None
    ) -> None:
        sill, length = sill_of(model), range_of(model, azimuth)
        if not math.isnan(sill):
            ends = [(0, sill), (reach, sill)] if sill <= 1.5 * model(reach) else []
            self._note(ax, "sill", ends, figures(sill), colour)
        if not math.isnan(length):
            ends = [(length, 0), (length, model(length, azimuth))] if length <= reach else []
            self._note(ax, "range", ends, f"{figures(length)} {units or ''}".strip(), colour)

    def _note(self, ax: Axes, name: str, points: list[Any], text: str, colour: Any) -> None:
        """A mark with no points is too far out to draw."""
        self._marks[name].append((text if points else f"{text}, off the axes", colour))
        if points:
            x, y = np.transpose(points)
            line = Line2D(x, y, color=colour, gid=name, zorder=1.5, **_MARKS[name])
            ax.add_line(line)
            if name == "nugget":
                overhang(ax, line)


def _dashes(number: int) -> Any:
    return "solid" if number == 0 else (0, (5, 1.5, *(1, 1.5) * (number - 1)))


def _common(values: Any, otherwise: Any) -> Any:
    return values[0] if len(set(map(str, values))) == 1 else otherwise
