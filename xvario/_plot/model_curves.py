"""A model's curve, the marks of its nugget, sill and range, and their place in the legend."""

import math
from collections import Counter
from typing import NamedTuple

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
    common,
    figures,
    interval_label,
    joined,
    length_units,
    literal,
    sole,
    with_interval,
)
from xvario._plot.legend import Legend
from xvario._plot.matching import Match, as_distance
from xvario.models import Model
from xvario.models._lengths import chord

#: Past so many series in a panel, their marks would hide the data.
_MOST_MARKED = 8
#: The legend names so many of the series that have one model.
_MOST_NAMED = 3
#: Shares of the reach at which a curve is drawn; the first are for a steep start.
_SHARES = np.concatenate([np.geomspace(1e-9, 0.004, 8), np.linspace(0.005, 1, 400)])
INTERVAL: Keywords = {"linewidth": 4, "alpha": 0.3, "solid_capstyle": "butt"}
_MARKS: dict[str, Keywords] = {
    "nugget": {"linestyle": "none", "marker": CARETRIGHTBASE, "markersize": 7},
    "sill": {"linestyle": (0, (5, 3)), "linewidth": 0.8},
    "range": {"linestyle": (0, (1, 2)), "linewidth": 1.1},
    "interval": INTERVAL,
}
_Points = list[tuple[float, float]]


def direction_and_dip(series: xr.Dataset) -> tuple[float | None, float | None]:
    """Return the direction and the dip of a series. Steep drill holes count as vertical."""
    direction, dip = (sole(series, name) for name in ("direction", "dip"))
    if dip is None and "mean_dip" in series and series["mean_dip"].min() > STEEP:
        dip = "90"
    return None if direction is None else float(direction), None if dip is None else float(dip)


def _has_sill(model: Model) -> bool:
    return not any(hasattr(each, "slope") for each in model.structures)


def range_of(model: Model | None, azimuth: float | None = None, dip: float | None = None) -> float:
    """Return the distance at which the last structure reaches its range, or NaN."""
    if model is None or not _has_sill(model):
        return math.nan
    ranges = [
        each.range / each._ellipsoid.stretch(azimuth, dip)
        for each in model.structures
        if hasattr(each, "range") and each.partial_sill != 0
    ]
    distance = as_distance(model, float(max(ranges, default=math.nan)))
    return distance if distance < math.inf else math.nan


def _has_angles(data: xr.Dataset, model: Model) -> bool:
    """Say whether the model is to be averaged over the angles that a series has recorded."""
    names = [name for name in RECORDED if name in data]
    if model._isotropic or not names or "distance" not in data:
        return False
    along_lags = all(data[name].dims == ("lag",) for name in ("distance", *names))
    return along_lags and bool(data[names[-1]].notnull().any())


def _heights(data: xr.Dataset, model: Model, distances: Floats) -> Floats:
    """Evaluate a model as a fit to this series would, with the bins' angles interpolated."""
    if not _has_angles(data, model):
        return np.asarray(model(distances, *direction_and_dip(data)))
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


def _distances(data: xr.Dataset, model: Model, start: float, end: float) -> Floats:
    """Return the distances at which to draw a curve. A ``start`` above 0 spaces them in logs."""
    if "dip" in data.coords and "distance" in data and data["distance"].max() > 0:
        # Holes are far shorter than a deposit is wide, so a dip's curve ends soon after its bins.
        end = min(end, 2 * float(data["distance"].max()))
    bends = data["distance"].values if _has_angles(data, model) else np.empty(0)
    smooth = np.geomspace(start, end, _SHARES.size) if start else end * _SHARES
    return np.union1d(smooth, bends[bends > 0])


def _along_what(data: xr.Dataset, model: Model) -> str:
    """Say which curve of an anisotropic model is drawn, unless a direction or dip says so."""
    if _has_angles(data, model):
        return ", mean over each bin's angles"
    if model._isotropic or direction_and_dip(data) != (None, None):
        return ""
    return ", longest range" if model.dimensions == 2 else ", main axis"


