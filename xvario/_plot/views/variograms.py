"""A variogram or its kin as markers and lines against distance."""

from typing import ClassVar

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.typing import ColorType

from xvario._arrays import Floats
from xvario._plot.axes import overhang, span_in_logs
from xvario._plot.colours import COLOURS, FAINT, INK, MOST_IN_LEGEND, Keywords, Pen
from xvario._plot.labels import figures, measure, named_labels
from xvario._plot.model_curves import common
from xvario._plot.sections import runs_along_time
from xvario._plot.view import (
    FEW_PAIRS,
    SERIES,
    THIN,
    Panel,
    Series,
    View,
    lag_places,
    longest_lag,
    pairs_behind,
    thin_bins,
)

_BAND: Keywords = {"alpha": 0.18, "linewidth": 0}
_NEUTRAL: Keywords = {"color": INK}
_DASHES = ("solid", "dashed", "dotted", "dashdot")
_VARIANCE: Keywords = {"linestyle": (0, (8, 2, 1, 2)), "linewidth": 0.8}


class Lines(View):
    """A marker for each bin, which grows with its pairs and is hollow if they are few."""

    dims: ClassVar[tuple[str, ...]] = ("lag",)
    coloured, modelled = True, True

    def prepare(self) -> None:
        self._regional = self.name == "semivariance" and "regional_semivariance" in self.data
        if self._regional and "region" not in self.data.dims:
            # The combined curve is still that of all regions, so no title may name this one.
            self.data = self.data.drop_vars("region", errors="ignore")
        self.own += ["region"] * self._regional
        self._variances: list[str] = []

    def load(self) -> None:
        super().load()
        pairs = pairs_behind(self.data, self.name)
        self._counts = np.zeros(0) if pairs is None else pairs.values[pairs.values > 0]

    def draw(self, panels: list[Panel]) -> None:
        if _has_log_bins(self.data):
            places = self.data.get("distance", self.data["lag"])
            first = np.fmin(places.where(places > 0).min(), self.data["lag_upper"].min())
            self.curves.start = float(first) / 1.5
        for ax, data, series in panels:
            if self.curves.start:
                span_in_logs(ax, self.curves.start, longest_lag(data))
            self._own_variances = "variance" in data and data["variance"].size > 1
            for each in series:
                self._draw_series(ax, each, len(series))
            ax.update_datalim([(longest_lag(data), 0)])
        name = "Distance" if "distance" in self.data else "Lag"
        self.dress_against_distance(panels, "Time lag" if runs_along_time(self.data) else name)

    def explain(self) -> None:
        super().explain()
        if self._variances:
            self.legend.add_line(common(self._variances, "variance"), **_VARIANCE)
        colour, trusted = self._colour, self._counts[self._counts >= FEW_PAIRS]
        for count in (trusted.min(), trusted.max()) if trusted.size else ():
            size = np.sqrt(self._areas(count))
            self.legend.add_marker(f"{count:,.0f} pairs", markersize=size, color=colour)
        if trusted.size < self._counts.size:
            size = np.sqrt(self._areas(0))
            self.legend.add_marker(THIN, markersize=size, markerfacecolor="white", color=colour)

    def _draw_series(self, ax: Axes, series: Series, count: int) -> None:
        data, pen = series
        self._colour, self._crowded = pen.colour if count == 1 else INK, count > MOST_IN_LEGEND
        x, y = lag_places(data), data[self.name].values.astype(float)
        matches = self.models.of(data) if self.models else []
        connected = not any(each.model for each in matches)
        known = np.isfinite(x) & np.isfinite(y)
        ax.plot(
            x[known],
            y[known],
            color=pen.colour,
            linewidth=0.5 if self._crowded else 1,
            linestyle="solid" if connected else "none",
            gid=SERIES,
        )
        self._draw_markers(ax, data, x, y, pen)
        colour = pen.colour if count > 1 or len(matches) == 1 else None
        self.curves.draw(ax, data, matches, colour, longest_lag(data), count)
        if self.name == "semivariance" and "lower" in data and "upper" in data:
            self._draw_band(ax, data, x, pen)
        if self.options.variance:
            self._draw_variance(ax, data, pen.colour if self._own_variances else INK)
        if self._regional:
            self._draw_regions(ax, data, x, pen, alone=count == 1)

    def _areas(self, pairs: Floats | float) -> Floats | float:
        largest = 9 if self._crowded else np.clip(1_500 / self.data.sizes["lag"], 12, 64)
        share = pairs / self._counts.max() if self._counts.size else 0.3
        return largest * (0.2 + 0.8 * share)

    def _draw_markers(self, ax: Axes, data: xr.Dataset, x: Floats, y: Floats, pen: Pen) -> None:
        pairs, thin = pairs_behind(data, self.name), thin_bins(data, self.name)
        areas = np.broadcast_to(self._areas(0 if pairs is None else pairs.values), x.shape)
        known = np.isfinite(x) & np.isfinite(y)
        for which, face, gid in (
            (known & ~thin, pen.colour, "bins"),
            (known & thin, "white", "thin"),
        ):
            if which.any():
                markers = ax.scatter(
                    *(x[which], y[which], areas[which]),
                    marker=pen.marker,
                    facecolors=[face],
                    edgecolors=[pen.colour],
                    linewidths=0.9,
                    zorder=3,
                    gid=gid,
                )
                overhang(ax, markers)

    def _draw_band(self, ax: Axes, data: xr.Dataset, x: Floats, pen: Pen) -> None:
        known = np.isfinite(x)
        lower, upper = (data[name].values[known] for name in ("lower", "upper"))
        ax.fill_between(x[known], lower, upper, color=pen.colour, gid="envelope", **_BAND)
        self.legend.add(_band_label(data), Patch(color=self._colour, **_BAND))

    def _draw_variance(self, ax: Axes, data: xr.Dataset, colour: ColorType) -> None:
        if measure(data) != "semivariance":
            raise ValueError(
                f"The variance of the values does not compare with a {measure(data)}. "
                "Leave out variance=True."
            )
        if "variance" not in data or data["variance"].ndim:
            raise ValueError(
                "variance=True needs the result's variable 'variance'. Plot the whole Dataset, or "
                "if it was saved without one, compute it again."
            )
        variance = float(data["variance"])
        if np.isfinite(variance):
            line = [self.curves.start, longest_lag(data)], [variance, variance]
            ax.plot(*line, color=colour, gid="variance", zorder=1.3, **_VARIANCE)
            self._variances.append(f"variance {figures(variance)}")

    def _draw_regions(self, ax: Axes, data: xr.Dataset, x: Floats, pen: Pen, alone: bool) -> None:
        """Draw the curves that were pooled. Their thin bins do not stretch the axis."""
        if "exponent" not in data.attrs or not {"regional_mean", "regional_pairs"} <= set(data):
            raise ValueError(
                "The regions' curves need the attribute 'exponent', 'regional_mean' and "
                "'regional_pairs'. Keep those, or drop_vars('regional_semivariance')."
            )
        mean, pairs = data["regional_mean"], data["regional_pairs"]
        curves = data["regional_semivariance"] / mean.where(mean > 0) ** data.attrs["exponent"]
        curves = curves.where(pairs >= data.attrs.get("min_pairs", 1)).transpose(..., "lag")
        rows = np.atleast_2d(curves.values)
        for curve, (name, style) in zip(rows, _region_styles(curves, pen, alone), strict=True):
            known = np.isfinite(x + curve)
            if known.any():
                self.legend.add_line(name, linewidth=0.8, **style | ({} if alone else _NEUTRAL))
            ax.add_artist(Line2D(x[known], curve[known], lw=0.8, zorder=1, gid="region", **style))
        tallest = np.fmin(curves.where(pairs >= FEW_PAIRS).max(), 3 * data[self.name].max())
        ax.update_datalim([(0, float(tallest))])
        if alone and self.options.label is None:
            self.legend.add_series("all regions", color=pen.colour, marker=pen.marker, linewidth=1)


