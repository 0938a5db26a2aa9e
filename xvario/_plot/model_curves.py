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

from xvario._arrays import Floats
from xvario._fitting import GUESSED
from xvario._fitting.fans import RECORDED, STEEP, Fan, angles_of, mean_over
from xvario._plot.axes import overhang
from xvario._plot.colours import COLOURS, INK, Keywords
from xvario._plot.labels import (
    figures,
    interval_label,
    joined,
    length_units,
    literal,
    sole,
    with_interval,
)
from xvario._plot.legend import Legend
from xvario._plot.matching import Match
from xvario.models import Model
from xvario.models._anisotropy import Ellipsoid
from xvario.models._lengths import chord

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
INTERVAL: Keywords = {"linewidth": 4, "alpha": 0.3, "solid_capstyle": "butt"}
_Points = list[tuple[float, float]]


def heading_of(series: xr.Dataset) -> tuple[float | None, float | None]:
    """Return the direction and the dip of a series. Steep drill holes count as vertical."""
    direction, dip = (sole(series, name) for name in ("direction", "dip"))
    if dip is None and "mean_dip" in series and series["mean_dip"].min() > STEEP:
        dip = "90"
    return None if direction is None else float(direction), None if dip is None else float(dip)


def sill_of(model: Model) -> float:
    """Return the sill, or NaN for a model that rises for ever."""
    return math.nan if any(hasattr(each, "slope") for each in model.structures) else model.sill


def range_of(model: Model, azimuth: float | None = None, dip: float | None = None) -> float:
    """Return the distance at which the last structure reaches its range, or NaN."""
    ranges = [
        each.range / each._ellipsoid.stretch(azimuth, dip)
        for each in model.structures
        if hasattr(each, "range") and each.partial_sill != 0
    ]
    if not ranges or math.isnan(sill_of(model)):
        return math.nan
    distance = _as_distance(model, float(max(ranges)))
    return distance if distance < math.inf else math.nan


def _as_distance(model: Model, length: float) -> float:
    """Return the great-circle distance that a chord spans, which is infinite if there is none."""
    if model.metric != "chord" or not model.radius:
        return length
    half = length / (2 * model.radius)
    return 2 * model.radius * math.asin(half) if half <= 1 else math.inf


def _has_angles(data: xr.Dataset, model: Model) -> bool:
    """Say whether the model is to be averaged over the angles that a series has recorded."""
    names = [name for name in RECORDED if name in data]
    if model._isotropic or not names or "distance" not in data:
        return False
    along_lags = all(data[name].dims == ("lag",) for name in ("distance", *names))
    return along_lags and bool(data[names[-1]].notnull().any())


def _heights(data: xr.Dataset, model: Model, distances: Floats) -> Floats:
    """Return the curve that a fit compares with a series. Between bins, the angles go evenly."""
    if not _has_angles(data, model):
        return np.asarray(model(distances, *heading_of(data)))
    angles, at = {}, data["distance"].values
    for name, each in angles_of(data).items():
        values = np.broadcast_to(each.values, at.shape)
        known = np.flatnonzero(np.isfinite(values + at))
        known = known[np.argsort(at[known])]
        angles[name] = np.interp(distances, at[known], values[known])
    fan, heights = Fan.of(angles), np.zeros(distances.shape)
    for part in model.structures:
        stretch, weights = fan.stretches(part._ellipsoid)
        length = chord(distances, model.radius or 0) if model.metric == "chord" else distances
        heights += mean_over(part._contribution(length * stretch, None, None), weights)
    return heights


def _end_of_curve(data: xr.Dataset, reach: float) -> float:
    """Holes are far shorter than a deposit is wide, so a dip's curve ends soon after its bins."""
    if "dip" not in data.coords or "distance" not in data or not data["distance"].max() > 0:
        return reach
    return min(reach, 2 * float(data["distance"].max()))


def _anisotropies(match: Match, units: str | None) -> list[str]:
    """State each distinct anisotropy, and the longest range that goes with it."""
    assert match.model is not None
    structures, texts = match.model._without_nuggets, dict[Ellipsoid, list[str]]()
    for number, each in sorted(
        enumerate(structures), key=lambda each: vars(each[1]).get("range", 0)
    ):
        if (shape := each._ellipsoid).isotropic:
            continue
        words = texts[shape] = [] if shape.upright else _in_plan(match, number)
        if shape.tilted:
            words.append(f"plunge {figures(each.plunge)}°, roll {figures(each.roll)}°")
        if shape.solid:
            ends = match.interval("vertical_ratio", number)
            words.append(f"vertical ratio {with_interval(each.vertical_ratio, ends)}")
        if hasattr(each, "range") and match.status not in GUESSED:
            length, ends = _as_distance(match.model, each.range), _range_interval(match, number)
            name = (
                "horizontal" if shape.upright else "main" if each.vertical_ratio > 1 else "longest"
            )
            words.append(f"{name} range {with_interval(length, ends, units)}")
            if shape.solid:
                length = each.range * each.vertical_ratio
                name = "third" if shape.tilted else "vertical"
                words.append(f"{name} range {with_interval(length, None, units)}")
    return ["\n".join(words) for words in texts.values()]


def _in_plan(match: Match, number: int) -> list[str]:
    """State the azimuth and the ratio of one structure."""
    assert match.model is not None
    structure, ends = match.model._without_nuggets[number], match.interval("azimuth", number)
    ends = ends and (round(ends[0]), round(ends[1]))
    words = [
        f"azimuth {with_interval(round(structure.azimuth), ends, '°')}",
        f"ratio {with_interval(structure.ratio, match.interval('ratio', number))}",
    ]
    return words if ends else [joined(*words)]


