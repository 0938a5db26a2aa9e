"""The curves of a few fits, with no variogram beside them."""

import math

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from xvario._fitting import GUESSED
from xvario._fitting.restore import is_space_time
from xvario._plot.axes import span_in_logs
from xvario._plot.colours import COLOURS, Keywords, Pen
from xvario._plot.facets import Facet, by_margin
from xvario._plot.labels import (
    axis_label,
    capitalised,
    joined,
    lag_label,
    measure,
    runs_along_time,
    sole,
)
from xvario._plot.matching import Match, Section, match
from xvario._plot.model_curves import range_of
from xvario._plot.view import Panel, Series, View
from xvario.models import Gneiting, Model, SpaceTimeModel


class Curves(View):
    """A curve for each fit. A space-time fit has two, its margins, in a panel each."""

    needs, coloured = ("model_name", "model_metric"), True
    pen_holder = "model"

    def prepare(self) -> None:
        self.own = ["structure"]

    def facets(self) -> list[Facet]:
        titles = ["at one time", "at one place"]
        margins = by_margin(titles, lambda fit, at: fit.assign_coords(space_lag=0.0) if at else fit)
        return [*super().facets(), margins] if is_space_time(self.data) else super().facets()

    def sample(self, pen: Pen) -> Keywords:
        return {"linewidth": 1.4}

    def draw(self, panels: list[Panel]) -> None:
        matches = [[match(each.data) for each in panel.series] for panel in panels]
        fits = [each for row in matches for each in row if each.model]
        # A range that is a guess may dwarf all the others.
        fits = [each for each in fits if each.status not in GUESSED] or fits
        models = [each.model for each in fits if each.model]
        for (ax, data, series), row in zip(panels, matches, strict=True):
            reach = _reach(models, runs_along_time(data))
            if len(series) == 1 and (shortest := _shortest_in_depth(models)) < reach / 20:
                self.curves.start = shortest / 30
                span_in_logs(ax, self.curves.start, reach)
            for each, fit in zip(series, row, strict=True):
                self._draw_fit(ax, each, fit, reach, len(series))
        self.span_and_label(panels)

    def axis_labels(self, data: xr.Dataset) -> tuple[str, str]:
        units = data[self.name].attrs.get("units", sole(data, "units"))
        return lag_label(data), axis_label(capitalised(measure(data)), units)

    def _draw_fit(self, ax: Axes, series: Series, fit: Match, reach: float, count: int) -> None:
        """Draw one fit. If it is alone and anisotropic, show it along each of its axes."""
        # The title or the colours name the model already, unless the fit chose it.
        if fit.model and sole(series.data, "variogram_model") != "auto":
            fit = fit._replace(name="")
        if count == 1 and fit.model and not fit.model._isotropic:
            for turn, (words, angles) in enumerate(_axes_of(fit.model).items()):
                part = series.data.assign_coords(angles)
                named = fit._replace(name=joined(fit.name, words))
                self.curves.draw(ax, part, [named], COLOURS[turn], reach, count)
            return
        self.curves.draw(ax, series.data, [fit], series.pen.colour, reach, count)


def _axes_of(model: Model) -> dict[str, dict[str, float]]:
    """Name the axes of the last structure, and give the direction and any dip of each."""
    last, axes = model.structures[-1]._ellipsoid, {}
    if last.tilted:
        for word, (east, north, up) in zip(("main", "second", "third"), last.axes.T, strict=True):
            azimuth = (np.degrees(np.arctan2(east, north)) + 180 * (up > 0)) % 360
            dip = np.degrees(np.arcsin(min(abs(up), 1)))
            name = f"{word} axis, at {azimuth:.0f}°, dip {dip:.0f}°"
            axes[name] = {"direction": azimuth, "dip": dip}
        return axes
    if all(each._ellipsoid.upright for each in model.structures):
        axes["horizontal"] = {"dip": 0}
    for turn, word in enumerate(() if axes else ("longest", "shortest")):
        azimuth = (last.azimuth + 90 * turn) % 180
        axes[f"{word} range, at {azimuth:.0f}°"] = {"direction": azimuth}
    return axes | ({"vertical": {"dip": 90}} if model.dimensions == 3 else {})


def _shortest_in_depth(models: list[Model]) -> float:
    """Return the least range, level or vertical, of the structures in three dimensions."""
    parts = [part for each in models if each.dimensions == 3 for part in each.structures]
    ranges = [range_of(part, None, dip) for part in parts for dip in (0, 90)]
    return min((each for each in ranges if each > 0), default=math.inf)


def _reach(models: list[Model], in_time: bool = False) -> float:
    """Choose a distance that shows every sill, or with no sill lets the rise dwarf the nugget."""
    if wholes := [each.whole for each in models if isinstance(each, Section)]:
        return max(_reach_of_margin(whole, in_time) for whole in wholes)
    lengths = (range_of(model, None, dip) for model in models for dip in (None, 90))
    ranges = [1.4 * length for length in lengths if not math.isnan(length)]
    rises = [
        (10 * model.nugget / each["slope"]) ** (1 / max(each.get("exponent", 1), 0.5))
        for model in models
        for each in map(vars, model.structures)
        if each.get("slope")
    ]
    halfway_round = [math.pi * model.radius for model in models if model.radius]
    return min([max(ranges or rises, default=0) or 1, *halfway_round])


def _reach_of_margin(model: SpaceTimeModel, in_time: bool) -> float:
    """Choose a distance, or a time lag, at which a margin has done most of its rising."""
    if not in_time:
        return min(_reach([model._in_space()]), math.pi * (model.radius or math.inf))
    if isinstance(model, Gneiting):
        return model.time_scale * 20 ** (1 / max(model.time_exponent, 1))
    parts = vars(model)
    speeds = {"time": 1, "joint": parts.get("speed", 1)}
    return max(_reach([parts[name]]) / speed for name, speed in speeds.items() if name in parts)
