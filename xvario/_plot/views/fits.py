"""The curves of a few fits, with no variogram beside them."""

import math

import xarray as xr
from matplotlib.axes import Axes

from xvario._fitting import GUESSED
from xvario._plot.colours import COLOURS, Keywords, Pen
from xvario._plot.labels import capitalised, distance_label, literal, measure, sole, with_units
from xvario._plot.matching import Match, match
from xvario._plot.model_curves import is_anisotropic, range_of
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
        for (ax, data, series), row in zip(panels, matches, strict=True):
            reach = self.reach([each.model for each in fits if each.model], data)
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
        """Draw one fit. If it is alone and anisotropic, show its longest and shortest range."""
        # The title or the colours name the model already, unless the fit chose it.
        if fit.model and sole(series.data, "variogram_model") != "auto":
            fit = fit._replace(name="")
        if count == 1 and fit.model and is_anisotropic(fit.model):
            for turn, word in enumerate(("longest", "shortest")):
                azimuth = (fit.model.structures[-1].azimuth + 90 * turn) % 180
                part = series.data.assign_coords(direction=azimuth)
                name = f"{fit.name}, {word} range, at {azimuth:.0f}°".removeprefix(", ")
                named = fit._replace(name=name)
                self.curves.draw(ax, part, [named], COLOURS[turn], reach, count)
            return
        self.curves.draw(ax, series.data, [fit], series.pen.colour, reach, count)


def reach_of(models: list[Model]) -> float:
    """Choose a distance that shows every sill, or with no sill lets the rise dwarf the nugget."""
    ranges = [1.4 * length for length in map(range_of, models) if not math.isnan(length)]
    rises = [
        (10 * model.nugget / each["slope"]) ** (1 / max(each.get("exponent", 1), 0.5))
        for model in models
        for each in map(vars, model.structures)
        if each.get("slope")
    ]
    halfway_round = [math.pi * model.radius for model in models if model.radius]
    return min([max(ranges or rises, default=0) or 1, *halfway_round])