def _range_interval(match: Match, structure: int) -> tuple[float, float] | None:
    ends, model = match.interval("range", structure), match.model
    if not (ends and model):
        return None
    return _as_distance(model, ends[0]), _as_distance(model, ends[1])


def _longest(model: Model) -> int:
    """Return the number of the structure whose range is marked."""
    parts = map(vars, model._without_nuggets)
    return int(np.argmax([each.get("range", 0) * (each["partial_sill"] > 0) for each in parts]))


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
        #: Where the axis of distance starts, which is above 0 if it is logarithmic.
        self.start = 0.0
        self._curves: list[_Curve] = []
        self._marks: dict[str, list[tuple[str, ColorType]]] = {name: [] for name in _MARKS}
        self._anisotropies: list[tuple[list[str], str]] = []
        self._intervals: list[tuple[str, ColorType]] = []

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
        series, alone = data.attrs.get("series", ""), len(matches) == 1
        for number, match in enumerate(matches):
            model, name, status, _ = match
            name = name if status == "ok" else f"{name} ({status})".strip()
            style: Keywords = {"linestyle": "none", "color": INK}
            if model:
                averaged = _has_angles(data, model)
                if name and heading_of(data) == (None, None) and not (averaged or model._isotropic):
                    name += ", longest range" if model.dimensions == 2 else ", main axis"
                name += ", mean over each bin's angles" * bool(name and averaged)
                style = {
                    "color": colour or COLOURS[number % len(COLOURS)],
                    "linestyle": (0, (5, 1.5, *(1, 1.5) * (number - 1))) if number else "solid",
                    "linewidth": 1.4,
                    "alpha": 1 if status == "ok" else 0.4,
                }
                # Such a curve may bend at each bin.
                bends = data["distance"].values if averaged else np.empty(0)
                end = _end_of_curve(data, reach)
                x = np.geomspace(self.start, end, _SHARES.size) if self.start else end * _SHARES
                x = np.union1d(x, bends[bends > 0])
                ax.plot(x, _heights(data, model, x), gid="model", **style)
                owner = joined(series, "" if alone else match.name)
                self._anisotropies.append((_anisotropies(match, length_units(data)), owner))
            if name:
                self._curves.append(_Curve(name, series, ax, style, model, alone))
            if model and model.structures and alone and count <= _MOST_MARKED:
                self._mark_parameters(ax, data, match, style["color"], reach)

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
        if self._intervals:
            texts, colours = zip(*self._intervals, strict=True)
            self._legend.add_line(texts[0], color=common(colours, INK), **INTERVAL)
        self._state_anisotropies()

    def _state_anisotropies(self) -> None:
        """Give the numbers, and whose they are if that differs, unless they are too many."""
        texts = dict.fromkeys(text for own, _ in self._anisotropies for text in own)
        for text in texts if len(texts) <= _MOST_NAMED else ():
            owners = [owner for own, owner in self._anisotropies if text in own]
            shared = len(owners) == len(self._anisotropies)
            whose = [] if shared else [f"{_shared_words(owners)}:"]
            self._legend.add_note([*whose, *text.splitlines()])

    def _mark_parameters(
        self, ax: Axes, data: xr.Dataset, match: Match, colour: ColorType, reach: float
    ) -> None:
        model = match.model
        assert model is not None
        ends = match.interval("nugget")
        self._mark(
            ax, "nugget", [(self.start, model.nugget)], with_interval(model.nugget, ends), colour
        )
        self._bar(ax, match, [(self.start, end) for end in ends or ()], colour)
        sill, length = sill_of(model), range_of(model, *heading_of(data))
        if match.status in GUESSED or math.isnan(sill):
            return
        ends = match.interval("sill")
        highest = max(abs(model(reach, dip=dip)) for dip in (None, 90)[: model.dimensions - 1])
        line = [(self.start, sill), (reach, sill)] if abs(sill) <= 1.5 * highest else []
        self._mark(ax, "sill", line, with_interval(sill, ends), colour)
        # A fit has an interval for the longest range only.
        longest = math.isclose(length, range_of(model))
        place = length if longest and length <= reach else reach
        self._bar(ax, match, [(place, end) for end in ends or ()], colour)
        if not math.isnan(length):
            ends = _range_interval(match, _longest(model)) if longest else None
            top = _heights(data, model, np.array([length])).item()
            line = [(length, 0), (length, top)] if length <= reach else []
            self._mark(ax, "range", line, with_interval(length, ends, length_units(data)), colour)
            self._bar(ax, match, [(max(end, self.start), sill) for end in ends or ()], colour)

    def _bar(self, ax: Axes, match: Match, ends: _Points, colour: ColorType) -> None:
        """Draw an interval. It does not stretch the axes, so one without an end runs off them."""
        if ends and match.fit is not None:
            far = 1e3 * np.abs(ax.dataLim.get_points()).max(axis=0)
            x, y = np.minimum(ends, far).T
            ax.add_artist(Line2D(x, y, color=colour, gid="interval", zorder=1.4, **INTERVAL))
            self._intervals.append((interval_label(match.fit), colour))

    def _mark(self, ax: Axes, name: str, points: _Points, text: str, colour: ColorType) -> None:
        """Draw a mark through the points. One without points is too far out, and is only named."""
        self._marks[name].append((text if points else f"{text}, off the axes", colour))
        if points:
            x, y = np.transpose(points)
            line = ax.add_line(Line2D(x, y, color=colour, gid=name, zorder=1.5, **_MARKS[name]))
            if name == "nugget":
                overhang(ax, line)


def _shared_words(names: list[str]) -> str:
    """Return the parts that all of some series' names have, such as their region."""
    first, *others = (name.split(", ") for name in names)
    return joined(*(part for part in first if all(part in other for other in others)))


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
