"""A variogram in colour: over steps, time lags or directions, or over offsets east and north."""

from abc import abstractmethod
from collections.abc import Hashable
from typing import Any, ClassVar

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.patheffects import AbstractPathEffect, withStroke
from matplotlib.projections.polar import PolarAxes
from matplotlib.ticker import MaxNLocator

from xvario._arrays import Floats, Integers, Mask
from xvario._plot.axes import StepAxis
from xvario._plot.colours import COLOURS, INK, ColourScale, Keywords
from xvario._plot.labels import distance_label, length_units, literal, quantity_label
from xvario._plot.matching import Section
from xvario._plot.model_curves import direction_and_dip, range_of
from xvario._plot.view import BIN_EDGES, THIN, Panel, View, longest_lag, thin_bins
from xvario.models import Model, SpaceTimeModel

_HALO: list[AbstractPathEffect] = [withStroke(linewidth=2.5, foreground="white")]
_RANGE: Keywords = {"color": COLOURS[1], "gid": "range", "scalex": False, "scaley": False}
_CONTOURS: Keywords = {"linewidth": 0.9, "path_effects": _HALO}
_COMPASS = np.radians(range(361))
_HATCH: Keywords = {"hatch": "////", "edgecolor": "white", "linewidth": 0}
#: The lower and the upper edge of each cell along one axis.
Edges = tuple[Floats, Floats]


class Surface(View):
    """Thin cells are hatched, and have no say in the colour scale."""

    modelled, margin = True, 1.2
    #: Whether the cells are steps. Colours then start at zero; otherwise they span the values,
    #: which shows anisotropy better.
    of_steps = False
    #: The colour bar's share of the height.
    bar_height = 1.0

    def draw(self, panels: list[Panel]) -> None:
        values = [data[self.name].values for _, data, _ in panels]
        thin = [thin_bins(data, self.name) for _, data, _ in panels]
        trusted = np.concatenate(
            [each[np.isfinite(each) & ~few] for each, few in zip(values, thin, strict=True)]
        )
        zero = self.of_steps or bool((trusted < 0).any())
        if self.of_steps and trusted.size >= 500:
            # Among many steps a few are always extreme.
            trusted = np.quantile(trusted, [0.01, 0.99])
        scale = ColourScale(values, zero, trusted)
        for ax, data, _ in panels:
            self.draw_panel(ax, data, scale.style)
        axes, label = [panel.ax for panel in panels], quantity_label(panels[0].data, self.name)
        anchor = (0, 1 if self.of_steps else 0.5)
        scale.add_bar(axes, label, aspect=25, shrink=self.bar_height, anchor=anchor)
        if any(each.any() for each in thin):
            self.legend.add_patch(THIN, facecolor="0.45", **_HATCH)

    @abstractmethod
    def draw_panel(self, ax: Axes, data: xr.Dataset, colours: Keywords) -> None: ...

    def cells(self, data: xr.Dataset, *dims: Hashable) -> tuple[Floats, Mask]:
        return data[self.name].transpose(*dims).values, thin_bins(data, self.name, *dims)

    def model_of(self, part: xr.Dataset) -> Model | None:
        """Return the model of a part of the result, unless its range cannot be trusted."""
        assert self.models is not None
        if self.models.several:
            raise ValueError(
                "This view shows the range of one model. Select one along 'variogram_model', "
                "or use style='lines'."
            )
        return next((each.model for each in self.models.of(part) if each.status == "ok"), None)

    def ranges_along(self, data: xr.Dataset, dim: Hashable) -> Floats:
        """Return the range of each step's model."""
        parts = (data.isel({dim: at}) for at in range(data.sizes[dim]))
        return np.array([range_of(self.model_of(part), *direction_and_dip(part)) for part in parts])

    def ranges_all_round(self, data: xr.Dataset) -> Floats:
        """Return the range of the one model at each degree of the compass."""
        model, (_, dip) = self.model_of(data), direction_and_dip(data)
        return np.array([range_of(model, azimuth, dip) for azimuth in range(_COMPASS.size)])

    def draw_range(self, ax: Axes, x: Floats, y: Floats, connected: bool) -> None:
        style: Keywords = {"path_effects": _HALO, "linewidth": 1.3}
        if not connected:
            size = 5.5 if x.size < 100 else 3.2
            style = {"linestyle": "none", "marker": "o", "markeredgecolor": "white"}
            style |= {"markersize": size, "markeredgewidth": size / 11}
        ax.plot(x, y, **_RANGE, **style)
        text = "model's range" if np.isfinite(x + y).any() else "no sound range to mark"
        self.legend.add_line(text, color=_RANGE["color"], **style)