def _region_styles(curves: xr.DataArray, pen: Pen, alone: bool) -> list[tuple[str, Keywords]]:
    """Name the regions, and tell them apart by dash, and by colour if no series needs it."""
    colours = [each for each in COLOURS if each != pen.colour] if alone else [pen.colour]
    styles: list[Keywords] = [
        {"color": colour, "linestyle": dash, "alpha": 0.9 if alone else 0.5}
        for dash in _DASHES
        for colour in colours
    ]
    count = curves.sizes.get("region", 1)
    if "region" in curves.coords and count <= min(len(styles), MOST_IN_LEGEND):
        return list(zip(named_labels(curves["region"]), styles, strict=False))
    faint: Keywords = {"color": FAINT} if alone else {"color": pen.colour, "alpha": 0.3}
    return [("single regions", faint)] * count


def _has_log_bins(data: xr.Dataset) -> bool:
    """Say whether the edges grow as those of ``bins="log"`` do. The last may fall anywhere."""
    if "lag_upper" not in data.coords or data["lag_upper"].dims != ("lag",):
        return False
    edges = data["lag_upper"].values[:-1]
    return edges.size > 3 and np.allclose(edges[1:], edges[:-1] * 2**0.5, atol=0)


def _band_label(data: xr.Dataset) -> str:
    simulated = "simulations" in data.attrs or "simulated" in data
    level, count = map(data.attrs.get, ("level", "simulations" if simulated else "permutations"))
    if not (level and count):
        return "simulated values" if simulated else "shuffled values"
    return f"{100 * level:g} % of {count:,} {'simulations' if simulated else 'shuffles'}"
