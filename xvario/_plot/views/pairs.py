"""The differences within pairs: each as a dot, or their quantiles as box plots."""

from collections.abc import Hashable

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.patches import Patch

from xvario._plot.axes import text_ticks
from xvario._plot.colours import COLOURS, INK, Keywords, Pen
from xvario._plot.facets import Facet, by_label
from xvario._plot.labels import joined
from xvario._plot.view import BIN_EDGES, FEW_PAIRS, SERIES, THIN, Panel, View

_OUTLINE: Keywords = {"edgecolor": COLOURS[0], "linewidth": 0.8}


class Cloud(View):
    dims, needs, coloured, modelled = ("pair",), ("distance",), True, True

    def prepare(self) -> None:
        self._count = 0
        labels = [name for name in ("region", "direction") if name in self.data.coords]
        self._groups = [name for name in labels if self.data[name].dims == ("pair",)]

    @property
    def hue_by_default(self) -> bool:
        """Clouds hide one another, so they share a panel only if they must."""
        return len(self.options.axes) == 1

    def facets(self) -> list[Facet]:
        return [*super().facets(), *(by_label(self.data, name) for name in self._groups)]

    def labelled_by(self) -> list[Hashable]:
        return [*super().labelled_by(), *self._groups]

    def sample(self, pen: Pen) -> Keywords:
        return super().sample(pen) | {"marker": "o"}

    def draw(self, panels: list[Panel]) -> None:
        count = max(panel.data.sizes["pair"] for panel in panels)
        for ax, _, series in panels:
            for data, pen in series:
                x, y = data["distance"].values, data[self.name].values
                self._count += np.isfinite(y).sum()
                ax.plot(x, y, "o", color=pen.colour, gid=SERIES, **_dots(count))
                if self.models and x.size:
                    colour = pen.colour if len(series) > 1 else COLOURS[1]
                    self.curves.draw(ax, data, self.models.of(data), colour, x.max(), len(series))
        self.dress_against_distance(panels)

    def heading(self, text: str) -> str:
        return joined(text, f"{self._count:,} pairs")


def _dots(count: int) -> Keywords:
    """Style dots to be smaller and fainter as they crowd, so that a lone one still shows."""
    crowding = np.log10(max(count, 1))
    return {
        "markersize": np.interp(crowding, [2, 4, 6], [4, 2.8, 1.4]),
        "alpha": np.interp(crowding, [2, 4, 6], [0.8, 0.55, 0.35]),
        "markeredgewidth": 0,
        "rasterized": count > 5_000,
        "zorder": 1,
    }


class Boxes(View):
    """Quantiles pair off from the outside in: whiskers, boxes, and a bar for one left over."""

    dims, needs = ("lag", "quantile"), BIN_EDGES
    inches = (5.4, 4), (3.4, 3)

    def draw(self, panels: list[Panel]) -> None:
        for ax, data, _ in panels:
            self._draw_boxes(ax, data.sortby("quantile"))
        self.dress_against_distance(panels, "Centre of the lag bin")
        for ax, data, _ in panels:
            if "pairs" in data:
                _write_pairs(ax, data)

    def _draw_boxes(self, ax: Axes, data: xr.Dataset) -> None:
        values = data[self.name].transpose("quantile", "lag").values
        names = [f"{100 * share:g} %" for share in data["quantile"].values]
        x, half = data["lag"].values, 0.33 * (data["lag_upper"] - data["lag_lower"]).values
        spans = [(low, len(names) - 1 - low) for low in range(len(names) // 2)]
        if len(spans) > 1:
            low, high = spans.pop(0)
            ax.vlines(x, values[low], values[high], INK, linewidth=0.8, zorder=1, gid="whiskers")
            self.legend.add_marker(f"{names[low]} to {names[high]}", marker="|", markersize=10)
        thin = data["pairs"].values < FEW_PAIRS if "pairs" in data else np.zeros(x.size, bool)
        for depth, (low, high) in enumerate(spans, start=1):
            # An opaque tint, so that the whiskers do not show through.
            face = tuple(1 - 0.55 * depth / len(spans) * (1 - np.array(to_rgb(COLOURS[0]))))
            faces = ["white" if few else face for few in thin]
            height = values[high] - values[low]
            ax.bar(x, height, 2 * half, values[low], color=faces, zorder=2, **_OUTLINE)
            self.legend.add(f"{names[low]} to {names[high]}", Patch(facecolor=face, **_OUTLINE))
        if len(names) % 2:
            middle, name = values[len(names) // 2], names[len(names) // 2]
            ax.hlines(middle, x - half, x + half, "black", linewidth=1.5, zorder=3, gid="middle")
            self.legend.add_line("median" if name == "50 %" else name, color="black", linewidth=1.5)
        if spans and (thin & np.isfinite(values[0])).any():
            self.legend.add(THIN, Patch(facecolor="white", **_OUTLINE))


def _write_pairs(ax: Axes, data: xr.Dataset) -> None:
    used = data.isel(lag=data["pairs"].values > 0)
    top = ax.secondary_xaxis("top")
    top.tick_params(labelsize="x-small", labelrotation=90, length=0)
    top.spines["top"].set_visible(False)
    top.set_xlabel("Pairs", fontsize="small")
    counts = [f"{count:,.0f}" for count in used["pairs"].values]
    text_ticks(top.xaxis, used["lag"].values, counts, stacked=True)