def _anisotropy(model: Model, match: Match, number: int, units: str | None) -> str:
    """State the angles and ratios of one structure, and the ranges that go with them."""
    structure, words = model._without_nuggets[number], []
    shape = structure._ellipsoid
    if not shape.upright:
        ends = match.interval("azimuth", number)
        ends = ends and (round(ends[0]), round(ends[1]))
        azimuth = with_interval(round(structure.azimuth), ends, "°")
        ratio = with_interval(structure.ratio, match.interval("ratio", number))
        words.append(("\n" if ends else ", ").join([f"azimuth {azimuth}", f"ratio {ratio}"]))
    if shape.tilted:
        words.append(f"plunge {figures(structure.plunge)}°, roll {figures(structure.roll)}°")
    if shape.solid:
        ends = match.interval("vertical_ratio", number)
        words.append(f"vertical ratio {with_interval(structure.vertical_ratio, ends)}")
    if hasattr(structure, "range") and match.status not in GUESSED:
        length, ends = as_distance(model, structure.range), match.interval("range", number)
        name = "main" if structure.vertical_ratio > 1 else "longest"
        name = "horizontal" if shape.upright else name
        words.append(f"{name} range {with_interval(length, ends, units)}")
        if shape.solid:
            third = with_interval(structure.range * structure.vertical_ratio, None, units)
            words.append(f"{'third' if shape.tilted else 'vertical'} range {third}")
    return "\n".join(words)


def _anisotropies(model: Model, match: Match, units: str | None) -> list[str]:
    """State each distinct anisotropy, by the structure with the longest range that has it."""
    structures = model._without_nuggets
    order = np.argsort([vars(each).get("range", 0) for each in structures], kind="stable")
    longest = {structures[at]._ellipsoid: at for at in order if not structures[at]._isotropic}
    return [_anisotropy(model, match, number, units) for number in longest.values()]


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
        self._marks: list[tuple[str, str, ColorType]] = []
        self._anisotropies: list[tuple[list[str], str]] = []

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
            model, name = match.model, match.label
            style: Keywords = {"linestyle": "none", "color": INK}
            if model:
                name += _along_what(data, model) if name else ""
                style = {
                    "color": colour or COLOURS[number % len(COLOURS)],
                    "linestyle": (0, (5, 1.5, *(1, 1.5) * (number - 1))) if number else "solid",
                    "linewidth": 1.4,
                    "alpha": 1 if match.status == "ok" else 0.4,
                }
                x = _distances(data, model, self.start, reach)
                ax.plot(x, _heights(data, model, x), gid="model", **style)
                owner = joined(series, "" if alone else match.name)
                self._anisotropies.append((_anisotropies(model, match, length_units(data)), owner))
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
            for curve in curves:
                self._legend.add_line(name, **curve.style)
        for kind, style in _MARKS.items():
            marks = [(text, colour) for each, text, colour in self._marks if each == kind]
            for _, colour in marks:
                self._legend.add_line(common([text for text, _ in marks], kind), colour, **style)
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
        def mark(kind: str, text: str, line: _Points, bar: _Points) -> None:
            """Draw a mark and its interval. A mark with no line is too far out, and only named."""
            text = f"{kind} {text}" if line else f"{kind} {text}, off the axes"
            self._marks.append((kind, text, colour))
            _draw_mark(ax, kind, line, bar, colour)
            if bar and match.fit is not None:
                self._marks.append(("interval", interval_label(match.fit), colour))

        model, start, ends = match.model, self.start, match.interval("nugget")
        assert model is not None
        bar = [(start, end) for end in ends or ()]
        mark("nugget", with_interval(model.nugget, ends), [(start, model.nugget)], bar)
        if match.status in GUESSED or not _has_sill(model):
            return
        sill, ends = model.sill, match.interval("sill")
        length = range_of(model, *direction_and_dip(data))
        highest = max(abs(model(reach, dip=dip)) for dip in (None, 90)[: model.dimensions - 1])
        line = [(start, sill), (reach, sill)] if abs(sill) <= 1.5 * highest else []
        # A fit has an interval for the longest range only.
        longest = math.isclose(length, range_of(model))
        place = length if longest and length <= reach else reach
        mark("sill", with_interval(sill, ends), line, [(place, end) for end in ends or ()])
        if not math.isnan(length):
            ends = match.interval("range", _longest(model)) if longest else None
            top = _heights(data, model, np.array([length])).item()
            line = [(length, 0), (length, top)] if length <= reach else []
            bar = [(max(end, start), sill) for end in ends or ()]
            mark("range", with_interval(length, ends, length_units(data)), line, bar)


def _draw_mark(ax: Axes, kind: str, line: _Points, bar: _Points, colour: ColorType) -> None:
    if line:
        x, y = np.transpose(line)
        drawn = ax.add_line(Line2D(x, y, color=colour, gid=kind, zorder=1.5, **_MARKS[kind]))
        if kind == "nugget":
            overhang(ax, drawn)
    if bar:
        # An interval does not stretch the axes, so one without an end runs off them.
        x, y = np.minimum(bar, 1e3 * np.abs(ax.dataLim.get_points()).max(axis=0)).T
        ax.add_artist(Line2D(x, y, color=colour, gid="interval", zorder=1.4, **INTERVAL))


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
