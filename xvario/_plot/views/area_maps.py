"""Maps of what a result or a fit holds for each window or region."""

import math
from dataclasses import replace

import numpy as np
import xarray as xr
from matplotlib.path import Path
from matplotlib.transforms import Affine2D

from xvario._arrays import Floats, Mask
from xvario._fitting import kind_of
from xvario._plot.colours import ColourScale, Keywords
from xvario._plot.facets import Facet
from xvario._plot.labels import common, figures, length_units, quantity_label, symbol
from xvario._plot.maps import dress_map, inches_of_maps, shape_of_map
from xvario._plot.places import DOUBTFUL, Places, Polygons, windows_of
from xvario._plot.view import FEW_PAIRS, THIN, Panel, View, pairs_behind, thin_bins
from xvario._plot.views.along import main_parameters

#: Of more lags than this, only a short, a middling and a long one get maps.
_MOST_LAGS = 4
#: Among so many values, the extreme ones do not set the colours.
_MANY = 50
#: The ends of the colour scales that do not depend on the values.
_ENDS = {"ratio": (0, 1), "azimuth": (0, 180)}
_OVAL = Path.unit_circle().transformed(Affine2D().scale(1, 0.45))
_ELLIPSE: Keywords = {"marker": _OVAL, "markersize": 14, "markerfacecolor": "white", "mew": 0.5}


class AreaMap(View):
    """Each window or region has the colour of its value, or is grey if that is in doubt."""

    layout, margin = "compressed", 1.0

    @classmethod
    def lacks(cls, data: xr.Dataset, name: str) -> str | None:
        if "region" in data[name].dims or windows_of(data, name):
            return None
        return "windows that spread over a map, or a result by region and its polygons as regions="

    def prepare(self) -> None:
        self.data, self._fitted = self.data.compute(), kind_of(self.data) == "fit"
        if self.options.regions is not None:
            self._places: Places = Polygons(self.data, self.options.regions)
        elif windows := windows_of(self.data, self.name):
            self._places = windows
        else:
            raise ValueError(
                "A result by region does not hold its polygons. Give them as regions=."
            )
        self.own, self._doubts = list(self._places.dims), list[str]()
        if self._fitted:
            self._choose_parameters()
        elif self.unplaced().get("lag", 0) > _MOST_LAGS:
            self._choose_lags()
        shape = shape_of_map(self._places.frame)
        self.inches = inches_of_maps(shape, bars=2)
        count = len(self.quantities) * math.prod(self.data.sizes[dim] for dim in self.spare_dims())
        if shape < 0.6 and count <= 3:
            self.stacked, self.inches = True, (self.inches[0], (6, 5 * max(shape, 0.3) + 0.5))

    def _choose_parameters(self) -> None:
        data = self.data
        if {"azimuth", "ratio", "range"} <= set(data) and "structure" in data["ratio"].dims:
            longest = data["range"].fillna(0).argmax("structure")
            own = data[["azimuth", "ratio"]].isel(structure=longest).drop_vars("structure")
            self.data = data.assign(own.data_vars)
        names = [name for name in main_parameters(self.data) if self._varies_by_place(name)]
        # The ellipses on the map of the ratio show the azimuth.
        names = [name for name in names if name != "azimuth" or "ratio" not in names]
        self.quantities = names or [self.name]
        self.name = self.quantities[0]

    def _varies_by_place(self, name: str) -> bool:
        return set(self.own) <= set(self.data[name].dims)

    def _choose_lags(self) -> None:
        """Span the lags at which at least half as many places have enough pairs as at the best."""
        pairs = pairs_behind(self.data, self.name)
        full = self.data[self.name].notnull() if pairs is None else pairs >= FEW_PAIRS
        counts = full.sum([dim for dim in full.dims if dim != "lag"]).values
        lags = np.flatnonzero(counts >= counts.max() / 2)
        self.data = self.data.isel(lag=np.unique(lags[[0, lags.size // 2, -1]]))

    def facets(self) -> list[Facet]:
        return [self._by_lag(each) if each.name == "lag" else each for each in super().facets()]

    def _by_lag(self, facet: Facet) -> Facet:
        """Each lag has its own colours, or the short ones would show no pattern."""
        facet = replace(facet, own_scales=True)
        if any(self.data.get(name, np.zeros(())).ndim != 1 for name in ("lag_lower", "lag_upper")):
            return facet
        unit = symbol(length_units(self.data))
        edges = zip(self.data["lag_lower"].values, self.data["lag_upper"].values, strict=True)
        titles = [f"lag {figures(low)} to {figures(high)} {unit}".rstrip() for low, high in edges]
        return replace(facet, titles=titles)

    def draw(self, panels: list[Panel]) -> None:
        name, places = self.shown(panels[0].data), self._places
        values = [self._values(panel.data, name) for panel in panels]
        doubtful = [self._doubtful(panel.data, name) for panel in panels]
        scale = _colour_scale(name, values, doubtful)
        for (ax, data, _), own, grey in zip(panels, values, doubtful, strict=True):
            if places.fill(ax, own, grey, scale.style):
                self.legend.add_patch("no fit" if self._fitted else "no value", **places.empty)
            dress_map(ax, places.frame)
            if name == "ratio" and "azimuth" in data:
                places.draw_ellipses(ax, self._values(data, "azimuth"), own, grey)
                self.legend.add_marker("long axis: the longest range", **_ELLIPSE)
        scale.add_bar([panel.ax for panel in panels], quantity_label(panels[0].data, name, 30))

    def _values(self, data: xr.Dataset, name: str) -> Floats:
        values = self._places.flat(data[name]).astype(float)
        return np.where(np.isfinite(values), values, np.nan)

    def _doubtful(self, data: xr.Dataset, name: str) -> Mask:
        if "status" in data and self._varies_by_place("status"):
            doubts = self._places.flat(data["status"])
        else:
            doubts = np.where(thin_bins(data, name, *self.own).ravel(), THIN, "ok")
        doubtful = (doubts != "ok") & np.isfinite(self._values(data, name))
        self._doubts += map(str, set(doubts[doubtful]))
        return doubtful

    def explain(self) -> None:
        if self._doubts:
            self.legend.add_patch(common(self._doubts, "status not ok"), **DOUBTFUL)


def _colour_scale(name: str, values: list[Floats], doubtful: list[Mask]) -> ColourScale:
    sound = np.concatenate(values)[~np.concatenate(doubtful)]
    sound = sound[np.isfinite(sound)]
    if name in _ENDS:
        scale = ColourScale([sound], zero=False, trusted=np.array(_ENDS[name]))
        scale.style |= {"cmap": "twilight"} if name == "azimuth" else {}
        return scale
    usual = np.quantile(sound, [0.02, 0.98]) if sound.size >= _MANY else sound
    return ColourScale([sound], zero=name in ("nugget", "mean_error"), trusted=usual)
