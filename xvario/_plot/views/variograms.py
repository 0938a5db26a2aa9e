"""A variogram or its kin as markers and lines against distance."""

from typing import ClassVar

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.typing import ColorType

from xvario._arrays import Floats
from xvario._fitting.space_time.margins import as_variogram
from xvario._plot.axes import overhang, span_in_logs
from xvario._plot.colours import COLOURS, FAINT, INK, MOST_IN_LEGEND, Keywords, Pen
from xvario._plot.facets import Facet, by_margin
from xvario._plot.labels import common, figures, lag_label, measure, named_labels, quantity_label
from xvario._plot.view import (
    FEW_PAIRS,
    SERIES,
    THIN,
    Panel,
    Series,
    View,
    longest_lag,
    pairs_behind,
    thin_bins,
)

_BAND: Keywords = {"alpha": 0.18, "linewidth": 0}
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
        self.span_and_label(panels)

    def axis_labels(self, data: xr.Dataset) -> tuple[str, str]:
        name = "Distance" if "distance" in data else "Lag"
        return lag_label(data, name), quantity_label(data, self.name)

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
        at_mean_distance = "distance" in data and data["distance"].dims == ("lag",)
        x, y = data["distance" if at_mean_distance else "lag"].values, data[self.name].values
        matches = self.models.of(data) if self.models else []
        known, width = np.isfinite(x + y), 0.5 if self._crowded else 1
        dashes = "none" if any(each.model for each in matches) else "solid"
        ax.plot(x[known], y[known], color=pen.colour, linewidth=width, linestyle=dashes, gid=SERIES)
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
        style: Keywords = {"marker": pen.marker, "edgecolors": [pen.colour], "linewidths": 0.9}
        for gid, which, face in ("bins", ~thin, pen.colour), ("thin", thin, "white"):
            if (shown := which & np.isfinite(x + y)).any():
                dots = x[shown], y[shown], areas[shown]
                overhang(ax, ax.scatter(*dots, facecolors=[face], zorder=3, gid=gid, **style))

    def _draw_band(self, ax: Axes, data: xr.Dataset, x: Floats, pen: Pen) -> None:
        known = np.isfinite(x)
        lower, upper = (data[name].values[known] for name in ("lower", "upper"))
        ax.fill_between(x[known], lower, upper, color=pen.colour, gid="envelope", **_BAND)
        self.legend.add_patch(_band_label(data), color=self._colour, **_BAND)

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
                sample = style if alone else style | {"color": INK}
                self.legend.add_line(name, linewidth=0.8, **sample)
            ax.add_artist(Line2D(x[known], curve[known], lw=0.8, zorder=1, gid="region", **style))
        tallest = np.fmin(curves.where(pairs >= FEW_PAIRS).max(), 3 * data[self.name].max())
        ax.update_datalim([(0, float(tallest))])
        if alone and self.options.label is None:
            self.legend.add_series("all regions", color=pen.colour, marker=pen.marker, linewidth=1)


class Margins(Lines):
    """The first time lag against distance, beside the first lag against time."""

    dims = ("time_lag", "lag")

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
        margins = by_margin(titles, lambda part, at: as_variogram(part.isel(self._places[at])))
        return [*super().facets(), margins]

    def load(self) -> None:
        super().load()
        if (pairs := pairs_behind(self.data, self.name)) is not None:
            counts = np.concatenate([pairs.isel(each).values.ravel() for each in self._places])
            self._counts = counts[counts > 0]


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
