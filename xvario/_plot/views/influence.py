"""What the most influential sites do to each bin, against all the others."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from xvario._plot.colours import FAINT, Keywords, pens
from xvario._plot.labels import labels_of
from xvario._plot.view import SERIES, Panel, View, longest_lag

_NAMED_SITES = 5


class Influence(View):
    """Names the sites whose mean effect over the lags is the largest in any panel."""

    dims = ("site", "lag")

    def draw(self, panels: list[Panel]) -> None:
        for ax, data, _ in panels:
            self._draw_named(ax, data)
            self._draw_others(ax, data.drop_isel(site=self._named))
            ax.update_datalim([(longest_lag(data), 0)])
        self.dress_against_distance(panels, "Centre of the lag bin")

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
            self.legend.add("all other sites", Patch(**style))


def _site_names(sites: xr.Dataset) -> list[str]:
    labels = labels_of(sites["site"])
    if "site_x" not in sites.coords or "site_y" not in sites.coords:
        return labels
    places = zip(labels, sites["site_x"].values, sites["site_y"].values, strict=True)
    return [f"{label} at ({x:.7g}, {y:.7g})" for label, x, y in places]