def _lag_edges(data: xr.Dataset) -> Edges:
    return data["lag_lower"].values, data["lag_upper"].values


class HeatMap(Surface):
    """Distance against the longest of the other dimensions."""

    dims: ClassVar[tuple[str, ...]] = ("lag",)
    needs, of_steps = BIN_EDGES, True

    def prepare(self) -> None:
        sizes = self.possible_axes()
        if not sizes:
            raise ValueError(
                "A heat map needs steps, regions or directions to set against the lags, and this "
                "result has none to spare. Use style='lines'."
            )
        self._steps = StepAxis(self.data, max(sizes, key=sizes.__getitem__))
        self.own.append(self._steps.dim)
        self.stacked, height = not self._steps.named, max(self._steps.inches_of_names, 3)
        self.inches = ((7, 3.4), (5.5, 2)) if self.stacked else ((6, height), (3.4, height))
        if height > 6 and self.options.ax is None:
            self.bar_height = 4 / height

    def draw_panel(self, ax: Axes, data: xr.Dataset, colours: Keywords) -> None:
        steps = self._steps
        cells = self.cells(data, *reversed(steps.xy(steps.dim, "lag")))
        _draw_cells(ax, *steps.xy(steps.edges(), _lag_edges(data)), *cells, **colours)
        steps.label(ax, distance_label(data))
        (ax.set_xlim if steps.named else ax.set_ylim)(0, longest_lag(data))
        if self.models:
            self.draw_model(ax, data)

    def draw_model(self, ax: Axes, data: xr.Dataset) -> None:
        steps = self._steps
        ranges = self.ranges_along(data, steps.dim)
        self.draw_range(ax, *steps.xy(steps.places, ranges), connected=False)


class LagHeatMap(HeatMap):
    """Distance against time lag, with the contours of a model."""

    dims = ("time_lag", "lag")

    def possible_axes(self) -> dict[Hashable, int]:
        return {"time_lag": self.data.sizes["time_lag"]}

    def prepare(self) -> None:
        super().prepare()
        self.stacked, self.inches = False, View.inches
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
        for match in self.models.of(data):
            self.legend.add_line(match.label, **_CONTOURS if match.model else {"linewidth": 0})
            if isinstance(match.model, Section):
                _draw_contours(ax, match.model.whole, data)
        return None


def _draw_contours(ax: Axes, model: SpaceTimeModel, data: xr.Dataset) -> None:
    # The grid starts just past 0, since the jump of a nugget would crowd the contours there.
    shares, times = np.linspace(1e-6, 1, 150), data["time_lag"].values
    time, distance = times.min() + np.ptp(times) * shares, longest_lag(data) * shares
    values = model(distance[:, None], time)
    if np.ptp(values) > 1e-9 * values.max():
        limits = ax.get_xlim()
        contours = ax.contour(time, distance, values, 6, colors=INK, linewidths=0.9)
        contours.set(path_effects=_HALO, gid="model")
        for label in ax.clabel(contours, fontsize="x-small"):
            label.set_path_effects(_HALO)
        ax.set_xlim(limits)


