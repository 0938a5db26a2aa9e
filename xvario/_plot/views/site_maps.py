"""Maps of what a result holds for each site."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from xvario._messages import warn
from xvario._plot.colours import COLOURS, ColourScale, Keywords
from xvario._plot.facets import Facet, by_label
from xvario._plot.labels import quantity_label
from xvario._plot.maps import (
    dot_area,
    draw_map,
    in_one_piece,
    inches_of_maps,
    known_sites,
    map_labels,
    shape_of_map,
    transect_axis,
)
from xvario._plot.sites import with_sites
from xvario._plot.view import SERIES, Panel, View

#: The colours end here, or one wild value would bleach all the others.
_STRONGEST_T = 8
#: The variables whose zero means nothing special.
_LEVELS = ("trend", "observed", "predicted")
_RING: Keywords = {"marker": "o", "markerfacecolor": "none", "color": "black"}


class SiteMap(View):
    """Flagged sites are ringed. On a transect the values run against the place."""

    layout, margin = "compressed", 1.2

    @classmethod
    def lacks(cls, data: xr.Dataset, name: str) -> str | None:
        if missing := super().lacks(data, name):
            return missing
        located = with_sites(data, name)
        if located is None or located["site_x"].size * located["site_y"].size < 2:
            return "several sites, with coordinates named such as 'lon' and 'lat', or 'x' and 'y'"
        return None

    def prepare(self) -> None:
        located = with_sites(self.data, self.name)
        assert located is not None
        self.data = in_one_piece(located)
        self.own = list(dict.fromkeys(self.data["site_x"].dims + self.data["site_y"].dims))
        if "trend" in self.data.data_vars and "residual" in self.data.data_vars:
            self.quantities = ["trend", "residual"]
        if "lag" in self.unplaced():
            self._average_over_lags()
        self._line = transect_axis(self.data)
        self.inches = inches_of_maps(shape_of_map(self.data), len(self.quantities))

    def _average_over_lags(self) -> None:
        mean = self.data[self.name].mean("lag", keep_attrs=True)
        mean.attrs["long_name"] = f"mean {self.name} over the lags"
        self.name, self.quantities = "influence", ["influence"]
        self.data = mean.to_dataset(name=self.name).assign_attrs(self.data.attrs)

    def facets(self) -> list[Facet]:
        """Panels may also go by a coordinate of the sites, such as a long table's dates."""
        named = [name for name in self.options.named.values() if name in self.data.coords]
        labels = [
            name for name in named if name not in self.data.dims and self.data[name].ndim == 1
        ]
        return [*super().facets(), *(by_label(self.data, name) for name in labels)]

    def draw(self, panels: list[Panel]) -> None:
        name = self.shown(panels[0].data)
        label, values = quantity_label(panels[0].data, name), [p.data[name].values for p in panels]
        most = _STRONGEST_T if name == "t" else np.inf
        moderate = np.clip(np.concatenate(values, axis=None), -most, most)
        self.draw_maps(panels, name, label, ColourScale(values, name not in _LEVELS, moderate))
        if self._line is None:
            _warn_if_hidden(panels[0].data, name)

    def draw_maps(self, panels: list[Panel], name: str, label: str, scale: ColourScale) -> None:
        """Draw panels that all show the same area, and their colour bar."""
        for ax, data, _ in panels:
            if self._line is None:
                draw_map(ax, data, name, scale.style)
            else:
                *place, values = known_sites(data, name)
                ax.plot(place[self._line], values, "o", color=COLOURS[0], markersize=3, gid=SERIES)
                ax.set(xlabel=map_labels(data)[self._line], ylabel=label)
            if name == "t" and "outlier" in data:
                self._ring(ax, data)
        corners = np.concatenate([panel.ax.dataLim.get_points() for panel in panels])
        for ax, _, _ in panels:
            ax.update_datalim(corners)
            ax.autoscale_view()
        if self._line is None:
            scale.add_bar([panel.ax for panel in panels], label)

    def _ring(self, ax: Axes, data: xr.Dataset) -> None:
        x, y, t = known_sites(data.assign(t=data["t"].where(data["outlier"] == 1)), "t")
        if t.size:
            size = np.sqrt(dot_area(data["t"].size))
            where = (x, y) if self._line is None else ((x, y)[self._line], t)
            # Many rings would merge into a blot, so they hug their dots.
            size, width = (1.5 * size + 2, 1.0) if t.size <= 100 else (size, 0.3)
            ring = {"markersize": size, "markeredgewidth": width}
            ax.plot(*where, linestyle="none", gid="outliers", **_RING, **ring)
            threshold = data.attrs.get("threshold")
            text = f"outlier, |t| > {threshold:g}" if threshold else "outlier"
            self.legend.add_marker(text, markersize=9, **_RING)


class FlagCounts(SiteMap):
    """How often each site is flagged, over all the steps that have no panels."""

    def prepare(self) -> None:
        super().prepare()
        steps = [dim for dim in self.unplaced() if dim != "variable"]
        counts = self.data["outlier"].sum(steps)
        if "t" in self.data:
            counts = counts.where(self.data["t"].notnull().any(steps))
        total = np.prod([self.data.sizes[dim] for dim in steps], dtype=int)
        counts.attrs = {"long_name": f"times flagged in {total:,} steps"}
        self.data = counts.to_dataset(name="outlier").assign_attrs(self.data.attrs)


def _warn_if_hidden(data: xr.Dataset, name: str) -> None:
    if data[name].ndim == 1:
        x, y, _ = known_sites(data, name)
        if x.size >= 2 * (places := np.unique(x + 1j * y).size) > 0:
            warn(
                f"The {x.size:,} values lie at {places:,} places, and only the largest at each "
                "shows. For a table of several steps, name their column with col=, or select one."
            )
