"""Numbers that have no lags, such as the parameters of fits, along time or by region."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.markers import CARETRIGHTBASE, CARETUPBASE

from xvario._arrays import Floats, Mask
from xvario._plot.axes import StepAxis, overhang, span_from_zero
from xvario._plot.colours import Keywords, Pen
from xvario._plot.labels import interval_label, quantity_label
from xvario._plot.model_curves import INTERVAL
from xvario._plot.view import SERIES, THIN, Panel, View, thin_bins
from xvario.models._parameters import PARAMETERS

#: The parameters that get panels, in order. Those left out follow from the others.
_PARAMETERS = [
    name
    for name in dict.fromkeys(["nugget", "sill", "range", "slope", "exponent", *PARAMETERS])
    if name not in ("partial_sill", "scale", "radius")
]
#: These are better shown as series than along an axis.
SERIES_DIMS = ("direction", "estimator", "variogram_model", "structure")


class Along(View):
    """Doubtful values are hollow. They do not stretch the axis, but sit at its end."""

    coloured = True
    doubt = THIN

    def prepare(self) -> None:
        sizes = self.possible_axes()
        if not sizes:
            raise ValueError(
                f"There is no dimension left to draw {self.name!r} along. {self.remedy()}"
            )
        dim = max(sizes, key=lambda dim: (dim not in SERIES_DIMS, sizes[dim]))
        self._steps, self.own = StepAxis(self.data, dim), [dim]
        self.stacked, height = not self._steps.named, max(self._steps.inches_of_names, 2.2)
        self.inches = ((5.5, 3.2), (5.2, 1.8)) if self.stacked else ((4.5, height), (2.6, height))

    def remedy(self) -> str:
        if placed := " or ".join(f"{role}=" for role in self.options.named):
            return f"Select less, or leave out {placed}."
        return "Select less, or plot it before averaging."

    def doubtful(self, data: xr.Dataset) -> Mask:
        return thin_bins(data, self.name)

    def draw(self, panels: list[Panel]) -> None:
        name, across = self.shown(panels[0].data), "x" if self._steps.named else "y"
        parts = [(ax, *each) for ax, _, series in panels for each in series]
        values = np.array([self._values(data, name) for _, data, _ in parts])
        values[np.isinf(values)] = np.nan
        doubtful = np.array([self.doubtful(data) for _, data, _ in parts]) & np.isfinite(values)
        sound = values[np.isfinite(values) & ~doubtful]
        limit = 1.2 * sound.max() if sound.size and sound.max() > 0 else np.inf
        barred = f"{name}_lower" in self.data and f"{name}_upper" in self.data
        count = len(panels[0].series)
        # The bars of several series would hide each other.
        shifts = (np.arange(count) - (count - 1) / 2) * 0.5 / count * (barred and self._steps.named)
        for number, (ax, data, pen) in enumerate(parts):
            places = self._steps.places + shifts[number % count]
            self._draw_series(ax, places, values[number], doubtful[number], limit, pen)
            if barred:
                ends = [self._values(data, f"{name}_{end}") for end in ("lower", "upper")]
                self._draw_intervals(ax, places, ends, _longest_bar(panels, name, limit), pen)
                self.legend.add_line(interval_label(data), **INTERVAL)
        for ax, data, _ in panels:
            self._steps.label(ax, quantity_label(data, name, width=24))
            if self._steps.named:
                ax.grid(axis="y", color="0.92", linewidth=0.6)
                ax.set_axisbelow(True)
        span_from_zero([panel.ax for panel in panels], across)

    def _values(self, data: xr.Dataset, name: str) -> Floats:
        return np.broadcast_to(data[name].values.astype(float), self._steps.places.shape)

    def _draw_intervals(
        self, ax: Axes, places: Floats, ends: list[Floats], most: float, pen: Pen
    ) -> None:
        """Draw bars between the ends. Those that go past ``most`` stop there, in an arrow."""
        lower, upper = ends
        shown, cut = lower <= np.minimum(upper, most), (upper > most) & (lower <= most)
        style: Keywords = INTERVAL | {"linewidth": 4 if places.size <= 60 else 1}
        tops = np.minimum(upper, most)[shown]
        bars = np.column_stack([lower[shown], tops, tops * np.nan]).ravel()
        x, y = self._steps.xy(np.repeat(places[shown], 3), bars)
        ax.plot(x, y, color=pen.colour, gid="interval", zorder=1.4, **style)
        if cut.any():
            arrow: Keywords = {"marker": CARETRIGHTBASE if self._steps.named else CARETUPBASE}
            arrow |= {"linestyle": "none", "alpha": 0.5, "markeredgewidth": 0}
            x, y = self._steps.xy(places[cut], np.full(cut.sum(), most))
            ax.plot(x, y, color=pen.colour, gid="open interval", **arrow)
            self.legend.add_marker("interval goes on", **arrow)

    def _draw_series(
        self, ax: Axes, places: Floats, values: Floats, doubtful: Mask, limit: float, pen: Pen
    ) -> None:
        steps, beyond = self._steps, values > limit
        order = np.argsort(places)
        size = 5 if values.size <= 60 else 3 if steps.named or values.size <= 300 else 1.5

        def draw(which: Mask, heights: Floats | float, **style: Any) -> None:
            x, y = steps.xy(places[order], np.where(which, heights, np.nan)[order])
            style = {"linestyle": "none", "marker": pen.marker, "markersize": size} | style
            overhang(ax, ax.plot(x, y, color=pen.colour, **style)[0])

        connected = not steps.named and values.size <= 300
        draw(~doubtful, values, linestyle="solid" if connected else "none", linewidth=1, gid=SERIES)
        hollow = {"markerfacecolor": "white", "markersize": max(size, 2.5), "markeredgewidth": 0.7}
        if (doubtful & ~beyond).any():
            draw(doubtful & ~beyond, values, gid="doubtful", **hollow)
            self.legend.add_marker(self.doubt, **hollow | {"markersize": 5})
        if beyond.any():
            hollow["marker"] = ">" if steps.named else "^"
            draw(beyond, limit, gid="beyond", **hollow)
            self.legend.add_marker(f"{self.doubt}; off the axis", **hollow | {"markersize": 5})


def _longest_bar(panels: list[Panel], name: str, limit: float) -> float:
    """Return where intervals are cut: well past the ``limit`` of the values, and most ends."""
    ends = np.concatenate([panel.data[f"{name}_upper"].values for panel in panels], axis=None)
    ends = ends[np.isfinite(ends)]
    usual = 1.5 * float(np.median(ends)) if ends.size else 0.0
    return float(np.clip(usual, 2 * limit, 10 * limit)) if limit < np.inf else usual


def main_parameters(fit: xr.Dataset) -> list[str]:
    """Name the parameters that are worth a panel each."""
    names = [name for name in _PARAMETERS if name in fit]
    # The scale of a space-time model's part follows from its range.
    names = [
        name for name in names if "scale" not in name or name.replace("scale", "range") not in names
    ]
    if "structure" in fit.dims and "effective_range" in fit:
        # A nested model is summed up by what its structures make together.
        names = ["effective_range" if name == "range" else name for name in names]
        names = [name for name in names if "structure" not in fit[name].dims]
    return [name for name in names if fit[name].notnull().any()]


class Parameters(Along):
    doubt = "status not ok"

    def prepare(self) -> None:
        self.data = self.data.compute()
        self.quantities = main_parameters(self.data) or [self.name]
        self.name = self.quantities[0]
        super().prepare()

    def remedy(self) -> str:
        if self.options.named:
            return super().remedy()
        if "model_name" in self.data:
            return "Use style='lines' for its curve."
        return (
            "Nor has it the 'model_name' that a curve needs, which mean() and median() drop. "
            "Select one fit, or fit the variogram that pool= gives."
        )

    def doubtful(self, data: xr.Dataset) -> Mask:
        status = data["status"].values if "status" in data else "ok"
        return np.broadcast_to(status != "ok", self._steps.places.shape)