class Polar(Surface):
    """Each direction's sector, and the one opposite, with north up."""

    dims, needs, projection = ("lag", "direction"), BIN_EDGES, "polar"
    layout, bar_height = "compressed", 0.85
    inches = (4.9, 4.2), (3.4, 3.1)

    def draw_panel(self, ax: Axes, data: xr.Dataset, colours: Keywords) -> None:
        assert isinstance(ax, PolarAxes)
        angles, sectors = _wedges(data["direction"].values, data.attrs.get("tolerance"))
        values, thin = self.cells(data, "lag", "direction")
        ax.grid(False)
        _draw_cells(ax, angles, _lag_edges(data), values[:, sectors], thin[:, sectors], **colours)
        self._draw_compass(ax, data)
        if self.models and "direction" in self.models.sizes:
            azimuths = np.radians(np.add.outer([0, 180], data["direction"].values).ravel())
            ranges = np.tile(self.ranges_along(data, "direction"), 2)
            self.draw_range(ax, azimuths, ranges, connected=False)
        elif self.models:
            self.draw_range(ax, _COMPASS, self.ranges_all_round(data), connected=True)

    def _draw_compass(self, ax: PolarAxes, data: xr.Dataset) -> None:
        ax.set_theta_zero_location("N")
        ax.set_theta_direction(-1)
        ax.set_xticks(np.radians(range(0, 360, 45)), ["N", "NE", "E", "SE", "S", "SW", "W", "NW"])
        reach = longest_lag(data)
        rings = MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(0, reach)
        rings = [ring for ring in rings if 0 < ring < 0.92 * reach]
        labels = [literal(f"{ring:,.10g} {length_units(data) or ''}".strip()) for ring in rings]
        ax.set_yticks(rings, labels, fontsize="small", ha="center", va="center", path_effects=_HALO)
        ax.set(ylim=(0, reach), rlabel_position=0, axisbelow=False)
        ax.yaxis.grid(True, color="white", linewidth=0.5, alpha=0.6)


def _wedges(azimuths: Floats, tolerance: float | None) -> tuple[Edges, Integers]:
    """Cut the sectors into wedges narrow enough to pass for arcs, each with its direction.

    Sectors that would overlap are narrowed.
    """
    turned = np.sort(azimuths % 180)
    tolerance = tolerance or (90 if azimuths.size > 1 else 22.5)
    half = min(tolerance, np.diff(turned, append=turned[0] + 180).min() / 2) or 1
    cuts = np.linspace(-half, half, int(half) + 2)
    edges = np.radians(np.add.outer(np.concatenate([azimuths % 180, azimuths % 180 + 180]), cuts))
    sectors = np.repeat(np.tile(np.arange(azimuths.size), 2), cuts.size - 1)
    return (edges[:, :-1].ravel(), edges[:, 1:].ravel()), sectors


class OffsetMap(Surface):
    dims, layout = ("lag_y", "lag_x"), "compressed"
    inches = (4.6, 4), (3.1, 3)

    def draw_panel(self, ax: Axes, data: xr.Dataset, colours: Keywords) -> None:
        x, y = (StepAxis(data, dim).edges() for dim in ("lag_x", "lag_y"))
        _draw_cells(ax, x, y, *self.cells(data, "lag_y", "lag_x"), **colours)
        east, north = (distance_label(data, f"Lag {side}") for side in ("east", "north"))
        ax.set(xlabel=east, ylabel=north, aspect=1)
        ax.set(xlim=(x[0].min(), x[1].max()), ylim=(y[0].min(), y[1].max()))
        if self.models:
            offsets = self.ranges_all_round(data) * [np.sin(_COMPASS), np.cos(_COMPASS)]
            self.draw_range(ax, offsets[0], offsets[1], connected=True)


def _draw_cells(ax: Axes, x: Edges, y: Edges, values: Floats, thin: Mask, **colours: Any) -> None:
    """Colour the cells and hatch the thin ones. ``values`` and ``thin`` run over y, then x."""
    (x_edges, columns), (y_edges, rows) = _without_gaps(*x), _without_gaps(*y)
    padded = np.pad(values.astype(float), (0, 1), constant_values=np.nan)
    ax.pcolormesh(x_edges, y_edges, padded[rows][:, columns], rasterized=True, **colours)
    row, column = np.nonzero(thin & np.isfinite(values))
    if row.size:
        corners = [(x[i][column], y[j][row]) for i, j in ((0, 0), (1, 0), (1, 1), (0, 1))]
        outlines = list(np.transpose(corners, (2, 0, 1)))
        ax.add_collection(PolyCollection(outlines, facecolor="none", **_HATCH), autolim=False)


def _without_gaps(lower: Floats, upper: Floats) -> tuple[Floats, Integers]:
    """Return the edges of a mesh, and the cell that each of its spans shows, or -1 in a gap."""
    order = np.argsort(lower)
    edges, cells = [lower[order[0]]], []
    for cell in order:
        if lower[cell] - edges[-1] > 1e-6 * (upper[cell] - lower[cell]):
            edges.append(lower[cell])
            cells.append(-1)
        edges.append(upper[cell])
        cells.append(cell)
    return np.array(edges), np.array(cells)
