"""Graphs that show what lies behind a variogram: its pairs, its sites and its local spreads."""

from collections.abc import Hashable

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.typing import ColorType

from xvario._plot.axes import text_ticks
from xvario._plot.colours import COLOURS, FAINT, INK, Keywords, Pen, pens
from xvario._plot.facets import Facet, by_label
from xvario._plot.labels import joined, labels_of, quantity_label
from xvario._plot.view import BIN_EDGES, FEW_PAIRS, SERIES, THIN, Panel, View, longest_lag

_NAMED_SITES = 5
_OUTLINE: Keywords = {"edgecolor": COLOURS[0], "linewidth": 0.8}


class Cloud(View):
    """A dot for each pair."""

    dims, needs, coloured, modelled = ("pair",), ("distance",), True, True

    def prepare(self) -> None:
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
                ax.plot(x, y, "o", color=pen.colour, gid=SERIES, **_dots(count))
                if self.models and x.size:
                    colour = pen.colour if len(series) > 1 else COLOURS[1]
                    self.curves.draw(ax, data, self.models.of(data), colour, x.max(), len(series))
        self.span_and_label(panels)

    def heading(self, text: str) -> str:
        return joined(text, f"{np.isfinite(self.data[self.name].values).sum():,} pairs")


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
    inches, x_name = ((5.4, 4), (3.4, 3)), "Centre of the lag bin"

    def draw(self, panels: list[Panel]) -> None:
        for ax, data, _ in panels:
            self._draw_boxes(ax, data.sortby("quantile"))
            if "pairs" in data:
                _write_pairs(ax, data)
        self.span_and_label(panels)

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
            self.legend.add_patch(f"{names[low]} to {names[high]}", facecolor=face, **_OUTLINE)
        if len(names) % 2:
            middle, name = values[len(names) // 2], names[len(names) // 2]
            ax.hlines(middle, x - half, x + half, "black", linewidth=1.5, zorder=3, gid="middle")
            self.legend.add_line("median" if name == "50 %" else name, color="black", linewidth=1.5)
        if spans and (thin & np.isfinite(values[0])).any():
            self.legend.add_patch(THIN, facecolor="white", **_OUTLINE)


def _write_pairs(ax: Axes, data: xr.Dataset) -> None:
    used = data.isel(lag=data["pairs"].values > 0)
    top = ax.secondary_xaxis("top")
    top.tick_params(labelsize="x-small", labelrotation=90, length=0)
    top.spines["top"].set_visible(False)
    top.set_xlabel("Pairs", fontsize="small")
    counts = [f"{count:,.0f}" for count in used["pairs"].values]
    text_ticks(top.xaxis, used["lag"].values, counts, stacked=True)


class Influence(View):
    """Names the sites whose mean effect over the lags is the largest in any panel."""

    dims, x_name = ("site", "lag"), "Centre of the lag bin"

    def draw(self, panels: list[Panel]) -> None:
        for ax, data, _ in panels:
            self._draw_named(ax, data)
            self._draw_others(ax, data.drop_isel(site=self._named))
            ax.update_datalim([(longest_lag(data), 0)])
        self.span_and_label(panels)

    def load(self) -> None:
        super().load()
        effect = abs(self.data[self.name]).fillna(0).mean("lag")
        # Shares of each panel's total, as panels may differ in unit.
        shares = (effect / effect.sum("site").where(lambda total: total > 0)).fillna(0)
        most = shares.max([dim for dim in shares.dims if dim != "site"]).values
        self._named = np.argsort(-most, kind="stable")[:_NAMED_SITES]
        self.legend.title = "Most influential sites"

    def _draw_named(self, ax: Axes, data: xr.Dataset) -> None:
        named = data.isel(site=self._named)
        curves, lags = named[self.name].transpose("site", "lag").values, named["lag"].values
        for label, curve, pen in zip(_site_names(named), curves, pens(len(curves)), strict=True):
            style: Keywords = {"color": pen.colour, "marker": pen.marker, "ms": 4, "lw": 1}
            ax.plot(lags[np.isfinite(curve)], curve[np.isfinite(curve)], gid=SERIES, **style)
            self.legend.add_line(label, **style)

    def _draw_others(self, ax: Axes, others: xr.Dataset) -> None:
        if others.sizes["site"]:
            values = others[self.name].dropna("lag", how="all")
            style: Keywords = {"color": FAINT, "alpha": 0.6, "linewidth": 0}
            ax.fill_between(values["lag"], values.min("site"), values.max("site"), **style)
            self.legend.add_patch("all other sites", **style)


def _site_names(sites: xr.Dataset) -> list[str]:
    labels = labels_of(sites["site"])
    if "site_x" not in sites.coords or "site_y" not in sites.coords:
        return labels
    places = zip(labels, sites["site_x"].values, sites["site_y"].values, strict=True)
    return [f"{label} at ({x:.7g}, {y:.7g})" for label, x, y in places]


class ProportionalEffect(View):
    """A dot for each region or window, and the power law that the exponent describes."""

    needs, coloured = ("local_mean",), True

    def prepare(self) -> None:
        self.own = [dim for dim in ("region", "window") if dim in self.data.dims]
        self._laws: list[tuple[float, ColorType]] = []

    def draw(self, panels: list[Panel]) -> None:
        for ax, _, series in panels:
            for part, pen in series:
                self._draw_series(ax, part, pen)
        self.span_and_label(panels)

    def axis_labels(self, data: xr.Dataset) -> tuple[str, str]:
        return quantity_label(data, "local_mean"), quantity_label(data, self.name)

    def explain(self) -> None:
        for _, colour in self._laws:
            low, high = (f"{end(each for each, _ in self._laws):.2f}" for end in (min, max))
            exponent = low if low == high else f"({low} to {high})"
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
            self._laws.append((exponent, pen.colour))
