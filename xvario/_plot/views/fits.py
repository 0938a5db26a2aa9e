"""The curves of a few fits, with no variogram beside them."""

import math

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from xvario._fitting import GUESSED
from xvario._plot.axes import span_in_logs
from xvario._plot.colours import COLOURS, Keywords, Pen
from xvario._plot.labels import capitalised, distance_label, literal, measure, sole, with_units
from xvario._plot.matching import Match, match
from xvario._plot.model_curves import range_of
from xvario._plot.sections import runs_along_time
from xvario._plot.view import Panel, Series, View, axes_from_zero
from xvario.models import Model


class Curves(View):
    needs, coloured = ("model_name", "model_metric"), True
    pen_holder = "model"

    def prepare(self) -> None:
        self.own = ["structure"]

    def sample(self, pen: Pen) -> Keywords:
        return {"linewidth": 1.4}

    def draw(self, panels: list[Panel]) -> None:
        matches = [[match(each.data) for each in panel.series] for panel in panels]
        fits = [each for row in matches for each in row if each.model]
        # A range that is a guess may dwarf all the others.
        fits = [each for each in fits if each.status not in GUESSED] or fits
        models = [each.model for each in fits if each.model]
        for (ax, data, series), row in zip(panels, matches, strict=True):
            reach = self.reach(models, data)
            if len(series) == 1 and (shortest := _shortest_in_depth(models)) < reach / 20:
                self.curves.start = shortest / 30
                span_in_logs(ax, self.curves.start, reach)
            for each, fit in zip(series, row, strict=True):
                self._draw_fit(ax, each, fit, reach, len(series))
            units = data[self.name].attrs.get("units", sole(data, "units"))
            label = literal(with_units(capitalised(measure(data)), units))
            along = "Time lag" if runs_along_time(data) else "Distance"
            ax.set(xlabel=distance_label(data, along), ylabel=label)
        axes_from_zero(panels)

    def reach(self, models: list[Model], data: xr.Dataset) -> float:
        """Return how far to draw the curves in the panel of these data."""
        return reach_of(models)

    def _draw_fit(self, ax: Axes, series: Series, fit: Match, reach: float, count: int) -> None:
        """Draw one fit. If it is alone and anisotropic, show it along each of its axes."""
        # The title or the colours name the model already, unless the fit chose it.
        if fit.model and sole(series.data, "variogram_model") != "auto":
            fit = fit._replace(name="")
        if count == 1 and fit.model and not fit.model._isotropic:
            for turn, (words, angles) in enumerate(_axes_of(fit.model).items()):
                part = series.data.assign_coords(angles)
                name = f"{fit.name}, {words}".removeprefix(", ")
                named = fit._replace(name=name)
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
            axes[f"{word} axis, at {azimuth:.0f}°, dip {dip:.0f}°"] = {
                "direction": azimuth,
                "dip": dip,
            }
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


def reach_of(models: list[Model]) -> float:
    """Choose a distance that shows every sill, or with no sill lets the rise dwarf the nugget."""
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
