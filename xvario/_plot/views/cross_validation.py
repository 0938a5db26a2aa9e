"""How well a model predicts each site from the others, and whether it knows how well."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from xvario._plot.colours import COLOURS, INK, ColourScale, Keywords
from xvario._plot.labels import axis_label, figures, literal, symbol
from xvario._plot.maps import dot_area
from xvario._plot.view import SERIES, Panel
from xvario._plot.views.along import Along
from xvario._plot.views.site_maps import SiteMap

#: The histogram and the colours end here, or one wild site would flatten all the others.
_STRONGEST_Z = 6
_SUMMARIES = ("rmse", "mean_error", "mean_squared_z", "median_squared_z")
#: What the summaries are if the model is right and the values are Gaussian.
_EXPECTED = {"mean_error": 0, "mean_squared_z": 1, "median_squared_z": 0.455}
_RIGHT: Keywords = {"color": INK, "linewidth": 1}


class Checks(SiteMap):
    """Observed against predicted, the histogram of the z-scores, and their map."""

    needs, layout, margin = ("observed", "predicted", "z_score"), "constrained", 0.6

    def prepare(self) -> None:
        super().prepare()
        scores = self.data["z_score"]
        # Steps whose summaries are pooled share their panels too.
        pooled = [dim for dim in scores.dims if dim not in self.data.get("rmse", scores).dims]
        pooled = [dim for dim in pooled if dim in self.unplaced()]
        self.own += pooled
        mean = scores.mean(pooled) if pooled else scores
        label = "mean z-score" if pooled else "z-score"
        self.data = self.data.assign(mapped=mean.assign_attrs(long_name=label))
        self.quantities, self.inches = ["predicted", "z_score", "mapped"], ((3.4, 3.0),) * 2

    def draw(self, panels: list[Panel]) -> None:
        name = self.shown(panels[0].data)
        if name == "predicted":
            self._draw_predictions(panels)
        elif name == "z_score":
            self._draw_histograms(panels)
        else:
            self._draw_maps(panels)

    def _draw_predictions(self, panels: list[Panel]) -> None:
        corners = []
        for ax, data, _ in panels:
            x, y = (each.values.ravel() for each in xr.broadcast(data.predicted, data.observed))
            x, y = x[known := np.isfinite(x + y)], y[known]
            dots: Keywords = {"color": COLOURS[0], "alpha": 0.6, "rasterized": x.size > 2_000}
            ax.scatter(x, y, dot_area(x.size) / 2, linewidths=0, gid=SERIES, **dots)
            units = data["observed"].attrs.get("units")
            ax.set(xlabel=axis_label("Predicted", units), ylabel=axis_label("Observed", units))
            if x.size:
                corners += [x.min(), x.max(), y.min(), y.max()]
                _note(ax, f"RMSE {figures(np.sqrt(np.mean((y - x) ** 2)))} {symbol(units)}")
            else:
                _note(ax, "no site was predicted")
        for ax, _, _ in panels if corners else ():
            ends = min(corners), max(corners)
            ax.plot(ends, ends, gid="expected", **_RIGHT)

    def _draw_histograms(self, panels: list[Panel]) -> None:
        scores = [panel.data["z_score"].values for panel in panels]
        scores = [each[np.isfinite(each)] for each in scores]
        reach = np.clip(np.ceil(np.abs(np.concatenate(scores)).max(initial=0)), 3, _STRONGEST_Z)
        width = 0.5 if max(map(len, scores)) < 1_000 else 0.25
        edges, x = np.arange(-reach, reach + width / 2, width), np.linspace(-reach, reach, 200)
        for (ax, _, _), z in zip(panels, scores, strict=True):
            density = np.histogram(z.clip(-reach, reach), edges)[0] / (max(z.size, 1) * width)
            ax.stairs(density, edges, fill=True, color=COLOURS[0], alpha=0.6, gid=SERIES)
            ax.plot(x, np.exp(-(x**2) / 2) / np.sqrt(2 * np.pi), gid="expected", **_RIGHT)
            ax.set(xlabel="z-score", ylabel="Density")
            if z.size:
                beyond = np.count_nonzero(np.abs(z) > reach)
                mean, median = (figures(float(each(z**2))) for each in (np.mean, np.median))
                text = f"mean z² {mean}, median {median}"
                text += f"\n{beyond:,} beyond ±{reach:g}, in the end bars" if beyond else ""
                _note(ax, text)
        top = 1.2 * max(panel.ax.dataLim.y1 for panel in panels)
        for ax, _, _ in panels:
            ax.set_ylim(0, top)

    def _draw_maps(self, panels: list[Panel]) -> None:
        values = [panel.data["mapped"].values for panel in panels]
        moderate = np.abs(np.concatenate(values, axis=None)).clip(max=_STRONGEST_Z)
        scale, label = ColourScale(values, True, -moderate), self.data["mapped"].long_name
        self.draw_maps(panels, "mapped", label, scale)
        for ax, _, _ in panels if self._line is None else ():
            ax.set_adjustable("datalim")


class Summaries(Along):
    """The summaries along steps, regions or models, with what a right model would give."""

    def prepare(self) -> None:
        self.quantities = [name for name in _SUMMARIES if name in self.data]
        super().prepare()

    def draw(self, panels: list[Panel]) -> None:
        if (expected := _EXPECTED.get(self.shown(panels[0].data))) is not None:
            for ax, _, _ in panels:
                rule = ax.axvline if self._steps.named else ax.axhline
                rule(expected, gid="expected", zorder=1, **_RIGHT)
            self.legend.add_line("if the model is right", **_RIGHT)
        super().draw(panels)


def _note(ax: Axes, text: str) -> None:
    ax.text(0.03, 0.98, literal(text.strip()), transform=ax.transAxes, va="top", fontsize="small")
