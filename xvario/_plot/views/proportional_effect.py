"""Local spread against local mean."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.typing import ColorType

from xvario._plot.colours import INK, Pen
from xvario._plot.labels import quantity_label
from xvario._plot.model_curves import common
from xvario._plot.view import SERIES, Panel, View, axes_from_zero


class ProportionalEffect(View):
    """A dot for each region or window, and the power law that the exponent describes."""

    needs, coloured = ("local_mean",), True

    def prepare(self) -> None:
        self.own = [dim for dim in ("region", "window") if dim in self.data.dims]
        self._exponents: list[float] = []
        self._colours: list[ColorType] = []

    def draw(self, panels: list[Panel]) -> None:
        for ax, data, series in panels:
            for part, pen in series:
                self._draw_series(ax, part, pen)
            ax.set(
                xlabel=quantity_label(data, "local_mean"), ylabel=quantity_label(data, self.name)
            )
        axes_from_zero(panels)

    def explain(self) -> None:
        if self._exponents:
            low, high = (f"{end(self._exponents):.2f}" for end in (min, max))
            exponent = low if low == high else f"({low} to {high})"
            colour = common(self._colours, INK)
            self.legend.add_line(f"variance ∝ mean^{exponent}", color=colour, linewidth=1.2)

    def _draw_series(self, ax: Axes, data: xr.Dataset, pen: Pen) -> None:
        mean, spread = (data[name].values.ravel() for name in ("local_mean", self.name))
        size = 5 if mean.size < 300 else 2.5
        ax.plot(mean, spread, pen.marker, color=pen.colour, markersize=size, mew=0, gid=SERIES)
        used, exponent = (mean > 0) & (spread > 0), float(data.get("exponent", np.nan))
        if used.any() and np.isfinite(exponent):
            centre_x, centre_y = (np.exp(np.log(each[used]).mean()) for each in (mean, spread))
            x = np.linspace(mean[used].min(), mean[used].max(), 200)
            y = centre_y * (x / centre_x) ** (exponent / 2)
            ax.plot(x, y, color=pen.colour, linewidth=1.2, gid="model")
            self._exponents.append(exponent)
            self._colours.append(pen.colour)
