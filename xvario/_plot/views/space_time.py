"""Space-time variograms as a heat map or as their two margins, and the margins of their fits."""

import math
from collections.abc import Hashable

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from xvario._fitting.space_time.margins import as_variogram
from xvario._plot.axes import span_from_zero
from xvario._plot.colours import INK, Keywords
from xvario._plot.facets import Facet
from xvario._plot.labels import literal, named_labels, sole, with_units
from xvario._plot.sections import Section, runs_along_time
from xvario._plot.view import Panel, longest_lag, pairs_behind
from xvario._plot.views.fits import Curves, reach_of
from xvario._plot.views.surfaces import HALO, HeatMap
from xvario._plot.views.variograms import Lines
from xvario.models import Gneiting, Model, SpaceTimeModel

_BOTH_LAGS = ("time_lag", "lag")
_CONTOURS: Keywords = {"linewidth": 0.9, "path_effects": HALO}


class LagHeatMap(HeatMap):
    """Distance against time lag, with the contours of a model."""

    dims = _BOTH_LAGS

    def possible_axes(self) -> dict[Hashable, int]:
        return {"time_lag": self.data.sizes["time_lag"]}

    def prepare(self) -> None:
        super().prepare()
        self.stacked, self.inches = False, ((5.2, 3.6), (3.1, 2.5))
        # The pairs at one place have a bin of no width, so they get a strip below 0.
        lower, upper = self.data["lag_lower"], self.data["lag_upper"]
        strip = float(upper.max()) / 25
        self.data = self.data.assign_coords(lag_lower=lower.where(upper > 0, -strip))

    def draw_panel(self, ax: Axes, data: xr.Dataset, colours: Keywords) -> None:
        super().draw_panel(ax, data, colours)
        ax.set_ylim(bottom=min(float(data["lag_lower"].min()), 0))
        if (data["lag_upper"] == 0).any():
            ax.axhline(0, color="white", linewidth=0.8)

    def draw_model(self, ax: Axes, data: xr.Dataset) -> None:
        assert self.models is not None
        if not self.models.of_space_and_time:
            return super().draw_model(ax, data)
        if self.models.several:
            raise ValueError(
                "A heat map shows the contours of one model. Select one along 'variogram_model', "
                "or use style='margins'."
            )
        for section, name, status, _ in self.models.of(data):
            label = name if status == "ok" else f"{name} ({status})"
            self.legend.add_line(label, color=INK, **_CONTOURS if section else {"linewidth": 0})
            if isinstance(section, Section):
                _draw_contours(ax, section.whole, data)
        return None


def _draw_contours(ax: Axes, model: SpaceTimeModel, data: xr.Dataset) -> None:
    # The grid starts just past 0, since the jump of a nugget would crowd the contours there.
    shares, times = np.linspace(1e-6, 1, 150), data["time_lag"].values
    time, distance = times.min() + np.ptp(times) * shares, longest_lag(data) * shares
    values = model(distance[:, None], time)
    if np.ptp(values) > 1e-9 * values.max():
        limits = ax.get_xlim()
        contours = ax.contour(time, distance, values, 6, colors=INK, linewidths=0.9)
        contours.set(path_effects=HALO, gid="model")
        for label in ax.clabel(contours, fontsize="x-small"):
            label.set_path_effects(HALO)
        ax.set_xlim(limits)


class Margins(Lines):
    """The first time lag against distance, beside the first lag against time."""

    dims = _BOTH_LAGS

    def prepare(self) -> None:
        super().prepare()
        self.data = self.data.compute()
        pairs = pairs_behind(self.data, self.name)
        # Ships and campaigns never return to a place, so their lag 0 is empty.
        filled = self.data[self.name].notnull() if pairs is None else pairs > 0
        first_lag = int(filled.any([dim for dim in filled.dims if dim != "lag"]).values.argmax())
        self._places: list[dict[str, int]] = [{"time_lag": 0}, {"lag": first_lag}]

    def facets(self) -> list[Facet]:
        titles = [
            named_labels(self.data[dim])[at] for each in self._places for dim, at in each.items()
        ]
        margins = Facet(
            "margin",
            ["space", "time"],
            titles,
            lambda part, at: as_variogram(part.isel(self._places[at])),
            panels_only=True,
        )
        return [*super().facets(), margins]

    def load(self) -> None:
        super().load()
        if (pairs := pairs_behind(self.data, self.name)) is not None:
            counts = np.concatenate([pairs.isel(each).values.ravel() for each in self._places])
            self._counts = counts[counts > 0]

    def dress_against_distance(self, panels: list[Panel], name: str = "Distance") -> None:
        super().dress_against_distance(panels, name)
        _dress_margins(panels)


class FittedMargins(Curves):
    """The two margins of a few space-time fits."""

    def facets(self) -> list[Facet]:
        def take(fit: xr.Dataset, at: int) -> xr.Dataset:
            return fit.assign_coords(space_lag=0.0) if at else fit

        titles = ["at one time", "at one place"]
        return [
            *super().facets(),
            Facet("margin", ["space", "time"], titles, take, panels_only=True),
        ]

    def draw(self, panels: list[Panel]) -> None:
        super().draw(panels)
        _dress_margins(panels)

    def reach(self, models: list[Model], data: xr.Dataset) -> float:
        wholes = [each.whole for each in models if isinstance(each, Section)]
        return max((_reach(whole, runs_along_time(data)) for whole in wholes), default=1)


def _reach(model: SpaceTimeModel, in_time: bool) -> float:
    """Choose a distance, or a time lag, at which a margin has done most of its rising."""
    if not in_time:
        return min(reach_of([model._in_space()]), math.pi * (model.radius or math.inf))
    if isinstance(model, Gneiting):
        return model.time_scale * 20 ** (1 / max(model.time_exponent, 1))
    parts = vars(model)
    speeds = {"time": 1, "joint": parts.get("speed", 1)}
    return max(reach_of([parts[name]]) / speed for name, speed in speeds.items() if name in parts)


def _dress_margins(panels: list[Panel]) -> None:
    """Give the panels of distance one scale along x, and those of time another."""
    for in_time in (False, True):
        alike = [panel for panel in panels if runs_along_time(panel.data) == in_time]
        for ax, data, _ in alike if in_time else ():
            units = data["lag"].attrs.get("units") if "lag" in data else sole(data, "time_units")
            ax.set_xlabel(literal(with_units("Time lag", units)))
        span_from_zero([panel.ax for panel in alike], "x")
